//! What a node has yet to send to one neighbour.

use crate::probe::Probe;
use crate::repair::Repair;
use crate::window::Window;
use std::ops::RangeInclusive;

/// The frames for one neighbour, in the order of sending.
#[derive(Debug, Default)]
pub(crate) struct Batch {
    /// The rounds whose messages go again, and those whose messages go for the first time.
    pub(crate) copies: Vec<u64>,
    pub(crate) originals: Vec<u64>,
    pub(crate) probe: Option<Probe>,
}

#[derive(Debug)]
pub(crate) struct Outbound {
    /// The first round whose message has been neither sent nor skipped.
    next: u64,
    /// Whether the neighbour should get an envelope, with a message or without.
    pub(crate) has_news: bool,
    /// Whether a former neighbour has shown that it still counts on the node.
    pub(crate) owes_farewell: bool,
    /// Whether it runs release 0.1.0, which knows neither probes nor receipts.
    pub(crate) is_legacy: bool,
    pub(crate) repair: Repair,
    pub(crate) window: Window,
}

impl Outbound {
    pub(crate) fn new() -> Self {
        Self {
            next: 0,
            has_news: false,
            owes_farewell: false,
            is_legacy: false,
            repair: Repair::default(),
            window: Window::new(),
        }
    }

    /// `kept` are the rounds that the node can send, and `lacks` is whether it lacks the neighbour's message.
    pub(crate) fn lock_step(&mut self, kept: RangeInclusive<u64>, lacks: bool) -> Batch {
        let (has_news, lost) = (std::mem::take(&mut self.has_news), self.repair.lost.take());
        let (sent, originals): (Vec<u64>, Vec<u64>) = kept.clone().partition(|round| *round < self.next);
        let needs_envelope = has_news && originals.is_empty();
        let is_wanted = |round: &u64| lost == Some(*round) || (self.is_legacy && needs_envelope);
        let copies = Vec::from_iter(sent.into_iter().filter(is_wanted));
        self.next = kept.end() + 1;
        self.repair.note_sent(copies.len() + originals.len());
        let probe = (needs_envelope && !self.is_legacy).then(|| self.repair.probe(lacks));
        Batch { copies, originals, probe }
    }

    /// `tells` is whether the neighbour takes the node's messages, and `answers` whether receipts can be expected of it.
    pub(crate) fn real_time(&mut self, (round, length): (u64, usize), tells: bool, answers: bool) -> Batch {
        let has_news = std::mem::take(&mut self.has_news);
        let is_new = std::mem::replace(&mut self.next, round + 1) <= round && tells;
        if is_new && (self.is_legacy || !answers || self.window.admits(round, length)) {
            return Batch { originals: vec![round], ..Batch::default() };
        }
        let asks = is_new && self.window.asks(round);
        let probe = (asks || has_news) && !self.is_legacy;
        Batch { probe: probe.then_some(Probe { asks, ..Probe::default() }), ..Batch::default() }
    }
}
