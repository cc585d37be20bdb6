//! `L D L'` of the active rows' Gram matrix, which gains and loses a row at a time.
//!
//! `L` is kept in panels of eight rows, without its unit diagonal. A row that leaves becomes a gap: its row and column
//! of `L` and its entry of `D^-1` are zero, so that nothing has to move.

use crate::lanes::{Aligned, Lane, WIDTH, ZERO, lanes, lanes_mut, larger, padded, plus, zip};
use dolqr_core::dense::{total, widest};
use std::array::from_fn;

/// A pivot below this share of its diagonal entry is rounding.
pub(crate) const LEAST_PIVOT: f64 = 1e-14;

/// The first lane of a panel, which has one for each column up to the end of its diagonal block.
#[inline(always)]
fn start(panel: usize) -> usize {
    WIDTH * panel * (panel + 1) / 2
}

/// `sum - columns * scale(index)`, for a multiple of four columns.
#[inline(always)]
fn less_product(sum: Lane, columns: &[Lane], scale: impl Fn(usize) -> f64) -> Lane {
    let mut sums = [ZERO; 4];
    for (group, columns) in columns.as_chunks::<4>().0.iter().enumerate() {
        for at in 0..4 {
            sums[at] = plus(sums[at], scale(4 * group + at), &columns[at]);
        }
    }
    from_fn(|i| sum[i] - ((sums[0][i] + sums[1][i]) + (sums[2][i] + sums[3][i])))
}

/// A lane with zeros up to and including entry `last`.
#[inline(always)]
fn below(lane: Lane, last: usize) -> Lane {
    from_fn(|i| if i > last { lane[i] } else { 0.0 })
}

/// Repeats a block for each index of a lane, so that a block of lanes stays in registers.
macro_rules! unroll {
    ($index:ident, $body:block) => { unroll!($index, $body, 0 1 2 3 4 5 6 7) };
    ($index:ident, $body:block, $($value:literal)*) => {
        $({
            const $index: usize = $value;
            $body
        })*
    };
}

type Block = [Lane; WIDTH];

/// `sums - columns * rows'`.
#[inline(always)]
fn less_products(mut sums: Block, columns: &[Lane], rows: &[Lane]) -> Block {
    for (column, row) in columns.iter().zip(rows) {
        unroll!(J, { sums[J] = plus(sums[J], -row[J], column) });
    }
    sums
}

/// Takes `column * row'` from the lanes after `DONE`.
#[inline(always)]
fn eliminate<const DONE: usize>(sums: &mut Block, row: &Lane, column: &Lane) {
    unroll!(J, {
        if DONE.checked_sub(J).is_none() {
            sums[J] = plus(sums[J], -row[J], column);
        }
    });
}

pub(super) struct Factor {
    len: usize,
    entries: Aligned,
    /// `D^-1`.
    inverse: Aligned,
    /// A panel of `L D` while factoring, and the rotations while removing.
    work: Aligned,
}

