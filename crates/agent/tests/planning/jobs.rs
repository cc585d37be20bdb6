//! Two jobs that call for a plan: a heated house, and a positioning stage.

use dolqr_agent::{Agent, Engine, Message, Method};
use dolqr_core::{Compensator, Cost, Dynamics, Limits, Matrix, Neighborhood, Part, Purpose, Seed, Stream};
use std::f64::consts::TAU;

/// Half-hours in four weeks, and how many of them are forecast.
pub(crate) const MONTH: usize = 1344;
const AHEAD: usize = 36;

pub(crate) fn scalar(value: f64) -> Matrix {
    Matrix::from_element(1, 1, value)
}

/// The outside temperature, the sun and the price, at each step.
pub(crate) struct Outside {
    pub(crate) signals: Vec<f64>,
    pub(crate) prices: Vec<f64>,
}

impl Outside {
    /// Winter weather with fronts, and prices with a morning and an evening peak.
    pub(crate) fn winter(seed: u64) -> Self {
        let (mut stream, mut front, mut level) =
            (Seed::new(seed, 1, 0).stream(Purpose::Disturbance), 0.0, 0.0);
        let (mut signals, mut prices, mut clear) = (Vec::new(), Vec::new(), 0.0);
        for step in 0..MONTH + AHEAD + 8 {
            let hour = (step % 48) as f64 / 2.0;
            front = 0.995 * front + 0.3 * stream.normal();
            level = 0.98 * level + 0.004 * stream.normal();
            clear = if step % 48 == 0 { stream.uniform() } else { clear };
            let sun =
                clear * (TAU * (hour - 8.0) / 16.0).sin().max(0.0) * f64::from((8.0..16.0).contains(&hour));
            signals.extend([2.0 + front + 3.0 * (TAU * (hour - 9.0) / 24.0).sin(), sun]);
            let peak = |at: f64| (-((hour - at) / 2.5).powi(2)).exp();
            prices.push(0.11 + level + 0.04 * peak(8.5) + 0.06 * peak(18.0));
        }
        Self { signals, prices }
    }
}

/// The least comfortable temperature at a step.
fn floor(step: usize) -> f64 {
    if (14..44).contains(&(step % 48)) { 20.0 } else { 17.0 }
}

/// What a run has cost, and how far it was outside its band, at each step.
#[derive(Default)]
pub(crate) struct Outcome {
    pub(crate) costs: Vec<f64>,
    pub(crate) excess: Vec<f64>,
    pub(crate) actions: Vec<f64>,
}

pub(crate) fn late_mean(values: &[f64]) -> f64 {
    values[values.len() / 2..].iter().sum::<f64>() / (values.len() - values.len() / 2) as f64
}

/// The air, walls and radiator of a house, of which only the air is measured.
pub(crate) struct House {
    pub(crate) agent: Agent,
    pub(crate) outcome: Outcome,
    /// The standard deviation of each forecast's error in the temperature. That in the sun is 15% for each kelvin.
    pub(crate) forecast_error: f64,
    dynamics: Dynamics,
    state: Matrix,
    stream: Stream,
}

impl House {
    pub(crate) fn new(method: &Method, size: f64, neighborhood: Neighborhood, seed: u64) -> Self {
        let (inner, outer, capacities) = (0.9 * size, 0.11 * size, [1.5 * size, 14.0 * size, 0.35]);
        let flows = [[-inner - 0.37, inner, 0.3], [inner, -inner - outer, 0.0], [0.3, 0.0, -0.3]];
        // The inputs are the heater, the outside temperature, the sun and the people.
        let gains = [[0.0, 0.07, 1.2, 1.0], [0.0, outer, 0.6, 0.0], [1.0, 0.0, 0.0, 0.0]];
        let (a, b) = (
            Matrix::from_fn(3, 3, |i, j| flows[i][j] / capacities[i]),
            Matrix::from_fn(3, 4, |i, j| gains[i][j] / capacities[i]),
        );
        let seed = Seed::new(seed, 0, neighborhood.agent);
        let thermostat = Compensator::gain(&scalar(-3.0)).with_rest(&[3.0]).unwrap();
        let mut agent = Agent::with_fallback(method, &thermostat, neighborhood, seed).unwrap();
        agent.measure_signals(2).unwrap();
        agent.limit_inputs(&Limits::new(vec![0.0], vec![8.0]).unwrap()).unwrap();
        agent.plan_ahead(AHEAD).unwrap();
        Self {
            agent,
            outcome: Outcome::default(),
            forecast_error: 0.0,
            dynamics: Dynamics::new(a, b).unwrap().discretize(0.5).unwrap(),
            state: Matrix::from_column_slice(3, 1, &[20.0, 18.0, 28.0]),
            stream: seed.stream(Purpose::Disturbance),
        }
    }

