use dolqr_scenario::{Condition, Truth, Variant};
use std::sync::Arc;

/// One agent's plant as the steps go by. It is worked out again only where it moves.
#[derive(Clone)]
pub(crate) struct Timeline {
    truth: Arc<Truth>,
    pub(crate) agent: usize,
    /// From 1.
    pub(crate) step: u64,
    pub(crate) now: Condition,
    next_move: Option<u64>,
}

impl Timeline {
    pub(crate) fn new(truth: &Arc<Truth>, agent: usize) -> dolqr_core::Result<Self> {
        let (now, next_move) = (truth.condition(agent, 1)?, truth.next_move(agent, 1));
        Ok(Self { truth: Arc::clone(truth), agent, step: 1, now, next_move })
    }

    pub(crate) fn variant(&self) -> &Variant {
        self.truth.variant(self.agent)
    }

    /// Room for the newest action, and for all that can be under way.
    pub(crate) fn pipeline(&self) -> Pipeline {
        let inputs = self.now.dynamics.inputs();
        Pipeline { actions: vec![0.0; inputs * (1 + self.truth.longest_delay(self.agent))], inputs }
    }

    /// Goes to the next step. True if the plant may have moved.
    pub(crate) fn advance(&mut self) -> dolqr_core::Result<bool> {
        self.step += 1;
        if self.next_move != Some(self.step) {
            return Ok(false);
        }
        self.now = self.truth.condition(self.agent, self.step)?;
        self.next_move = self.truth.next_move(self.agent, self.step);
        Ok(true)
    }

    /// Whether it moves again in the next step.
    pub(crate) fn is_ramping(&self) -> bool {
        self.next_move == Some(self.step + 1)
    }
}

/// The latest actions, the newest first. Those before the first step are zero.
pub(crate) struct Pipeline {
    pub(crate) actions: Vec<f64>,
    inputs: usize,
}

impl Pipeline {
    pub(crate) fn push(&mut self, action: &[f64]) {
        self.actions.rotate_right(self.inputs);
        self.overrule(action);
    }

    /// Replaces the newest.
    pub(crate) fn overrule(&mut self, action: &[f64]) {
        self.actions[..self.inputs].copy_from_slice(action);
    }

    /// The one that came `age` steps before the newest.
    pub(crate) fn aged(&self, age: usize) -> &[f64] {
        &self.actions[age * self.inputs..][..self.inputs]
    }
}
