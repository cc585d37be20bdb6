//! A bounded queue between threads that never blocks the sender.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Each lane keeps only its newest items, so a busy lane cannot push out a quiet one's.
#[derive(Debug)]
pub(crate) struct Mailbox<T> {
    state: Mutex<State<T>>,
    changed: Condvar,
    depth: usize,
}

#[derive(Debug)]
struct State<T> {
    lanes: Vec<VecDeque<T>>,
    overflowed: u64,
    closed: bool,
}

impl<T> Mailbox<T> {
    pub(crate) fn new(lanes: usize, depth: usize) -> Self {
        let lanes = (0..lanes).map(|_| VecDeque::new()).collect();
        Self {
            state: Mutex::new(State { lanes, overflowed: 0, closed: false }),
            changed: Condvar::new(),
            depth,
        }
    }

    fn lock(&self) -> MutexGuard<'_, State<T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds each item to its lane, which may be a new one.
    pub(crate) fn post(&self, items: impl IntoIterator<Item = (usize, T)>) {
        let mut state = self.lock();
        for (lane, item) in items {
            if lane >= state.lanes.len() {
                state.lanes.resize_with(lane + 1, VecDeque::new);
            }
            if state.lanes[lane].len() == self.depth {
                state.lanes[lane].pop_front();
                state.overflowed += 1;
            }
            state.lanes[lane].push_back(item);
        }
        drop(state);
        self.changed.notify_one();
    }

    /// Takes everything, after waiting up to `wait` for something. `None` once closed and empty.
    pub(crate) fn collect(&self, wait: Duration) -> Option<Vec<T>> {
        let idle = |state: &mut State<T>| !state.closed && state.lanes.iter().all(VecDeque::is_empty);
        let mut state = self.lock();
        if !wait.is_zero() {
            state =
                self.changed.wait_timeout_while(state, wait, idle).unwrap_or_else(PoisonError::into_inner).0;
        }
        let items: Vec<T> = state.lanes.iter_mut().flat_map(|lane| lane.drain(..)).collect();
        (!items.is_empty() || !state.closed).then_some(items)
    }

    /// Hands every item to `handle`, until the mailbox is closed and empty.
    pub(crate) fn serve(&self, handle: impl FnMut(T)) {
        std::iter::from_fn(|| self.collect(Duration::from_secs(3600))).flatten().for_each(handle);
    }

    pub(crate) fn close(&self) {
        self.lock().closed = true;
        self.changed.notify_one();
    }

    #[cfg(any(test, feature = "zenoh"))]
    pub(crate) fn overflowed(&self) -> u64 {
        self.lock().overflowed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_keeps_its_newest_and_spares_other_lanes() {
        let mailbox = Mailbox::new(2, 3);
        mailbox.post([(1, -1)]);
        mailbox.post((0..1000).map(|item| (0, item)));
        mailbox.close();
        let mut served = Vec::new();
        mailbox.serve(|item| served.push(item));
        assert_eq!((served, mailbox.overflowed()), (vec![997, 998, 999, -1], 997));
    }
}
