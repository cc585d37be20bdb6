//! A checked scenario in which a user's code may stand in for some parts.

use super::{Design, fingerprint, read_design};
use crate::plant::PlantTable;
use crate::section::Section;
use crate::{Draft, Labels, Result, controller, costs};
use dolqr_core::{Cost, CostModel, Matrix, Plant, lqr};
use serde_json::Value;
use std::cell::RefCell;

const MAX_TRIALS: u64 = 1_000_000;
const MAX_TRIAL_BYTES: f64 = 8e9;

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
    /// `W`.
    pub noise: Matrix,
    pub benchmark_gain: Option<Matrix>,
    pub points: usize,
    pub certify: bool,
    pub resolved: Value,
    pub fingerprint: String,
}

impl Draft {
    /// As [`resolve`](Self::resolve), with a user's parts. Their labels enter the fingerprint.
    #[doc(hidden)]
    pub fn outline(&self, labels: &Labels) -> Result<Outline> {
        let notes = RefCell::default();
        let top = &Section::top(self, &notes)?;
        let trials = top.or("trials", top.count("trials", 1, MAX_TRIALS)?, 10) as usize;
        let (mut design, table) = read_design(top, &notes, labels)?;
        let (agents, horizon) = (design.network.agents(), design.horizon);
        let self_contained = labels.environment.is_none();
        if let Some(label) = &labels.environment {
            controller::note_label(top, "environment", label, &[])?;
        } else if table.plant.is_none() {
            return Err(table.section().error("A", "is missing, and a simulation needs the true A and B"));
        }
        check_memory(top, &design)?;
        let costs = (self_contained || top.has("costs"))
            .then(|| costs::read(top, &table, agents, horizon))
            .transpose()?;
        let expected =
            costs.as_ref().filter(|_| self_contained).map(|costs| costs.expected_total(agents, horizon));
        let benchmark_gain = read_benchmark(top, &table, expected)?;

        let output = top.table("output")?;
        // Each point of each agent's curve holds a gain until the trial ends.
        let most = (4_000_000 / (agents * (table.inputs * table.states + 4))).clamp(2, 100_000) as u64;
        let points = output.or("points", output.count("points", 1, most)?, most.min(200)) as usize;
        let certify = output.or("certify", output.flag("certify")?, false);

        let notes = notes.take();
        let fingerprint = fingerprint(&notes, |_| true);
        design.warnings = notes.warnings;
        Ok(Outline {
            design,
            labels: labels.clone(),
            trials,
            plant: table.plant.clone(),
            costs,
            noise: table.covariance.0.clone(),
            benchmark_gain,
            points,
            certify,
            resolved: notes.resolved.into(),
            fingerprint,
        })
    }
}

fn check_memory(top: &Section<'_>, design: &Design) -> Result<()> {
    let ((d, k), agents) = (design.shape(), design.network.agents());
    let links: usize = (0..agents).map(|agent| design.network.links(agent).len()).sum();
    let bytes = 8.0
        * (agents as f64 * (8 * (2 * d + k).pow(2) + (k * d).min(96).pow(2)) as f64
            + 3.0 * links as f64 * (d * (d + k)) as f64);
    if bytes <= MAX_TRIAL_BYTES {
        return Ok(());
    }
    let (needed, limit) = (bytes / 1e9, MAX_TRIAL_BYTES / 1e9);
    let cause =
        format!("would need about {needed:.0} GB for each trial of this plant, and the limit is {limit} GB");
    Err(top.error("network.agents", cause))
}

/// `benchmark.K`. Without it, the `expected` costs must have a best fixed gain.
fn read_benchmark(
    top: &Section<'_>,
    table: &PlantTable<'_>,
    expected: Option<Cost>,
) -> Result<Option<Matrix>> {
    let (section, dynamics) = (top.table("benchmark")?, table.plant.as_ref().map(Plant::dynamics));
    let Some(given) = section.array("K")? else {
        let Some((dynamics, expected)) = dynamics.zip(expected) else { return Ok(None) };
        let unknown = |error| {
            section.error("K", format!("is needed, because these costs have no best fixed gain: {error}"))
        };
        return lqr(dynamics, &expected).map(|_| None).map_err(unknown);
    };
    let gain = section.matrix("K", given, table.inputs, table.states)?;
    dynamics.map(|dynamics| controller::certify(&section, "K", dynamics, &gain)).transpose()?;
    Ok(Some(gain))
}
