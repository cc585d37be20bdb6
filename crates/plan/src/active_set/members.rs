//! The limits that are held, with their multipliers.

use super::factor::{Factor, LEAST_PIVOT};
use super::gram::Gram;
use crate::Qp;
use crate::lanes::{Aligned, WIDTH, for_nonzero, lanes, lanes_mut, larger, padded, plus, zip};
use dolqr_core::dense::{add_scaled, dot, widest};

/// A guess loses a row whose pivot is below this share, since it repeats the others.
pub(crate) const DEPENDENT: f64 = 1e-11;
/// The share of a sum's terms that is lost in it.
pub(crate) const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Rounding of this share of the largest excess leaves nothing to trust.
pub(crate) const SWAMPED: f64 = 3e-2;
/// A value this close to its limit, for its size, meets it.
pub(crate) const TOLERANCE: f64 = 1e-11;

/// What a soft row adds to the diagonal.
#[inline(always)]
fn slack(qp: &Qp, row: usize) -> f64 {
    qp.soft(row).map_or(0.0, |(softness, give)| softness.max(give))
}

/// Each list has an entry for each place of the factor. A gap has a spare row, and zeros.
pub(super) struct Members {
    len: usize,
    gaps: usize,
    spare: usize,
    rows: Vec<usize>,
    multipliers: Aligned,
    /// 1 at an upper limit, and -1 at a lower one.
    sides: Aligned,
    /// How far the free value is past the limit.
    excess: Aligned,
    /// How far a soft limit is drawn in, to make up for its give.
    shifts: Aligned,
    /// The last change of each shift.
    changes: Aligned,
    /// For each row of the plan, the inverse of its norm, or zero if it is held or cannot be moved.
    pub(super) weights: Aligned,
    factor: Factor,
    gram: Gram,
    work: [Aligned; 4],
}

impl Members {
    pub(super) fn new(qp: &Qp) -> Self {
        let layout = &qp.model.layout;
        let (capacity, spare) = (layout.first_move + 2 * WIDTH, layout.rows - 1);
        let list = || Aligned::zeros(capacity);
        Self {
            len: 0,
            gaps: 0,
            spare,
            rows: vec![spare; capacity],
            multipliers: list(),
            sides: list(),
            excess: list(),
            shifts: list(),
            changes: list(),
            weights: qp.model.inverse_norms.clone(),
            factor: Factor::new(capacity),
            gram: Gram::new(&qp.model),
            work: std::array::from_fn(|_| list()),
        }
    }

    #[inline(always)]
    fn lists(&mut self) -> [&mut Aligned; 5] {
        [&mut self.multipliers, &mut self.sides, &mut self.excess, &mut self.shifts, &mut self.changes]
    }

    /// Holds the limits at which `guess` has a multiplier.
    pub(super) fn start(&mut self, qp: &Qp, guess: &[f64]) {
        let (len, weights, norms) = (self.len, &mut *self.weights, &*qp.model.inverse_norms);
        for row in &mut self.rows[..len] {
            (weights[*row], *row) = (norms[*row], self.spare);
        }
        self.lists().into_iter().for_each(|list| list[..len].fill(0.0));
        (self.len, self.gaps) = (0, 0);
        for_nonzero(guess, |row, guess| {
            let limit = if guess > 0.0 { qp.upper[row] } else { qp.lower[row] };
            if limit.is_finite() && self.weights[row] > 0.0 && self.len < self.rows.len() {
                self.seat(row, guess.signum(), qp.free[row] - limit, guess);
            }
        });
        self.refactor(qp, DEPENDENT);
    }

    #[inline(always)]
    fn seat(&mut self, row: usize, side: f64, excess: f64, multiplier: f64) {
        let at = self.len;
        (self.rows[at], self.sides[at], self.excess[at], self.multipliers[at]) =
            (row, side, excess, multiplier);
        (self.weights[row], self.len) = (0.0, at + 1);
    }

    #[inline(always)]
    fn vacate(&mut self, qp: &Qp, at: usize) {
        let row = std::mem::replace(&mut self.rows[at], self.spare);
        self.weights[row] = qp.model.inverse_norms[row];
        self.lists().into_iter().for_each(|list| list[at] = 0.0);
    }

    fn release(&mut self, qp: &Qp, at: usize) {
        self.vacate(qp, at);
        self.factor.remove(at);
        self.gaps += 1;
    }

