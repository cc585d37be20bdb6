//! Measurements and actions over time, thinned so that peaks survive.

use dolqr_agent::{Agent, Mode, Phase};
use dolqr_core::Part;
use serde::Serialize;

/// One or more steps in a row.
#[derive(Debug, Clone, Default, Serialize)]
pub(crate) struct Point {
    /// The last of them, whose mode this is.
    pub(crate) step: u64,
    mode: Mode,
    /// Whether the guard played the fallback in any.
    held: bool,
    /// For each output and then each input: its least and its greatest value; its target, or the fallback's
    /// action; and its limits. What is not finite stands for none.
    pub(crate) rows: Vec<[f64; 5]>,
}

impl Point {
    /// Before the first step.
    pub(crate) fn blank(agent: &Agent) -> Self {
        Self { rows: vec![[f64::NAN; 5]; agent.shape().0 + agent.shape().1], ..Self::default() }
    }

    /// Becomes the step that the agent has just acted in.
    pub(crate) fn begin(&mut self, agent: &Agent, measurement: Option<&[f64]>, action: &[f64]) {
        (self.step, self.mode) = (agent.record().steps, agent.mode());
        self.held = agent.phase() == Phase::Holding && agent.fallback_action().is_some();
        let entry = |list: Option<&[f64]>, at: usize| list.map_or(f64::NAN, |list| list[at]);
        let (outputs, inputs) = self.rows.split_at_mut(agent.shape().0);
        for (at, row) in outputs.iter_mut().enumerate() {
            let limit = |part| entry(agent.objective().and_then(|objective| objective.row(part, 0)), at);
            let value = entry(measurement, at);
            *row = [value, value, agent.target()[at], limit(Part::OutputMin), limit(Part::OutputMax)];
        }
        for (at, row) in inputs.iter_mut().enumerate() {
            let (min, max) = agent.input_range(at);
            *row = [action[at], action[at], entry(agent.fallback_action(), at), min, max];
        }
    }

    /// The plant got this action in place of the one that was chosen.
    pub(crate) fn amend(&mut self, action: &[f64]) {
        self.rows.iter_mut().rev().zip(action.iter().rev()).for_each(|(row, value)| row[..2].fill(*value));
    }

    /// Takes in the step that follows.
    pub(crate) fn extend(&mut self, next: &Self) {
        (self.step, self.mode, self.held) = (next.step, next.mode, self.held || next.held);
        for (row, next) in self.rows.iter_mut().zip(&next.rows) {
            *row = [row[0].min(next[0]), row[1].max(next[1]), next[2], next[3], next[4]];
        }
    }
}
