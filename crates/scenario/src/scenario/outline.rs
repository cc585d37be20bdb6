//! A checked scenario in which a user's code may stand in for some parts.

use super::memory::{Memory, Plans};
use super::{Benchmark, Design, benchmark, fingerprint, read_design};
use crate::draft::section::Section;
use crate::plant::PlantTable;
use crate::{Algorithm, Draft, Label, Labels, Outlook, Result, Situation, Truth, controller, costs};
use dolqr_core::{Cost, CostModel, Matrix, Objective, Plant, lqr};
use serde_json::Value;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

const MAX_TRIALS: u64 = 1_000_000;
const MOST_TRENDS: u64 = 32;
/// A gain that costs this many times the best was probably meant for other units.
const DEAR_GAIN: f64 = 100.0;

/// What the runner works from. Fields mean what the methods of [`Scenario`](crate::Scenario) do.
#[derive(Debug, Clone)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Outline {
    pub design: Design,
    pub labels: Labels,
    pub trials: usize,
    /// This and `costs` may be absent only if a user gave an environment.
    pub plant: Option<Plant>,
    pub costs: Option<CostModel>,
    /// Whether the weights of `costs` are drawn afresh at each step.
    pub costs_are_drawn: bool,
    /// The nominal `C`, unless it is the identity.
    pub sensor: Option<Matrix>,
    /// Present with `plant`.
    pub truth: Option<Arc<Truth>>,
    /// Empty if the plant is the paper's and the benchmark is a gain.
    pub situations: Vec<Situation>,
    /// Every target of `costs`, as a column.
    pub targets: Vec<Matrix>,
    /// Present if there is an `[objective]`, or something else that calls for a plan.
    pub outlook: Option<Arc<Outlook>>,
    /// Whether the costs and the limits are such that a fixed gain is best.
    pub is_linear: bool,
    /// `W`.
    pub noise: Matrix,
    /// `None` if it is the best fixed gain by default, which a user's costs with targets overrule.
    pub benchmark: Option<Benchmark>,
    pub benchmark_gain: Option<Matrix>,
    pub points: usize,
    pub certify: bool,
    /// How many agents of the first trial have their trends recorded.
    pub trends: usize,
    pub resolved: Value,
    pub fingerprint: String,
    pub memory: Memory,
    /// What results call the run, if not by its algorithm.
    pub label: Option<String>,
    identity: Arc<BTreeMap<String, Value>>,
}

impl Outline {
    /// The fingerprint that it would have with another number of trials, on which no trial depends.
    pub fn fingerprint_with(&self, trials: usize) -> String {
        let mut identity = BTreeMap::clone(&self.identity);
        identity.insert("trials".into(), trials.into());
        fingerprint(&identity, |_| true)
    }
}

impl Draft {
    /// As [`resolve`](Self::resolve), with a user's parts. Their labels enter the fingerprint.
    #[doc(hidden)]
    pub fn outline(&self, labels: &Labels) -> Result<Outline> {
        let (notes, labels) = (RefCell::default(), &self.labelled(labels));
        let top = &Section::top(self, &notes)?;
        let label = label(top)?;
        let trials = top.or("trials", top.count("trials", 1, MAX_TRIALS)?, 10) as usize;
        let (mut design, table) = read_design(self, top, &notes, labels)?;
        let (agents, horizon) = (design.network.agents(), design.horizon);
        let self_contained = labels.environment.is_none();
        if let Some(label) = &labels.environment {
            controller::note_label(top, "environment", label, &[])?;
        } else if table.plant.is_none() {
            return Err(table.section().error("A", "is missing, and a simulation needs the true A and B"));
        }
        // Before anything is read for each agent of a fleet that cannot fit.
        Memory::of(&design, table.truth.as_deref(), None).check_limit(top)?;
        let read = (self_contained || top.has("costs"))
            .then(|| costs::read(top, &table, agents, horizon))
            .transpose()?;
        let costs_are_drawn = read.as_ref().is_some_and(|costs| costs.are_drawn);
        let (costs, targets) = read.map(|costs| (costs.model, costs.targets)).unzip();
        let targets = targets.unwrap_or_default();
        let expected =
            costs.as_ref().filter(|_| self_contained).map(|costs| costs.expected_total(agents, horizon));
        let outlook = outlook(top, &table, &design, &targets)?;
        let is_linear = targets.is_empty()
            && outlook.is_none()
            && design.limits().is_none()
            && design.fallback().rest().is_none()
            && !top.table("costs")?.has("move");
        let plain = is_linear && design.fallback().order() == 0 && !top.table("benchmark")?.has("kind");
        let situations = match table.truth.as_ref().filter(|truth| !(plain && truth.departures().is_empty()))
        {
            Some(truth) => truth.survey(table.section(), agents, horizon, design.fallback())?,
            None => Vec::new(),
        };
        if design.has_initial_gain() {
            warn_of_unheld(top, &situations);
        }
        expected.iter().try_for_each(|cost| warn_of_dear_gain(top, &table, &design, cost))?;
        warn_of_targets(top, design.algorithm(), &targets)?;
        let usual = match &outlook {
            Some(_) => Benchmark::Planner,
            _ if is_linear => Benchmark::Fixed,
            _ => Benchmark::Informed,
        };
        let (benchmark, benchmark_gain) =
            benchmark::read(top, &table, &situations, usual, expected.as_ref())?;
        let plans = outlook.as_ref().map(|outlook| Plans::of(&design, outlook, benchmark));
        let memory = Memory::of(&design, table.truth.as_deref(), plans).check(top)?;

        let output = top.table("output")?;
        // Each point of each agent's curve holds a gain until the trial ends.
        let most = (4_000_000 / (agents * (table.inputs * table.states + 4))).clamp(2, 100_000) as u64;
        let points = output.or("points", output.count("points", 1, most)?, most.min(200)) as usize;
        let mut certify = output.or("certify", output.flag("certify")?, false);
        if certify && table.truth.as_ref().is_some_and(|truth| !truth.is_nominal()) {
            top.warn(
                "output.certify has no effect, as the certificate is for the paper's plant alone".into(),
            );
            certify = false;
        }

        let differ = outlook.is_some() || table.section().has("variants");
        let trends = output.count("trends", 0, MOST_TRENDS)?.unwrap_or(if differ { 4 } else { 1 }) as usize;

        let notes = notes.take();
        let fingerprint = fingerprint(&notes.identity, |_| true);
        design.warnings = notes.warnings;
        Ok(Outline {
            design,
            labels: labels.clone(),
            trials,
            plant: table.plant.clone(),
            costs,
            costs_are_drawn,
            sensor: table.sensor.clone(),
            truth: table.truth.clone(),
            situations,
            targets,
            outlook,
            is_linear,
            noise: table.covariance.0.clone(),
            benchmark,
            benchmark_gain,
            points,
            certify,
            trends,
            resolved: notes.resolved.into(),
            fingerprint,
            memory,
            label,
            identity: notes.identity.into(),
        })
    }
}

