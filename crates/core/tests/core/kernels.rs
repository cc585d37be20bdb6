//! The dense kernels against nalgebra's, at every size that changes their blocking.

use dolqr_core::dense::{
    add_block, add_outer, cholesky, copy, inner, quadratic, solve_lower, solve_lower_transposed,
};
use dolqr_core::{Copies, Cost, Drive, Dynamics, Matrix, Purpose, Seed};

fn random(rows: usize, columns: usize) -> Matrix {
    let mut stream = Seed::new(1, rows, columns).stream(Purpose::Internal);
    Matrix::from_fn(rows, columns, |_, _| stream.normal())
}

fn definite(size: usize) -> Matrix {
    let root = random(size, size);
    (&root + root.transpose()) * 0.1 + Matrix::identity(size, size) * (size as f64).sqrt()
}

#[test]
fn cholesky_gives_the_factor_or_says_that_there_is_none() {
    for size in (1..=21).chain([73, 159, 160]) {
        let (matrix, mut factor) = (definite(size), definite(size));
        assert!(cholesky(&mut factor));
        assert!((factor - matrix.clone().cholesky().unwrap().l()).amax() < 1e-13, "{size}");
        for (at, wrong) in [(0, -1.0), (size / 2, f64::NAN), (size - 1, 0.0), (size - 1, f64::INFINITY)] {
            let mut spoiled = matrix.clone();
            spoiled[(at, at)] = wrong;
            assert!(!cholesky(&mut spoiled), "{size}: {wrong} at {at}");
        }
    }
}

#[test]
fn triangular_systems_are_solved_however_many_there_are() {
    for size in [1, 2, 3, 4, 7, 12, 28, 29] {
        let factor = definite(size).cholesky().unwrap().l();
        for count in [1, 2, 3, 8, 9, 17] {
            let [given, mut forward, mut backward] = [(); 3].map(|()| random(size, count));
            solve_lower(&factor, forward.as_mut_slice());
            solve_lower_transposed(&factor, backward.as_mut_slice());
            assert!((&factor * forward - &given).amax() < 1e-13, "{size} x {count}");
            assert!((factor.tr_mul(&backward) - &given).amax() < 1e-13, "{size} x {count}");
        }
    }
}

#[test]
fn inner_and_outer_products_have_every_entry() {
    for size in 1..=13 {
        let (matrix, vector) = (random(size, size), random(size, 1));
        let square = &vector * vector.transpose();
        assert!((inner(&matrix, &square) - matrix.dot(&square)).abs() < 1e-12);
        assert!((quadratic(&matrix, vector.as_slice()) - matrix.dot(&square)).abs() < 1e-12);

        let lower =
            Vec::from_iter((0..size).flat_map(|j| (j..size).map(move |i| (i, j))).map(|at| square[at]));
        let (mut empty, mut filled) = (vec![0.0; lower.len()], lower.clone());
        add_outer([&mut empty, &mut filled], vector.as_slice());
        assert!(empty == lower && filled.iter().zip(&lower).all(|(sum, entry)| *sum == 2.0 * entry));
    }
}

#[test]
fn short_copies_and_blocks_touch_what_they_should() {
    for size in 0..=20 {
        let (values, mut out) = (random(size + 2, 1), vec![0.0; size]);
        copy(&mut out, values.as_slice());
        assert_eq!(out, values.as_slice()[..size]);

        let (block, mut whole) = (random(size + 1, size + 1), random(size + 3, size + 3));
        let mut expected = whole.clone();
        expected.view_mut((1, 1), block.shape()).zip_apply(&block, |out, value| *out -= 0.3 * value);
        add_block(&mut whole.as_mut_slice()[size + 4..], size + 3, -0.3, &block);
        assert_eq!(whole, expected);
    }
}

#[test]
fn copies_of_a_plant_go_their_own_ways_even_if_one_blows_up() {
    for (d, k) in [(1, 1), (3, 3), (2, 5), (7, 2)] {
        let (a, b) = (random(d, d) * 0.2, random(d + 1, k).remove_row(0));
        let cost = Cost::new(definite(d), definite(k)).unwrap();
        let (gain, wild) = (random(k + 2, d).remove_rows(0, 2) * 0.1, Matrix::from_element(k, d, 1e200));
        let copies = Copies::new(&Dynamics::new(a.clone(), b.clone()).unwrap(), &[&gain, &wild]);
        let (mut memory, mut states) = (copies.memory(), [random(d, 1), Matrix::zeros(d, 1)]);
        for draws in random(d + k, 6).column_iter() {
            let (disturbance, action) = draws.as_slice().split_at(d);
            let drive = Drive { cost: &cost, state: states[0].as_slice(), action, disturbance };
            let charged = copies.step(&mut memory, &drive);
            let actions = [Matrix::from_column_slice(k, 1, action), &gain * &states[1]];
            for (lane, (state, action)) in states.iter_mut().zip(actions).enumerate() {
                let expected = state.dot(&(cost.state() * &*state)) + action.dot(&(cost.input() * &action));
                assert!((charged[lane] - expected).abs() <= 1e-13 * expected, "{d} x {k}");
                *state = &a * &*state + &b * action + Matrix::from_column_slice(d, 1, disturbance);
                assert!(state.iter().zip(&memory).all(|(value, quad)| (value - quad[lane]).abs() < 1e-12));
            }
        }
        assert!(!memory[0][2].is_finite());
    }
}
