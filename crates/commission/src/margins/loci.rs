//! The margins of one locus of `M`, and the loci of a loop with several inputs.

use super::Margins;
use super::sweep::{Complex, Point};
use nalgebra::DMatrix;
use std::f64::consts::{PI, TAU};

/// An imaginary part below this share of the real one is rounding.
const ROUNDING: f64 = 1e-9;

/// Narrows the margins by a locus `m`. With the plant's inputs times `g`, a pole is on the unit circle where `g = 1 + 1 / m`.
pub(super) fn narrow(margins: &mut Margins, locus: &[(f64, Complex)]) {
    let mut real_at = |value: f64| match 1.0 + value.recip() {
        // A pole and a zero on the unit circle make `m` zero or minus one, but for rounding.
        gain if value > ROUNDING => margins.gain_up = margins.gain_up.min(gain),
        gain if value < -1.0 - ROUNDING => margins.gain_down = margins.gain_down.max(gain),
        _ => {}
    };
    locus.iter().filter(|(_, m)| m.im.abs() <= ROUNDING * m.re.abs()).for_each(|(_, m)| real_at(m.re));
    crossings(locus, |m| m.im).for_each(|(_, m)| real_at(m.re));
    // `g` has the size 1 where the real part of `m` is -1/2.
    for (frequency, m) in crossings(locus, |m| m.re + 0.5) {
        let lag = (-(1.0 + m.inv()).arg()).rem_euclid(TAU);
        margins.phase = margins.phase.min(lag.min(TAU - lag) * 180.0 / PI);
        margins.delay = margins.delay.min(lag / frequency);
    }
}

/// Where a function of the locus changes its sign.
fn crossings(locus: &[(f64, Complex)], of: impl Fn(Complex) -> f64) -> impl Iterator<Item = (f64, Complex)> {
    locus.windows(2).filter_map(move |pair| {
        let ((low, from), (high, to)) = (pair[0], pair[1]);
        let share = of(from) / (of(from) - of(to));
        ((of(from) < 0.0) != (of(to) < 0.0)).then(|| (low + share * (high - low), from + (to - from) * share))
    })
}

/// Each diagonal entry of `M` is the locus of that input alone. Its eigenvalues are those of all inputs together.
pub(super) fn all(points: &[Point]) -> Vec<Vec<(f64, Complex)>> {
    let k = points[0].response.nrows();
    let alone = |input: usize| points.iter().map(|at| (at.frequency, at.response[(input, input)])).collect();
    let mut together: Vec<Vec<(f64, Complex)>> = vec![Vec::new(); if k > 1 { k } else { 0 }];
    for point in points.iter().filter(|_| k > 1) {
        let Some(mut values) = eigenvalues(balanced(&point.response)) else { continue };
        // The pair that is nearest goes first, so that a quick locus does not take a slow one's place.
        let mut waiting: Vec<usize> = (0..k).collect();
        while !waiting.is_empty() {
            let distance = |&(locus, value): &(usize, usize)| {
                together[waiting[locus]].last().map_or(0.0, |(_, last)| (values[value] - last).norm_sqr())
            };
            let pairs =
                (0..waiting.len()).flat_map(|locus| (0..values.len()).map(move |value| (locus, value)));
            let (locus, value) = pairs.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or((0, 0));
            together[waiting.swap_remove(locus)].push((point.frequency, values.swap_remove(value)));
        }
    }
    (0..k).map(alone).chain(together).collect()
}

/// An upper bound on the structured singular value of `S - I / 2`, which is exact for one or two inputs.
pub(super) fn disk_peak(point: &Point) -> f64 {
    let k = point.response.nrows();
    if k == 1 {
        return (point.response[0] + 0.5).norm();
    }
    let shifted = balanced(&point.response) + DMatrix::from_diagonal_element(k, k, Complex::from(0.5));
    let largest = |values: Vec<Complex>| values.iter().map(|value| value.re).fold(0.0, f64::max).sqrt();
    eigenvalues(shifted.ad_mul(&shifted)).map_or_else(|| shifted.norm(), largest)
}

fn eigenvalues(matrix: DMatrix<Complex>) -> Option<Vec<Complex>> {
    if matrix.upper_triangle() == matrix {
        return Some(matrix.diagonal().as_slice().to_vec());
    }
    let values = matrix.try_schur(1e-14, 1000)?.unpack().1.diagonal();
    values.iter().all(|value| value.is_finite()).then(|| values.as_slice().to_vec())
}

/// `D M / D` for the diagonal `D` that gives it the least Frobenius norm (Osborne, 1960), so that the inputs' units do not matter.
fn balanced(matrix: &DMatrix<Complex>) -> DMatrix<Complex> {
    let (mut matrix, k) = (matrix.clone(), matrix.nrows());
    for input in (0..k).cycle().take(4 * k) {
        let others = || (0..k).filter(|other| *other != input);
        let row: f64 = others().map(|other| matrix[(input, other)].norm_sqr()).sum();
        let column: f64 = others().map(|other| matrix[(other, input)].norm_sqr()).sum();
        // A coupling that goes only one way fades.
        let factor = if row + column > 0.0 { (column / row).sqrt().sqrt().clamp(1e-8, 1e8) } else { 1.0 };
        for other in others() {
            matrix[(input, other)] *= factor;
            matrix[(other, input)] /= factor;
        }
    }
    matrix
}
