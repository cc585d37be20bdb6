//! A user's controller, a fallback with state and a missing measurement, all through `Agent`.

use super::{paper, scalar};
use dolqr_agent::{
    Agent, Context, Controller, ControllerFactory, Engine, Error, Fallible, Guarded, Message, Method, Packet,
    Received,
};
use dolqr_core::{Cost, Limits, Neighborhood, Network, Pid, Purpose, Seed, Topology};

/// Plays its gain, and averages that with its neighbours'.
struct Averager(f64);

impl ControllerFactory for Averager {
    fn name(&self) -> &str {
        "averager"
    }

    fn make(&self, _: Context) -> Fallible<Box<dyn Controller>> {
        Ok(Box::new(Self(self.0)))
    }
}

impl Controller for Averager {
    fn message(&mut self) -> Fallible<Option<Packet>> {
        Ok(Some(Box::new(vec![self.0])))
    }

    fn act(&mut self, state: &[f64], action: &mut [f64]) -> Fallible<()> {
        action[0] = self.0 * state[0];
        Ok(())
    }

    fn update(&mut self, messages: &[Received<'_>]) -> Fallible<()> {
        let pull = |from: &Received<'_>| from.weight * (from.content::<Vec<f64>>().unwrap()[0] - self.0);
        self.0 += messages.iter().map(pull).sum::<f64>();
        Ok(())
    }

    fn save(&self) -> Fallible<Option<Vec<u8>>> {
        Ok(Some(self.0.to_le_bytes().into()))
    }

    fn restore(&mut self, saved: &[u8]) -> Fallible<()> {
        self.0 = f64::from_le_bytes(saved.try_into()?);
        Ok(())
    }
}

fn seed() -> Seed {
    Seed::new(1, 0, 0)
}

fn hosting(factory: &dyn ControllerFactory, neighborhood: Neighborhood) -> Agent {
    Agent::with_controller(factory, Context::new(&scalar(-0.5), neighborhood, 1000, seed())).unwrap()
}

fn end_step(agent: &mut Agent, heard: Option<&Message>) {
    agent.observe(&Cost::new(scalar(1.0), scalar(1.0)).unwrap()).unwrap();
    Engine::new(1, 1).unwrap().update(agent, |_| heard).unwrap();
}

#[test]
fn packets_travel_as_bytes_and_a_copy_goes_on_once_it_is_attached() {
    let pair = Network::new(2, &Topology::Complete, None).unwrap();
    let make = |agent: usize| hosting(&Averager(-(agent as f64)), pair.neighborhood(agent));
    let (mut agent, bytes) = (make(0), make(1).message().to_bytes());
    let message = Message::from_bytes(&bytes).unwrap();
    assert!(
        agent.accepts(&message) && !agent.accepts(&Message::from_bytes(&bytes[..bytes.len() - 1]).unwrap())
    );
    agent.act(&[1.0]).unwrap();
    end_step(&mut agent, Some(&message));
    for mut copy in [agent.clone(), Agent::from_bytes(&agent.to_bytes().unwrap()).unwrap()] {
        assert!(matches!(copy.act(&[1.0]), Err(Error::OutOfTurn(_))));
        copy.attach(make(0)).unwrap();
        assert_eq!(copy.act(&[1.0]).unwrap(), [-pair.links(0)[0].weight]);
    }
}

#[test]
fn the_guard_holds_a_controller_of_the_wrong_sign_and_replaces_a_nan() {
    for gain in [0.5, f64::NAN] {
        let mut agent = hosting(&Guarded::new(Averager(gain)), Neighborhood::alone(0));
        let (mut state, mut noise) = (0.0, seed().stream(Purpose::Disturbance));
        for _ in 0..2000 {
            state = 0.9 * state + agent.act(&[state]).unwrap()[0] + noise.normal();
            end_step(&mut agent, None);
            assert!(state.abs() < 50.0);
        }
        assert!(agent.record().guard_trips > 0 && agent.record().guarded_steps > 0);
    }
    let mut bare = hosting(&Averager(f64::NAN), Neighborhood::alone(0));
    assert!(matches!(bare.act(&[1.0]), Err(Error::Controller(_))));
}

#[test]
fn fixed_plays_a_pi_that_tracks_its_limit_and_waits_out_a_gap() {
    let (kp, ki, target) = (2.0, 0.2, 0.8);
    let pi = Pid::new(kp, ki, 0.0).build().unwrap();
    assert!(Agent::with_fallback(&paper(), &pi, Neighborhood::alone(0), seed()).is_err());
    let mut agent = Agent::with_fallback(&Method::Fixed, &pi, Neighborhood::alone(0), seed()).unwrap();
    agent.limit_inputs(&Limits::new(vec![-1.0], vec![1.0]).unwrap()).unwrap();
    agent.aim(&[target]).unwrap();
    let (mut state, mut measured, mut integral) = (0.0, 0.0, 0.0);
    for step in 0..400 {
        let is_missed = (20..30).contains(&step);
        measured = if is_missed { measured } else { state };
        let wanted: f64 = (kp + ki) * (target - measured) + integral;
        let clipped = wanted.clamp(-1.0, 1.0);
        let action = if is_missed { agent.miss() } else { agent.act(&[state]) }.unwrap()[0];
        assert!((action - clipped).abs() < 1e-12, "step {step}");
        if !is_missed {
            integral += ki * (target - measured) + ki / (kp + ki) * (clipped - wanted);
        }
        state = 0.9 * state + 0.1 * action;
        end_step(&mut agent, None);
        agent = Agent::from_bytes(&agent.to_bytes().unwrap()).unwrap();
    }
    assert!((state - target).abs() < 1e-9 && agent.record().missed_steps == 10);
    assert_eq!(agent.law().fallback_state.as_ref(), Some(pi.c()));
}

#[test]
fn paper_learns_nothing_across_a_gap() {
    let mut agent = Agent::new(&paper(), &scalar(-0.5), Neighborhood::alone(0), seed()).unwrap();
    let mut state = 0.0;
    for step in 0..230 {
        let action = if step % 4 == 3 { agent.miss() } else { agent.act(&[state]) }.unwrap()[0];
        assert!(agent.miss().is_err());
        state = 0.9 * state + action;
        end_step(&mut agent, None);
    }
    let model = agent.model().unwrap();
    assert!((model.a()[0] - 0.9).abs() < 0.01 && (model.b()[0] - 1.0).abs() < 0.01, "{model:?}");
}

#[test]
fn a_cap_on_excitation_is_checked() {
    let mut agent = Agent::new(&Method::Adaptive, &scalar(0.0), Neighborhood::alone(0), seed()).unwrap();
    for bad in [&[-1.0][..], &[f64::NAN], &[1.0, 1.0]] {
        assert!(agent.limit_excitation(bad).unwrap_err().to_string().starts_with("excitation must"));
    }
    agent.limit_excitation(&[0.0]).unwrap();
}
