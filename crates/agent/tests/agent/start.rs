//! A lone agent that has no `K0`, or has a log or a model to start from.

use dolqr_agent::{Agent, Engine, Method, Prior};
use dolqr_core::{Cost, Dynamics, Matrix, Neighborhood, Purpose, Seed, lqr, matrix::spectral_radius};

/// `W` is the identity.
struct Plant {
    dynamics: Dynamics,
    cost: Cost,
}

impl Plant {
    fn new(a: &[f64], b: &[f64], q: &[f64]) -> Self {
        let (d, k) = (q.len(), b.len() / q.len());
        let state_cost = Matrix::from_fn(d, d, |i, j| if i == j { q[i] } else { 0.0 });
        Self {
            dynamics: Dynamics::new(Matrix::from_row_slice(d, d, a), Matrix::from_row_slice(d, k, b))
                .unwrap(),
            cost: Cost::new(state_cost, Matrix::identity(k, k)).unwrap(),
        }
    }

    /// The total cost, and the largest entry of a state.
    fn drive(&self, seed: u64, steps: usize, mut law: impl FnMut(&Matrix) -> Matrix) -> (f64, f64) {
        let (d, mut noise) = (self.dynamics.states(), Seed::new(seed, 0, 0).stream(Purpose::Disturbance));
        let (mut state, mut total, mut peak) = (Matrix::zeros(d, 1), 0.0, 0f64);
        for _ in 0..steps {
            let action = law(&state);
            total += self.cost.charge(state.as_slice(), action.as_slice());
            state = self.dynamics.a() * state + self.dynamics.b() * action;
            state.iter_mut().for_each(|entry| *entry += noise.normal());
            peak = peak.max(state.amax());
        }
        (total, peak)
    }

    fn learn(&self, agent: &mut Agent, seed: u64, steps: usize) -> (f64, f64) {
        let (d, k) = agent.shape();
        let mut engine = Engine::new(d, k).unwrap();
        self.drive(seed, steps, |state| {
            let action = Matrix::from_column_slice(k, 1, agent.act(state.as_slice()).unwrap());
            agent.observe(&self.cost).unwrap();
            engine.update(agent, |_| None).unwrap();
            action
        })
    }

    fn hold(&self, gain: &Matrix, seed: u64, steps: usize) -> f64 {
        self.drive(seed, steps, |state| gain * state).0
    }

    /// The best gain if actions cost `factor` times as much.
    fn gain(&self, factor: f64) -> Matrix {
        let cost = Cost::new(self.cost.state().clone(), self.cost.input() * factor).unwrap();
        lqr(&self.dynamics, &cost).unwrap().gain
    }
}

/// Dean, Mania, Matni, Recht and Tu, NeurIPS 2018. Their `K0` is the best gain for `10^4 R`.
fn laplacian() -> Plant {
    let a = [1.01, 0.01, 0.0, 0.01, 1.01, 0.01, 0.0, 0.01, 1.01];
    Plant::new(&a, Matrix::identity(3, 3).as_slice(), &[10.0; 3])
}

/// A unit mass in the plane, sampled at 0.5.
fn double_integrator() -> Plant {
    let a = [[1.0, 0.5, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.5], [0.0, 0.0, 0.0, 1.0]];
    Plant::new(a.as_flattened(), &[0.125, 0.0, 0.5, 0.0, 0.0, 0.125, 0.0, 0.5], &[1.0, 0.1, 2.0, 0.2])
}

/// From the examples of github.com/TinyMPC/TinyMPC.
fn cart_pole() -> Plant {
    let a =
        [[1.0, 0.01, 0.0, 0.0], [0.0, 1.0, 0.039, 0.0], [0.0, 0.0, 1.002, 0.01], [0.0, 0.0, 0.458, 1.002]];
    Plant::new(a.as_flattened(), &[0.0, 0.02, 0.0, 0.067], &[10.0, 1.0, 10.0, 1.0])
}

fn agent(gain: &Matrix, seed: u64) -> Agent {
    Agent::new(&Method::Adaptive, gain, Neighborhood::alone(0), Seed::new(seed, 0, 0)).unwrap()
}

