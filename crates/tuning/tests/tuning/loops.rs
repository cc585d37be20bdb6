//! Process loops of the kinds that `cargo xtask census` draws, each under a PI.

use dolqr_commission::{FrozenLaw, Model};
use dolqr_core::{Actuators, Dynamics, Matrix, Purpose, Seed, Stream};
use dolqr_scenario::Logs;
use dolqr_sysid::Log;

const ROWS: usize = 3000;
const TARGETS: usize = 10;

fn scalar(value: f64) -> Matrix {
    Matrix::from_element(1, 1, value)
}

fn pick<T: Copy, const N: usize>(stream: &mut Stream, among: [T; N]) -> T {
    among[stream.bits() as usize % N]
}

pub(crate) struct Loop {
    pub(crate) name: String,
    pub(crate) present: FrozenLaw,
    /// `x' = a x + b (u[t - delay] + load)`, and `y = c x`.
    a: Matrix,
    b: Matrix,
    c: Matrix,
    delay: usize,
    /// The load's pole, the sensor's standard deviation, and the target's steps over the output's spread.
    correlation: f64,
    blur: f64,
    boldness: f64,
    stream: Stream,
}

impl Loop {
    pub(crate) fn draw(seed: u64) -> Self {
        let mut stream = Seed::new(seed, 0, 0).stream(Purpose::Graph);
        let times = [(); 2].map(|()| 1.6 * 40f64.powf(stream.uniform()));
        let [p, q, r] =
            [times[0].max(times[1]), times[0].min(times[1]), times[0]].map(|time| (-1.0 / time).exp());
        let (speed, damping) = (0.06 * 10f64.powf(stream.uniform()), 0.05 + 0.35 * stream.uniform());
        let spring = Matrix::from_row_slice(2, 2, &[0.0, speed, -speed, -2.0 * damping * speed]);
        let spring = Dynamics::new(spring, Matrix::from_column_slice(2, 1, &[0.0, speed]))
            .unwrap()
            .discretize(1.0)
            .unwrap();
        let kinds = [
            ("lag", [r, 0.0, 0.0, 0.0], [1.0 - r, 0.0], [1.0, 0.0]),
            ("two lags", [p, 0.0, 1.0 - p, q], [0.0, 1.0 - q], [1.0, 0.0]),
            ("inverse response", [p, 0.0, 0.0, q], [1.0 - p, 1.0 - q], [1.6, -0.6]),
            ("resonance", [0, 1, 2, 3].map(|at| spring.a()[at]), [spring.b()[0], spring.b()[1]], [1.0, 0.0]),
            ("integrator", [1.0, 0.0, 0.0, 0.0], [1.0 / times[0], 0.0], [1.0, 0.0]),
        ];
        let (kind, a, b, c) = pick(&mut stream, kinds);
        let delay = pick(&mut stream, [0, 2, 5, 9, 15, 25, 40, 70]);
        let (correlation, blur) = (pick(&mut stream, [0.0, 0.9, 0.99]), pick(&mut stream, [0.0, 0.01, 0.1]));
        let (boldness, share) = (20f64.powf(stream.uniform()), 0.2 + 0.3 * stream.uniform());
        let mut drawn = Self {
            name: format!(
                "{kind}, dead time {delay}, load {correlation}, sensor {blur}, steps {boldness:.1}"
            ),
            present: FrozenLaw::new(vec![scalar(-1e-3)], Vec::new()).unwrap(),
            a: Matrix::from_column_slice(2, 2, &a),
            b: Matrix::from_column_slice(2, 1, &b),
            c: Matrix::from_row_slice(1, 2, &c),
            delay,
            correlation,
            blur,
            boldness,
            stream,
        };
        // A share of the ultimate gain, with the shortest integral time that leaves it a phase margin of 40 degrees.
        let plant = drawn.sampled(1);
        let gain = share * 1e-3 * drawn.present.margins(&plant).unwrap().gain_up;
        let pi = |power: i32| {
            let now = -gain * (1.0 + 0.5f64.powi(power));
            let mut law = FrozenLaw::new(vec![scalar(now), scalar(gain)], vec![scalar(1.0)]).unwrap();
            (law.target_gain, law.past_target_gain) = (scalar(-now), scalar(-gain));
            law
        };
        let is_calm = |law: &FrozenLaw| {
            law.margins(&plant).is_ok_and(|found| found.phase > 40.0 && found.gain_up > 1.7)
        };
        drawn.present = (2..12).map(pi).find(is_calm).unwrap_or_else(|| pi(12));
        drawn
    }