    pub(crate) fn step<'a>(&mut self, outside: &Outside, heard: impl Fn(usize) -> Option<&'a Message>) {
        let now = self.outcome.costs.len();
        let (ahead, mut news) = (now..=now + AHEAD, self.agent.blank_objective());
        let (drift, haze) =
            (self.forecast_error * self.stream.normal(), 0.15 * self.forecast_error * self.stream.normal());
        let mut signals = outside.signals[2 * now..][..2 * AHEAD].to_vec();
        signals
            .chunks_exact_mut(2)
            .skip(1)
            .for_each(|row| (row[0], row[1]) = (row[0] + drift, row[1] * (1.0 + haze)));
        let targets = ahead.clone().map(|step| 0.7 + floor(step).max(floor(step + 4)));
        news.set(Part::Target, &Vec::from_iter(targets)).unwrap();
        news.set(Part::OutputMin, &Vec::from_iter(ahead.map(floor))).unwrap();
        news.set(Part::OutputMax, &[23.0]).unwrap();
        news.set(Part::Price, &outside.prices[now..][..AHEAD]).unwrap();
        news.set(Part::Signals, &signals).unwrap();
        self.agent.expect(&news).unwrap();

        let air = self.state[0];
        let heat = self.agent.act(&[(10.0 * air).round() / 10.0]).unwrap()[0];
        self.agent.observe(&Cost::new(scalar(0.0), scalar(1e-4)).unwrap()).unwrap();
        Engine::new(1, 1).unwrap().update(&mut self.agent, heard).unwrap();
        self.outcome.costs.push(heat * (outside.prices[now] + 1e-4 * heat));
        self.outcome.excess.push((floor(now) - air).max(air - 23.0).max(0.0));
        self.outcome.actions.push(heat);
        let inputs = [heat, signals[0], signals[1], 0.3 + 0.2 * self.stream.normal()];
        self.state =
            self.dynamics.a() * &self.state + self.dynamics.b() * Matrix::from_column_slice(4, 1, &inputs);
    }
}

/// Runs houses that talk to each other for a month.
pub(crate) fn heat(houses: &mut [House], outside: &Outside) {
    for _ in 0..MONTH {
        let messages = Vec::from_iter(houses.iter().map(|house| house.agent.message()));
        houses.iter_mut().for_each(|house| house.step(outside, |neighbor| messages.get(neighbor)));
    }
}

/// A motor that drives a load through a spring, two steps late, along a path that is known 30 steps ahead.
pub(crate) fn stage(method: &Method, seed: u64, steps: usize) -> (Agent, Outcome) {
    let a = [0.0, 1.0, 0.0, 0.0, -30.0, -3.0, 30.0, 0.3, 0.0, 0.0, 0.0, 1.0, 30.0, 0.3, -30.0, -1.0];
    let b = Matrix::from_row_slice(4, 2, &[0.0, 0.0, 6.0, 0.0, 0.0, 0.0, 0.0, 0.3]);
    let dynamics = Dynamics::new(Matrix::from_row_slice(4, 4, &a), b).unwrap().discretize(0.1).unwrap();
    let path = |step: usize| {
        let time = step as f64;
        (time / 9.0).sin() + 0.5 * (time / 4.3).sin() + (3.0 * (time / 40.0).sin()).clamp(-1.0, 1.0)
    };
    let (seed, cost) = (Seed::new(seed, 0, 0), Cost::new(scalar(1.0), scalar(1e-4)).unwrap());
    let mut agent = Agent::new(method, &scalar(-0.3), Neighborhood::alone(0), seed).unwrap();
    agent.limit_inputs(&Limits::new(vec![-4.0], vec![4.0]).unwrap()).unwrap();
    agent.limit_rates(&[1.0]).unwrap();
    agent.plan_ahead(30).unwrap();
    let (mut state, mut stream, mut outcome) =
        (Matrix::zeros(4, 1), seed.stream(Purpose::Disturbance), Outcome::default());
    let mut engine = Engine::new(1, 1).unwrap();
    for now in 0..steps {
        let mut news = agent.blank_objective();
        news.set(Part::Target, &Vec::from_iter((now..=now + 30).map(path))).unwrap();
        agent.expect(&news).unwrap();
        let force = agent.act(&[state[2] + 0.003 * stream.normal()]).unwrap()[0];
        agent.observe(&cost).unwrap();
        engine.update(&mut agent, |_| None).unwrap();
        outcome.costs.push(cost.charge_about(Some(&[path(now)]), &[state[2]], &[force]));
        outcome.actions.push(force);
        let late = now.checked_sub(2).map_or(0.0, |then| outcome.actions[then]);
        state =
            dynamics.a() * &state + dynamics.b() * Matrix::from_column_slice(2, 1, &[late, stream.normal()]);
    }
    (agent, outcome)
}
