//! The informed planner: predictive control on the true plant, with the forecasts and limits that the agents get.

use super::are_alike;
use super::observer::{Observer, signals};
use crate::simulation::real::{Timeline, add_pushes};
use crate::{Comparator, Fallible, Sight};
use dolqr_core::{Cost, Matrix, Objective, Part};
use dolqr_plan::{Planner, Setup};

/// Bands are drawn in by this many standard deviations of the first output that the action can reach. With Gaussian
/// noise, an output that is planned to be on the edge is then outside the band in one step of twenty.
const CAUTION: f64 = 1.645;
/// For what follows the plan, if its cost has no bound otherwise.
const DISCOUNT: f64 = 0.99;

/// It plans from the state at the end of the delay, with all known pushes on the states as its signals.
pub(crate) struct Planned {
    observer: Observer,
    steps: usize,
    agents: usize,
    /// What is in force if the weights are drawn afresh at each step.
    mean_cost: Option<Cost>,
    /// With the network's weights that it was made for.
    planner: Option<(Cost, Planner)>,
    objective: Objective,
    pushes: Vec<f64>,
}

impl Planned {
    pub(crate) fn new(timeline: Timeline, mean_cost: Option<Cost>, steps: usize, agents: usize) -> Self {
        let ((d, n), k) = (timeline.now.sensor.shape(), timeline.now.dynamics.inputs());
        let (objective, pushes) = (Objective::new(d, k, n), vec![0.0; n * (steps + 1)]);
        Self { observer: Observer::new(timeline), steps, agents, mean_cost, planner: None, objective, pushes }
    }

    /// The prices are one agent's, so the weights are the mean agent's.
    fn design(&self, cost: &Cost) -> dolqr_core::Result<Planner> {
        let (Observer { model, timeline, .. }, (d, k, n)) = (&self.observer, self.objective.shape());
        let mut mean = Cost::zero(d, k);
        mean.blend(0.0, (self.agents as f64).recip(), cost);
        let mut setup = Setup::new(model.dynamics.clone(), mean, self.steps);
        (setup.outputs, setup.signals) =
            (Some(timeline.variant().outputs().clone()), Some(Matrix::identity(n, n)));
        Planner::new(setup.clone()).or_else(|_| {
            setup.discount = DISCOUNT;
            Planner::new(setup)
        })
    }

    /// The objective as it looks from the end of the delay.
    fn foresee(&mut self, sight: &Sight<'_>, told: &Objective) -> dolqr_core::Result<()> {
        let (Timeline { step, now, .. }, noise) = (&self.observer.timeline, &self.observer.ahead[1]);
        sight.target().into_iter().try_for_each(|target| self.objective.set(Part::Target, target))?;
        for part in Part::ALL.iter().copied().filter(|part| told.has(*part) && *part != Part::Signals) {
            let is_of_outputs = matches!(part, Part::Target | Part::OutputMin | Part::OutputMax);
            let (rows, width) = (told.rows(part), told.width(part));
            let first = if is_of_outputs { (now.delay * width).min(rows.len() - width) } else { 0 };
            self.objective.set(part, &rows[first..])?;
        }
        let mut kept = 1.0;
        for (ahead, push) in (now.delay..).zip(self.pushes.chunks_exact_mut(noise.len())) {
            push.iter_mut().zip(noise).for_each(|(push, noise)| *push = kept * noise);
            add_pushes(push, now, step + ahead as u64, signals(sight, ahead));
            kept *= now.correlation;
        }
        self.objective.set(Part::Signals, &self.pushes)
    }

    fn plan(&mut self, sight: &Sight<'_>, action: &mut [f64]) -> Fallible<()> {
        let (told, actuators) = sight.objective.zip(sight.actuators).ok_or("a plan needs an objective")?;
        let has_changed = self.observer.observe(sight)?;
        self.foresee(sight, told)?;
        let cost = self.mean_cost.as_ref().unwrap_or(sight.cost);
        let (kept, is_new) = match self.planner.take() {
            Some(kept) if !has_changed && are_alike(&kept.0, cost) => (kept, false),
            _ => ((cost.clone(), self.design(cost)?), true),
        };
        let (planner, Observer { filter, timeline, ahead, .. }) =
            (&mut self.planner.insert(kept).1, &self.observer);
        if (told.has(Part::OutputMin) || told.has(Part::OutputMax)) && (is_new || !filter.is_settled()) {
            let spread = filter.spread(&timeline.now, timeline.variant().outputs(), timeline.now.delay + 1);
            planner.set_margins((spread * CAUTION).as_slice())?;
        }
        planner.plan(&ahead[0], &self.objective, actuators)?;
        action.copy_from_slice(planner.action());
        Ok(())
    }
}

impl Comparator for Planned {
    /// Where there is no plan, its twin is lost, and the run says that it has no benchmark.
    fn act(&mut self, sight: &Sight<'_>, action: &mut [f64]) -> Fallible<()> {
        self.plan(sight, action).unwrap_or_else(|_| action.fill(f64::NAN));
        self.observer.pipeline.push(action);
        Ok(())
    }

    fn applied(&mut self, action: &[f64]) -> Fallible<()> {
        self.observer.pipeline.overrule(action);
        Ok(())
    }
}
