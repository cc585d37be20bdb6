//! One step: the forecasts become a program, and its answer a plan.

use crate::lanes::{Aligned, for_nonzero, is_finite, larger};
use crate::limits::hold;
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

/// The rows of a forecast, with the last one for ever after. They are empty if it is.
fn held(rows: &[f64], width: usize) -> impl Iterator<Item = &[f64]> {
    rows.chunks_exact(width).chain(std::iter::repeat(&rows[rows.len().saturating_sub(width)..]))
}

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
        let scale = self.plan_freely(objective);
        self.rounding.lock(&mut self.qp, actuators);

        let iteration_limit = self.setup.iteration_cap();
        let multipliers = &mut self.warm.multipliers;
        let mut outcome = solver.solve(&self.qp, iteration_limit, multipliers, &mut self.values);
        self.upper_multipliers.fill(0.0);
        for_nonzero(&multipliers[..self.qp.model.layout.first_output], |row, multiplier| {
            if multiplier < 0.0 || !multiplier.is_finite() {
                return;
            }
            let (step, input) = (row / actuators.inputs(), row % actuators.inputs());
            // A rate or a run that holds the input lower gains nothing from a wider range.
            let is_range = |high| high == self.qp.upper[row] || high < self.rounding.on(actuators, input);
            if is_range(actuators.range(objective, step, input).1) {
                self.upper_multipliers[row] = multiplier / scale;
            }
        });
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

    /// See [`FURTHEST`].
    fn price_scale(&self) -> f64 {
        let (model, mut furthest) = (&self.qp.model, FURTHEST);
        let (rows, inputs) = (model.layout.input_rows(), model.layout.inputs);
        let lists = [&self.qp.lower, &self.qp.upper, &self.sweep.force].map(|list| &list[rows.clone()]);
        for input in 0..inputs {
            let (mut size, mut price, mut is_open) = (0.0, 0.0, false);
            for row in (input..rows.end).step_by(inputs) {
                for limit in [lists[0][row].abs(), lists[1][row].abs()] {
                    if limit.is_finite() { size = larger(size, limit) } else { is_open = true }
                }
                price = larger(price, lists[2][row].abs());
            }
            if model.riccati.regularised || (!is_open && size > 0.0) {
                furthest =
                    furthest.max(price * model.norms[input].powi(2) / if size > 0.0 { size } else { 1.0 });
            }
        }
        FURTHEST / furthest
    }

    /// Finds the plan that ignores the limits. Returns the factor on its prices and violation weights.
    fn plan_freely(&mut self, objective: &Objective) -> f64 {
        let setup = &self.setup;
        let is_priced = objective.has(Part::Price) || !setup.price_offset.is_empty();
        self.affine.drifts =
            !setup.offset.is_empty() || (setup.shape().2 > 0 && objective.has(Part::Signals));
        let is_aimed =
            objective.has(Part::Target) || setup.cost.target().is_some() || !setup.centre.is_empty();
        let mut scale = 1.0;
        if is_priced || is_aimed || self.affine.drifts {
            self.read_forecasts(objective);
            if is_priced {
                scale = self.price_scale();
                let prices = &mut self.sweep.force[self.qp.model.layout.input_rows()];
                prices.iter_mut().chain(&mut self.affine.last_price).for_each(|price| *price *= scale);
            }
            self.sweep.plan(&self.qp.model, &self.state, &self.affine, &mut self.qp.free);
        } else {
            self.sweep.regulate(&self.qp.model, &self.state, &mut self.qp.free);
        }
        for (output, softness) in self.qp.softness.iter_mut().enumerate() {
            *softness = self.setup.violation_weights.get(output).map_or(0.0, |weight| 0.5 / (weight * scale));
        }
        scale
    }

    /// Turns prices and targets into the cost's linear term, and signals into the model's drift.
    fn read_forecasts(&mut self, objective: &Objective) {
        let (model, setup, force) = (&*self.qp.model, &self.setup, &mut *self.sweep.force);
        let layout = model.layout;
        let prices = force[layout.input_rows()]
            .chunks_exact_mut(layout.inputs)
            .chain([&mut self.affine.last_price[..]]);
        for (prices, given) in prices.zip(held(objective.rows(Part::Price), layout.inputs)) {
            for (input, price) in prices.iter_mut().enumerate() {
                *price = given.get(input).unwrap_or(&0.0) + setup.price_offset.get(input).unwrap_or(&0.0);
            }
        }
        let usual = setup.cost.target().unwrap_or_default();
        let targets = if objective.has(Part::Target) { objective.rows(Part::Target) } else { usual };
        let (force, weights) = (&mut force[layout.output_rows()], setup.cost.state().as_slice());
        let given = (targets.len() / layout.outputs).saturating_sub(1).clamp(1, layout.steps);
        for (force, target) in
            force.chunks_exact_mut(layout.outputs).zip(held(targets, layout.outputs).skip(1)).take(given)
        {
            for (output, force) in force.iter_mut().enumerate() {
                *force = -2.0 * dot(&weights[output * layout.outputs..], target);
            }
        }
        hold(force, layout.outputs, given);
        if self.affine.drifts {
            let (signals, width) = (objective.rows(Part::Signals), objective.width(Part::Signals).max(1));
            let given = (signals.len() / width).clamp(1, layout.steps + 1);
            for (drift, row) in
                self.affine.drift.chunks_exact_mut(model.split).zip(held(signals, width)).take(given)
            {
                drift.fill(0.0);
                add_scaled(drift, 1.0, &setup.offset);
                setup.signals.iter().for_each(|signals| add_columns(drift, signals, row));
            }
            hold(&mut self.affine.drift, model.split, given);
        }
    }

    /// Makes the answer a plan within the inputs' limits, reports on it, and moves the warm start on a step.
    fn finish(&mut self, objective: &Objective, actuators: &Actuators, outcome: Outcome) {
        let (qp, values, layout) = (&self.qp, &mut *self.values, self.qp.model.layout);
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
