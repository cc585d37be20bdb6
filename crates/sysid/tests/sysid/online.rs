//! Identification under control, against least squares on the raw samples and plants whose structure is known.

use super::stream;
use dolqr_core::{Matrix, Network, Stream, Topology};
use dolqr_sysid::online::{Estimator, Finding, Model, Nominal, Structure, evidence};

/// `y' = sum a[i] y[-i] + b u[-delay] + load + w` with white actions, and an estimator that watches it.
struct Loop {
    a: Vec<f64>,
    b: f64,
    delay: usize,
    load: f64,
    /// Each step's measurement, up to the next one, and its action.
    outputs: Vec<f64>,
    inputs: Vec<f64>,
    noise: Stream,
    estimator: Estimator,
    /// Each with its step.
    findings: Vec<(usize, Finding)>,
}

impl Loop {
    fn new(a: &[f64], b: f64, delay: usize, seed: usize) -> Self {
        let (noise, estimator) = (stream(seed, 0), Estimator::new(1, 1, stream(seed, 1)));
        let (outputs, inputs, findings) = (vec![0.0], Vec::new(), Vec::new());
        Self { a: a.to_vec(), b, delay, load: 0.0, outputs, inputs, noise, estimator, findings }
    }

    /// `read` gives what the sensor makes of the output.
    fn step(&mut self, agents: usize, read: impl Fn(f64) -> Option<f64>) {
        let (step, action) = (self.inputs.len(), self.noise.normal());
        let reading = read(self.outputs[step]);
        let is_alarmed = self.estimator.measure(0, reading.as_ref().map(std::slice::from_ref), true);
        self.estimator.tracks[0].apply(&[action]);
        self.inputs.push(action);
        let memory: f64 = self.a.iter().zip(self.outputs.iter().rev()).map(|(a, y)| a * y).sum();
        let effect = step.checked_sub(self.delay).map_or(0.0, |then| self.b * self.inputs[then]);
        self.outputs.push(memory + effect + self.load + self.noise.normal());
        if is_alarmed || step % 20 == 19 {
            self.findings.extend(self.estimator.review(agents).map(|finding| (step, finding)));
        }
    }

    fn run(&mut self, steps: usize) -> &Model {
        (0..steps).for_each(|_| self.step(1, Some));
        self.model()
    }

    fn model(&self) -> &Model {
        self.estimator.model.as_ref().unwrap()
    }

    /// The largest error in the sums of the coefficients.
    fn error(&self) -> f64 {
        let lumped = self.model().lumped();
        (lumped[0] - self.a.iter().sum::<f64>()).abs().max((lumped[1] - self.b).abs())
    }
}

#[test]
fn evidence_is_the_ratio_of_marginal_likelihoods_under_the_likeliest_prior() {
    // An estimate `z` has unit variance about its coefficient, whose prior has the variance `g`.
    let log_ratio = |z: f64, g: f64| {
        let integrand = |theta: f64| (z * theta - 0.5 * theta * theta * (1.0 + g.recip())).exp();
        let integral = 0.05 * (-400..=400).map(|at| integrand(0.05 * f64::from(at))).sum::<f64>();
        (integral / (std::f64::consts::TAU * g).sqrt()).ln()
    };
    for estimates in [&[0.3][..], &[2.5], &[7.0], &[1.0, -1.2, 0.4], &[4.0, 0.0, -6.0, 2.0]] {
        // A real effect has at least three times the variance of its estimate.
        let priors = (0..400).map(|at| 3.0 * 1.01_f64.powi(at));
        let best = priors.map(|g| estimates.iter().map(|z| log_ratio(*z, g)).sum()).fold(f64::MIN, f64::max);
        let found = evidence(estimates.iter().map(|z| z * z).sum(), estimates.len() as f64);
        assert!((found - best).abs() < 1e-3, "{estimates:?}: {found} is not {best}");
    }
}

