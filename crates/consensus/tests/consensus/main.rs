//! The gradient steps, against closed forms and the Riccati equation.

mod descent;
mod gossip;

use dolqr_core::{Cost, Dynamics, Matrix};
use dolqr_sdp::{Backend, Projector, Settings};

/// Stable, with three states and two inputs, so that a transposed matrix shows.
fn dynamics() -> Dynamics {
    let a = Matrix::from_row_slice(3, 3, &[0.7, 0.2, 0.0, 0.0, 0.5, 0.3, 0.1, 0.0, 0.4]);
    Dynamics::new(a, Matrix::from_row_slice(3, 2, &[1.0, 0.0, 0.2, 0.5, 0.0, 1.0])).unwrap()
}

fn noise() -> Matrix {
    Matrix::from_row_slice(3, 3, &[1.0, 0.2, 0.0, 0.2, 0.8, 0.0, 0.0, 0.0, 1.2])
}

/// Linear in `agent`, so agent 1's cost is also the mean of the first three.
fn cost(agent: usize) -> Cost {
    let input = Matrix::from_row_slice(2, 2, &[1.0, 0.1, 0.1, 0.5]);
    Cost::new(Matrix::identity(3, 3) * (1 + agent) as f64, input * (3 - agent) as f64).unwrap()
}

fn projector(iteration_limit: Option<u32>) -> Box<dyn Projector> {
    let mut settings = Settings::default();
    settings.iteration_limit = iteration_limit;
    Backend::preferred().projector_with(3, 2, &settings).unwrap()
}
