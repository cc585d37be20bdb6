//! Agents saved in format 2 open and go on. `tests/fixtures/README.md` says how they were made.

use dolqr_agent::{Agent, Engine, Phase};
use dolqr_core::{Cost, Matrix, Purpose, Seed};

/// Drives `x' = 0.9 x + strength u[-1] + 0.5 + w` from the state 3.
fn drive(agent: &mut Agent, steps: usize, strength: f64) {
    let (one, mut engine) = (Matrix::identity(1, 1), Engine::new(1, 1).unwrap());
    let (mut state, mut waiting, mut noise) = (3.0, 0.0, Seed::new(1, 0, 0).stream(Purpose::Disturbance));
    agent.interrupt();
    for _ in 0..steps {
        let action = agent.act(&[state]).unwrap()[0];
        state = 0.9 * state + strength * std::mem::replace(&mut waiting, action) + 0.5 + noise.normal();
        agent.observe(&Cost::new(one.clone(), one.clone()).unwrap()).unwrap();
        engine.update(agent, |_| None).unwrap();
    }
}

#[test]
fn each_method_opens_with_what_it_had_found_and_goes_on() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    for (name, learns) in
        [("adaptive", true), ("riccati", true), ("known", false), ("paper", false), ("fixed", false)]
    {
        let bytes = std::fs::read(folder.join(format!("format-2-{name}.bin"))).unwrap();
        let mut agent = Agent::from_bytes(&bytes).unwrap();
        let (record, gain) = (*agent.record(), agent.gain()[0]);
        assert_eq!(
            (record.steps, record.past_actions > 0, record.changes > 0),
            (3000, learns, learns),
            "{name}"
        );
        assert_eq!(agent.phase() == Phase::Learning, name != "fixed", "{name}");
        drive(&mut agent, 200, 2.0);
        assert!(
            (agent.gain()[0] - gain).abs() <= 0.2 * gain.abs() && agent.record().changes == record.changes,
            "{name}"
        );
    }
}