impl Factor {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            len: 0,
            entries: Aligned::zeros(WIDTH * start(capacity.div_ceil(WIDTH))),
            inverse: Aligned::zeros(capacity),
            work: Aligned::zeros(WIDTH * padded(capacity)),
        }
    }

    #[inline(always)]
    fn panels(&self) -> usize {
        self.len.div_ceil(WIDTH)
    }

    /// Starts on a matrix of this size, whose columns [`load`](Self::load) then gives.
    pub(super) fn reset(&mut self, len: usize) {
        self.len = len;
        self.inverse[..padded(len)].fill(0.0);
    }

    /// Takes column `at` as the entries of `column` at `rows`, which come in whole lanes.
    #[inline(always)]
    pub(super) fn load(&mut self, at: usize, column: &[f64], rows: &[usize]) {
        let entries = lanes_mut(&mut self.entries);
        for (panel, rows) in rows.as_chunks::<WIDTH>().0.iter().enumerate().skip(at / WIDTH) {
            entries[start(panel) + at] = from_fn(|i| column[rows[i]]);
        }
    }

    /// Factors what was loaded, with `slack` added to its diagonal. A row becomes a gap if its pivot is below the share
    /// `least` of its diagonal entry.
    pub(super) fn factor(&mut self, slack: &[f64], least: f64) {
        let (len, panels) = (self.len, self.panels());
        let (entries, scaled) =
            (lanes_mut(&mut self.entries), lanes_mut(&mut self.work).as_chunks_mut::<WIDTH>().0);
        let (inverse, slack) = (lanes_mut(&mut self.inverse), lanes(slack));
        widest(
            #[inline(always)]
            || {
                for panel in 0..panels {
                    let (above, own) = entries.split_at_mut(start(panel));
                    let own = &mut own.as_chunks_mut::<WIDTH>().0[..=panel];
                    for block in 0..panel {
                        let (rows, diagonal) = above[start(block)..start(block + 1)].split_at(block * WIDTH);
                        let mut sums = less_products(own[block], scaled.as_flattened(), rows);
                        unroll!(J, {
                            let sum = sums[J];
                            own[block][J] = from_fn(|i| sum[i] * inverse[block][J]);
                            eliminate::<J>(&mut sums, &diagonal[J], &sum);
                        });
                        scaled[block] = sums;
                    }
                    let (rows, given) = (own[..panel].as_flattened(), own[panel]);
                    let (mut sums, count) =
                        (less_products(given, scaled.as_flattened(), rows), len - panel * WIDTH);
                    own[panel] = [ZERO; WIDTH];
                    unroll!(J, {
                        let pivot = larger(sums[J][J], 0.0) + slack[panel][J];
                        if J < count && pivot >= least * given[J][J] {
                            let (sum, share) =
                                (below(sums[J], J), larger(pivot, LEAST_PIVOT * given[J][J]).recip());
                            (own[panel][J], inverse[panel][J]) = (from_fn(|i| sum[i] * share), share);
                            eliminate::<J>(&mut sums, &own[panel][J], &sum);
                        } else if J < count {
                            own.as_flattened_mut().iter_mut().for_each(|lane| lane[J] = 0.0);
                        }
                    });
                }
            },
        );
    }

    /// Whether a row is a gap.
    #[inline(always)]
    pub(super) fn is_gap(&self, at: usize) -> bool {
        self.inverse[at] == 0.0
    }

    /// Overwrites `b`, in whole lanes, with `L^-1 b`, and leaves `D^-1 L^-1 b` in `scaled`.
    #[inline(always)]
    pub(super) fn forward(&self, values: &mut [f64], scaled: &mut [f64]) {
        let (entries, inverse, scaled) = (lanes(&self.entries), lanes(&self.inverse), lanes_mut(scaled));
        for panel in 0..self.panels() {
            let first = panel * WIDTH;
            let (columns, diagonal) = entries[start(panel)..][..first + WIDTH].split_at(first);
            let (done, own) = values.split_at_mut(first);
            let own = &mut lanes_mut(own)[0];
            let mut sum = less_product(*own, columns, |at| done[at]);
            for j in 0..WIDTH - 1 {
                sum = plus(sum, -sum[j], &diagonal[j]);
            }
            (*own, scaled[panel]) = (sum, zip(&sum, &inverse[panel], |sum, inverse| sum * inverse));
        }
    }

    /// `out = L'^-1 given`, in whole lanes.
    #[inline(always)]
    pub(super) fn backward(&self, given: &[f64], out: &mut [f64]) {
        let (entries, given, out) = (lanes(&self.entries), lanes(given), lanes_mut(out));
        for block in (0..self.panels()).rev() {
            let mut sums = [ZERO; WIDTH];
            for panel in block + 1..self.panels() {
                let (columns, known) = (&entries[start(panel) + block * WIDTH..][..WIDTH], out[panel]);
                for j in 0..WIDTH {
                    sums[j] = from_fn(|i| sums[j][i] + columns[j][i] * known[i]);
                }
            }
            let diagonal = &entries[start(block) + block * WIDTH..][..WIDTH];
            let mut own: Lane = from_fn(|j| given[block][j] - total(sums[j]));
            for i in (1..WIDTH).rev() {
                for j in 0..i {
                    own[j] -= diagonal[j][i] * own[i];
                }
            }
            out[block] = own;
        }
    }

    /// Adds a last row, from what [`forward`](Self::forward) left in `scaled` for its column.
    #[inline(always)]
    pub(super) fn push(&mut self, scaled: &[f64], pivot: f64) {
        let (at, panel) = (self.len, self.len / WIDTH);
        let own = &mut lanes_mut(&mut self.entries)[start(panel)..start(panel + 1)];
        if at % WIDTH == 0 {
            own.fill(ZERO);
            self.inverse[at..][..WIDTH].fill(0.0);
        }
        own.iter_mut().zip(&scaled[..at]).for_each(|(lane, entry)| lane[at % WIDTH] = *entry);
        self.inverse[at] = pivot.recip();
        self.len += 1;
    }

    /// Turns a row into a gap, by rotations without square roots (Gentleman, 1973) on the rows after it.
    pub(super) fn remove(&mut self, at: usize) {
        let panels = self.panels();
        let (entries, inverse) = (lanes_mut(&mut self.entries), &mut *self.inverse);
        let rotations = self.work.as_chunks_mut::<3>().0;
        entries[start(at / WIDTH)..][..at].iter_mut().for_each(|lane| lane[at % WIDTH] = 0.0);
        let mut weight = std::mem::take(&mut inverse[at]);
        widest(
            #[inline(always)]
            || {
                for panel in at / WIDTH..panels {
                    let (own, first) = (&mut entries[start(panel)..start(panel + 1)], panel * WIDTH);
                    let mut spill = std::mem::take(&mut own[at]);
                    let rotate = |spill: Lane, column: &mut Lane, [entry, keep, take]: [f64; 3]| {
                        let old = std::mem::replace(
                            column,
                            zip(column, &spill, |own, spill| keep * own + take * spill),
                        );
                        plus(spill, -entry, &old)
                    };
                    for (column, rotation) in own[..first].iter_mut().zip(rotations.iter()).skip(at + 1) {
                        spill = rotate(spill, column, *rotation);
                    }
                    unroll!(J, {
                        let (column, entry) = (first + J, spill[J]);
                        let grown = weight + entry * entry * inverse[column];
                        let share = grown.recip();
                        rotations[column] = [entry, weight * share, entry * inverse[column] * share];
                        (inverse[column], weight) = (inverse[column] * weight * share, grown);
                        spill = rotate(below(spill, J), &mut own[column], rotations[column]);
                    });
                }
            },
        );
    }
}