#[test]
fn without_k0_it_stabilises_unstable_plants_in_every_trial() {
    for (name, plant) in
        [("Laplacian", laplacian()), ("double integrator", double_integrator()), ("cart-pole", cart_pole())]
    {
        let (d, scale) = (plant.dynamics.states(), vec![1.0; plant.dynamics.inputs()]);
        let trial = |seed: u64| {
            let (alone, streams) = (Neighborhood::alone(0), Seed::new(seed, 0, 0));
            let mut agent = Agent::without_gain(&Method::Adaptive, d, &scale, alone, streams).unwrap();
            let peak = plant.learn(&mut agent, seed, 2000).1;
            let radius = spectral_radius(&plant.dynamics.closed_loop(agent.gain()).unwrap());
            assert!(radius < 1.0, "{name}, seed {seed}: {radius}");
            peak
        };
        let best = plant.gain(1.0);
        let optimal = |seed: u64| plant.drive(seed, 2000, |state| &best * state).1;
        for (law, mut peaks) in [
            ("adaptive", Vec::from_iter((501..=600).map(trial))),
            ("best gain", Vec::from_iter((501..=600).map(optimal))),
        ] {
            peaks.sort_by(f64::total_cmp);
            println!(
                "{name}, {law}: the peak state is {:.0} in the median trial, and {:.0} in the worst",
                peaks[50], peaks[99]
            );
        }
    }
}

#[test]
fn a_log_leaves_little_regret_but_that_of_the_opening() {
    let (plant, mut regrets, mut opening) = (laplacian(), [0.0; 2], 0.0);
    let (poor, best) = (plant.gain(1e4), plant.gain(1.0));
    for seed in 501..=520 {
        let (mut states, mut inputs, mut pushes) =
            (Vec::new(), Vec::new(), Seed::new(seed, 1, 0).stream(Purpose::Cost));
        plant.drive(seed + 1000, 1000, |state| {
            let action = (&poor * state).map(|entry| entry + pushes.normal());
            states.extend_from_slice(state.as_slice());
            inputs.extend_from_slice(action.as_slice());
            action
        });
        let [states, inputs] = [states, inputs].map(|log| Matrix::from_row_slice(1000, 3, &log));
        let mut agents = [agent(&poor, seed), agent(&poor, seed)];
        agents[0].scale_inputs(&[1.0; 3]).unwrap();
        agents[1].learn_from(&states, &inputs).unwrap();
        for (agent, regret) in agents.iter_mut().zip(&mut regrets) {
            *regret += (plant.learn(agent, seed, 500).0 - plant.hold(&best, seed, 500)) / 20.0;
        }
        // The guard's first dwell, and then the best gain.
        let mut gains = std::iter::repeat_n(&poor, 12).chain(std::iter::repeat(&best));
        let ideal = plant.drive(seed, 500, |state| gains.next().unwrap() * state).0;
        opening += (ideal - plant.hold(&best, seed, 500)) / 20.0;
    }
    println!(
        "the mean regret of 500 steps is {:.0} with an input scale, and {:.0} with a log, of which the opening has {opening:.0}",
        regrets[0], regrets[1]
    );
    assert!(regrets[0] - opening > 5.0 * (regrets[1] - opening) && regrets[0] > regrets[1]);
}

#[test]
fn the_data_overrule_a_model_whose_input_has_the_wrong_sign() {
    for plant in [laplacian(), double_integrator(), cart_pole()] {
        let (initial, (a, b)) = (plant.gain(100.0), (plant.dynamics.a(), plant.dynamics.b()));
        for seed in 501..=503 {
            let mut agent = agent(&initial, seed);
            agent.assume(&Prior::new(&Dynamics::new(a.clone(), -b).unwrap(), 1000.0).unwrap()).unwrap();
            assert!(plant.learn(&mut agent, seed, 20_000).0 < plant.hold(&initial, seed, 20_000));
            assert!(agent.model().unwrap().b().dot(b) > 0.8 * b.norm_squared());
        }
    }
}
