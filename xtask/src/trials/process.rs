//! Process loops: a lag behind a dead time, under a load.

use super::draws::{between, decades, pick};
use dolqr_core::matrix::to_rows;
use dolqr_core::{Dynamics, Matrix, Purpose, Result, Seed, Stream};
use serde_json::{Value, json};
use std::f64::consts::PI;

/// One input and one output, of unit steady gain unless it integrates.
struct Process {
    name: &'static str,
    a: Matrix,
    b: Matrix,
    c: Matrix,
    /// Its longest time constant, in steps.
    slowest: f64,
}

impl Process {
    fn draw(stream: &mut Stream) -> Result<Self> {
        let [first, second] = [(); 2].map(|()| 10.0 * decades(stream, 1.6));
        let (slow, fast) = (first.max(second), first.min(second));
        let pole = |time: f64| (-time.recip()).exp();
        let [p, q, r] = [slow, fast, first].map(pole);
        let (name, a, b, c, slowest) = match stream.bits() % 5 {
            0 => ("lag", vec![r], vec![1.0 - r], vec![1.0], first),
            1 => ("two lags", vec![p, 1.0 - p, 0.0, q], vec![0.0, 1.0 - q], vec![1.0, 0.0], slow),
            2 => ("inverse response", vec![p, 0.0, 0.0, q], vec![1.0 - p, 1.0 - q], vec![1.6, -0.6], slow),
            3 => {
                let (speed, damping) = (0.06 * 10f64.powf(stream.uniform()), between(stream, 0.05, 0.4));
                let a = Matrix::from_row_slice(2, 2, &[0.0, speed, -speed, -2.0 * damping * speed]);
                let sampled =
                    Dynamics::new(a, Matrix::from_column_slice(2, 1, &[0.0, speed]))?.discretize(1.0)?;
                let (a, b) = (sampled.a().transpose().as_slice().to_vec(), sampled.b().as_slice().to_vec());
                ("resonance", a, b, vec![1.0, 0.0], speed.recip())
            }
            _ => ("integrator", vec![1.0], vec![first.recip()], vec![1.0], f64::INFINITY),
        };
        let n = b.len();
        let [b, c] =
            [(n, 1, b), (1, n, c)].map(|(rows, columns, entries)| Matrix::from_vec(rows, columns, entries));
        Ok(Self { name, a: Matrix::from_row_slice(n, n, &a), b, c, slowest })
    }

    /// The proportional gain at which the loop goes unstable, and the period that it then swings with.
    fn ultimate(&self, delay: u32) -> (f64, f64) {
        const POINTS: u32 = 20_000;
        let [trace, determinant, slope, offset] = transfer([&self.a, &self.b, &self.c]);
        // The real and imaginary parts of the transfer function times `z^-delay`, at `z = exp(i speed)`.
        let response = |speed: f64| {
            let (sin, cos) = speed.sin_cos();
            let above = (slope * cos + offset, slope * sin);
            let below = ((2.0 * speed).cos() - trace * cos + determinant, (2.0 * speed).sin() - trace * sin);
            let size = above.0.hypot(above.1) / below.0.hypot(below.1);
            let angle = above.1.atan2(above.0) - below.1.atan2(below.0) - speed * f64::from(delay);
            (speed, size * angle.cos(), size * angle.sin())
        };
        let points: Vec<_> =
            (1..=POINTS + 1).step_by(10).map(|at| response(PI * f64::from(at) / f64::from(POINTS))).collect();
        let crossings = points.windows(2).filter(|pair| pair[0].2 * pair[1].2 <= 0.0).map(|pair| pair[1]);
        let (speed, real, _) =
            crossings.min_by(|left, right| left.1.total_cmp(&right.1)).unwrap_or((PI, -1.0, 0.0));
        (-real.recip(), 2.0 * PI / speed)
    }
}

/// The four numbers of `C (z - A)^-1 B = (slope z + offset) / (z^2 - trace z + determinant)`, from the trace on.
/// A second state that is missing is zero.
fn transfer([a, b, c]: [&Matrix; 3]) -> [f64; 4] {
    let (a, b, c) = (a.clone().resize(2, 2, 0.0), b.clone().resize(2, 1, 0.0), c.clone().resize(1, 2, 0.0));
    let (trace, slope) = (a.trace(), (&c * &b)[0]);
    [trace, a.determinant(), slope, (&c * &a * &b)[0] - trace * slope]
}

/// The true plant of a [`scenario`].
pub(super) fn model(scenario: &Value) -> anyhow::Result<dolqr_commission::Model> {
    let read = |key: &str| {
        let rows: Vec<Vec<f64>> = serde_json::from_value(scenario["plant"][key].clone())?;
        anyhow::Ok(Matrix::from_row_slice(rows.len(), rows[0].len(), &rows.concat()))
    };
    let [trace, determinant, slope, offset] = transfer([&read("A")?, &read("B")?, &read("C")?]);
    let [measurements, actions] = [[trace, -determinant], [slope, offset]]
        .map(|lags| lags.map(|lag| Matrix::from_element(1, 1, lag)).into());
    Ok(dolqr_commission::Model::new(
        measurements,
        actions,
        serde_json::from_value(scenario["plant"]["delay"].clone())?,
    )?)
}

