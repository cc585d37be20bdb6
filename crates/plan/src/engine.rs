//! One step: the forecasts become a program, and its answer a plan.

use crate::lanes::Aligned;
use crate::model::Model;
use crate::rounding::{Relaxed, Rounding};
use crate::setup::check_list;
use crate::sweep::{Affine, Sweep, add_columns};
use crate::{Outcome, Qp, Report, Setup, Solver, Status, WarmStart};
use dolqr_core::dense::{add_scaled, dot};
use dolqr_core::{Actuators, Error, Objective, Part, Result};

/// Prices are scaled down together until none asks for an input of more than this many times its limits. The plan is
/// then that of the linear program already, and further out rounding would swamp it.
pub(crate) const FURTHEST: f64 = 1e6;

#[derive(Clone)]
pub(crate) struct Engine {
    pub(crate) setup: Setup,
    pub(crate) qp: Qp,
    pub(crate) warm: WarmStart,
    pub(crate) affine: Affine,
    sweep: Sweep,
    rounding: Rounding,
    /// The state, and the last input if moves are charged.
    state: Vec<f64>,
    pub(crate) values: Aligned,
    pub(crate) upper_multipliers: Vec<f64>,
    pub(crate) report: Report,
}

impl Engine {
    pub(crate) fn new(setup: Setup) -> Result<Self> {
        setup.check()?;
        let (qp, (outputs, inputs, signals)) = (Qp::new(Model::new(&setup)?), setup.shape());
        let (model, blank) = (&qp.model, Objective::new(outputs, inputs, signals));
        let mut engine = Self {
            warm: WarmStart { multipliers: vec![0.0; model.layout.rows] },
            affine: Affine::new(model),
            sweep: Sweep::new(model),
            rounding: Rounding::new(&qp, blank),
            state: vec![0.0; model.riccati.flow.nrows()],
            values: Aligned::zeros(model.layout.rows),
            upper_multipliers: vec![0.0; setup.steps * inputs],
            report: Report::default(),
            setup,
            qp,
        };
        engine.recentre();
        Ok(engine)
    }

    pub(crate) fn recentre(&mut self) {
        let Some(extra) = &self.setup.extra else { return };
        let states = self.setup.dynamics.states();
        for (at, column) in extra.as_slice().chunks_exact(extra.nrows()).enumerate() {
            let place = if at < states { at } else { at - states + self.qp.model.split };
            self.affine.gradient[place] = -2.0 * dot(column, &self.setup.centre);
        }
    }

    /// Plans from arguments that were [checked](Self::check).
    pub(crate) fn plan(
        &mut self,
        solver: &mut dyn Solver,
        state: &[f64],
        objective: &Objective,
        actuators: &Actuators,
    ) -> Result<Report> {
        if !(self.qp.limit_inputs(objective, actuators)
            & self.qp.limit_outputs(objective, &self.setup.margins))
        {
            objective.check()?;
        }
        let (own, last) = self.state.split_at_mut(state.len());
        own.copy_from_slice(state);
        last.iter_mut().enumerate().for_each(|(input, last)| *last = actuators.last(input).0);
        let scale = self.price_scale(objective);
        self.plan_freely(objective, scale);
        self.rounding.lock(&mut self.qp, actuators);

        let iteration_limit = self.setup.iteration_cap();
        let multipliers = &mut self.warm.multipliers;
        let mut outcome = solver.solve(&self.qp, iteration_limit, multipliers, &mut self.values);
        for (row, (worth, multiplier)) in self.upper_multipliers.iter_mut().zip(&*multipliers).enumerate() {
            let inputs = actuators.inputs();
            // A rate or a run that holds the input lower gains nothing from a wider range.
            let is_range = || {
                let (step, input) = (row / inputs, row % inputs);
                let high = actuators.range(objective, step, input).1;
                high == self.qp.upper[row] || high < self.rounding.on(actuators, input)
            };
            *worth = if *multiplier > 0.0 && multiplier.is_finite() && is_range() {
                multiplier / scale
            } else {
                0.0
            };
        }
        let (qp, values) = (&mut self.qp, &mut *self.values);
        let mut relaxed = Relaxed { qp, solver, multipliers, values, outcome: &mut outcome, iteration_limit };
        self.rounding.round(&mut relaxed, actuators);
        self.finish(objective, actuators, outcome);
        Ok(self.report)
    }

    pub(crate) fn check(&self, state: &[f64], objective: &Objective, actuators: &Actuators) -> Result<()> {
        check_list("state", state, self.setup.dynamics.states())?;
        let (own, found) = (self.setup.shape(), objective.shape());
        // A model that knows nothing of the signals can do without them.
        if (own.0, own.1) != (found.0, found.1) || (own.2 > 0 && own.2 != found.2) {
            let cause = format!("must be for {own:?} outputs, inputs and signals, but is for {found:?}");
            return Err(Error::invalid("the objective", cause));
        }
        if actuators.inputs() != own.1 {
            let cause = format!("must be {}, one for each input, but are {}", own.1, actuators.inputs());
            return Err(Error::invalid("the actuators", cause));
        }
        Ok(())
    }

