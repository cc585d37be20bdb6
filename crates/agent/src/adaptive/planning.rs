//! Predictive control on the learned model.

use super::feedback::Stack;
use super::system::realization;
use crate::event::Journal;
use crate::{EventKind, Failure};
use dolqr_core::scratch::{Scratch, congruent, times, transposed};
use dolqr_core::{Actuators, Compensator, Cost, Dynamics, Matrix, Objective};
use dolqr_plan::{Planner, Setup, Status};
use dolqr_sysid::online::{Estimator, Model, Track};
use serde::{Deserialize, Serialize};

/// Limits on outputs are drawn in by this many standard deviations of their prediction...
const CONFIDENCE: f64 = 1.3;
/// ...over the dead time and this many steps more. Later errors are seen, and answered, before they matter.
const REACTION: usize = 4;
/// There is no plan until the data are this many times as long.
const SEEN: f64 = 2.0;
/// Where `Q` is zero, the model is judged as if an error cost this many times the fallback's answer to it.
const TIGHTNESS: f64 = 10.0;

/// The plan, and what it is made from beside the model.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Planning {
    /// `None` if the agent does not plan.
    pub(crate) steps: Option<usize>,
    /// The agent's own latest weights, since its prices are its own too.
    weights: Option<Cost>,
    /// The rate of discount under which the data place the optimum's cost. There is no plan until they do.
    pub(super) discount: Option<f64>,
    pub(crate) planner: Option<Box<Planner>>,
    /// Whether this step's action on the first plant came from it.
    pub(super) is_played: bool,
}

/// The state that a plan starts from. Its past actions include the measured signals.
pub(crate) fn stack_of(model: &Model) -> Stack {
    let (layout, structure) = (model.layout, model.layout.structure);
    let (measurements, past_actions) = (structure.measurements, structure.past_actions());
    Stack { states: layout.states, inputs: layout.inputs, measurements, past_actions, order: 0 }
}

impl Planning {
    /// Takes the weights of the coming steps. True if they are new.
    pub(super) fn weigh(&mut self, cost: &Cost) -> bool {
        let is_same = |own: &Cost| {
            (own.state(), own.input(), own.move_weight()) == (cost.state(), cost.input(), cost.move_weight())
        };
        if self.steps.is_none() || self.weights.as_ref().is_some_and(is_same) {
            return false;
        }
        self.weights.insert(cost.clone()).clear_target();
        true
    }

    /// A plan rests on slow modes, such as the heat in a wall, which under sensor noise show only in many past steps at once.
    pub(super) fn prepare(&self, estimator: &mut Estimator) {
        estimator.extend(usize::from(self.steps.is_some()));
    }

    /// Whether it plans, and so many `samples` will do. A few can place a cost by chance, but cannot have shown what an action does over a whole plan.
    pub(super) fn has_seen_enough(&self, samples: f64) -> bool {
        self.steps.is_some_and(|steps| samples >= SEEN * steps as f64)
    }

    /// Gives a `cost` that ignores the outputs a weight on them. The excitation and the check of the model go by that.
    pub(super) fn stand_in(&self, cost: &mut Cost, fallback: &Compensator) {
        if self.steps.is_none() || cost.state().amax() > 0.0 {
            return;
        }
        let (k, d) = fallback.d().shape();
        if cost.input().amax() == 0.0 {
            cost.weights_mut()[1].iter_mut().step_by(k + 1).for_each(|weight| *weight = 1.0);
        }
        let answer = congruent(transposed(fallback.d()), cost.input());
        let unanswered = if answer.amax() > 0.0 { answer.amax() } else { cost.input().amax() };
        for (i, weight) in cost.weights_mut()[0].iter_mut().step_by(d + 1).enumerate() {
            *weight = TIGHTNESS * if answer[(i, i)] > 0.0 { answer[(i, i)] } else { unanswered };
        }
    }

