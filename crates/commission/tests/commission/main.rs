//! Margins, responses and laws against closed forms, and against eigenvalues.

mod laws;
mod margins;
mod responses;

use dolqr_commission::{FrozenLaw, Model};
use dolqr_core::Matrix;

fn scalars(values: &[f64]) -> Vec<Matrix> {
    values.iter().map(|value| Matrix::from_element(1, 1, *value)).collect()
}

fn model(measurements: &[f64], actions: &[f64], delay: usize) -> Model {
    Model::new(scalars(measurements), scalars(actions), delay).unwrap()
}

fn law(measurements: &[f64], actions: &[f64]) -> FrozenLaw {
    FrozenLaw::new(scalars(measurements), scalars(actions)).unwrap()
}

#[track_caller]
fn assert_near(found: f64, wanted: f64, share: f64) {
    assert!((found - wanted).abs() <= share * wanted.abs(), "{found} is not {wanted}");
}
