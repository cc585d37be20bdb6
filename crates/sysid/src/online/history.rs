//! The latest measurements and applied actions of one plant.

use super::Layout;

/// How many steps are kept. Changes are looked for in them, and longer samples are made from them.
const KEPT: usize = 2048;

/// What is known of a step beside its numbers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Mark {
    /// How many steps in a row came before it.
    pub run: u8,
    /// Whether it had no measurement, or one that the model could not explain at all.
    pub is_missed: bool,
    pub is_wild: bool,
    /// Whether its measurement ends a sample: it was made, it follows from the steps before, and it is no outlier.
    pub is_sample: bool,
    /// Whether the load has another value from here on.
    pub is_shift: bool,
}

/// A ring of steps, which are numbered from 0.
#[derive(Debug, Clone, PartialEq)]
pub struct History {
    pub states: usize,
    pub inputs: usize,
    /// Each step's measurement and action, and its mark, at its number modulo the capacity.
    pub values: Vec<f64>,
    pub marks: Vec<Mark>,
    pub steps: usize,
}

impl History {
    pub const CAPACITY: usize = KEPT;

    pub fn new(states: usize, inputs: usize) -> Self {
        let (values, marks) = (Vec::with_capacity(KEPT * (states + inputs)), Vec::with_capacity(KEPT));
        Self { states, inputs, values, marks, steps: 0 }
    }

    /// Begins a step, whose measurement and action are zero until they are written.
    pub fn push(&mut self, follows: bool) {
        let before = self.steps.checked_sub(1).filter(|_| follows);
        let run = before.map_or(0, |before| self.mark(before).run.saturating_add(1));
        if self.steps < KEPT {
            self.values.resize(self.values.len() + self.states + self.inputs, 0.0);
            self.marks.push(Mark::default());
        }
        self.steps += 1;
        *self.mark_mut(self.steps - 1) = Mark { run, ..Mark::default() };
    }

    /// The earliest step whose sample can still be made at any reach.
    pub fn oldest(&self) -> usize {
        let longest = Layout::of_reach(1, 1, Layout::LONGEST_REACH).structure.actions;
        (self.steps + longest).saturating_sub(KEPT)
    }

    pub fn mark(&self, step: usize) -> Mark {
        self.marks[step % KEPT]
    }

    pub fn mark_mut(&mut self, step: usize) -> &mut Mark {
        &mut self.marks[step % KEPT]
    }

    /// A step's measurement and action.
    #[inline]
    pub fn step(&self, step: usize) -> (&[f64], &[f64]) {
        let width = self.states + self.inputs;
        self.values[step % KEPT * width..][..width].split_at(self.states)
    }

    pub fn step_mut(&mut self, step: usize) -> (&mut [f64], &mut [f64]) {
        let width = self.states + self.inputs;
        self.values[step % KEPT * width..][..width].split_at_mut(self.states)
    }

    /// Fills `out` with measurements from `newest` back. Before a break, the plant is taken to have been where it was then.
    #[inline]
    pub fn measurements(&self, newest: usize, out: &mut [f64]) {
        let run = usize::from(self.mark(newest).run);
        for (lag, out) in out.chunks_exact_mut(self.states).enumerate() {
            dolqr_core::dense::copy(out, self.step(newest - lag.min(run)).0);
        }
    }

    /// Fills `out` with the actions that came before step `end`, from the latest back. Those before the first are zero.
    #[inline]
    pub fn actions(&self, end: usize, out: &mut [f64]) {
        self.first_inputs(end, self.inputs, out);
    }

    /// The same for only the first `count` inputs.
    #[inline]
    pub fn first_inputs(&self, end: usize, count: usize, out: &mut [f64]) {
        for (lag, out) in out.chunks_exact_mut(count).enumerate() {
            match end.checked_sub(lag + 1) {
                Some(step) => dolqr_core::dense::copy(out, &self.step(step).1[..count]),
                None => out.fill(0.0),
            }
        }
    }

    /// Writes the sample that the measurement of `step` ends.
    #[inline]
    pub fn sample(&self, layout: Layout, step: usize, out: &mut [f64]) {
        let (regressors, next) = out.split_at_mut(layout.regressors());
        let (measurements, actions) = regressors.split_at_mut(layout.first_action());
        self.measurements(step - 1, measurements);
        self.actions(step.saturating_sub(layout.structure.delay), actions);
        dolqr_core::dense::copy(next, self.step(step).0);
    }
}
