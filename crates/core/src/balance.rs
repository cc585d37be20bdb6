//! Changes of units that keep rounding errors small, and the eigenvalues that need them.

use crate::Matrix;
use crate::dense::view;
use nalgebra::Complex;

/// Balancing only improves accuracy, so it may stop early. A few sweeps are usual.
const MOST_SWEEPS: usize = 200;

/// The power of two nearest to `value`. Scaling by it rounds nothing.
pub(crate) fn power_of_two(value: f64) -> f64 {
    2f64.powi(value.log2().round().clamp(-200.0, 200.0) as i32)
}

/// `D^-1 M D` and the diagonal of `D`, which makes each row about as large as its column
/// (Parlett and Reinsch, 1969). The matrix must be square and finite.
pub(crate) fn balance(matrix: &Matrix) -> (Matrix, Vec<f64>) {
    let (mut balanced, mut units) = (matrix.clone(), vec![1.0; matrix.nrows()]);
    for _ in 0..MOST_SWEEPS {
        let mut settled = true;
        for (i, unit) in units.iter_mut().enumerate() {
            let (column, row) = (balanced.column(i).lp_norm(1), balanced.row(i).lp_norm(1));
            if column == 0.0 || row == 0.0 {
                continue;
            }
            let factor = power_of_two(row.sqrt() / column.sqrt());
            if column * factor + row / factor < 0.95 * (column + row) {
                balanced.column_mut(i).scale_mut(factor);
                balanced.row_mut(i).unscale_mut(factor);
                (*unit, settled) = (*unit * factor, false);
            }
        }
        if settled {
            break;
        }
    }
    (balanced, units)
}

/// The groups of states that all act on each other. Balancing cannot fix the units between groups,
/// and the eigenvalues do not depend on them.
fn coupled_groups(matrix: &Matrix) -> Vec<Vec<usize>> {
    let size = matrix.nrows();
    let mut reaches: Vec<Vec<bool>> =
        (0..size).map(|i| (0..size).map(|j| i == j || matrix[(i, j)] != 0.0).collect()).collect();
    for via in 0..size {
        let onward = reaches[via].clone();
        for row in reaches.iter_mut().filter(|row| row[via]) {
            row.iter_mut().zip(&onward).for_each(|(own, onward)| *own |= onward);
        }
    }
    let group = |i: usize| (0..size).filter(|&j| reaches[i][j] && reaches[j][i]).collect::<Vec<_>>();
    (0..size).filter_map(|i| Some(group(i)).filter(|group| group[0] == i)).collect()
}

/// The eigenvalues of a square matrix, whatever the units of its states. `None` if it is not finite.
pub(crate) fn eigenvalues(matrix: &Matrix) -> Option<Vec<Complex<f64>>> {
    if !matrix.iter().all(|v| v.is_finite()) {
        return None;
    }
    let mut values = Vec::new();
    for group in coupled_groups(matrix) {
        let block = balance(&matrix.select_rows(&group).select_columns(&group)).0;
        let scale = power_of_two(block.amax());
        let found = view(&(block / scale)).eigenvalues().ok()?;
        values.extend(found.iter().map(|v| Complex::new(v.re, v.im) * scale));
    }
    values.iter().all(|v| v.is_finite()).then_some(values)
}
