//! What is kept of a trial, as it runs and once it has ended. None of it grows with the horizon.

mod events;
mod member;
mod recorder;
mod snapshot;
mod tally;
mod trace;
mod trial;

pub(crate) use member::Member;
pub(crate) use recorder::Recorder;
pub(crate) use snapshot::{Reading, Snapshot};
pub(crate) use tally::{ROUNDING, Tally};
pub use trace::Trace;
pub(crate) use trace::{add_counts, counts_bytes};
pub use trial::Trial;
