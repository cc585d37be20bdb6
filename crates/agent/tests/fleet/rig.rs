//! Agents on linear plants, and the links between them.

use dolqr_agent::{Agent, Engine, EventKind, FleetSettings, Incident, Method};
use dolqr_core::dense::add_applied;
use dolqr_core::{Cost, Dynamics, Matrix, Neighborhood, Network, Purpose, Seed, Stream, Topology, lqr};

/// How many seeds a test runs, and from which. `DOLQR_SEEDS=101..121` asks for others.
pub(crate) fn seeds(usual: u64) -> std::ops::Range<u64> {
    let Ok(given) = std::env::var("DOLQR_SEEDS") else { return 1..1 + usual };
    let (first, end) = given.split_once("..").unwrap();
    first.parse().unwrap()..end.parse().unwrap()
}

pub(crate) fn settings(change: impl FnOnce(&mut FleetSettings)) -> FleetSettings {
    let mut settings = FleetSettings::default();
    change(&mut settings);
    settings
}

pub(crate) fn has_noted(agent: &Agent, incident: Incident) -> bool {
    agent.events().iter().any(|event| event.kind == EventKind::Fleet(incident))
}

/// `Q = I` and `R = price I`, for the [`aircraft`].
pub(crate) fn priced(price: f64) -> Cost {
    Cost::new(Matrix::identity(4, 4), Matrix::identity(2, 2) * price).unwrap()
}

/// Unstable, with four states and two inputs.
pub(crate) fn aircraft() -> Dynamics {
    let a = [-0.04, 0.03, 0.02, -0.46, 0.05, -1.0, 0.0, -4.0, 0.1, 0.37, -0.7, 1.4, 0.0, 0.0, 1.0, 0.0];
    let b = Matrix::from_row_slice(4, 2, &[0.44, 0.18, 3.5, -7.6, -5.5, 4.5, 0.0, 0.0]);
    Dynamics::new(Matrix::identity(4, 4) + Matrix::from_row_slice(4, 4, &a) * 0.1, b * 0.1).unwrap()
}

/// A timid gain for it.
pub(crate) fn fallback() -> Matrix {
    lqr(&aircraft(), &priced(100.0)).unwrap().gain
}

/// An agent on its own [`aircraft`].
pub(crate) struct Member {
    pub(crate) agent: Agent,
    pub(crate) plant: Dynamics,
    pub(crate) cost: Cost,
    /// The standard deviation of its sensor's noise.
    pub(crate) blur: f64,
    pub(crate) state: [f64; 4],
    pub(crate) action: Vec<f64>,
    noise: Stream,
    /// The sums of its costs and of the lengths of its messages.
    pub(crate) paid: f64,
    pub(crate) sent: usize,
}

impl Member {
    pub(crate) fn new(method: &Method, place: Neighborhood, settings: &FleetSettings, seed: u64) -> Self {
        let seed = Seed::new(seed, 0, place.agent);
        let mut agent = Agent::new(method, &fallback(), place, seed).unwrap();
        agent.set_fleet(settings).unwrap();
        agent.trust_measurements();
        let (state, noise) = ([0.0; 4], seed.stream(Purpose::Disturbance));
        Self {
            agent,
            plant: aircraft(),
            cost: priced(1.0),
            blur: 0.0,
            state,
            action: Vec::new(),
            noise,
            paid: 0.0,
            sent: 0,
        }
    }

    fn act(&mut self) {
        let reading = self.state.map(|value| value + self.blur * self.noise.normal());
        self.action = self.agent.act(&reading).unwrap().into();
        self.agent.observe(&self.cost).unwrap();
        self.paid += self.cost.charge(&self.state, &self.action);
        let mut next = [(); 4].map(|()| 0.1 * self.noise.normal());
        add_applied(&mut next, self.plant.a(), &self.state);
        add_applied(&mut next, self.plant.b(), &self.action);
        // A plant that is lost has end stops.
        self.state = next.map(|value| value.clamp(-1e3, 1e3));
    }
}

/// What happens to the bytes of a message on their way.
pub(crate) type Alter<'a> = &'a dyn Fn(&mut Vec<u8>);

pub(crate) struct Fleet {
    pub(crate) members: Vec<Member>,
    /// The share of the messages that are lost.
    pub(crate) loss: f64,
    engine: Engine,
    chance: Stream,
}

impl Fleet {
    pub(crate) fn new(
        method: &Method,
        (agents, topology): (usize, Topology),
        settings: &FleetSettings,
        seed: u64,
    ) -> Self {
        let network = Network::new(agents, &topology, None).unwrap();
        let members =
            (0..agents).map(|at| Member::new(method, network.neighborhood(at), settings, seed)).collect();
        Self {
            members,
            loss: 0.0,
            engine: Engine::new(4, 2).unwrap(),
            chance: Seed::new(seed, 0, 0).stream(Purpose::Link),
        }
    }

    /// `alter` gets the bytes of agent 0's message.
    pub(crate) fn step_with(&mut self, alter: Option<Alter<'_>>) {
        let messages = Vec::from_iter(self.members.iter().map(|member| member.agent.message()));
        let altered = alter.map(|alter| {
            let mut bytes = messages[0].to_bytes();
            alter(&mut bytes);
            bytes
        });
        for (member, own) in self.members.iter_mut().zip(&messages) {
            member.sent += own.byte_len();
            member.act();
            let heard =
                Vec::from_iter(member.agent.contacts().filter(|_| self.chance.uniform() >= self.loss));
            let first = altered
                .as_ref()
                .filter(|_| heard.contains(&0))
                .map(|bytes| member.agent.admit(0, bytes).ok());
            let message = |from: usize| match &first {
                Some(read) if from == 0 => read.as_ref(),
                _ => heard.contains(&from).then(|| &messages[from]),
            };
            self.engine.update(&mut member.agent, message).unwrap();
        }
    }

    /// The cost of all the steps so far.
    pub(crate) fn run(&mut self, steps: usize) -> f64 {
        (0..steps).for_each(|_| self.step_with(None));
        self.members.iter().map(|member| member.paid).sum()
    }
}
