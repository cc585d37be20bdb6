//! Random plants that meet every assumption of the paper.

use dolqr_core::matrix::to_rows;
use dolqr_core::{Cost, Dynamics, Matrix, Purpose, Result, Seed, Stream, lqr};
use serde_json::{Value, json};

/// The scenario of a seed. A plant with no Riccati gain, which hardly ever comes, is an error.
///
/// It has 2 to 6 states and up to 3 inputs. `A` and `B` are Gaussian in continuous time, `A` is shifted
/// by up to -1.5, and they are sampled at 0.005 to 0.5. The eigenvalues of `W` span four decades, and
/// those of the diagonal `Q` and `R` two. `K0` is the Riccati gain for 1 to 100 times `R`.
pub(super) fn scenario(seed: u64, horizon: u64) -> Result<Value> {
    let stream = &mut Seed::new(seed, 0, 0).stream(Purpose::Graph);
    let [d, k, fleet] =
        [(2, 5), (1, 3), (0, 3)].map(|(least, count)| least + (stream.bits() % count) as usize);
    let a = gaussian(stream, d, d) - Matrix::identity(d, d) * (1.5 * stream.uniform());
    let dynamics = Dynamics::new(a, gaussian(stream, d, k))?.discretize(0.05 * decades(stream, 2.0))?;
    let turn = gaussian(stream, d, d).qr().q();
    let noise = &turn * diagonal(stream, d, 4.0) * turn.transpose();
    let (state, input) = (diagonal(stream, d, 2.0), diagonal(stream, k, 2.0));
    let timid = Cost::new(state.clone(), &input * (10.0 * decades(stream, 2.0)))?;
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

/// Log-uniform over so many decades about 1.
fn decades(stream: &mut Stream, span: f64) -> f64 {
    10f64.powf(span * (stream.uniform() - 0.5))
}

fn diagonal(stream: &mut Stream, size: usize, span: f64) -> Matrix {
    Matrix::from_fn(size, size, |row, column| if row == column { decades(stream, span) } else { 0.0 })
}
