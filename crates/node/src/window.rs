//! How real-time sends a neighbour no more than the link to it carries.
//!
//! Each message replaces the one before, so a round's may be skipped, but one that waits in a queue
//! grows old. Only so many bytes may therefore be on their way without a receipt. As in TCP Vegas, that
//! number grows while round trips stay short, and shrinks once a whole message is queued.
//! A short message does not replace a long one, which holds the sums, so it goes only if that leaves
//! room for a long one. Time is counted in the node's own rounds.

use std::collections::VecDeque;

/// The window always holds this many frames as long as the first.
const LEAST_FRAMES: usize = 2;
/// Each side looks at the network once a round, so round trips differ by this much with no queue.
const JITTER: u64 = 2;
/// Room is kept for a long frame until none has come for this many rounds.
const LAPSE: u64 = 128;

#[derive(Debug)]
pub(crate) struct Window {
    /// The round and the length of each frame that has no receipt.
    in_flight: VecDeque<(u64, usize)>,
    /// In bytes. Both are zero until the first frame.
    size: usize,
    least_size: usize,
    /// The length of the last long frame, sent or skipped, and its round.
    long: usize,
    long_at: u64,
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
            size: 0,
            least_size: 0,
            long: 0,
            long_at: 0,
            shortest_trip: None,
            asked_at: 0,
            skipped: None,
        }
    }

    fn is_long(&self, length: usize) -> bool {
        2 * length >= self.long
    }

    /// Whether this round's frame, of `length` bytes, may go. If so, it counts as sent.
    pub(crate) fn admits(&mut self, round: u64, length: usize) -> bool {
        if self.size == 0 {
            (self.size, self.least_size) = (LEAST_FRAMES * length, LEAST_FRAMES * length);
        }
        let room = self.size.saturating_sub(self.in_flight.iter().map(|(_, length)| length).sum());
        let admits = if self.is_long(length) || round - self.long_at > LAPSE {
            (self.long, self.long_at) = (length, round);
            length <= room || self.in_flight.is_empty()
        } else {
            length + self.long <= room
        };
        if admits {
            self.in_flight.push_back((round, length));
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
        let settled = self.in_flight.partition_point(|(sent, _)| *sent <= heard);
        let frames = self.in_flight.drain(..settled);
        let Some((sent, longest)) = frames.reduce(|(_, most), (sent, length)| (sent, length.max(most)))
        else {
            return;
        };
        let trip = round - sent + 1;
        let shortest = *self.shortest_trip.insert(self.shortest_trip.map_or(trip, |least| least.min(trip)));
        // That a short frame came through quickly tells nothing of the room for a long one.
        if !self.is_long(longest) {
            return;
        }
        // The share of a trip that is spent in a queue is also the share of the window that is queued.
        let queued = self.size as f64 * trip.saturating_sub(shortest + JITTER) as f64 / trip as f64;
        if queued > longest as f64 {
            self.size = self.size.saturating_sub(longest).max(self.least_size);
        } else if queued < 0.5 * longest as f64 && self.skipped > Some(sent) {
            self.size += longest;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LONG: usize = 30_000;
    const ROUNDS: u64 = 4000;

    /// The lengths of the frames that go over a link of `rate` bytes a round, and their longest wait in rounds.
    fn carried(rate: f64, length: impl Fn(u64) -> usize) -> (Vec<usize>, f64) {
        let (mut window, mut receipts) = (Window::new(), VecDeque::new());
        let (mut lengths, mut free_at, mut longest_wait) = (Vec::new(), 0f64, 0f64);
        for round in 0..ROUNDS {
            while let Some(&(_, heard)) = receipts.front().filter(|(due, _)| *due <= round) {
                window.acknowledge(round, heard);
                receipts.pop_front();
            }
            if window.admits(round, length(round)) {
                longest_wait = longest_wait.max(free_at - round as f64);
                free_at = free_at.max(round as f64) + length(round) as f64 / rate;
                receipts.push_back((free_at as u64 + 10, round));
                lengths.push(length(round));
            }
        }
        (lengths, longest_wait)
    }

    /// As `adaptive`'s, when its samples have grown.
    fn growing(round: u64) -> usize {
        match round {
            ..100 => 4700,
            _ if round.is_multiple_of(4) => LONG,
            _ => 200,
        }
    }

    #[test]
    fn a_slow_link_is_spent_on_long_frames_and_none_waits_for_another() {
        let (lengths, longest_wait) = carried(300.0, growing);
        let long = lengths.iter().filter(|length| **length == LONG).count();
        assert!(long >= 32 && longest_wait < 50.0, "{long} of at most 39, {longest_wait}");
    }

    #[test]
    fn a_fast_link_carries_frames_of_every_length() {
        let count = carried(1e6, growing).0.len();
        assert!(count as u64 > ROUNDS - 100, "{count}");
    }

    #[test]
    fn room_is_not_kept_for_ever_for_a_long_frame() {
        let count = carried(300.0, |round| if round == 50 { LONG } else { 200 }).0.len();
        assert!(count as u64 > ROUNDS - 400, "{count}");
    }
}