    /// Factors afresh, without the rows whose pivots are below this share of their diagonal entries.
    fn refactor(&mut self, qp: &Qp, least: f64) {
        self.factor.reset(self.len);
        let (rows, slacks) = (&self.rows[..padded(self.len)], &mut *self.work[0]);
        let gram = &mut self.gram;
        for (at, row) in rows[..self.len].iter().enumerate() {
            self.factor.load(at, gram.column(&qp.model, *row), rows);
            slacks[at] = slack(qp, *row);
        }
        self.factor.factor(slacks, least);
        for at in 0..self.len {
            if self.factor.is_gap(at) {
                self.vacate(qp, at);
                self.gaps += 1;
            }
        }
    }

    /// Closes the gaps if they are many. False if there is no room for another row.
    pub(super) fn make_room(&mut self, qp: &Qp) -> bool {
        if self.gaps > 2 * WIDTH + self.len / 3 || (self.len == self.rows.len() && self.gaps > 0) {
            let mut kept = 0;
            for at in 0..self.len {
                if self.rows[at] != self.spare {
                    self.rows.swap(kept, at);
                    self.lists().into_iter().for_each(|list| list.swap(kept, at));
                    kept += 1;
                }
            }
            (self.len, self.gaps) = (kept, 0);
            self.refactor(qp, 0.0);
        }
        self.len < self.rows.len()
    }

    /// Moves the multipliers by up to `most * sign * direction`, and stops where the first of them reaches zero.
    /// Gives the length of that step, and the place of that multiplier.
    #[inline(always)]
    fn advance(&mut self, sign: f64, most: f64) -> (f64, Option<usize>) {
        let size = padded(self.len);
        let (direction, multipliers) = (&self.work[0][..size], &mut self.multipliers[..size]);
        let (mut length, mut blocked) = (most, None);
        let lists = lanes(multipliers).iter().zip(lanes(&self.sides)).zip(lanes(direction));
        for (lane, ((multipliers, sides), direction)) in lists.enumerate() {
            let rooms = zip(sides, multipliers, |side, multiplier| larger(side * multiplier, 0.0));
            let rates = zip(sides, direction, |side, direction| -side * sign * direction);
            if (0..WIDTH).fold(false, |any, i| any | (rooms[i] < length * rates[i])) {
                for (i, ratio) in zip(&rooms, &rates, |room, rate| room / rate).into_iter().enumerate() {
                    if rates[i] > 0.0 && ratio < length {
                        (length, blocked) = (ratio, Some(lane * WIDTH + i));
                    }
                }
            }
        }
        for (multipliers, direction) in lanes_mut(multipliers).iter_mut().zip(lanes(direction)) {
            *multipliers = plus(*multipliers, sign * length, direction);
        }
        (length, blocked)
    }

    /// Finds the multipliers at which every member is at its limit, letting go of those that would have to pull.
    /// Each of these takes one from `budget`. False if that runs out.
    pub(super) fn settle(&mut self, qp: &Qp, budget: &mut u32) -> bool {
        widest(
            #[inline(always)]
            || {
                loop {
                    let size = padded(self.len);
                    let [direction, target, scaled, _] = self.work.each_mut().map(|list| &mut list[..size]);
                    for ((target, excess), shift) in target.iter_mut().zip(&*self.excess).zip(&*self.shifts) {
                        *target = excess + shift;
                    }
                    self.factor.forward(target, scaled);
                    self.factor.backward(scaled, target);
                    for ((direction, target), now) in
                        direction.iter_mut().zip(&*target).zip(&*self.multipliers)
                    {
                        *direction = target - now;
                    }
                    let Some(at) = self.advance(1.0, 1.0).1 else {
                        // The sum would keep the rounding of multipliers that were far larger.
                        self.multipliers[..size].copy_from_slice(&self.work[1][..size]);
                        return true;
                    };
                    if *budget == 0 {
                        return false;
                    }
                    *budget -= 1;
                    self.release(qp, at);
                }
            },
        )
    }