    /// The true plant, for a law that acts at every so many `rows`.
    pub(crate) fn sampled(&self, rows: usize) -> Model {
        let moved = |steps: std::ops::Range<usize>| {
            steps.map(|step| self.a.pow(step as u32) * &self.b).sum::<Matrix>()
        };
        // An action works in the last rows of one step, and in the first of the next.
        let (a, late) = (self.a.pow(rows as u32), self.delay % rows);
        let (first, second) = (moved(0..rows - late), moved(0..rows) - moved(0..rows - late));
        let adjugate = &a - Matrix::identity(2, 2) * a.trace();
        let actions =
            [first.clone(), &second + &adjugate * first, adjugate * second].map(|push| &self.c * push);
        Model::new(vec![scalar(a.trace()), scalar(-a.determinant())], actions.into(), self.delay / rows)
            .unwrap()
    }

    /// The outputs and inputs under a law that acts at every so many `rows`, with this much of the noise.
    fn run(&self, law: &FrozenLaw, rows: usize, noise: f64, target: impl Fn(usize) -> f64) -> [Vec<f64>; 2] {
        let (mut law, mut stream) = (law.clone(), self.stream.clone());
        law.actuators = Actuators::at(&[0.0]);
        law.restart(&[0.0]).unwrap();
        let (mut state, mut load, mut outputs, mut inputs) =
            (Matrix::zeros(2, 1), 0.0, Vec::new(), Vec::new());
        for row in 0..ROWS {
            outputs.push(((&self.c * &state)[0] + noise * self.blur * stream.normal()).clamp(-1e9, 1e9));
            inputs.push(if row % rows == 0 {
                law.step(&outputs[row..], &[target(row)]).unwrap()[0].clamp(-1e9, 1e9)
            } else {
                inputs[row - 1]
            });
            load =
                self.correlation * load + noise * (1.0 - self.correlation.powi(2)).sqrt() * stream.normal();
            state = &self.a * state
                + &self.b * (row.checked_sub(self.delay).map_or(0.0, |then| inputs[then]) + load);
        }
        [outputs, inputs]
    }

    /// A log with steps of the target, and the size of the largest input in it.
    pub(crate) fn log(&self) -> (Logs, f64) {
        let [calm, _] = self.run(&self.present, 1, 1.0, |_| 0.0);
        let spread = (calm.iter().map(|output| output * output).sum::<f64>() / ROWS as f64).sqrt();
        let mut stream = Seed::new(self.stream.clone().bits(), 0, 0).stream(Purpose::Cost);
        let targets = [(); TARGETS].map(|()| self.boldness * spread * stream.normal());
        let [outputs, inputs] = self
            .run(&self.present, 1, 1.0, |row| targets[row * TARGETS / ROWS])
            .map(|column| Matrix::from_vec(ROWS, 1, column));
        let (mut logs, span) = (Logs::default(), inputs.amax());
        logs.logs.push(Log::new(outputs, inputs));
        (logs, span)
    }

    /// The sum of the absolute errors after a unit step of the target.
    pub(crate) fn step_error(&self, law: &FrozenLaw, rows: usize) -> f64 {
        self.run(law, rows, 0.0, |_| 1.0)[0].iter().map(|output| (output - 1.0).abs()).sum()
    }
}
