//! A user's controller on a node, and the lines for moves and missing measurements.

use super::Void;
use dolqr_agent::{Context, Controller, ControllerFactory, Fallible, Guarded};
use dolqr_core::Cost;
use dolqr_node::{Settings, run_simulated, run_stdio};
use dolqr_runner::{Simulation, Trial};
use dolqr_scenario::Draft;
use serde_json::Value;

/// Plays the sum of the move weights that it has seen, as a negative gain.
struct Tally {
    sum: f64,
    saves: bool,
}

impl ControllerFactory for Tally {
    fn name(&self) -> &str {
        "tally"
    }

    fn make(&self, _: Context) -> Fallible<Box<dyn Controller>> {
        Ok(Box::new(Self { ..*self }))
    }
}

impl Controller for Tally {
    fn act(&mut self, state: &[f64], action: &mut [f64]) -> Fallible<()> {
        action[0] = -self.sum * state[0];
        Ok(())
    }

    fn observe(&mut self, cost: &Cost) -> Fallible<()> {
        self.sum += cost.move_weight().map_or(0.0, |weight| weight[0]);
        Ok(())
    }

    fn save(&self) -> Fallible<Option<Vec<u8>>> {
        Ok(self.saves.then(|| self.sum.to_le_bytes().into()))
    }

    fn restore(&mut self, saved: &[u8]) -> Fallible<()> {
        self.sum = f64::from_le_bytes(saved.try_into()?);
        Ok(())
    }
}

fn draft() -> Draft {
    let text = "horizon = 400\nplant = { A = 0.9, B = 1 }\nnetwork.agents = 1
        costs = { kind = 'constant', move = 0.01, target = 1 }\ncontroller = { K0 = -0.3, input_max = 9 }";
    Draft::parse(text, "test.toml").unwrap()
}

#[test]
fn a_guarded_controller_runs_as_in_the_simulator_and_is_restored() {
    let scenario = draft().with_controller(Guarded::new(Tally { sum: 0.0, saves: true })).resolve().unwrap();
    let (folder, mut settings) = (tempfile::tempdir().unwrap(), Settings::new(0));
    settings.state_file = Some(folder.path().join("state"));
    let simulated = Simulation::new(&scenario, 0).unwrap().finish().unwrap();
    for resumed_at in [None, Some(400)] {
        let (report, trace) = run_simulated(&scenario, &settings, &Void, |_| {}).unwrap();
        assert!(report.resumed_at == resumed_at && report.record.guard_trips > 0);
        assert_eq!(Trial::assemble(&scenario, 0, &[trace]).unwrap(), simulated);
    }
}

#[test]
fn a_live_plant_tells_moves_and_gaps_to_a_controller_that_survives_a_restart() {
    let (folder, mut settings) = (tempfile::tempdir().unwrap(), Settings::new(0));
    settings.state_file = Some(folder.path().join("state"));
    let serve = |saves, lines: &'static str| {
        let (design, mut output) = (draft().with_controller(Tally { sum: 0.0, saves }).design()?, Vec::new());
        let report = run_stdio(&design, &settings, &Void, lines.as_bytes(), &mut output, |_| {})?;
        let action = |line: &str| serde_json::from_str::<Value>(line).unwrap()["action"][0].as_f64().unwrap();
        Fallible::Ok((
            String::from_utf8(output)?.lines().map(action).collect::<Vec<_>>(),
            report.record.missed_steps,
        ))
    };
    assert!(serve(false, "[1]").unwrap_err().to_string().contains("cannot be saved"));
    let lines = "{\"state\": 2, \"Q\": 1, \"R\": 1, \"move\": 0.25}\n{\"state\": null, \"R\": 2}\n";
    assert_eq!(serve(true, lines).unwrap(), (vec![0.0, -0.5], 1));
    assert_eq!(serve(true, "[1]").unwrap(), (vec![-0.5], 1));
}
