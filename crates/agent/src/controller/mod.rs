//! What a user's controller implements, and how an agent runs it.

mod hosted;
pub(crate) mod packet;

pub(crate) use hosted::{Hosted, Seen};
pub use packet::{Packet, Received};

use crate::{Event, Law, Record};
use dolqr_core::{Cost, Dynamics, Matrix, Objective};
use dolqr_sdp::Fallible;

/// One agent's controller. Only [`act`](Self::act) must be written.
///
/// A step is `message`, `act`, `observe` and `update`, in that order. An error stops the run, and comes back
/// intact: from an agent as [`Error::Controller`](crate::Error::Controller), and from the simulator as its `Error::User`.
#[allow(unused_variables)]
pub trait Controller: Send + Sync {
    /// Comes before the first action, if there is a target. Later ones come with the costs, and
    /// here too if a live plant moves the target between costs.
    fn aim(&mut self, target: &[f64]) -> Fallible<()> {
        Ok(())
    }

    /// Comes before each action, if more than a target is known: all forecasts, prices and limits, from this step on.
    ///
    /// The limits on the inputs are enforced on its action whether it heeds them or not.
    fn expect(&mut self, objective: &Objective) -> Fallible<()> {
        Ok(())
    }

    /// What to send the neighbours in the coming step.
    fn message(&mut self) -> Fallible<Option<Packet>> {
        Ok(None)
    }

    /// Writes the action for the measured state. `action` has an entry for each input, and starts as zero.
    fn act(&mut self, state: &[f64], action: &mut [f64]) -> Fallible<()>;

    /// Takes the place of `act` in a step with no measurement. True if it wrote the action.
    ///
    /// If not, it is asked to `act` on the last measurement, with an `interrupt` before and after that step.
    fn miss(&mut self, action: &mut [f64]) -> Fallible<bool> {
        Ok(false)
    }

    /// Follows `act` when the plant got another action than the chosen one.
    fn applied(&mut self, action: &[f64]) -> Fallible<()> {
        Ok(())
    }

    /// Reveals this agent's cost of the step.
    fn observe(&mut self, cost: &Cost) -> Fallible<()> {
        Ok(())
    }

    /// Ends the step, with the neighbours' messages that were sent and not lost.
    fn update(&mut self, messages: &[Received<'_>]) -> Fallible<()> {
        Ok(())
    }

    /// Follows `update` when the plant was reset, so that the next state does not follow from the last.
    fn interrupt(&mut self) -> Fallible<()> {
        Ok(())
    }

    /// The `k x d` gain that it plays, for `u = +K x`, if it has one. This is only for the report.
    fn gain(&self) -> Fallible<Option<Matrix>> {
        Ok(None)
    }

    /// The whole law of one of dolqr's agents that it wraps. The report then judges that, not the gain alone.
    fn law(&self) -> Option<Law> {
        None
    }

    /// Its estimate of `(A, B)`, if it has one. This is only for the report.
    fn model(&self) -> Fallible<Option<Dynamics>> {
        Ok(None)
    }

    /// Its counts of projections and fallbacks, for the summary.
    fn record(&self) -> Record {
        Record::default()
    }

    /// The events of one of dolqr's agents that it wraps, for the report.
    #[doc(hidden)]
    fn events(&self) -> &[Event] {
        &[]
    }

    /// All that it has learned, for a node's state file or a saved agent. `None` if it cannot be saved.
    fn save(&self) -> Fallible<Option<Vec<u8>>> {
        Ok(None)
    }

    /// Makes a new controller go on from what [`save`](Self::save) gave.
    fn restore(&mut self, saved: &[u8]) -> Fallible<()> {
        Err("it cannot be restored: write Controller::restore".into())
    }

    /// One of its packets as bytes, for a neighbour in another process.
    ///
    /// Unless you write it, that works for a `Vec<u8>`, a `Vec<f64>`, a `Matrix` and a [`Message`](crate::Message).
    fn encode(&self, packet: &Packet) -> Fallible<Vec<u8>> {
        packet::encode(packet)
    }

    /// The inverse of [`encode`](Self::encode). The bytes come from the network, and an error drops the message.
    fn decode(&self, bytes: &[u8]) -> Fallible<Packet> {
        packet::decode(bytes)
    }
}
