//! All that is worked out once for a model.

use crate::Setup;
use crate::lanes::{Aligned, Panels, WIDTH, padded};
use crate::riccati::{Riccati, Stage};
use dolqr_core::{Matrix, Result};
use std::ops::Range;

/// How far an output's limit gives, as a share of how far the same force moves that output when no limit holds it.
/// It keeps the active limits independent. The solver then takes the give out again.
pub(crate) const GIVE: f64 = 1e-8;

/// The rows of a plan: its inputs, then its outputs from the next step on, then the moves of its inputs.
///
/// Each block runs step by step. Spare rows, which are always zero, follow it, so that whole lanes can be written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Layout {
    pub(crate) steps: usize,
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
    pub(crate) first_output: usize,
    pub(crate) first_move: usize,
    pub(crate) rows: usize,
}

impl Layout {
    fn new(steps: usize, inputs: usize, outputs: usize) -> Self {
        let block = |width: usize| padded(steps * width) + WIDTH;
        let (first_output, first_move) = (block(inputs), block(inputs) + block(outputs));
        Self { steps, inputs, outputs, first_output, first_move, rows: first_move + block(inputs) }
    }

    pub(crate) fn input_rows(&self) -> Range<usize> {
        0..self.steps * self.inputs
    }

    pub(crate) fn output_rows(&self) -> Range<usize> {
        self.first_output..self.first_output + self.steps * self.outputs
    }

    pub(crate) fn move_rows(&self) -> Range<usize> {
        self.first_move..self.first_move + self.steps * self.inputs
    }

    /// Each block, and how many of its rows make a step.
    pub(crate) fn blocks(&self) -> [(Range<usize>, usize); 3] {
        [
            (self.input_rows(), self.inputs),
            (self.output_rows(), self.outputs),
            (self.move_rows(), self.inputs),
        ]
    }

    /// The output that a row is of, if it is of one.
    #[inline(always)]
    pub(crate) fn output_of(&self, row: usize) -> Option<usize> {
        self.output_rows()
            .contains(&row)
            .then(|| ((row - self.first_output) as u32 % self.outputs as u32) as usize)
    }
}

/// A [`Stage`] as the sweeps read it.
#[derive(Debug)]
pub(crate) struct Feedback {
    /// `K`.
    pub(crate) gain: Panels,
    /// `K'` above `-H^-1`.
    pub(crate) back: Panels,
}

/// The sweeps keep `[z; u]` with each part padded to whole lanes.
#[derive(Debug)]
pub(crate) struct Model {
    pub(crate) layout: Layout,
    pub(crate) riccati: Riccati,
    /// Where `u` starts.
    pub(crate) split: usize,
    /// `F`, `C`, their transposes, and [`Riccati::tail`].
    pub(crate) flow: Panels,
    pub(crate) flow_back: Panels,
    pub(crate) read: Panels,
    pub(crate) read_back: Panels,
    pub(crate) tail: Panels,
    feedback: Vec<Feedback>,
    /// The root of the Gram matrix's diagonal, give included. With a discount it is an estimate.
    pub(crate) norms: Aligned,
    /// Its inverse, or zero for a row that no input moves.
    pub(crate) inverse_norms: Aligned,
    /// See [`GIVE`]. One for each output.
    pub(crate) give: Vec<f64>,
    /// The plan with no limits from each unit state, where reading that is quicker than a sweep.
    pub(crate) response: Option<Aligned>,
}

impl Model {
    /// All but `norms`, `give` and `response`, which take sweeps to find.
    pub(crate) fn unmeasured(setup: &Setup) -> Result<Self> {
        let riccati = Riccati::new(setup)?;
        let ((outputs, inputs, _), states) = (setup.shape(), riccati.flow.nrows());
        let (layout, split) = (Layout::new(setup.steps, inputs, outputs), padded(states));
        let spread = |matrix: &Matrix, i: usize, j: usize| match j {
            _ if j < states => matrix[(i, j)],
            _ if j >= split => matrix[(i, j - split + states)],
            _ => 0.0,
        };
        let feedback = |stage: &Stage| Feedback {
            gain: Panels::new(inputs, states, |i, j| stage.gain[(i, j)]),
            back: Panels::new(split + inputs, inputs, |i, j| match i {
                _ if i < states => stage.gain[(j, i)],
                _ if i >= split => -stage.inverse[(i - split, j)],
                _ => 0.0,
            }),
        };
        Ok(Self {
            flow: Panels::new(states, split + inputs, |i, j| spread(&riccati.flow, i, j)),
            flow_back: Panels::new(split + inputs, states, |i, j| spread(&riccati.flow, j, i)),
            read: Panels::new(outputs, states, |i, j| riccati.read[(i, j)]),
            read_back: Panels::new(states, outputs, |i, j| riccati.read[(j, i)]),
            tail: Panels::new(states, split + inputs, |i, j| spread(&riccati.tail, i, j)),
            feedback: riccati.stages.iter().map(feedback).collect(),
            norms: Aligned::zeros(layout.rows),
            inverse_norms: Aligned::zeros(layout.rows),
            give: vec![0.0; outputs],
            response: None,
            layout,
            riccati,
            split,
        })
    }

    #[inline(always)]
    pub(crate) fn stage(&self, step: usize) -> &Stage {
        &self.riccati.stages[step.min(self.riccati.stages.len() - 1)]
    }

    #[inline(always)]
    pub(crate) fn feedback(&self, step: usize) -> &Feedback {
        &self.feedback[step.min(self.feedback.len() - 1)]
    }

    /// About how many lanes a sweep back and forth reads, with an allowance for the waits between its steps.
    pub(crate) fn sweep_work(&self) -> usize {
        let Feedback { gain, back } = self.feedback(0);
        let parts = [&self.flow, &self.flow_back, &self.read, &self.read_back, gain, back];
        self.layout.steps * (parts.iter().map(|part| part.work()).sum::<usize>() + 100)
    }
}