    /// Brings a row to its limit, if its weighted excess is still above `least`, and lets go of the members in the way
    /// (Goldfarb and Idnani, 1983). Each change takes one from `budget`, which must not be zero. True if it did.
    pub(super) fn add(&mut self, qp: &Qp, row: usize, least: f64, budget: &mut u32) -> bool {
        widest(
            #[inline(always)]
            || {
                let (size, column) = (padded(self.len), self.gram.column(&qp.model, row));
                let (coupling, diagonal) = (&mut self.work[3][..size], column[row]);
                coupling.iter_mut().zip(&self.rows).for_each(|(entry, member)| *entry = column[*member]);
                let value = qp.free[row] - dot(coupling, &self.multipliers);
                let (side, limit) =
                    if value > qp.upper[row] { (1.0, qp.upper[row]) } else { (-1.0, qp.lower[row]) };
                let mut excess = side * (value - limit);
                let score = (excess - TOLERANCE * value.abs()) * self.weights[row];
                if score.is_nan() || score <= least {
                    return false;
                }
                let (slack, mut multiplier) = (slack(qp, row), 0.0);
                loop {
                    let [direction, solved, scaled, coupling] =
                        self.work.each_mut().map(|list| &mut list[..size]);
                    solved.copy_from_slice(coupling);
                    self.factor.forward(solved, scaled);
                    self.factor.backward(scaled, direction);
                    let pivot =
                        ((diagonal - dot(solved, scaled)).max(0.0) + slack).max(LEAST_PIVOT * diagonal);
                    let (length, blocked) = self.advance(-side, excess.max(0.0) / pivot);
                    (multiplier, excess) = (multiplier + side * length, excess - length * pivot);
                    *budget -= 1;
                    match blocked {
                        Some(at) if *budget > 0 => self.release(qp, at),
                        _ => {
                            self.factor.push(&self.work[2], pivot);
                            self.seat(row, side, qp.free[row] - limit, multiplier);
                            return true;
                        }
                    }
                }
            },
        )
    }

    /// The plan at these multipliers, in the rows before `end`.
    pub(super) fn evaluate(&mut self, qp: &Qp, end: usize, values: &mut [f64]) {
        self.gram.evaluate(&qp.model, &qp.free, (&self.rows[..self.len], &self.multipliers), end, values);
    }

    /// The rounding in a value, over its row's norm.
    pub(super) fn noise(&self, qp: &Qp) -> f64 {
        let (terms, norms) = (self.rows[..self.len].iter().zip(&*self.multipliers), &*qp.model.norms);
        ROUNDING * terms.map(|(row, multiplier)| norms[*row] * multiplier.abs()).sum::<f64>()
    }

    /// Whether the multipliers cancel so far that nothing is left of the plan, as on an unstable plant that is lost.
    pub(super) fn is_swamped(&self, qp: &Qp) -> bool {
        let terms = self.rows[..self.len].iter().zip(&*self.excess);
        let size = terms
            .fold(0.0f64, |size, (row, excess)| larger(excess.abs() * qp.model.inverse_norms[*row], size));
        self.noise(qp) > SWAMPED * size
    }

    /// One step of the method of multipliers: draws each soft limit in by what it gives beyond its softness.
    /// The change is how far the row is outside. False if another step would gain nothing.
    pub(super) fn shift_soft_limits(&mut self, qp: &Qp) -> bool {
        let (noise, mut is_moving) = (self.noise(qp), false);
        let (mut largest_shift, mut largest_change, mut leap) = (0.0f64, 0.0f64, f64::INFINITY);
        for (at, row) in self.rows[..self.len].iter().enumerate() {
            let Some((softness, give)) = qp.soft(*row) else { continue };
            let (shift, norm) = ((give - softness).max(0.0) * self.multipliers[at], qp.model.norms[*row]);
            let rounding = noise * norm + TOLERANCE * (qp.free[*row] - self.excess[at]).abs();
            let change =
                Some(shift - self.shifts[at]).filter(|change| change.abs() > rounding).unwrap_or(0.0);
            is_moving |= change != 0.0 && (change - self.changes[at]).abs() > 0.05 * change.abs();
            (self.shifts[at], self.changes[at]) = (shift, change);
            largest_shift = largest_shift.max(shift.abs() / norm);
            largest_change = largest_change.max(change.abs() / norm);
            if shift * change < 0.0 {
                leap = leap.min(-shift / change);
            }
        }
        // Changes that repeat either add up to the whole shift, where the limits cannot be met, or creep toward
        // another active set. Then many steps are taken at once.
        if is_moving || largest_change == 0.0 || largest_shift < 4.0 * largest_change {
            return is_moving;
        }
        add_scaled(&mut self.shifts[..self.len], leap.min(largest_shift / largest_change), &self.changes);
        true
    }

    /// Puts each input that is held exactly at its limit.
    pub(super) fn snap(&self, qp: &Qp, values: &mut [f64]) {
        for (row, side) in self.rows[..self.len].iter().zip(&*self.sides) {
            if *row < qp.model.layout.first_output {
                values[*row] = if *side > 0.0 { qp.upper[*row] } else { qp.lower[*row] };
            }
        }
    }

    pub(super) fn write_multipliers(&self, out: &mut [f64]) {
        out.fill(0.0);
        for at in 0..self.len {
            out[self.rows[at]] = self.sides[at] * (self.sides[at] * self.multipliers[at]).max(0.0);
        }
    }
}