#[test]
fn the_model_is_least_squares_on_the_raw_samples() {
    for load in [0.0, 2.0] {
        let mut plant = Loop { load, ..Loop::new(&[0.7], 1.0, 0, 1) };
        plant.run(600);
        let (n, model) = (2 + usize::from(load != 0.0), plant.model());
        let regressors = Matrix::from_fn(599, n, |t, j| [plant.outputs[t], plant.inputs[t], 1.0][j]);
        let next = Matrix::from_column_slice(599, 1, &plant.outputs[1..600]);
        let inverse = (regressors.transpose() * &regressors).try_inverse().unwrap();
        let solution = &inverse * regressors.transpose() * &next;
        let variance = (next - regressors * &solution).norm_squared() / (599 - n) as f64;
        assert_eq!((model.layout.structure, &plant.findings[..]), (Structure::PLAIN, &[][..]));
        assert!((model.coefficients.transpose() - solution.rows(0, 2)).amax() < 1e-8, "{load}");
        assert!((&*model.covariance - inverse.view((0, 0), (2, 2))).amax() < 1e-10, "{load}");
        assert!((model.noise[0] / variance - 1.0).abs() < 1e-3, "{load}");
        let (constant, is_shown) = model.constant(&plant.estimator.tracks[0].level);
        assert_eq!(is_shown, load != 0.0);
        assert!(!is_shown || (constant[0] - solution[2]).abs() < 1e-7);
    }
}

#[test]
fn the_order_and_the_dead_time_are_found() {
    for (a, delay) in [(&[0.9][..], 0), (&[0.9], 2), (&[1.2, -0.5], 0), (&[1.2, -0.5], 11), (&[0.8], 80)] {
        for seed in 0..3 {
            let mut plant = Loop::new(a, 1.0, delay, seed);
            let found = plant.run(1500).layout.structure;
            assert_eq!(found, Structure { measurements: a.len(), delay, actions: 1 }, "seed {seed}");
            assert!(plant.error() < 0.1, "{a:?}, {delay}, seed {seed}: {}", plant.error());
        }
    }
}

#[test]
fn wild_and_missing_readings_leave_the_model_as_it_was() {
    let (mut clean, mut faulty) = (Loop::new(&[0.9], 1.0, 0, 2), Loop::new(&[0.9], 1.0, 0, 2));
    clean.run(1000);
    for step in 0..1000 {
        faulty.step(1, |output| match step % 100 {
            30 => Some(output + 32767.0),
            70 => None,
            _ => Some(output),
        });
    }
    assert_eq!((faulty.model().layout, &faulty.findings[..]), (clean.model().layout, &[][..]));
    assert!((&*faulty.model().coefficients - &*clean.model().coefficients).amax() < 0.03);
    assert!((faulty.model().noise[0] / clean.model().noise[0] - 1.0).abs() < 0.1);
}

#[test]
fn the_first_large_action_does_not_pass_for_a_fault_of_the_sensor() {
    for seed in 0..20 {
        let (mut estimator, mut noise, mut output) =
            (Estimator::new(1, 1, stream(seed, 1)), stream(seed, 0), 0.0);
        for step in 0..44 {
            let action = if step == 40 { 1.0 } else { 1e-3 * noise.normal() };
            estimator.measure(0, Some(&[output]), true);
            estimator.tracks[0].apply(&[action]);
            output = 0.9 * output + action + noise.normal();
            if step == 39 {
                estimator.review(1);
            }
        }
        assert!(estimator.tracks[0].history.mark(41).is_sample, "seed {seed}");
        assert!(estimator.tracks[0].history.step(41).0[0].abs() < 15.0, "seed {seed}");
    }
}

#[test]
fn a_change_of_the_plant_is_found_once_and_dated() {
    for seed in 0..5 {
        let mut plant = Loop::new(&[0.8], 1.0, 0, seed);
        plant.run(1000);
        assert_eq!(plant.findings, []);
        plant.b = -1.0;
        plant.run(500);
        let date = |(step, finding): &(usize, Finding)| match finding {
            Finding::Change(age) => Some(step - *age as usize),
            _ => None,
        };
        let dates: Vec<usize> = plant.findings.iter().filter_map(date).collect();
        assert!(dates.len() == 1 && dates[0].abs_diff(1000) < 40, "seed {seed}: {:?}", plant.findings);
        assert!(plant.error() < 0.15, "seed {seed}: {}", plant.error());
    }
}

#[test]
fn a_step_in_the_load_is_no_change_of_the_plant() {
    for seed in 0..5 {
        let mut plant = Loop::new(&[0.8], 1.0, 0, seed);
        plant.run(1000);
        plant.load = 8.0;
        let samples = plant.run(300).samples;
        assert!(
            plant.findings.iter().all(|(_, found)| *found == Finding::Shift),
            "{seed}: {:?}",
            plant.findings
        );
        let constant = plant.estimator.tracks[0].constant[0];
        assert!(samples > 1250.0 && (constant - 8.0).abs() < 2.0, "seed {seed}: {samples}, {constant}");
    }
}

