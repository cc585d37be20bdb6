//! What can be asked of an agent.

use crate::agent::Brain;
use crate::{Agent, Law, Phase, Record};
use dolqr_core::{Dynamics, Matrix, Neighborhood};
use dolqr_sdp::Problem;

impl Agent {
    /// The `k x d` gain that the agent plays on the newest measurement, for `u = +K x`. See also [`law`](Self::law).
    pub fn gain(&self) -> &Matrix {
        match &self.brain {
            Brain::Paper(paper) => paper.gain(),
            Brain::Adaptive(adaptive) => adaptive.gain(),
            Brain::Fixed(gain) => gain,
        }
    }

    /// The whole law that it plays: with gains on past steps if its model has memory, and with a bias.
    pub fn law(&self) -> Law {
        match &self.brain {
            Brain::Paper(paper) => Law::plain(paper.gain(), &vec![0.0; self.target.len()]),
            Brain::Adaptive(adaptive) => adaptive.law(),
            Brain::Fixed(gain) => Law::plain(gain, &self.target),
        }
    }

    /// The constant that its model adds to the next measurement, if it has one.
    pub fn offset(&self) -> Option<&[f64]> {
        if let Brain::Adaptive(adaptive) = &self.brain { adaptive.model()?.offset() } else { None }
    }

    /// Its estimate of `(A, B)`, once it has one.
    ///
    /// Of a model with memory, these are the sums over past steps, which have the same steady states.
    pub fn model(&self) -> Option<Dynamics> {
        match &self.brain {
            Brain::Paper(paper) => paper.model().map(std::borrow::Cow::into_owned),
            Brain::Adaptive(adaptive) => {
                Dynamics::from_stacked(&adaptive.model()?.lumped(&adaptive.layout)).ok()
            }
            Brain::Fixed(_) => None,
        }
    }

    /// The Frobenius distance of its `[A B]` from another, once it has a model.
    pub fn model_error(&self, other: &Dynamics) -> Option<f64> {
        match &self.brain {
            Brain::Paper(paper) => paper.model().map(|model| model.distance(other)),
            Brain::Adaptive(adaptive) => {
                let own = adaptive.model()?.lumped(&adaptive.layout);
                let pairs = own.iter().zip(other.a().iter().chain(other.b()));
                Some(pairs.map(|(own, other)| (own - other).powi(2)).sum::<f64>().sqrt())
            }
            Brain::Fixed(_) => None,
        }
    }

    /// What it is doing.
    pub fn phase(&self) -> Phase {
        match &self.brain {
            Brain::Paper(paper) => paper.phase(),
            Brain::Adaptive(adaptive) => adaptive.phase(),
            Brain::Fixed(_) => Phase::Holding,
        }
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
        match &self.brain {
            Brain::Paper(paper) => paper.problem(),
            Brain::Adaptive(adaptive) => adaptive.problem(),
            Brain::Fixed(_) => None,
        }
        .filter(|_| self.record.projections > 0)
    }

    /// The numbers of states and inputs.
    #[inline]
    pub fn shape(&self) -> (usize, usize) {
        (self.cost.state().nrows(), self.cost.input().nrows())
    }
}
