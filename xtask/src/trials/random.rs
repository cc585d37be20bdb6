//! Random plants that meet every assumption of the paper.

use super::draws::decades;
use dolqr_core::matrix::to_rows;
use dolqr_core::{Cost, Dynamics, Matrix, Purpose, Result, Seed, Stream, lqr};
use serde_json::{Value, json};

/// The scenario of a seed. A plant with no Riccati gain, which hardly ever comes, is an error.
///
/// It has 2 to 6 states and up to 3 inputs. `A` and `B` are Gaussian in continuous time, `A` is shifted
/// by up to -1.5, and they are sampled at 0.005 to 0.5. The eigenvalues of `W` span four decades, and
/// those of the diagonal `Q` and `R` two. `K0` is the Riccati gain for 1 to 100 times `R`.
pub(super) fn scenario(seed: u64, horizon: u64) -> Result<Value> {
    varied(seed, horizon, None, None)
}

/// The description of a seed's scenario, and that scenario.
pub(super) fn described(seed: u64, horizon: u64) -> Result<(String, Value)> {
    scenario(seed, horizon).map(|scenario| (describe(&scenario), scenario))
}

pub(super) fn describe(scenario: &Value) -> String {
    format!("{}, {} agent(s)", shape(scenario), scenario["network"]["agents"])
}

pub(super) fn shape(scenario: &Value) -> String {
    let [states, inputs] = ["Q", "R"].map(|key| scenario["plant"][key].as_array().map_or(0, Vec::len));
    format!("{states} states, {inputs} input(s)")
}

/// The same plant as [`scenario`], with a given sample time, or a given multiple of `R` for `K0`.
pub(super) fn varied(
    seed: u64,
    horizon: u64,
    sample_time: Option<f64>,
    timidity: Option<f64>,
) -> Result<Value> {
    let stream = &mut Seed::new(seed, 0, 0).stream(Purpose::Graph);
    let [d, k, fleet] =
        [(2, 5), (1, 3), (0, 3)].map(|(least, count)| least + (stream.bits() % count) as usize);
    let a = gaussian(stream, d, d) - Matrix::identity(d, d) * (1.5 * stream.uniform());
    let (b, drawn_time) = (gaussian(stream, d, k), 0.05 * decades(stream, 2.0));
    let dynamics = Dynamics::new(a, b)?.discretize(sample_time.unwrap_or(drawn_time))?;
    let turn = gaussian(stream, d, d).qr().q();
    let noise = &turn * diagonal(stream, d, 4.0) * turn.transpose();
    let (state, input) = (diagonal(stream, d, 2.0), diagonal(stream, k, 2.0));
    let timid = Cost::new(state.clone(), &input * timidity.unwrap_or(10.0 * decades(stream, 2.0)))?;
    let [a, b, w, q, r, gain] =
        [dynamics.a(), dynamics.b(), &noise, &state, &input, &lqr(&dynamics, &timid)?.gain].map(to_rows);
    let agents = [1, 4, 8][fleet];
    Ok(json!({
        "horizon": horizon, "trials": 1, "seed": seed,
        "plant": { "A": a, "B": b, "W": w, "Q": q, "R": r, "K0": gain },
        "network": { "agents": agents }, "costs": { "kind": "constant" },
    }))
}

fn gaussian(stream: &mut Stream, rows: usize, columns: usize) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| stream.normal())
}

fn diagonal(stream: &mut Stream, size: usize, span: f64) -> Matrix {
    Matrix::from_fn(size, size, |row, column| if row == column { decades(stream, span) } else { 0.0 })
}
