//! What an [`Agent`](crate::Agent) asks of whatever chooses its actions.

use crate::event::Journal;
use crate::fleet::Membership;
use crate::message::Kind;
use crate::setup::Setup;
use crate::station::Station;
use crate::{Law, Message, Mode, Phase, Prior, Record, Result};
use dolqr_core::{Cost, Dynamics, Matrix, Neighborhood, Objective};
use dolqr_sdp::Problem;
use std::any::Any;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

/// What an algorithm has at hand when it chooses an action.
pub(crate) struct Turn<'a> {
    /// The number of the plant, whose station has the measurement and takes the action.
    pub(crate) plant: usize,
    pub(crate) station: &'a mut Station,
    pub(crate) target: &'a [f64],
    pub(crate) objective: Option<&'a Objective>,
    pub(crate) mode: Mode,
    pub(crate) record: &'a mut Record,
    pub(crate) journal: &'a mut Journal,
}

/// What a step has shown, once it is over.
pub(crate) struct Lesson<'a, 'm> {
    pub(crate) neighborhood: &'a Neighborhood,
    /// The message from the neighbour in this place of `neighborhood.links`.
    pub(crate) heard: &'a dyn Fn(usize) -> Option<&'m Message>,
    /// Each has the action that its plant got.
    pub(crate) stations: &'a [Station],
    pub(crate) cost: Option<&'a Cost>,
    pub(crate) objective: Option<&'a Objective>,
    pub(crate) mode: Mode,
    pub(crate) membership: &'a mut Membership,
    pub(crate) record: &'a mut Record,
    pub(crate) journal: &'a mut Journal,
}

/// A step is `act` or `miss`, `observe`, `learn`, the engine's projection of what is `staged`, and `finish`.
///
/// The agent has checked all that it hands over. It passes each action through the station's guard
/// and the limits. Only a user's controller can fail.
#[allow(unused_variables)]
pub(crate) trait Algorithm: Any + Debug + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Writes the action for the station's measurement.
    fn act(&mut self, turn: Turn<'_>) -> Result<()>;

    /// Writes the action for a step without one. The station still has the last.
    fn miss(&mut self, turn: Turn<'_>) -> Result<()> {
        self.act(turn)
    }

    /// Sees the cost as soon as it is revealed. `learn` has it too.
    fn observe(&mut self, cost: &Cost, stations: &[Station]) -> Result<()> {
        Ok(())
    }

    fn learn(&mut self, lesson: Lesson<'_, '_>) -> Result<()>;

    fn staged(&mut self) -> Option<&mut Problem> {
        None
    }

    /// The record already counts this step.
    fn finish(&mut self, record: &mut Record) -> Result<()> {
        Ok(())
    }

    /// Comes with every target that is given, moved or not. `step` is the number of steps completed.
    fn aim(&mut self, target: &[f64], step: u64) -> Result<()> {
        Ok(())
    }

    /// Sees the weights of the coming steps.
    fn expect_weights(&mut self, weights: &Cost) {}

    /// Makes room for measured signals. False if it is too late for that.
    fn measure_signals(&mut self, count: usize) -> bool {
        true
    }

    /// Whether it keeps its law in [`Mode::Frozen`].
    fn can_freeze(&self) -> bool {
        false
    }

    fn interrupt(&mut self) {}

    fn add_plant(&mut self) {}

    /// Follows every change of the setup.
    fn configure(&mut self, setup: &Setup, step: u64) {}

    fn assume(&mut self, prior: &Prior, step: u64) {}

    /// The logs have a column for each step.
    fn read_log(&mut self, states: &Matrix, inputs: &Matrix, step: u64) {}

    /// Fills in a message that is empty, and gives its kind.
    fn write_message(&self, neighborhood: &Neighborhood, message: &mut Message) -> Kind {
        Kind::Silent
    }

    fn accepts(&self, neighborhood: &Neighborhood, message: &Message) -> bool {
        message.kind == Kind::Silent
    }

    /// In bytes.
    fn longest_message(&self, neighborhood: &Neighborhood) -> usize {
        Message::byte_length(0)
    }

    fn gain(&self) -> &Matrix;

    fn law(&self, target: &[f64]) -> Law;

    fn phase(&self) -> Phase;

    fn model(&self) -> Option<Dynamics> {
        None
    }

    fn model_error(&self, other: &Dynamics) -> Option<f64> {
        self.model().map(|model| model.distance(other))
    }

    fn offset(&self) -> Option<&[f64]> {
        None
    }

    fn last_projection(&self) -> Option<&Problem> {
        None
    }

    /// Asks early for the memory that it points to, and that a step will use.
    fn prefetch(&self) {}

    fn duplicate(&self) -> Box<dyn Algorithm>;
}

impl Clone for Box<dyn Algorithm> {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}

impl dyn Algorithm {
    pub(crate) fn downcast<T: Algorithm>(&self) -> Option<&T> {
        (self as &dyn Any).downcast_ref()
    }

    pub(crate) fn downcast_mut<T: Algorithm>(&mut self) -> Option<&mut T> {
        (self as &mut dyn Any).downcast_mut()
    }
}
