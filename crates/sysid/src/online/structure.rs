//! Which past steps a model uses, and where they are in a sample.

use std::ops::Range;

/// The past measurements and actions that samples hold at first. They cover a dead time of three steps.
const SHORT_REACH: usize = 4;
/// On a large plant, measurements fill only this many regressors at first. Two steps of them still show whether more are needed.
const SHORT_ROOM: usize = 24;
/// The most past measurements, which model a disturbance with a period of about that many steps.
const MOST_MEASUREMENTS: usize = 32;
/// The most past actions: a dead time of 80 steps, and as many again as there are measurements.
const MOST_ACTIONS: usize = 112;
/// Each kind of past step fills at most this many regressors. A message grows with their square, and a design with their cube.
const ROOM: [usize; 2] = [48, 224];

/// The regressors of an ARX model: `y[t] .. y[t - measurements + 1]`, and `u[t - delay] .. u[t - delay - actions + 1]`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Structure {
    pub measurements: usize,
    pub delay: usize,
    pub actions: usize,
}

impl Structure {
    /// That of `x' = A x + B u`.
    pub const PLAIN: Self = Self { measurements: 1, delay: 0, actions: 1 };

    /// How many actions before the newest it looks back.
    pub fn past_actions(self) -> usize {
        self.delay + self.actions - 1
    }
}

/// A sample is the regressors of a structure, each kind from newest to oldest, and then the next measurement.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    pub states: usize,
    pub inputs: usize,
    pub structure: Structure,
}

impl Layout {
    /// Samples start at reach 0, go to 1 for a model of high order, and to this to look for a dead time.
    pub const LONGEST_REACH: usize = 2;

    /// The samples that are pooled at this reach.
    pub fn of_reach(states: usize, inputs: usize, reach: usize) -> Self {
        let most =
            [(ROOM[0] / states).clamp(1, MOST_MEASUREMENTS), (ROOM[1] / inputs).clamp(1, MOST_ACTIONS)];
        let measurements =
            if reach == 0 { most[0].min((SHORT_ROOM / states).clamp(2, SHORT_REACH)) } else { most[0] };
        let actions = [SHORT_REACH + 1, measurements + SHORT_REACH, MOST_ACTIONS][reach].min(most[1]);
        Self { states, inputs, structure: Structure { measurements, delay: 0, actions } }
    }

    pub fn with(self, structure: Structure) -> Self {
        Self { structure, ..self }
    }

    /// Where the actions start.
    pub fn first_action(self) -> usize {
        self.states * self.structure.measurements
    }

    pub fn regressors(self) -> usize {
        self.first_action() + self.inputs * self.structure.actions
    }

    /// The place of each action among the regressors, with its input.
    pub fn action_places(self) -> impl Iterator<Item = (usize, usize)> {
        (self.first_action()..self.regressors()).zip((0..self.inputs).cycle())
    }

    pub fn length(self) -> usize {
        self.regressors() + self.states
    }

    /// Where entry `at` of its samples is in those of a layout with another number of `inputs`, if those have it.
    pub(super) fn place_with(self, inputs: usize, at: usize) -> Option<usize> {
        let Some(action) = at.checked_sub(self.first_action()) else { return Some(at) };
        if at >= self.regressors() {
            return Some(at - self.regressors() + Self { inputs, ..self }.regressors());
        }
        let (lag, input) = (action / self.inputs, action % self.inputs);
        (input < inputs).then(|| self.first_action() + lag * inputs + input)
    }

    /// The stretches that its samples share with those of `other`: where each starts in its own, and where it is in theirs.
    pub fn shared_with(self, other: Self) -> [(usize, Range<usize>); 3] {
        let (own, theirs, k) = (self.structure, other.structure, self.inputs);
        let first = own.delay.max(theirs.delay);
        let count = (own.past_actions().min(theirs.past_actions()) + 1).saturating_sub(first);
        let start = |layout: Self| {
            (layout.first_action() + k * (first - layout.structure.delay)).min(layout.regressors())
        };
        [
            (0, 0..self.first_action().min(other.first_action())),
            (start(self), start(other)..start(other) + k * count),
            (self.regressors(), other.regressors()..other.length()),
        ]
    }
}
