//! The small eigensolver, which is private.

#[path = "../../src/eigen/small.rs"]
mod small;

use dolqr_core::{Matrix, Purpose, Seed};
use small::Small;

#[test]
fn it_rebuilds_the_matrix_from_an_orthonormal_basis_and_agrees_with_faer() {
    let mut stream = Seed::new(1, 0, 0).stream(Purpose::Internal);
    for size in [1, 2, 3, 4, 5, 6, 7, 9, 12, 16, 19, 32] {
        let mut small = Small::new(size);
        let mut random = |columns| Matrix::from_fn(size, columns, |_, _| stream.normal());
        let (square, thin, identity) = (random(size), random(2), Matrix::identity(size, size));
        let (dense, low_rank) = (&square + square.transpose(), &thin * thin.transpose());
        let ridge = |i: usize| (i as f64 - (size / 2) as f64).abs();
        for matrix in [
            &dense * 1e-120,
            &dense * 1e120,
            &identity - &low_rank,
            &identity + &dense * 1e-15,
            dense.map_with_location(|i, j, value| value * 0.01f64.powi((i + j) as i32)),
            dense.map_with_location(|i, j, value| value * 0.01f64.powi((2 * size - i - j) as i32)),
            dense.map_with_location(|i, j, value| if i % 3 == j % 3 { value } else { 0.0 }),
            // Wilkinson's, whose eigenvalues come in close pairs.
            Matrix::from_fn(size, size, |i, j| [ridge(i) + 1.0, 1.0, 0.0][i.abs_diff(j).min(2)]),
            low_rank,
            identity.clone(),
        ] {
            let (mut values, mut vectors) = (vec![0.0; size], identity.clone());
            assert!(small.decompose(matrix.as_slice(), &mut values, vectors.as_mut_slice()), "{matrix}");
            let scaled = vectors.map_with_location(|_, j, entry| entry * values[j]);
            let rounding = 1e-14 * matrix.norm();
            assert!((scaled * vectors.transpose() - &matrix).norm() < rounding, "{matrix}");
            assert!((vectors.tr_mul(&vectors) - &identity).norm() < 2e-14, "{matrix}");
            let expected = dolqr_core::matrix::eigen(&matrix).0;
            assert!(values.iter().zip(expected).all(|(a, b)| (a - b).abs() < rounding), "{matrix}");
        }
        for entry in [0.0, f64::NAN, f64::INFINITY] {
            assert!(!small.decompose(&vec![entry; size * size], &mut [], &mut []));
        }
    }
}
