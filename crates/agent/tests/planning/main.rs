//! An agent that is told more than a target, and one that an operator takes over.

mod events;
mod jobs;
mod limits;
mod modes;
mod plans;

use dolqr_agent::{Agent, Engine, Method};
use dolqr_core::{Compensator, Cost, Limits, Neighborhood, Part, Purpose, Seed, Stream};
use jobs::scalar;
use std::collections::VecDeque;

/// An agent on `y' = 0.9 y + 0.1 (strength u + load + w)`, two steps late.
struct Lag {
    agent: Agent,
    cost: Cost,
    output: f64,
    strength: f64,
    load: f64,
    pipe: VecDeque<f64>,
    noise: Stream,
}

impl Lag {
    fn new(method: &Method, fallback: &Compensator, seed: u64) -> Self {
        let seed = Seed::new(seed, 0, 0);
        Self {
            agent: Agent::with_fallback(method, fallback, Neighborhood::alone(0), seed).unwrap(),
            cost: Cost::new(scalar(1.0), scalar(0.01)).unwrap(),
            output: 0.0,
            strength: 1.0,
            load: 0.0,
            pipe: [0.0; 2].into(),
            noise: seed.stream(Purpose::Disturbance),
        }
    }

    fn adaptive(seed: u64) -> Self {
        Self::new(&Method::Adaptive, &Compensator::gain(&scalar(-0.5)), seed)
    }

    fn limit(&mut self, min: f64, max: f64) {
        self.agent.limit_inputs(&Limits::new(vec![min], vec![max]).unwrap()).unwrap();
    }

    fn expect(&mut self, part: Part, rows: &[f64]) {
        let mut news = self.agent.blank_objective();
        news.set(part, rows).unwrap();
        self.agent.expect(&news).unwrap();
    }

    /// Ends a step in which the plant gets this action.
    fn finish(&mut self, action: f64) -> f64 {
        self.agent.observe(&self.cost).unwrap();
        Engine::new(1, 1).unwrap().update(&mut self.agent, |_| None).unwrap();
        self.pipe.push_back(action);
        let push = self.strength * self.pipe.pop_front().unwrap() + self.load + 0.2 * self.noise.normal();
        self.output = 0.9 * self.output + 0.1 * push;
        action
    }

    /// Gives the action.
    fn step(&mut self) -> f64 {
        let action = self.agent.act(&[self.output]).unwrap()[0];
        self.finish(action)
    }

    /// A step in which an operator sets the input.
    fn operate(&mut self, action: f64) {
        self.agent.act(&[self.output]).unwrap();
        self.agent.applied(&[action]).unwrap();
        self.finish(action);
    }

    fn actions(&mut self, steps: usize) -> Vec<f64> {
        (0..steps).map(|_| self.step()).collect()
    }

    fn outputs(&mut self, steps: usize) -> Vec<f64> {
        (0..steps).map(|_| (self.step(), self.output).1).collect()
    }

    /// How many events of this name it has.
    fn count(&self, name: &str) -> usize {
        self.agent.events().iter().filter(|event| event.kind.name() == name).count()
    }
}

fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| most.max(value.abs()))
}

fn moves(actions: &[f64]) -> impl Iterator<Item = f64> {
    actions.windows(2).map(|pair| pair[1] - pair[0])
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