#[test]
fn a_prior_counts_as_far_as_the_data_agree() {
    let told = |a: f64, b: f64, steps: usize| {
        let (mut plant, coefficients) = (Loop::new(&[0.8], 1.0, 0, 3), Matrix::from_row_slice(1, 2, &[a, b]));
        let noise = Some(Matrix::identity(1, 1));
        plant.estimator.nominal = Some(Nominal { coefficients, weight: 1e4, noise, spread: None });
        (plant.run(steps).samples, plant.error())
    };
    let (right, wrong) = (told(0.8, 1.0, 20), told(0.2, -1.0, 400));
    assert!(right.0 > 1e4 && right.1 < 0.01, "{right:?}");
    assert!(wrong.0 < 450.0 && wrong.1 < 0.15, "{wrong:?}");
    // With only its input wrong, the rest of it still counts.
    let reversed = told(0.8, -1.0, 400);
    assert!(reversed.0 > 1e4 && reversed.1 < 0.15, "{reversed:?}");
}

#[test]
fn a_log_gives_the_model_and_its_dead_time_at_once() {
    let (mut earlier, mut plant) = (Loop::new(&[0.8], 1.0, 9, 4), Loop::new(&[0.8], 1.0, 9, 5));
    earlier.run(1000);
    let row = |values: &[f64]| Matrix::from_row_slice(1, 1000, &values[..1000]);
    plant.estimator.read_log(&row(&earlier.outputs), &row(&earlier.inputs));
    assert_eq!(plant.run(20).layout.structure, Structure { delay: 9, ..Structure::PLAIN });
    assert!(plant.error() < 0.1, "{}", plant.error());
}

#[test]
fn agents_pool_with_their_like_and_not_with_another_plant() {
    let network = Network::new(4, &Topology::Complete, None).unwrap();
    let mut fleet =
        [0, 1, 2, 3].map(|agent| Loop::new(&[0.8], if agent == 3 { -1.0 } else { 1.0 }, 0, agent));
    fleet.iter_mut().for_each(|each| each.estimator.pool.refused = vec![false; 3]);
    for _ in 0..1000 {
        let sent = fleet.each_ref().map(|each| each.estimator.pool.moments.sums.clone());
        for (agent, each) in fleet.iter_mut().enumerate() {
            let (place, estimator) = (network.neighborhood(agent), &mut each.estimator);
            let (trust, theirs) = (estimator.pool.trust(), |slot: usize| &sent[place.links[slot].agent][..]);
            let taken = [0, 1, 2].map(|slot| {
                estimator.vet(slot, theirs(slot), (0, Structure::PLAIN), 4) && estimator.takes(theirs(slot))
            });
            place.mix(&mut estimator.pool.moments.sums, &sent[agent], |slot| {
                taken[slot].then(|| theirs(slot))
            });
            if estimator.pool.trust() < trust {
                estimator.purge();
            }
            each.step(4, Some);
        }
    }
    for (agent, each) in fleet.iter().enumerate() {
        let (trust, samples) = (each.estimator.pool.trust(), each.model().samples);
        let (like, worth) = if agent == 3 { (0.0, 800.0..1500.0) } else { (2.0, 2000.0..4000.0) };
        assert!(
            (trust - like / 3.0).abs() < 1e-12 && worth.contains(&samples),
            "{agent}: {trust}, {samples}"
        );
        assert!(each.error() < 0.1, "{agent}: {}", each.error());
    }
}

#[test]
fn a_neighbour_s_huge_readings_are_passed_over_before_there_is_any_fit() {
    for steps in 3..10 {
        let [mut own, like, loud] = [(1, 1.0), (2, 1.0), (2, 1e30)].map(|(seed, scale)| {
            let mut plant = Loop::new(&[0.5], 1.0, 0, seed);
            (0..steps).for_each(|_| plant.step(2, |output| Some(scale * output)));
            plant.estimator.review(2);
            plant.estimator
        });
        own.pool.refused = vec![false; 2];
        let taken = [(0, like), (1, loud)]
            .map(|(slot, other)| own.vet(slot, &other.pool.moments.sums, (0, Structure::PLAIN), 2));
        assert_eq!(taken, [true, false], "{steps}");
    }
}
