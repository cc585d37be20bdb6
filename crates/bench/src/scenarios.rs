//! The runs that workloads are recorded from.

use crate::Result;
use dolqr_core::matrix::to_rows;
use dolqr_core::{Cost, Dynamics, Matrix, lqr};
use dolqr_scenario::Draft;
use serde_json::json;

/// The paper's experiment, with `size / 2` states and as many inputs. It is the paper's own at size 6.
pub fn paper(size: usize) -> Result<Draft> {
    let mut draft = Draft::parse(include_str!("../../../examples/paper.toml"), "paper.toml")?;
    draft.set("plant.A", to_rows(&(Matrix::identity(size / 2, size / 2) * 0.2)).into())?;
    draft.set("costs.trace_bound", (50 * size).into())?;
    Ok(draft)
}

/// The same plant with cheap inputs, and a trace bound that stops the gain from using them fully.
pub fn trace_bound(size: usize) -> Result<Draft> {
    let mut draft = paper(size)?;
    draft.set("costs", json!({ "kind": "scaled", "Q": 50, "R": 0.5, "q_scale": [0.5, 1.5] }))?;
    // The least trace is 1.04 for each state, and these costs would like 1.4.
    draft.set("controller.nu", (1.15 * (size / 2) as f64).into())?;
    Ok(draft)
}

/// Unit masses in a row, joined by lightly damped unit springs, with a force on only some.
pub fn springs(size: usize) -> Result<Draft> {
    if size < 4 {
        return regulate(
            Dynamics::new(Matrix::from_element(1, 1, -0.01), Matrix::identity(1, 1))?.discretize(0.05)?,
        );
    }
    let masses = 3 * size / 8;
    regulate(row_of_masses(masses, size - 2 * masses, 0.05)?.discretize(0.05)?)
}

/// `adaptive` with 8 agents for 2,000 steps, on a better damped row with a force on every second mass.
pub fn chain(states: usize) -> Result<Draft> {
    let masses = states / 2;
    let mut draft = regulate(row_of_masses(masses, masses.div_ceil(2), 0.2)?.discretize(0.2)?)?;
    draft.set("controller.algorithm", "adaptive".into())?;
    draft.set("network", json!({ "agents": 8 }))?;
    draft.set("benchmark", serde_json::Value::Null)?;
    draft.set("horizon", 2000.into())?;
    draft.set("trials", 1.into())?;
    Ok(draft)
}

/// `adaptive` with 4 agents for 10,000 steps, on a lag of 20 steps behind a dead time, under a slow load.
pub fn process_loop(delay: u32) -> Result<Draft> {
    let scenario = json!({
        "horizon": 10_000, "trials": 1, "seed": 1,
        "plant": { "A": [[0.95]], "B": [[0.05]], "W": 0.0025, "delay": delay, "noise_correlation": 0.99 },
        "network": { "agents": 4 },
        "costs": { "kind": "constant", "Q": 1, "R": 0.01 },
        "controller": { "algorithm": "adaptive", "K0": -0.5 },
    });
    Ok(Draft::from_value(scenario, "process loop"))
}

/// In continuous time, with the forces evenly spaced.
fn row_of_masses(masses: usize, inputs: usize, damping: f64) -> Result<Dynamics> {
    let a = Matrix::from_fn(2 * masses, 2 * masses, |i, j| match (i < masses, j < masses) {
        (true, false) => f64::from(j == i + masses),
        (false, true) => [-2.0, 1.0, 0.0][(i - masses).abs_diff(j).min(2)],
        (false, false) => -damping * f64::from(i == j),
        (true, true) => 0.0,
    });
    let b = Matrix::from_fn(2 * masses, inputs, |i, j| f64::from(i == masses + j * masses / inputs));
    Ok(Dynamics::new(a, b)?)
}

/// A 0.1 kg bob on a 0.5 m rod, upright on a 1 kg cart, sampled at 100 Hz.
pub fn cart_pole() -> Result<Draft> {
    let (cart, bob, rod, gravity) = (1.0, 0.1, 0.5, 9.81);
    let mut a = Matrix::zeros(4, 4);
    (a[(0, 1)], a[(1, 2)], a[(2, 3)], a[(3, 2)]) =
        (1.0, -bob * gravity / cart, 1.0, (cart + bob) * gravity / (cart * rod));
    let b = Matrix::from_column_slice(4, 1, &[0.0, 1.0 / cart, 0.0, -1.0 / (cart * rod)]);
    regulate(Dynamics::new(a, b)?.discretize(0.01)?)
}

/// The paper's algorithm and network on another plant, from the timid gain that is optimal for `100 R`.
fn regulate(dynamics: Dynamics) -> Result<Draft> {
    let (d, k) = (dynamics.states(), dynamics.inputs());
    let timid = lqr(&dynamics, &Cost::new(Matrix::identity(d, d), Matrix::identity(k, k) * 100.0)?)?.gain;
    let mut draft = paper(6)?;
    draft.set("plant", json!({ "A": to_rows(dynamics.a()), "B": to_rows(dynamics.b()) }))?;
    draft.set("costs", json!({ "kind": "scaled" }))?;
    draft.set("controller", json!({ "algorithm": "paper", "K0": to_rows(&timid) }))?;
    draft.set("benchmark", json!({ "K": to_rows(&timid) }))?;
    Ok(draft)
}
