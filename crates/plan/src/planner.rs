//! The planner, as its users see it.

use crate::engine::Engine;
use crate::setup::{check_margins, check_optional, check_violation_weights};
use crate::{ActiveSet, Qp, Report, Setup, Solver};
use dolqr_core::{Actuators, Objective, Result};
use serde::{Deserialize, Serialize};

/// Plans the inputs of a [`Setup`], within hard limits on them and their rates and soft limits on the outputs.
///
/// [`act`](Self::act) keeps the forecasts and the actuators itself, and [`plan`](Self::plan) takes the caller's.
/// It is saved by `serde` without its last plan, and goes on bit for bit.
pub struct Planner {
    pub(crate) engine: Engine,
    pub(crate) front: Front,
    pub(crate) solver: Box<dyn Solver>,
    /// A clone makes its solver afresh, since that keeps nothing that an answer depends on.
    make: fn(&Qp) -> Box<dyn Solver>,
}

/// What [`Planner::act`] keeps from step to step.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Front {
    pub(crate) objective: Objective,
    pub(crate) actuators: Actuators,
    /// The last action, until the next step tells the actuators of it. Empty before the first.
    pub(crate) applied: Vec<f64>,
}

impl Front {
    pub(crate) fn new(objective: Objective) -> Self {
        let inputs = objective.shape().1;
        Self { objective, actuators: Actuators::at(&vec![0.0; inputs]), applied: Vec::with_capacity(inputs) }
    }
}

impl Planner {
    /// Checks a setup and factors it. Fails too if no law stabilises the discounted model.
    pub fn new(setup: Setup) -> Result<Self> {
        Self::with_solver::<ActiveSet>(setup)
    }

    /// The same with another solver.
    pub fn with_solver<S: Solver + 'static>(setup: Setup) -> Result<Self> {
        let make: fn(&Qp) -> Box<dyn Solver> = |qp| Box::new(S::new(qp));
        let ((outputs, inputs, signals), engine) = (setup.shape(), Engine::new(setup)?);
        let front = Front::new(Objective::new(outputs, inputs, signals));
        Ok(Self { solver: make(&engine.qp), make, engine, front })
    }

    /// What it was built from, with the changes made since.
    pub fn setup(&self) -> &Setup {
        &self.engine.setup
    }

    /// Changes [`Setup::offset`]. Like the other setters, it factors nothing, and allocates only for a longer list.
    pub fn set_offset(&mut self, offset: &[f64]) -> Result<()> {
        check_optional("offset", offset, self.engine.setup.dynamics.states())?;
        offset.clone_into(&mut self.engine.setup.offset);
        Ok(())
    }

    /// Changes [`Setup::centre`].
    pub fn set_centre(&mut self, centre: &[f64]) -> Result<()> {
        check_optional(
            "centre",
            centre,
            self.engine.setup.dynamics.states() + self.engine.setup.dynamics.inputs(),
        )?;
        centre.clone_into(&mut self.engine.setup.centre);
        self.engine.recentre();
        Ok(())
    }

    /// Changes [`Setup::price_offset`].
    pub fn set_price_offset(&mut self, price: &[f64]) -> Result<()> {
        check_optional("price_offset", price, self.engine.setup.dynamics.inputs())?;
        price.clone_into(&mut self.engine.setup.price_offset);
        Ok(())
    }

    /// Changes [`Setup::margins`].
    pub fn set_margins(&mut self, rows: &[f64]) -> Result<()> {
        check_margins(rows, self.engine.setup.shape().0)?;
        rows.clone_into(&mut self.engine.setup.margins);
        Ok(())
    }

    /// Changes [`Setup::violation_weights`].
    pub fn set_violation_weights(&mut self, weights: &[f64]) -> Result<()> {
        check_violation_weights(weights, self.engine.setup.shape().0)?;
        weights.clone_into(&mut self.engine.setup.violation_weights);
        Ok(())
    }

    /// Plans from a state. Each call is taken to be one step after the last.
    ///
    /// Targets and output limits are read from rows 1 to `N`, and the other parts from row 0 on. The objective's weights
    /// are not read. It fails, and changes nothing, only if a shape is wrong, the state is not finite, or a minimum is
    /// above its maximum.
    pub fn plan(&mut self, state: &[f64], objective: &Objective, actuators: &Actuators) -> Result<Report> {
        self.engine.check(state, objective, actuators)?;
        self.engine.plan(&mut *self.solver, state, objective, actuators)
    }

    /// The last plan's first action.
    pub fn action(&self) -> &[f64] {
        &self.engine.values[..self.engine.qp.model.layout.inputs]
    }

    /// The last plan's inputs, a row for each step from 0 to `N - 1`.
    ///
    /// One that is on or off is so in the first step, and through a run that starts there. Later it is a mean.
    pub fn inputs(&self) -> &[f64] {
        &self.engine.values[self.engine.qp.model.layout.input_rows()]
    }

    /// The last plan's outputs, a row for each step from 1 to `N`.
    pub fn outputs(&self) -> &[f64] {
        &self.engine.values[self.engine.qp.model.layout.output_rows()]
    }

    /// What the last plan would have saved for each unit by which an input's upper limit was higher, laid out as
    /// [`inputs`](Self::inputs). Without violation weights they are huge where that would lessen a violation.
    pub fn upper_multipliers(&self) -> &[f64] {
        &self.engine.upper_multipliers
    }

    /// How the last plan came out.
    pub fn report(&self) -> Report {
        self.engine.report
    }
}

impl Clone for Planner {
    fn clone(&self) -> Self {
        let Self { engine, front, make, .. } = self;
        Self { engine: engine.clone(), front: front.clone(), solver: make(&engine.qp), make: *make }
    }
}

impl std::fmt::Debug for Planner {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Planner").field("setup", self.setup()).finish_non_exhaustive()
    }
}
