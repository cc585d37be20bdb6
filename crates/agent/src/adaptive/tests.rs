//! The parts of a design, against independent references.

use super::evaluation::Evaluation;
use super::system::System;
use dolqr_core::scratch::Scratch;
use dolqr_core::{Compensator, Cost, Matrix};
use dolqr_sysid::online::{Layout, Model, Structure};

#[test]
fn the_gradient_is_that_of_finite_differences() {
    let wave = |i: usize, j: usize| 0.2 * ((3 * i + 7 * j + 1) as f64).sin();
    let structure = Structure { measurements: 2, delay: 1, actions: 2 };
    let (layout, noise) = (Layout { states: 2, inputs: 1, structure }, [1.0, 0.3, 0.3, 0.5]);
    let noise = Scratch::of(Matrix::from_row_slice(2, 2, &noise));
    let model = Model::new(layout, Scratch::from_fn(2, 6, wave), noise, Scratch::zeros(6, 6), 100.0);
    let (one, idle) = (Matrix::identity(1, 1), Compensator::gain(&Matrix::zeros(1, 2)));
    let cost = Cost::new(Matrix::identity(2, 2), one.clone()).unwrap().with_move(one).unwrap();
    let system = System::new(&model.unwrap(), &idle, &cost, &[1.0], 1.0);
    let (n, k) = system.shape();
    let gain = Matrix::from_fn(k, n, |i, j| wave(j, i + 2));
    let gradient = Evaluation::new(&system, &gain, 0.05).unwrap().gradient(&system).unwrap();
    for (row, column) in (0..2).flat_map(|row| (0..n + k).map(move |column| (row, column))) {
        let log_cost = |step: f64| {
            let mut moved = system.clone();
            moved.dynamics[(row, column)] += step;
            Evaluation::new(&moved, &gain, 0.05).unwrap().cost.ln()
        };
        let slope = (log_cost(1e-5) - log_cost(-1e-5)) / 2e-5;
        assert!((gradient[(column, row)] - slope).abs() < 1e-6, "{row}, {column}: {slope}");
    }
}

/// A restart spreads through the whole fleet, and makes every mean young. So even rare false ones would never end in a large fleet.
#[test]
fn weights_that_are_merely_random_do_not_restart_their_mean() {
    let restarts = |agent: &usize| {
        let mut costs = super::MeanCost::new(1, 1);
        let mut stream = dolqr_core::Seed::new(1, 0, *agent).stream(dolqr_core::Purpose::Disturbance);
        for _ in 0..100 {
            let [q, r] = [(); 2].map(|()| dolqr_core::Matrix::from_element(1, 1, 2.0 * stream.uniform()));
            costs.advance(Some(&dolqr_core::Cost::new(q, r).unwrap()), |_| None);
        }
        costs.shared[0] > 0.0
    };
    assert_eq!((0..10_000).filter(restarts).count(), 0);
}
