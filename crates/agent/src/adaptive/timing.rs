//! When the next update is due.

/// An update comes when the data have grown by this share of themselves, as the model moves little before.
const GROWTH: u64 = 32;
/// And after this many steps at the latest, as a slight change is found only at an update.
const LONGEST_WAIT: u64 = 250;
/// While the target moves, updates are this many steps apart.
const MOVING_WAIT: u64 = 8;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Timing {
    pub(crate) due: u64,
    /// The steps at which the plant last changed, and the target last moved.
    pub(crate) changed_at: u64,
    pub(crate) moved_at: Option<u64>,
}

impl Timing {
    /// Notes an update at `step`.
    pub(super) fn schedule(&mut self, step: u64) {
        let settling = self.moved_at.map_or(LONGEST_WAIT, |moved| MOVING_WAIT + (step - moved) / GROWTH);
        self.due = step + ((step - self.changed_at) / GROWTH).min(settling).clamp(1, LONGEST_WAIT);
    }

    /// Notes that the target moved after `step`.
    pub(super) fn target_moved(&mut self, step: u64) {
        let wait = if self.moved_at.is_some() { MOVING_WAIT } else { 0 };
        (self.due, self.moved_at) = (self.due.min(step + wait), Some(step));
    }
}