    fn price(&self, objective: &Objective, step: usize, input: usize) -> f64 {
        objective.value(Part::Price, step, input) + self.setup.price_offset.get(input).unwrap_or(&0.0)
    }

    /// See [`FURTHEST`].
    fn price_scale(&self, objective: &Objective) -> f64 {
        let (model, mut furthest) = (&self.qp.model, FURTHEST);
        if !objective.has(Part::Price) && self.setup.price_offset.is_empty() {
            return 1.0;
        }
        let (steps, inputs) = (model.layout.steps, model.layout.inputs);
        for input in 0..inputs {
            let (mut size, mut price, mut is_open) = (0.0f64, 0.0f64, false);
            for step in 0..steps {
                for limit in
                    [&self.qp.lower, &self.qp.upper].map(|limits| limits[step * inputs + input].abs())
                {
                    if limit.is_finite() { size = size.max(limit) } else { is_open = true }
                }
                price = price.max(self.price(objective, step, input).abs());
            }
            if model.riccati.regularised || (!is_open && size > 0.0) {
                furthest =
                    furthest.max(price * model.norms[input].powi(2) / if size > 0.0 { size } else { 1.0 });
            }
        }
        FURTHEST / furthest
    }

    /// Finds the plan that ignores the limits, with prices and violation weights times `scale`.
    fn plan_freely(&mut self, objective: &Objective, scale: f64) {
        let (model, setup) = (&*self.qp.model, &self.setup);
        let layout = model.layout;
        for (output, softness) in self.qp.softness.iter_mut().enumerate() {
            *softness = setup.violation_weights.get(output).map_or(0.0, |weight| 0.5 / (weight * scale));
        }
        let signals =
            setup.signals.as_ref().filter(|signals| !signals.is_empty() && objective.has(Part::Signals));
        self.affine.drifts = signals.is_some() || !setup.offset.is_empty();
        let is_forced = self.affine.drifts
            || !(setup.centre.is_empty() && setup.price_offset.is_empty() && setup.cost.target().is_none())
            || objective.has(Part::Price)
            || objective.has(Part::Target);
        for step in 0..if is_forced { layout.steps + 1 } else { 0 } {
            if self.affine.drifts {
                let drift = &mut self.affine.drift[step * model.split..][..model.split];
                drift.fill(0.0);
                add_scaled(drift, 1.0, &setup.offset);
                if let Some((signals, row)) = signals.zip(objective.row(Part::Signals, step)) {
                    add_columns(drift, signals, row);
                }
            }
            for input in 0..layout.inputs {
                let price = scale * self.price(objective, step, input);
                match step < layout.steps {
                    true => self.sweep.force[step * layout.inputs + input] = price,
                    false => self.affine.last_price[input] = price,
                }
            }
            if step > 0 {
                let target = objective.row(Part::Target, step).or(setup.cost.target()).unwrap_or_default();
                let force = &mut self.sweep.force[layout.first_output + (step - 1) * layout.outputs..];
                for (force, weights) in
                    force.iter_mut().zip(setup.cost.state().as_slice().chunks_exact(layout.outputs))
                {
                    *force = -2.0 * dot(weights, target);
                }
            }
        }
        self.sweep.plan(model, &self.state, &self.affine, is_forced, &mut self.qp.free);
    }

    /// Makes the answer a plan within the inputs' limits, reports on it, and moves the warm start on a step.
    fn finish(&mut self, objective: &Objective, actuators: &Actuators, outcome: Outcome) {
        let (qp, values, layout) = (&self.qp, &mut *self.values, self.qp.model.layout);
        let is_finite = |list: &[f64]| list.iter().fold(true, |all, value| all & value.is_finite());
        let is_sound = (outcome.converged || outcome.iterations >= self.setup.iteration_cap())
            && is_finite(&values[..layout.first_move])
            && is_finite(&self.warm.multipliers);
        if !is_sound {
            self.warm.multipliers.fill(0.0);
            for row in layout.input_rows() {
                let last = actuators.last(row % layout.inputs).0;
                values[row] = if qp.free[row].is_finite() { qp.free[row] } else { last };
            }
        }
        qp.clip(values);
        let status = if is_sound && outcome.converged {
            Status::Optimal
        } else {
            self.sweep.follow(&qp.model, &self.state, &self.affine, values);
            if is_sound { Status::Capped } else { Status::Stalled }
        };
        let worst = qp.violation(objective, values);
        self.report = Report {
            status: if status == Status::Optimal && worst.is_some() { Status::Violated } else { status },
            iterations: outcome.iterations,
            violation: worst.map_or(0.0, |worst| worst.0),
            violated: worst.map(|worst| worst.1),
        };
        self.warm.shift(&layout);
    }
}
