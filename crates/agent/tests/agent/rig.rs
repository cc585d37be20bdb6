//! An agent on a linear plant, and a verdict by the worst seed.

use crate::scalar;
use dolqr_agent::{Agent, Engine, Error, Message, Method};
use dolqr_core::{Cost, Limits, Matrix, Neighborhood, Purpose, Seed, Stream};
use std::collections::VecDeque;

/// `x' = A x + B u + w`, of which the first states are measured.
#[derive(Clone)]
pub(crate) struct Plant {
    pub(crate) a: Matrix,
    pub(crate) b: Matrix,
    pub(crate) dead_time: usize,
    /// The standard deviation of each entry of `w`, and its pole.
    pub(crate) noise: Vec<f64>,
    pub(crate) pole: f64,
    pub(crate) sensor_noise: f64,
}

impl Plant {
    pub(crate) fn new(a: &[f64], b: &[f64], noise: &[f64]) -> Self {
        let d = noise.len();
        let (a, b) = (Matrix::from_row_slice(d, d, a), Matrix::from_row_slice(d, b.len() / d, b));
        Self { a, b, dead_time: 0, noise: noise.into(), pole: 0.0, sensor_noise: 0.0 }
    }
}

pub(crate) struct Rig {
    pub(crate) agent: Agent,
    pub(crate) plant: Plant,
    pub(crate) cost: Cost,
    pub(crate) state: Matrix,
    /// What the plant gets in this step.
    pub(crate) action: Vec<f64>,
    target: Vec<f64>,
    engine: Engine,
    pipe: VecDeque<Vec<f64>>,
    load: Matrix,
    stream: Stream,
}

pub(crate) fn lone(method: &Method, gain: &[f64], seed: u64) -> Agent {
    let gain = Matrix::from_row_slice(1, gain.len(), gain);
    Agent::new(method, &gain, Neighborhood::alone(0), Seed::new(seed, 0, 0)).unwrap()
}

/// `Q = I` and `R = price I`.
pub(crate) fn priced((d, k): (usize, usize), price: f64) -> Cost {
    Cost::new(Matrix::identity(d, d), Matrix::identity(k, k) * price).unwrap()
}

impl Rig {
    pub(crate) fn new(agent: Agent, plant: Plant, price: f64, seed: u64) -> Self {
        let ((d, k), rest) = (agent.shape(), Matrix::zeros(plant.noise.len(), 1));
        Self {
            cost: priced((d, k), price),
            state: rest.clone(),
            action: vec![0.0; k],
            target: vec![0.0; d],
            engine: Engine::new(d, k).unwrap(),
            pipe: vec![vec![0.0; k]; plant.dead_time].into(),
            load: rest,
            stream: Seed::new(seed, 0, agent.neighborhood().agent).stream(Purpose::Disturbance),
            agent,
            plant,
        }
    }

    pub(crate) fn limit(&mut self, min: f64, max: f64) {
        self.agent.limit_inputs(&Limits::new(vec![min], vec![max]).unwrap()).unwrap();
    }

    pub(crate) fn aim(&mut self, target: f64) {
        self.target[0] = target;
        self.agent.aim(&self.target).unwrap();
    }

    pub(crate) fn charge_moves(&mut self, weight: f64) {
        self.cost.set_move_weight(Some(&scalar(weight)));
    }

    /// Acts on a reading whose first entry is wrong by `fault`. One that is refused counts as lost.
    pub(crate) fn act(&mut self, fault: f64) {
        let read = |at: usize| self.state[at] + self.plant.sensor_noise * self.stream.normal();
        let mut reading = Vec::from_iter((0..self.target.len()).map(read));
        reading[0] += fault;
        self.action = match self.agent.act(&reading).map(Vec::from) {
            Err(Error::Measurement(_)) => self.agent.miss().unwrap().into(),
            action => action.unwrap(),
        };
    }

    /// Ends the step, and gives its cost.
    pub(crate) fn finish(&mut self, heard: &[Message]) -> f64 {
        self.agent.observe(&self.cost).unwrap();
        self.engine.update(&mut self.agent, |neighbor| heard.get(neighbor)).unwrap();
        let outputs = &self.state.as_slice()[..self.target.len()];
        let cost = self.cost.charge_about(Some(&self.target), outputs, &self.action);
        let Plant { a, b, noise, pole, .. } = &self.plant;
        for (load, size) in self.load.iter_mut().zip(noise) {
            *load = pole * *load + (1.0 - pole * pole).sqrt() * size * self.stream.normal();
        }
        self.pipe.push_back(self.action.clone());
        self.state =
            a * &self.state + b * Matrix::from_vec(b.ncols(), 1, self.pipe.pop_front().unwrap()) + &self.load;
        cost
    }

    pub(crate) fn step(&mut self) -> f64 {
        self.act(0.0);
        self.finish(&[])
    }

    /// The total cost.
    pub(crate) fn run(&mut self, steps: usize) -> f64 {
        (0..steps).map(|_| self.step()).sum()
    }
}

/// The figure of each seed is at most `most`.
#[track_caller]
pub(crate) fn assert_worst(name: &str, seeds: u64, most: f64, figure: impl Fn(u64) -> f64) {
    let figures = Vec::from_iter((1..=seeds).map(figure));
    println!("{name}: {figures:.3?}");
    assert!(figures.iter().all(|figure| *figure <= most), "{name}: over {most} among {figures:.3?}");
}

/// On each seed, `adaptive` costs at most `most` times its twin, which plays the fallback on the same noise.
#[track_caller]
pub(crate) fn assert_beside_twin(name: &str, seeds: u64, most: f64, cost: impl Fn(&Method, u64) -> f64) {
    assert_worst(name, seeds, most, |seed| cost(&Method::Adaptive, seed) / cost(&Method::Fixed, seed));
}
