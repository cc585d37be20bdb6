//! What a user's plant, cost process and comparator implement.

use crate::Fallible;
use dolqr_core::{Actuators, Cost, Dynamics, Limits, Matrix, Objective, Part, Stream};

/// Everything about a trial that the agents do not control. What it leaves out is the scenario's.
///
/// Each method is called for each agent in each trial. What it makes must depend only on the
/// [`Site`], so that runs can be paired, split over threads and resumed.
#[allow(unused_variables)]
pub trait Environment: Send + Sync {
    /// What results call it.
    fn name(&self) -> &str;

    /// Change it when the behaviour changes, so that a stored run is not resumed with other code.
    fn version(&self) -> Option<&str> {
        None
    }

    /// The plant, with its disturbances. Further calls with an equal site make its twins: one that
    /// `K0` drives, and one for the comparator if there is one.
    fn plant(&self, site: Site) -> Fallible<Option<Box<dyn System>>> {
        Ok(None)
    }

    /// The agent's costs. If the benchmark is the best fixed gain in hindsight, a second call with
    /// an equal site makes the costs that it is fitted to.
    fn costs(&self, site: Site) -> Fallible<Option<Box<dyn CostProcess>>> {
        Ok(None)
    }

    /// The law that regret is measured against.
    ///
    /// Without one it is `benchmark.K`, or else, on the scenario's own plant, the scenario's
    /// benchmark. With none of these, a run has costs and no regret.
    fn comparator(&self, site: Site) -> Fallible<Option<Box<dyn Comparator>>> {
        Ok(None)
    }
}

/// One agent's place in one trial.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Site {
    /// The agent, from 0.
    pub agent: usize,
    /// `m`.
    pub agents: usize,
    /// The trial, from 0.
    pub trial: usize,
    /// `d`.
    pub states: usize,
    /// `k`.
    pub inputs: usize,
    /// `T`.
    pub horizon: u64,
    /// The scenario's `plant.W`, for a plant that wants it.
    pub noise: Matrix,
    /// Random numbers for the part that is being made, the same under every algorithm.
    pub rng: Stream,
}

/// Whether a plant goes on after a step.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Episode {
    /// The next state follows from this one.
    Continues,
    /// The plant is to be [reset](System::reset), and its controller told so.
    Ends,
}

/// One copy of a plant. Only [`step`](Self::step) must be written.
///
/// `state` holds the `d` numbers that the cost is charged on, and is kept from call to call.
/// Whatever else the plant remembers is its own. A state that is not finite is a divergence.
#[allow(unused_variables)]
pub trait System: Send + Sync {
    /// Starts an episode, the first included, by writing its state. `state` starts as zero.
    fn reset(&mut self, state: &mut [f64]) -> Fallible<()> {
        Ok(())
    }

    /// Replaces `state` by the next one.
    ///
    /// It may overwrite `action` with the one that it really got. That one is charged, and the
    /// controller is told. A delay or a fault that the controller should not see leaves `action` alone.
    fn step(&mut self, state: &mut [f64], action: &mut [f64]) -> Fallible<Episode>;

    /// Turns a copy of the state into what the controller is shown.
    fn measure(&mut self, measurement: &mut [f64]) -> Fallible<()> {
        Ok(())
    }

    /// The range of the inputs. The controller is told it, and actions are clipped to it.
    fn limits(&self) -> Option<Limits> {
        None
    }

    /// The true `(A, B)` now, if there is one. The report judges models and gains by it.
    fn dynamics(&self) -> Option<&Dynamics> {
        None
    }

    /// What it remembers of its actions. Only the scenario's own plant is ever saved, by a node.
    #[doc(hidden)]
    fn save(&self) -> Vec<f64> {
        Vec::new()
    }

    #[doc(hidden)]
    fn restore(&mut self, saved: &[f64]) {}
}

/// One agent's costs over time.
pub trait CostProcess: Send + Sync {
    /// The cost of `step`. Steps come in order, from 1. A target holds until a cost has another.
    fn draw(&mut self, step: u64) -> Fallible<Cost>;
}

/// A law that drives a twin of an agent's plant through the same random numbers. A gain is one.
#[allow(unused_variables)]
pub trait Comparator: Send + Sync {
    /// Writes the twin's action. `action` has an entry for each input, and starts as zero.
    fn act(&mut self, sight: &Sight<'_>, action: &mut [f64]) -> Fallible<()>;

    /// Follows `act` when the twin got another action than the chosen one.
    fn applied(&mut self, action: &[f64]) -> Fallible<()> {
        Ok(())
    }

    /// Says that the twin was reset.
    fn interrupt(&mut self) -> Fallible<()> {
        Ok(())
    }

    /// Its gain, for `u = +K x`, if it has one. This is only for the report.
    fn gain(&self) -> Option<&Matrix> {
        None
    }
}

/// What a comparator may look at, which is more than any controller gets.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Sight<'a> {
    /// The step, from 1.
    pub step: u64,
    /// What a controller would be shown of the twin.
    pub measurement: &'a [f64],
    /// The twin's true state.
    pub state: &'a [f64],
    /// Its true `(A, B)` now, if it has one.
    pub dynamics: Option<&'a Dynamics>,
    /// The network's cost that this step will charge, with the agent's own target if that is one of `[costs]`.
    pub cost: &'a Cost,
    /// What the agent is told of `[objective]`. Its limits on the inputs are enforced on the twin.
    pub objective: Option<&'a Objective>,
    /// The twin's, if there is an objective.
    pub(crate) actuators: Option<&'a Actuators>,
}

impl<'a> Sight<'a> {
    /// The target that this step is charged about, if there is one.
    pub fn target(&self) -> Option<&'a [f64]> {
        self.foreseen_target().or(self.cost.target())
    }

    /// The same, if the agent knows it before it acts.
    pub(crate) fn foreseen_target(&self) -> Option<&'a [f64]> {
        self.objective?.row(Part::Target, 0)
    }
}

/// `u = +K (y - target)`, on the measurement.
impl Comparator for Matrix {
    fn act(&mut self, sight: &Sight<'_>, action: &mut [f64]) -> Fallible<()> {
        dolqr_core::matrix::check("its gain", self, action.len(), sight.measurement.len())?;
        apply_about(action, self, sight.measurement, sight.target().unwrap_or_default());
        Ok(())
    }

    fn gain(&self) -> Option<&Matrix> {
        Some(self)
    }
}

/// `action = gain (measurement - target)`. An empty target is zero.
pub(crate) fn apply_about(action: &mut [f64], gain: &Matrix, measurement: &[f64], target: &[f64]) {
    dolqr_core::dense::apply(action, gain, measurement);
    for (column, wanted) in gain.as_slice().chunks_exact(action.len()).zip(target) {
        dolqr_core::dense::add_scaled(action, -wanted, column);
    }
}
