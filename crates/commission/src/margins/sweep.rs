//! The closed loop over frequency.

use crate::{FrozenLaw, Model};
use dolqr_core::Matrix;
use nalgebra::DMatrix;
use std::f64::consts::PI;

pub(super) type Complex = nalgebra::Complex<f64>;

/// An interval is halved at most this often, which resolves a mode that takes 1e9 steps.
const DEEPEST: u32 = 28;
/// A loop that needs more points than this is lost in rounding.
const MOST_POINTS: usize = 200_000;

/// The closed loop at one frequency.
pub(super) struct Point {
    /// In radians a step.
    pub(super) frequency: f64,
    /// `M = S - I`, from what is added to the plant's inputs to the law's actions.
    pub(super) response: DMatrix<Complex>,
    /// The characteristic polynomial, in `1 / z`.
    characteristic: Complex,
}

/// `sum_i blocks[i] back^i`, at one entry.
fn polynomial(blocks: &[Matrix], at: (usize, usize), back: Complex) -> Complex {
    blocks.iter().rev().fold(Complex::ZERO, |sum, block| sum * back + block[at])
}

/// Solves the equations of the plant, the law and the fallback together, so that no open-loop pole is in the way.
fn point(model: &Model, law: &FrozenLaw, frequency: f64) -> Option<Point> {
    let ((d, k), back) = (law.shape(), Complex::cis(-frequency));
    let (n, late) = (d + k + law.order_in_use(), Complex::cis(-frequency * (model.delay + 1) as f64));
    let passed = |i: usize, j: usize| match (i.checked_sub(d), j.checked_sub(d)) {
        (None, None) => back * polynomial(&model.measurements, (i, j), back),
        (None, Some(j)) if j < k => late * polynomial(&model.actions, (i, j), back),
        (Some(i), None) if i < k => polynomial(&law.measurements, (i, j), back),
        (Some(i), None) => back * law.fallback.b()[(i - k, j)],
        (Some(i), Some(j)) if i < k && j < k => back * polynomial(&law.actions, (i, j), back),
        (Some(i), Some(j)) if i < k => law.fallback_state[(i, j - k)].into(),
        (Some(i), Some(j)) if j >= k => back * law.fallback.a()[(i - k, j - k)],
        _ => Complex::ZERO,
    };
    let equations = DMatrix::from_fn(n, n, |i, j| f64::from(i == j) - passed(i, j));
    let mut added = DMatrix::from_fn(n, k, |i, j| if i < d { -equations[(i, d + j)] } else { Complex::ZERO });
    let factors = equations.lu();
    let characteristic = factors.determinant();
    (characteristic.is_finite() && factors.solve_mut(&mut added)).then(|| Point {
        frequency,
        response: added.rows(d, k).into(),
        characteristic,
    })
}

fn size(value: Complex) -> f64 {
    value.norm_sqr().sqrt()
}

/// Whether straight lines through three points follow the loop to within this share of its size.
fn is_straight([from, middle, to]: [&Point; 3], tolerance: f64) -> bool {
    let bend = |of: &dyn Fn(&Point) -> Complex| size(of(middle) - (of(from) + of(to)) * 0.5);
    let least =
        [from, middle, to].map(|point| size(point.characteristic)).into_iter().fold(f64::MAX, f64::min);
    let is_near = |input: usize| {
        let of = |point: &Point| point.response[(input, input)];
        bend(&of) <= tolerance * (size(of(middle)) + 0.01)
    };
    size(to.characteristic - from.characteristic) < least
        && bend(&|point| point.characteristic) < 0.1 * least
        && (0..middle.response.nrows()).all(is_near)
}

/// The loop from zero to the Nyquist frequency, at points as close as the `tolerance` needs. `None` if it is unstable.
pub(super) fn sweep(model: &Model, law: &FrozenLaw, tolerance: f64) -> Option<Vec<Point>> {
    let lags = model.delay + model.actions.len() + model.measurements.len() + law.measurements.len();
    let intervals = 16 + law.shape().1 * (lags + law.actions.len());
    let mut points = vec![point(model, law, 0.0)?];
    let ends =
        (1..=intervals).rev().map(|end| Some((point(model, law, PI * end as f64 / intervals as f64)?, 0)));
    let mut ahead: Vec<(Point, u32)> = ends.collect::<Option<_>>()?;
    while let Some((to, depth)) = ahead.pop() {
        let from = points.last()?;
        let middle = point(model, law, 0.5 * (from.frequency + to.frequency))?;
        if depth == DEEPEST || points.len() > MOST_POINTS || is_straight([from, &middle, &to], tolerance) {
            points.extend([middle, to]);
        } else {
            ahead.extend([(to, depth + 1), (middle, depth + 1)]);
        }
    }
    // By the argument principle, each pole outside the unit circle turns the polynomial by half a turn on the way.
    let turn: f64 =
        points.windows(2).map(|pair| (pair[1].characteristic / pair[0].characteristic).arg()).sum();
    (turn.abs() < 0.5 * PI).then_some(points)
}
