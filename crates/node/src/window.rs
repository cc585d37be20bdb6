//! How real-time sends a neighbour no more than the link to it carries.
//!
//! Each message replaces the one before, so a round's may be skipped, but one that waits in a queue
//! grows old. Only so many may therefore be on their way without a receipt. As in TCP Vegas, that
//! number grows while round trips stay short, and shrinks once a whole message is queued.
//! Time is counted in the node's own rounds.

use std::collections::VecDeque;

const LEAST_SIZE: u64 = 2;
/// Each side looks at the network once a round, so round trips differ by this much with no queue.
const JITTER: u64 = 2;

#[derive(Debug)]
pub(crate) struct Window {
    /// The rounds of the messages that have no receipt.
    in_flight: VecDeque<u64>,
    size: u64,
    shortest_trip: Option<u64>,
    /// The round of the last message, or of the last request for a receipt.
    asked_at: u64,
    /// The last round whose message was skipped.
    skipped: Option<u64>,
}

impl Window {
    pub(crate) fn new() -> Self {
        Self { in_flight: VecDeque::new(), size: LEAST_SIZE, shortest_trip: None, asked_at: 0, skipped: None }
    }

    /// Whether this round's message may go. If so, it counts as sent.
    pub(crate) fn admits(&mut self, round: u64) -> bool {
        let admits = (self.in_flight.len() as u64) < self.size;
        if admits {
            self.in_flight.push_back(round);
            self.asked_at = round;
        } else {
            self.skipped = Some(round);
        }
        admits
    }

    /// Whether to ask for a receipt, in case all that was sent is lost. If so, it counts as asked for.
    pub(crate) fn asks(&mut self, round: u64) -> bool {
        let asks = round - self.asked_at >= 2 * (self.shortest_trip.unwrap_or(0) + JITTER);
        if asks {
            self.asked_at = round;
        }
        asks
    }

    /// Takes in, in `round`, that a frame of round `heard` has arrived. Earlier ones have too, or never will.
    pub(crate) fn acknowledge(&mut self, round: u64, heard: u64) {
        let settled = self.in_flight.partition_point(|sent| *sent <= heard);
        let Some(sent) = self.in_flight.drain(..settled).next_back() else { return };
        let trip = round - sent + 1;
        let shortest = *self.shortest_trip.insert(self.shortest_trip.map_or(trip, |least| least.min(trip)));
        // The share of a trip that is spent in a queue is also the share of the window that is queued.
        let queued = (self.size * trip.saturating_sub(shortest + JITTER)) as f64 / trip as f64;
        if queued > 1.0 {
            self.size = (self.size - 1).max(LEAST_SIZE);
        } else if queued < 0.5 && self.skipped > Some(sent) {
            self.size += 1;
        }
    }
}
