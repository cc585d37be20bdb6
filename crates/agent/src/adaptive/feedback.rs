//! The law that the learner offers.

use dolqr_core::Compensator;
use dolqr_core::dense::{add_applied, add_scaled};
use dolqr_core::scratch::Scratch;
use dolqr_sysid::online::History;

/// The state that a law acts on: measurements and then past actions, each from the newest back, and the fallback's state.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stack {
    pub(crate) states: usize,
    pub(crate) inputs: usize,
    pub(crate) measurements: usize,
    pub(crate) past_actions: usize,
    pub(crate) order: usize,
}

impl Stack {
    pub(super) fn first_action(self) -> usize {
        self.states * self.measurements
    }

    pub(super) fn first_fallback(self) -> usize {
        self.first_action() + self.inputs * self.past_actions
    }

    pub(crate) fn length(self) -> usize {
        self.first_fallback() + self.order
    }

    /// Writes its past steps, as of the newest step of the `history`.
    #[inline]
    pub(super) fn read(self, history: &History, past: &mut [f64]) {
        let (measurements, actions) = past.split_at_mut(self.first_action());
        history.measurements(history.steps - 1, measurements);
        history.first_inputs(history.steps - 1, self.inputs, actions);
    }

    /// Where entry `at` is in another stack, if that has it.
    fn place_in(self, other: Self, at: usize) -> Option<usize> {
        match at {
            _ if at < self.first_action() => Some(at).filter(|at| *at < other.first_action()),
            _ if at < self.first_fallback() => Some(at - self.first_action() + other.first_action())
                .filter(|at| *at < other.first_fallback()),
            _ => Some(at - self.first_fallback() + other.first_fallback()),
        }
    }
}

/// `u = gain stack + bias (1, target)`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Feedback {
    pub(crate) stack: Stack,
    pub(crate) gain: Scratch,
    pub(crate) bias: Scratch,
    /// The gain's first `d` columns.
    pub(crate) newest: Scratch,
}

impl Feedback {
    pub(crate) fn new(stack: Stack, gain: Scratch, bias: Scratch) -> Self {
        Self { newest: Scratch::from_fn(stack.inputs, stack.states, |i, j| gain[(i, j)]), stack, gain, bias }
    }

    /// The gain on each measurement acts on its distance from the target.
    pub(crate) fn about_target(stack: Stack, gain: Scratch) -> Self {
        let total = |i: usize, state: usize| {
            (0..stack.measurements).map(|lag| gain[(i, lag * stack.states + state)]).sum::<f64>()
        };
        let bias =
            Scratch::from_fn(
                stack.inputs,
                1 + stack.states,
                |i, j| if j == 0 { 0.0 } else { -total(i, j - 1) },
            );
        Self::new(stack, gain, bias)
    }

    /// The fallback's own law.
    pub(crate) fn of(fallback: &Compensator) -> Self {
        let ((k, d), order) = (fallback.d().shape(), fallback.order());
        let gain = Scratch::from_fn(k, d + order, |i, j| {
            if j < d { fallback.d()[(i, j)] } else { fallback.c()[(i, j - d)] }
        });
        let mut law =
            Self::about_target(Stack { states: d, inputs: k, measurements: 1, past_actions: 0, order }, gain);
        fallback.rest().inspect(|rest| law.bias.as_mut_slice()[..k].copy_from_slice(rest));
        law
    }

    /// The action for the newest step of the `history`.
    pub(super) fn act(&self, history: &History, fallback_state: &[f64], target: &[f64], action: &mut [f64]) {
        let mut stack = Scratch::zeros(self.stack.length(), 1);
        let (past, fallback) = stack.as_mut_slice().split_at_mut(self.stack.first_fallback());
        self.stack.read(history, past);
        fallback.copy_from_slice(fallback_state);
        self.write_bias(target, action);
        add_applied(action, &self.gain, stack.as_slice());
    }

    pub(super) fn write_bias(&self, target: &[f64], out: &mut [f64]) {
        let (constant, by_target) = self.bias.as_slice().split_at(out.len());
        out.copy_from_slice(constant);
        by_target
            .chunks_exact(constant.len())
            .zip(target)
            .for_each(|(column, value)| add_scaled(out, *value, column));
    }

    /// The gain on another stack: zero on steps that are new, and without those that it lacks.
    pub(super) fn gain_on(&self, stack: Stack) -> Scratch {
        Scratch::from_fn(stack.inputs, stack.length(), |i, j| {
            stack.place_in(self.stack, j).map_or(0.0, |j| self.gain[(i, j)])
        })
    }
}
