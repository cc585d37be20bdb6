//! The fleet that the fixtures were saved from. Its stored results depend on every number here.

use dolqr_agent::{Agent, Engine, Message};
use dolqr_core::{Cost, Disturbances, Dynamics, Matrix, Noise, Plant, Seed};

pub(crate) const PLANTS: usize = 3;
const OFFSET: [f64; 3] = [0.5, -0.3, 0.0];

/// Unstable, with three states and two inputs, so that a transposed matrix shows.
pub(crate) fn plant() -> Plant {
    let a = Matrix::from_row_slice(3, 3, &[1.02, 0.2, 0.0, 0.0, 0.8, 0.3, 0.1, 0.0, 0.6]);
    let b = Matrix::from_row_slice(3, 2, &[1.0, 0.0, 0.2, 0.5, 0.0, 1.0]);
    let w = Matrix::from_row_slice(3, 3, &[1.0, 0.2, 0.0, 0.2, 0.8, 0.0, 0.0, 0.0, 1.2]);
    Plant::new(Dynamics::new(a, b).unwrap(), &w, Noise::Gaussian).unwrap()
}

/// Linear in `agent`, so agent 1's cost is also the mean of the three.
pub(crate) fn cost(agent: usize) -> Cost {
    let input = Matrix::from_row_slice(2, 2, &[1.0, 0.1, 0.1, 0.5]);
    Cost::new(Matrix::identity(3, 3) * (1 + agent) as f64, input * (3 - agent) as f64).unwrap()
}

/// Up to three plants, with an agent each or one agent for all.
pub(crate) struct Fleet {
    pub(crate) agents: Vec<Agent>,
    /// A column for each plant.
    pub(crate) states: Matrix,
    /// A column for each plant, if the plants act a step late and have the [`OFFSET`]: the actions on their way.
    pub(crate) waiting: Option<Matrix>,
    /// Whether every agent is shown the mean cost, as `riccati` and `centralized` are.
    shared_cost: bool,
    plant: Plant,
    noise: Vec<Disturbances>,
    engine: Engine,
}

impl Fleet {
    pub(crate) fn new(agents: Vec<Agent>, states: Matrix, shared_cost: bool, seed: u64) -> Self {
        let plant = plant();
        let noise = (0..PLANTS).map(|copy| plant.disturbances(Seed::new(seed, 0, copy))).collect();
        Self { agents, states, waiting: None, shared_cost, plant, noise, engine: Engine::new(3, 2).unwrap() }
    }

    /// The first half of a step: the agents act, the plants move, and the costs are revealed.
    pub(crate) fn act(&mut self) {
        for copy in 0..self.states.ncols() {
            let (agent, station) = if self.agents.len() == 1 { (0, copy) } else { (copy, 0) };
            let (state, mut next) = (self.states.column(copy).into_owned(), [0.0; 3]);
            let mut action = self.agents[agent].act_on(station, state.as_slice()).unwrap().to_vec();
            if let Some(waiting) = &mut self.waiting {
                action.swap_with_slice(waiting.column_mut(copy).as_mut_slice());
            }
            self.plant.step(state.as_slice(), &action, self.noise[copy].draw(), &mut next);
            if self.waiting.is_some() {
                next.iter_mut().zip(OFFSET).for_each(|(value, offset)| *value += offset);
            }
            self.states.column_mut(copy).copy_from_slice(&next);
        }
        for (number, agent) in self.agents.iter_mut().enumerate() {
            agent.observe(&cost(if self.shared_cost { 1 } else { number })).unwrap();
        }
    }

    /// The second half.
    pub(crate) fn update(&mut self) {
        let messages: Vec<Message> = self.agents.iter().map(Agent::message).collect();
        self.engine.update_all(&mut self.agents, |_, neighbor| messages.get(neighbor)).unwrap();
    }

    pub(crate) fn run(&mut self, steps: u64) {
        for _ in 0..steps {
            self.act();
            self.update();
        }
    }
}

/// An agent's phase and record, on one line.
pub(crate) fn account(agent: &Agent) -> String {
    let record = agent.record();
    format!(
        "{:?} steps={} identify_steps={} projections={} failed_projections={} fallbacks={} last_fallback={:?}",
        agent.phase(),
        record.steps,
        record.identify_steps,
        record.projections,
        record.failed_projections,
        record.fallbacks,
        record.last_fallback,
    )
}

/// What release 0.2.0 added to the record, on one line.
pub(crate) fn findings(agent: &Agent) -> String {
    let record = agent.record();
    format!(
        "causes={:?} guard_trips={} guarded_steps={} steps_at_limits={} past_measurements={} past_actions={} \
         offset={} changes={} last_change={:?} trust={:?}",
        record.fallback_counts.iter().collect::<Vec<_>>(),
        record.guard_trips,
        record.guarded_steps,
        record.steps_at_limits,
        record.past_measurements,
        record.past_actions,
        record.offset,
        record.changes,
        record.last_change,
        record.trust,
    )
}

/// The gains on measurements, those on actions, and the bias, each side by side.
pub(crate) fn law(agent: &Agent) -> [(&'static str, Option<Matrix>); 3] {
    let (law, join) = (agent.played_law(), |values: Vec<f64>| {
        (!values.is_empty()).then(|| Matrix::from_column_slice(2, values.len() / 2, &values))
    });
    let gains = |gains: &[Matrix]| join(gains.iter().flatten().copied().collect());
    [("measurements", gains(&law.measurements)), ("actions", gains(&law.actions)), ("bias", join(law.bias))]
}
