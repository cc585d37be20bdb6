//! What can be asked of an agent.

use crate::controller::Hosted;
use crate::{Agent, Law, Phase, Record};
use dolqr_core::{Compensator, Dynamics, Matrix, Neighborhood};
use dolqr_sdp::Problem;

impl Agent {
    /// The fallback, while the guard plays it.
    pub(crate) fn held(&self) -> Option<&Compensator> {
        self.stations[0].guard.as_ref().filter(|guard| guard.holds()).and(self.setup.fallback.as_ref())
    }

    /// False if it runs a user's controller that reports no gain. [`gain`](Self::gain) is then `K0`.
    #[doc(hidden)]
    pub fn has_gain(&self) -> bool {
        self.algorithm.downcast().is_none_or(Hosted::has_gain)
    }

    /// The `k x d` gain that the agent plays on the newest measurement, for `u = +K x`. See also [`law`](Self::law).
    pub fn gain(&self) -> &Matrix {
        self.held().map_or_else(|| self.algorithm.gain(), Compensator::d)
    }

    /// The whole law that it has learned: with gains on past steps if its model has memory, and with a bias.
    ///
    /// It stays that while the guard plays the fallback.
    pub fn law(&self) -> Law {
        self.algorithm.law(&self.target)
    }

    /// The law that it plays, which is the fallback's while the guard holds.
    #[doc(hidden)]
    pub fn played_law(&self) -> Law {
        self.held().map_or_else(|| self.law(), |fallback| Law::of_fallback(fallback, &self.target))
    }

    /// The constant that its model adds to the next measurement, if it has one.
    pub fn offset(&self) -> Option<&[f64]> {
        self.algorithm.offset()
    }

    /// Its estimate of `(A, B)`, once it has one.
    ///
    /// Of a model with memory, these are the sums over past steps, which have the same steady states.
    pub fn model(&self) -> Option<Dynamics> {
        self.algorithm.model()
    }

    /// The Frobenius distance of its `[A B]` from another, once it has a model.
    pub fn model_error(&self, other: &Dynamics) -> Option<f64> {
        self.algorithm.model_error(other)
    }

    /// What it is doing.
    pub fn phase(&self) -> Phase {
        match (&self.stations[0].guard, self.algorithm.phase()) {
            (Some(guard), _) if guard.rescues() => Phase::Rescuing,
            (Some(guard), Phase::Learning) if guard.holds() => Phase::Holding,
            (_, phase) => phase,
        }
    }

    /// The target that it holds now.
    pub fn target(&self) -> &[f64] {
        &self.target
    }

    /// An input's hard range in this step.
    #[doc(hidden)]
    pub fn input_range(&self, input: usize) -> (f64, f64) {
        match (self.objective(), &self.stations[0].actuators, &self.setup.limits) {
            (Some(objective), Some(actuators), _) => actuators.range(objective, 0, input),
            (_, _, Some(limits)) => (limits.min()[input], limits.max()[input]),
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    /// What the fallback would have played in the latest step, if there is a guard.
    #[doc(hidden)]
    pub fn fallback_action(&self) -> Option<&[f64]> {
        self.stations[0].guard.as_ref().map(|guard| &guard.backup[..])
    }

    /// What has happened to it so far.
    pub fn record(&self) -> &Record {
        &self.record
    }

    /// What it knows of the network.
    pub fn neighborhood(&self) -> &Neighborhood {
        &self.neighborhood
    }

    /// Its last projection, for inspection and for benchmarks.
    #[doc(hidden)]
    pub fn last_projection(&self) -> Option<&Problem> {
        self.algorithm.last_projection().filter(|_| self.record.projections > 0)
    }

    /// The numbers of states and inputs.
    #[inline]
    pub fn shape(&self) -> (usize, usize) {
        (self.cost.state().nrows(), self.cost.input().nrows())
    }
}
