use crate::Moments;
use dolqr_consensus::extra::{self, Stop};
use dolqr_core::{Dynamics, Matrix, Neighborhood, Result};
use serde::{Deserialize, Serialize};

/// One agent's part in EXTRA (Shi, Ling, Wu and Yin, 2015), which minimises the sum over agents of
/// `sum |D z - x'|^2 + ridge |D|^2` for `D = [A B]`. Its limit is the same whatever messages are lost.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Extra(extra::Extra);

impl Extra {
    /// Starts from the minimiser of the agent's own objective. `ridge` must be positive.
    pub fn new(moments: &Moments, ridge: f64, neighborhood: &Neighborhood, stop: Stop) -> Self {
        Self(extra::Extra::new(moments.normal_equations(ridge), ridge, neighborhood, stop))
    }

    /// Appends what the neighbours get.
    pub fn write_message(&self, neighborhood: &Neighborhood, out: &mut Vec<f64>) {
        self.0.write_message(neighborhood, out);
    }

    /// Whether `message` is one that a neighbour of `agent` could send, for a model of this shape.
    #[doc(hidden)]
    pub fn is_message(message: &[f64], states: usize, inputs: usize, agent: usize) -> bool {
        extra::Extra::is_message(message, states * (states + inputs), agent)
    }

    /// Whether every part is for this many states, inputs and links, as that of one that was read may not be.
    #[doc(hidden)]
    pub fn fits(&self, states: usize, inputs: usize, links: usize) -> bool {
        self.0.fits((states, states + inputs), links)
    }

    /// The step `alpha`, from what this agent has heard so far.
    pub fn step_size(&self, neighborhood: &Neighborhood) -> f64 {
        self.0.step_size(neighborhood)
    }

    /// One round. `heard(slot)` is the message of the neighbour `links[slot]`, if it came.
    pub fn round<'a>(&mut self, neighborhood: &Neighborhood, heard: impl Fn(usize) -> Option<&'a [f64]>) {
        self.0.round(neighborhood, heard);
    }

    /// Whether the last round has been made.
    pub fn is_done(&self) -> bool {
        self.0.is_done()
    }

    /// The rounds made so far.
    pub fn rounds(&self) -> u64 {
        self.0.rounds()
    }

    /// The current `[A B]`.
    pub fn stacked(&self) -> &Matrix {
        self.0.estimate()
    }

    /// The current `(A, B)`. Fails if the iteration has overflowed.
    pub fn dynamics(&self) -> Result<Dynamics> {
        Dynamics::from_stacked(self.stacked())
    }
}