    /// Makes the planner anew, after a change of the model or the weights. False if that fails.
    pub(super) fn rebuild(&mut self, model: Option<&Model>) -> bool {
        let before = self.planner.take();
        let (Some(model), Some(steps), Some(weights), Some(rate)) =
            (model, self.steps, &self.weights, self.discount)
        else {
            return true;
        };
        let Ok(mut planner) = setup(model, weights, steps, rate).and_then(Planner::new) else { return false };
        // A plan of another length starts cold.
        before.inspect(|before| drop(planner.set_warm_start(before.warm_start())));
        self.planner = Some(planner.into());
        true
    }

    /// Writes the plan's first action for the newest step of the `track`. False if there is no plan.
    pub(super) fn act(
        &mut self,
        (model, track): (&Model, &Track),
        (objective, actuators): (&Objective, &Actuators),
        action: &mut [f64],
        (step, journal): (u64, &mut Journal),
    ) -> bool {
        let Some(planner) = &mut self.planner else { return false };
        let stack = stack_of(model);
        let (d, mut state) = (stack.states, Scratch::zeros(stack.length(), 1));
        stack.read(&track.history, state.as_mut_slice());
        let offset = Scratch::from_fn(stack.length(), 1, |i, _| if i < d { track.constant[i] } else { 0.0 });
        // With a move cost, holding an input is free, so `R` charges only the distance from the last.
        let last = Scratch::from_fn(action.len(), 1, |input, _| actuators.last(input).0);
        let cost = &planner.setup().cost;
        let refund = times(cost.input(), last).scaled(if cost.move_weight().is_some() { -2.0 } else { 0.0 });
        let planned = planner
            .set_offset(offset.as_slice())
            .and_then(|()| planner.set_price_offset(refund.as_slice()))
            .and_then(|()| planner.plan(state.as_slice(), objective, actuators));
        let Some(report) = planned.ok().filter(|report| report.status != Status::Stalled) else {
            journal.note(step, EventKind::UpdateFailed(Failure::Plan));
            return false;
        };
        if report.status == Status::Capped {
            journal.note(step, EventKind::PlanUnfinished);
        }
        // Noise alone makes smaller violations.
        let margins = &planner.setup().margins;
        let is_clear =
            |output: &usize| report.violation > margins.rchunks(d).next().map_or(0.0, |row| row[*output]);
        if let Some(output) = report.violated.map(|(_, output)| output).filter(is_clear) {
            journal.note(step, EventKind::BandImpossible(output));
        }
        action.copy_from_slice(planner.action());
        true
    }

    /// Whether what was read from a saved agent is for `d` outputs, `k` inputs and this many signals.
    pub(crate) fn fits(&self, d: usize, k: usize, signals: usize) -> bool {
        self.planner.iter().all(|planner| planner.setup().shape() == (d, k, signals))
    }
}

fn setup(model: &Model, weights: &Cost, steps: usize, rate: f64) -> dolqr_core::Result<Setup> {
    let (stack, k) = (stack_of(model), weights.input().nrows());
    let (n, flow) = (stack.length(), realization(model, stack));
    let mut setup =
        Setup::new(Dynamics::from_stacked(&flow.columns(0, n + k).into())?, weights.clone(), steps);
    setup.outputs = Some(Matrix::identity(stack.states, n));
    setup.signals = (stack.inputs > k).then(|| flow.columns_range(n + k..).into());
    setup.discount = (1.0 + rate).powi(-2);
    setup.margins = margins(model, setup.dynamics.a());
    Ok(setup)
}

/// How far to draw the limits in at each step: the noise since now, widened by the error of the coefficients, as `a` carries it on.
fn margins(model: &Model, a: &Matrix) -> Vec<f64> {
    let (d, n) = (model.layout.states, a.nrows());
    let widening = 1.0 + model.layout.regressors() as f64 / model.samples.max(1.0);
    let mut response = Scratch::from_fn(n, d, |i, j| if i < d { model.noise_factor[(i, j)] } else { 0.0 });
    let (mut variances, mut margins) = (vec![0.0; d], Vec::new());
    for _ in 0..model.layout.structure.delay + REACTION {
        variances
            .iter_mut()
            .zip(response.row_iter())
            .for_each(|(variance, row)| *variance += row.norm_squared());
        margins.extend(variances.iter().map(|variance| CONFIDENCE * (widening * variance).sqrt()));
        response = times(a, response);
    }
    margins
}
