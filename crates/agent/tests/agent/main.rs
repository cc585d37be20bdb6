//! One agent, driven as a user's own loop would drive it.

mod door;
mod faults;
mod faults_fleet;
mod guard;
mod hostile;
mod real;
mod rig;
mod start;

use dolqr_agent::{Agent, Assumptions, Engine, Error, Fallback, Message, Method, Phase, Schedule};
use dolqr_core::{Cost, Matrix, Neighborhood, Purpose, Seed, Stream};
use dolqr_sdp::{Backend, Settings};

fn scalar(value: f64) -> Matrix {
    Matrix::from_element(1, 1, value)
}

fn paper() -> Method {
    let mut schedule = Schedule::new(&Assumptions::new(1000, scalar(1.0), 1.5, 0.1, 2.0)).unwrap();
    (schedule.explore_steps, schedule.identify_steps) = (200, Some(20));
    Method::Paper(schedule)
}

/// An agent on `x' = 0.9 x + b u + w`.
struct Loop {
    agent: Agent,
    engine: Engine,
    state: f64,
    b: f64,
    noise: Stream,
}

impl Loop {
    fn new(method: &Method) -> Self {
        let seed = Seed::new(1, 0, 0);
        let agent = Agent::new(method, &scalar(0.0), Neighborhood::alone(0), seed).unwrap();
        Self {
            agent,
            engine: Engine::new(1, 1).unwrap(),
            state: 0.0,
            b: 1.0,
            noise: seed.stream(Purpose::Disturbance),
        }
    }

    /// One step in which the sensor adds `fault`.
    fn step(&mut self, fault: f64) -> Result<(), Error> {
        let action = self.agent.act(&[self.state + fault]).map(|action| action[0]);
        self.state = 0.9 * self.state + self.b * action.clone().unwrap_or(0.0) + self.noise.normal();
        self.agent.observe(&Cost::new(scalar(1.0), scalar(1.0)).unwrap()).unwrap();
        self.engine.update(&mut self.agent, |_| None).unwrap();
        action.map(drop)
    }

    fn run(&mut self, steps: usize) -> f64 {
        (0..steps).map(|_| self.step(0.0).map(|()| self.state.abs()).unwrap()).fold(0.0, f64::max)
    }
}

#[test]
fn the_paper_s_phases_have_the_lengths_of_algorithm_1() {
    let mut plant = Loop::new(&paper());
    let phases: Vec<Phase> = (0..300).map(|_| (plant.agent.phase(), plant.run(1)).0).collect();
    let count = |phase| phases.iter().filter(|found| **found == phase).count();
    assert_eq!([count(Phase::Exploring), count(Phase::Identifying), count(Phase::Learning)], [201, 20, 79]);
}

#[test]
fn a_restored_agent_goes_on_identically() {
    for method in [paper(), Method::Adaptive, Method::Riccati, Method::Fixed] {
        let (mut unbroken, mut restored) = (Loop::new(&method), Loop::new(&method));
        for _ in 0..60 {
            assert_eq!(unbroken.run(7), restored.run(7));
            restored.agent = Agent::from_bytes(&restored.agent.to_bytes().unwrap()).unwrap();
            restored.engine = Engine::new(1, 1).unwrap();
        }
        assert_eq!(unbroken.agent.to_bytes(), restored.agent.to_bytes());
    }
}

#[test]
fn agents_saved_in_format_1_open_and_go_on() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    for (name, steps, phase) in [
        ("exploring", 100, Phase::Exploring),
        ("identifying", 210, Phase::Identifying),
        ("learning", 300, Phase::Learning),
        ("adaptive", 300, Phase::Learning),
    ] {
        let mut plant = Loop::new(&Method::Fixed);
        plant.agent =
            Agent::from_bytes(&std::fs::read(folder.join(format!("format-1-{name}.bin"))).unwrap()).unwrap();
        assert_eq!((plant.agent.record().steps, plant.agent.phase()), (steps, phase));
        plant.agent.interrupt();
        plant.run(1000);
        assert!((plant.agent.gain()[0] + 0.538).abs() < 0.1, "{name}");
    }
}