fn label(top: &Section<'_>) -> Result<Option<String>> {
    let Some(label) = top.typed("label", "text", Value::as_str)? else { return Ok(None) };
    if !Label::suits_a_folder(label) {
        return Err(top.error("label", format!("cannot be {label:?}: {}", Label::FOLDER_RULE)));
    }
    top.note("label", label);
    Ok(Some(label.into()))
}

fn outlook(
    top: &Section<'_>,
    table: &PlantTable<'_>,
    design: &Design,
    targets: &[Matrix],
) -> Result<Option<Arc<Outlook>>> {
    let ((d, k), agents, section) = (design.shape(), design.network.agents(), top.table("objective")?);
    let blank = Objective::new(d, k, design.signals());
    let outlook = crate::objective::read(top, blank, agents, design.horizon, design.plan_steps())?;
    if table.section().has("E") && !section.has("signals") {
        return Err(table.section().error("E", "needs objective.signals, which gives the signals over time"));
    }
    if section.has("target") && !targets.is_empty() {
        return Err(section.error("target", "is given, and so is a target in [costs]: leave one out"));
    }
    match design.algorithm() {
        Algorithm::Centralized if outlook.kinds() > 1 => {
            top.warn("`centralized` has one objective, so it gives every plant that of agent 0".into());
        }
        Algorithm::Paper if !outlook.is_empty() => {
            top.warn(
                "`paper` heeds only the limits on the inputs in [objective], and is charged for the rest"
                    .into(),
            );
        }
        _ => {}
    }
    let is_asked = top.table("benchmark")?.get("kind").is_some_and(|kind| kind == "planner");
    Ok((is_asked || !outlook.is_empty() || design.calls_for_plan()).then(|| outlook.into()))
}

fn warn_of_unheld(top: &Section<'_>, situations: &[Situation]) {
    let mut unheld = situations.iter().filter(|situation| !situation.held_by_initial_gain);
    let Some(first) = unheld.next() else { return };
    let more = match unheld.count() {
        0 => String::new(),
        count => format!(", nor {count} more, which `dolqr check` lists"),
    };
    let radius = first.spectral_radius;
    top.warn(format!("K0 does not hold {first}, whose loop has spectral radius {radius:.6}{more}"));
}

/// A plant file's `K0` was chosen for some costs, which the scenario may have replaced.
fn warn_of_dear_gain(top: &Section<'_>, table: &PlantTable<'_>, design: &Design, cost: &Cost) -> Result<()> {
    let is_given = top.table("controller")?.has("K0") || table.section().has("K0");
    let excess = |plant: &Plant| {
        let best = lqr(plant.dynamics(), cost).ok()?.gain;
        Some(plant.average_cost(design.initial_gain(), cost).ok()? / plant.average_cost(&best, cost).ok()?)
    };
    let plant =
        table.plant.as_ref().filter(|_| design.has_initial_gain() && !is_given && table.sensor.is_none());
    if let Some(excess) = plant.and_then(excess).filter(|excess| (DEAR_GAIN..f64::MAX).contains(excess)) {
        top.warn(format!(
            "under these costs the plant file's K0 is {excess:.0} times as dear as the best gain: use the \
             Q and R that it was made for, or give controller.K0 the gain that `dolqr lqr` finds for this scenario"
        ));
    }
    Ok(())
}

fn warn_of_targets(top: &Section<'_>, algorithm: Algorithm, targets: &[Matrix]) -> Result<()> {
    let costs = top.table("costs")?;
    let out_of_step = costs.has("schedules") || costs.get("stagger") == Some(&Value::Bool(true));
    match algorithm {
        Algorithm::Paper if targets.iter().any(|target| target.amax() > 0.0) => {
            top.warn(
                "`paper` knows nothing of targets, so it steers to zero and is charged about them".into(),
            );
        }
        Algorithm::Centralized if out_of_step && targets.iter().any(|target| *target != targets[0]) => {
            top.warn("`centralized` has one law, so it steers every plant to agent 0's target".into());
        }
        _ => {}
    }
    Ok(())
}
