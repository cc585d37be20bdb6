//! Columns of the rows' Gram matrix `G = M M'`, each made by a sweep when it is first needed.

use crate::lanes::{Aligned, WIDTH, add_lanes};
use crate::model::Model;
use crate::sweep::Sweep;

/// The most numbers that are kept. Beyond it, columns share places.
const MOST_KEPT: usize = 1 << 23;

pub(super) struct Gram {
    rows: usize,
    columns: Aligned,
    /// The row whose column each place holds.
    held: Vec<usize>,
    sweep: Sweep,
    sweep_work: usize,
}

impl Gram {
    pub(super) fn new(model: &Model) -> Self {
        let rows = model.layout.rows;
        let places = rows.min(MOST_KEPT / rows);
        Self {
            rows,
            columns: Aligned::zeros(places * rows),
            held: vec![usize::MAX; places],
            sweep: Sweep::new(model),
            sweep_work: model.sweep_work(),
        }
    }

    #[inline(always)]
    pub(super) fn column(&mut self, model: &Model, row: usize) -> &[f64] {
        let place = if row < self.held.len() { row } else { row % self.held.len() };
        let column = &mut self.columns[place * self.rows..][..self.rows];
        if self.held[place] != row {
            self.sweep.respond(model, std::iter::once((row, 1.0)), column);
            self.held[place] = row;
        }
        column
    }

    /// `values = free - G * multipliers` in at least the rows of `values[..end]`, for members whose columns were asked for.
    ///
    /// It adds up columns while they are few and short, and sweeps otherwise. The choice depends on sizes alone.
    pub(super) fn evaluate(
        &mut self,
        model: &Model,
        free: &[f64],
        (members, multipliers): (&[usize], &[f64]),
        end: usize,
        values: &mut [f64],
    ) {
        let terms = || members.iter().copied().zip(multipliers.iter().copied());
        // A lane from the outer caches takes about twice as long as one that a sweep reads.
        if self.held.len() < self.rows || 2 * members.len() * end / WIDTH > self.sweep_work {
            self.sweep.respond(model, terms(), values);
            return values.iter_mut().zip(free).for_each(|(value, free)| *value = free - *value);
        }
        values[..end].copy_from_slice(&free[..end]);
        add_lanes(&mut values[..end], &self.columns, self.rows, || {
            terms().map(|(row, multiplier)| (row, -multiplier))
        });
    }
}
