//! How real-time sends a neighbour no more than the link to it carries.
//!
//! Each message replaces the one before, so a round's may be skipped, but one that waits in a queue
//! grows old. Only so many may therefore be on their way without a receipt. As in TCP Vegas, that
//! number grows while round trips stay short, and shrinks once a whole message is queued.
//! Many short messages say nothing of room for long ones, so the bytes on their way may only double in a round trip.
//! Time is counted in the node's own rounds.

use std::collections::VecDeque;

const LEAST_SIZE: u64 = 2;
/// Each side looks at the network once a round, so round trips differ by this much with no queue.
const JITTER: u64 = 2;

/// A message that has no receipt.
#[derive(Debug)]
struct Sent {
    round: u64,
    length: usize,
    /// The bytes on their way once it was sent.
    load: usize,
}

#[derive(Debug)]
pub(crate) struct Window {
    in_flight: VecDeque<Sent>,
    size: u64,
    /// The bytes that may be on their way, beside two messages like the next.
    room: usize,
    /// The length of the shortest message so far. One that is like it counts only as one of the `size`.
    shortest: usize,
    shortest_trip: Option<u64>,
    /// The round of the last message, or of the last request for a receipt.
    asked_at: u64,
    /// The last round whose message was skipped.
    skipped: Option<u64>,
}

impl Window {
    pub(crate) fn new() -> Self {
        Self {
            in_flight: VecDeque::new(),
            size: LEAST_SIZE,
            room: 0,
            shortest: usize::MAX,
            shortest_trip: None,
            asked_at: 0,
            skipped: None,
        }
    }

    /// Whether this round's message, of this `length`, may go. If so, it counts as sent.
    pub(crate) fn admits(&mut self, round: u64, length: usize) -> bool {
        let (count, load) =
            (self.in_flight.len() as u64, self.in_flight.iter().map(|sent| sent.length).sum::<usize>());
        self.shortest = self.shortest.min(length);
        let has_room = count < LEAST_SIZE || length <= 2 * self.shortest || load <= self.room + length;
        let admits = count < self.size && has_room;
        if admits {
            self.in_flight.push_back(Sent { round, length, load: load + length });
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
        let settled = self.in_flight.partition_point(|sent| sent.round <= heard);
        let Some(Sent { round: sent, load, .. }) = self.in_flight.drain(..settled).next_back() else {
            return;
        };
        let trip = round - sent + 1;
        let shortest = *self.shortest_trip.insert(self.shortest_trip.map_or(trip, |least| least.min(trip)));
        // The share of a trip that is spent in a queue is also the share of the window that is queued.
        let queued = (self.size * trip.saturating_sub(shortest + JITTER)) as f64 / trip as f64;
        self.room = if queued > 1.0 { load / 2 } else { 2 * load };
        if queued > 1.0 {
            self.size = (self.size - 1).max(LEAST_SIZE);
        } else if queued < 0.5 && self.skipped > Some(sent) {
            self.size += 1;
        }
    }
}