/// The scenario of a seed, and its description. With `integral`, the fallback is a PI.
///
/// The plant is a lag, two lags, an inverse response, a resonance or an integrator, with time constants of 1.6 to 63 steps.
/// The input's unit spans four decades, with either sign. The load enters with it. `K0` is 0.2 to 0.5 of the ultimate gain.
pub(super) fn scenario(seed: u64, horizon: u64, integral: bool) -> Result<(String, Value)> {
    let stream = &mut Seed::new(seed, 0, 0).stream(Purpose::Graph);
    let process = Process::draw(stream)?;
    let (delay, agents) = (pick(stream, [0, 2, 5, 9, 15, 25, 40, 70]), pick(stream, [1, 4]));
    let (correlation, sensor_noise) = (pick(stream, [0.0, 0.9, 0.99]), pick(stream, [0.0, 1e-4, 1e-2]));
    let (unit, effort) =
        (decades(stream, 4.0) * pick(stream, [-1.0, 1.0]), 1e-3 * 300f64.powf(stream.uniform()));
    let (ultimate, period) = process.ultimate(delay);
    let gain = between(stream, 0.2, 0.5) * ultimate;
    // Tyreus and Luyben's integral time, and no less than a lag that is slower still.
    let reset_time = (2.2 * period).max(process.slowest.min(8.0 * period));
    let fallback = if integral {
        json!({ "kp": gain / unit, "ki": gain / unit / reset_time })
    } else {
        json!(-gain / unit)
    };
    let [a, b, c, noise] =
        [&process.a, &(&process.b * unit), &process.c, &(&process.b * process.b.transpose())].map(to_rows);
    let mut scenario = json!({
        "horizon": horizon, "trials": 1, "seed": seed,
        "plant": { "A": a, "B": b, "C": c, "W": noise, "delay": delay, "noise_correlation": correlation, "sensor_noise": sensor_noise },
        "network": { "agents": agents }, "costs": { "kind": "constant", "Q": 1, "R": effort * unit * unit },
        "controller": { "K0": fallback },
    });
    // That rule can be too brisk for a resonance, so the integral action is halved until the PI holds the plant.
    for halvings in (1..=8).filter(|_| integral) {
        if dolqr_scenario::Draft::from_value(scenario.clone(), "").resolve().is_ok() {
            break;
        }
        scenario["controller"]["K0"]["ki"] = (gain / unit / reset_time / 2f64.powi(halvings)).into();
    }
    Ok((
        format!(
            "{}, dead time {delay}, load {correlation}, sensor {sensor_noise}, {agents} agent(s)",
            process.name
        ),
        scenario,
    ))
}

/// A path's gain, time constant and dead time.
type Path = (f64, f64, usize);

/// Four plants of the textbooks. The column is from Wood and Berry, Chemical Engineering Science 28, 1973.
pub(super) fn named(seed: u64, agents: usize, horizon: u64) -> Vec<(&'static str, Value)> {
    let column = [[(12.8, 16.7, 1), (-18.9, 21.0, 3)], [(6.6, 10.9, 7), (-19.4, 14.4, 3)]];
    let plants = [
        ("dead time 8", loaded(&[[(1.0, 10.0, 8)]], false), json!(-0.5), 0.01),
        ("dead time 20", loaded(&[[(1.0, 10.0, 20)]], false), json!(-0.3), 0.01),
        ("Wood and Berry's column", loaded(&column, false), json!([[-0.1, 0.0], [0.0, 0.03]]), 0.5),
        ("periodic load", loaded(&[[(1.0, 5.0, 2)]], true), json!(-0.5), 0.01),
    ];
    let scenario = |(name, plant, gain, effort)| {
        let (network, costs) = (json!({ "agents": agents }), json!({ "kind": "constant", "R": effort }));
        (
            name,
            json!({ "horizon": horizon, "trials": 1, "seed": seed, "plant": plant, "network": network, "costs": costs, "controller": { "K0": gain } }),
        )
    };
    plants.map(scenario).into()
}

/// Each output gets a load of unit variance with pole 0.995 through a lag with pole 0.9, and sensor noise of 0.05.
/// The first may also get a sine of period 24 and unit variance, whose phase drifts.
fn loaded<const N: usize>(paths: &[[Path; N]; N], periodic: bool) -> Value {
    let longest = paths.as_flattened().iter().map(|path| path.2).max().unwrap_or(0);
    // The states are past inputs, paths, loads with their lags, and the sine.
    let (first_path, first_load) = (N * longest, N * longest + N * N);
    let n = first_load + 2 * N + 2 * usize::from(periodic);
    let [mut a, mut b, mut c, mut noise] =
        [(n, n), (n, N), (N, n), (n, n)].map(|(rows, columns)| Matrix::zeros(rows, columns));
    b.fill_diagonal(1.0);
    (N..first_path).for_each(|at| a[(at, at - N)] = 1.0);
    for (at, (gain, time, delay)) in paths.as_flattened().iter().enumerate() {
        let (state, pole) = (first_path + at, (-time.recip()).exp());
        (a[(state, state)], a[(state, N * (delay - 1) + at % N)], c[(at / N, state)]) =
            (pole, gain * (1.0 - pole), 1.0);
    }
    for (output, load) in (first_load..).step_by(2).take(N).enumerate() {
        (a[(load, load)], noise[(load, load)]) = (0.995, 1.0 - 0.995 * 0.995);
        (a[(load + 1, load + 1)], a[(load + 1, load)], c[(output, load + 1)]) = (0.9, 0.1, 1.0);
    }
    if periodic {
        let (radius, (sin, cos)) = (0.9995, (PI / 12.0).sin_cos());
        a.view_mut((n - 2, n - 2), (2, 2))
            .copy_from(&(Matrix::from_row_slice(2, 2, &[cos, sin, -sin, cos]) * radius));
        noise.view_mut((n - 2, n - 2), (2, 2)).fill_diagonal(1.0 - radius * radius);
        c[(0, n - 2)] = 1.0;
    }
    let [a, b, c, noise] = [&a, &b, &c, &noise].map(to_rows);
    json!({ "A": a, "B": b, "C": c, "W": noise, "sensor_noise": 0.05 * 0.05 })
}
