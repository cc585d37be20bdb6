//! What sweeps find out about a model once, for all its plans.

use crate::Setup;
use crate::lanes::Aligned;
use crate::model::{GIVE, Model};
use crate::sweep::Sweep;
use dolqr_core::Result;

/// The most numbers in [`Model::response`], so that it stays in the inner caches.
const MOST_RESPONSE: usize = 1 << 14;

impl Model {
    pub(crate) fn new(setup: &Setup) -> Result<Self> {
        let mut model = Self::unmeasured(setup)?;
        let (layout, states) = (model.layout, model.riccati.flow.nrows());
        model.measure_rows();
        if layout.rows * states <= MOST_RESPONSE {
            let (mut sweep, mut response) = (Sweep::new(&model), Aligned::zeros(layout.rows * states));
            for (state, column) in response.chunks_exact_mut(layout.rows).enumerate() {
                sweep.regulate(&model, &Vec::from_iter((0..states).map(|at| f64::from(at == state))), column);
            }
            model.response = Some(response);
        }
        Ok(model)
    }

    /// Where all stages are alike, a row's squared norm is the sum of its squared impulse responses so far.
    fn measure_rows(&mut self) {
        let layout = self.layout;
        let (mut sweep, mut response) = (Sweep::new(self), Aligned::zeros(layout.rows));
        let mut squares = vec![0.0; layout.rows];
        for input in 0..layout.inputs {
            sweep.impulse(self, 0, input, &mut response);
            // The first move has no row, but it is the first term of the later ones.
            response.copy_within(..layout.inputs, layout.first_move);
            squares.iter_mut().zip(response.iter()).for_each(|(square, value)| *square += value * value);
        }
        for (rows, width) in layout.blocks() {
            rows.skip(width).for_each(|row| squares[row] += squares[row - width]);
        }
        squares[layout.first_move..][..layout.inputs].fill(0.0);
        let last = &squares[layout.output_rows().end - layout.outputs..];
        self.give.iter_mut().zip(last).for_each(|(give, square)| *give = GIVE * square);
        for (row, square) in squares.iter().enumerate() {
            let give = layout.output_of(row).map_or(0.0, |output| self.give[output]);
            self.norms[row] = (square + give).sqrt();
            self.inverse_norms[row] =
                if *square > f64::EPSILON * give { self.norms[row].recip() } else { 0.0 };
        }
    }
}