#[test]
fn damaged_bytes_are_refused() {
    let mut plant = Loop::new(&Method::Adaptive);
    plant.run(50);
    let saved = plant.agent.to_bytes().unwrap();
    for at in 0..saved.len() {
        let mut damaged = saved.clone();
        damaged[at] ^= 0x10;
        assert!(Agent::from_bytes(&damaged).is_err() && Agent::from_bytes(&saved[..at]).is_err());
    }
    let mut sent = plant.agent.message().to_bytes();
    let is_accepted =
        |bytes: &[u8]| Message::from_bytes(bytes).is_ok_and(|message| plant.agent.accepts(&message));
    assert!(sent.len() <= plant.agent.longest_message());
    let lengths: Vec<usize> = (0..=sent.len()).filter(|cut| is_accepted(&sent[..*cut])).collect();
    assert_eq!(lengths, [sent.len()]);
    sent[3..11].copy_from_slice(&f64::NAN.to_le_bytes());
    assert!(Message::from_bytes(&sent).is_err());
}

#[test]
fn bad_measurements_do_not_reach_the_model() {
    let (mut clean, mut faulty) = (Loop::new(&Method::Adaptive), Loop::new(&Method::Adaptive));
    for fault in [f64::NAN, 1e6, f64::INFINITY, 1e200, 60.0] {
        clean.run(501);
        faulty.run(500);
        // The last is small enough to act on, and is caught by the model.
        assert_eq!(matches!(faulty.step(fault), Err(Error::Measurement(_))), fault != 60.0);
    }
    clean.run(500);
    faulty.run(500);
    // The data fix the closed loop's pole to about 0.02, and one sample of 60 among them would halve it.
    let pole = |plant: &Loop| plant.agent.model().unwrap().closed_loop(clean.agent.gain()).unwrap()[0];
    assert!((pole(&faulty) - pole(&clean)).abs() < 0.05 && faulty.agent.record().changes == 0);
    assert!(faulty.agent.act(&[0.0, 0.0]).is_err() && faulty.agent.observe(&Cost::zero(2, 1)).is_err());
    assert!(faulty.agent.act(&[0.0]).is_ok() && matches!(faulty.agent.act(&[0.0]), Err(Error::OutOfTurn(_))));
}

#[test]
fn a_reversed_actuator_is_relearned_before_the_state_runs_far() {
    let mut plant = Loop::new(&Method::Adaptive);
    plant.run(500);
    assert_eq!(plant.agent.phase(), Phase::Learning);
    // With the actuator reversed, the learned gain makes the state grow by 40% a step.
    plant.b = -1.0;
    assert!(plant.run(5020) < 100.0 && plant.agent.record().changes == 1, "{:?}", plant.agent.record());
    assert!(plant.agent.phase() == Phase::Learning && plant.agent.gain()[0] > 0.3);
}

#[test]
fn adaptive_never_projects() {
    let (mut usual, mut starved) = (Loop::new(&Method::Adaptive), Loop::new(&Method::Adaptive));
    let mut settings = Settings::default();
    settings.iteration_limit = Some(1);
    starved.engine = Engine::with_backend(1, 1, Backend::preferred(), &settings).unwrap();
    assert_eq!(usual.run(500), starved.run(500));
    assert_eq!((starved.agent.record().projections, starved.agent.phase()), (0, Phase::Learning));
}

#[test]
fn an_empty_set_is_reported_and_leaves_the_agent_on_k0() {
    let Method::Paper(mut schedule) = paper() else { unreachable!() };
    schedule.trace_bound = 1.0;
    let mut plant = Loop::new(&Method::Paper(schedule));
    plant.run(300);
    assert_eq!(
        (plant.agent.record().last_fallback, plant.agent.phase()),
        (Some(Fallback::EmptySet), Phase::Holding)
    );
}
