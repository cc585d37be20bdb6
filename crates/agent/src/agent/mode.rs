//! Handing the plant over.

use crate::{Agent, Event, EventKind, Mode, Result};

impl Agent {
    /// Who chooses its actions.
    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// Sets the mode, from the next action on. After [`Mode::Manual`], the actions start at the operator's last.
    ///
    /// Only `adaptive`, its baselines and `fixed` can be frozen.
    pub fn set_mode(&mut self, mode: Mode) -> Result<()> {
        if mode == self.mode {
            return Ok(());
        }
        if mode == Mode::Frozen && !self.algorithm.can_freeze() {
            let cause =
                "cannot be frozen for this algorithm, which would go on learning: only `adaptive` can";
            return Err(dolqr_core::Error::invalid("mode", cause).into());
        }
        if mode == Mode::Manual {
            self.keep_terms();
        }
        if self.mode == Mode::Manual && self.record.steps > 0 {
            self.stations.iter_mut().for_each(crate::station::Station::take_over);
        }
        self.mode = mode;
        self.journal.note(self.record.steps, EventKind::Mode(mode));
        Ok(())
    }

    /// Its latest 64 events, from the oldest on.
    pub fn events(&self) -> &[Event] {
        &self.journal.events
    }
}
