use crate::console::Console;
use crate::driver::{Driver, Start};
use crate::{Link, Mode, Notice, Report, Result, Settings};
use dolqr_runner::{SoloWorld, Trace};
use dolqr_scenario::Scenario;
use std::io::{Read, Write};
use std::time::Duration;

const REAL_TIME_PERIOD: Duration = Duration::from_millis(1);

/// Runs one agent on its simulated plant, until the horizon or until the plant diverges.
///
/// The plant has the simulator's random numbers, and is saved and restored with the agent. The
/// traces of all the agents make a [`Trial`](dolqr_runner::Trial).
pub fn run_simulated(
    scenario: &Scenario,
    settings: &Settings,
    link: &dyn Link,
    mut notify: impl FnMut(Notice),
) -> Result<(Report, Trace)> {
    run(scenario, settings, link, None, &mut notify)
}

/// As [`run_simulated`], and between steps it obeys an operator's lines from `input`, and answers each on `output`.
///
/// `docs/fleet.md` describes the lines. The run goes on when `input` ends.
pub fn run_simulated_with_orders(
    scenario: &Scenario,
    settings: &Settings,
    link: &dyn Link,
    input: impl Read + Send + 'static,
    mut output: impl Write,
    mut notify: impl FnMut(Notice),
) -> Result<(Report, Trace)> {
    run(scenario, settings, link, Some(Console::new(input, &mut output)?), &mut notify)
}

fn run(
    scenario: &Scenario,
    settings: &Settings,
    link: &dyn Link,
    mut console: Option<Console<'_>>,
    notify: &mut dyn FnMut(Notice),
) -> Result<(Report, Trace)> {
    let (design, Settings { agent, trial, mode, .. }) = (scenario.design(), settings);
    let mut start = Start::find(design, scenario.fingerprint(), settings)?;
    start.state.agent.trust_measurements();
    if let Some(target) = scenario.first_target(*agent).filter(|_| start.state.header.world.is_none()) {
        start.state.agent.aim(&target)?;
    }
    let mut world = match start.state.header.world.clone() {
        Some(saved) => SoloWorld::restore(scenario, *trial, *agent, saved)?,
        None => SoloWorld::new(scenario, *trial, *agent)?,
    };
    let mut driver = Driver::new(design, start, settings, link, notify)?;
    driver.exchange();

    let real_time = *mode == Mode::RealTime;
    let period = settings.period.unwrap_or(if real_time { REAL_TIME_PERIOD } else { Duration::ZERO });
    let (mut due, mut late_actions, mut diverged) = (driver.now(), 0, false);
    while world.steps() < design.horizon() {
        driver.node.brief(driver.now(), |agent| world.brief(agent))?;
        loop {
            let early = due.saturating_sub(driver.now());
            let wait = early.min(driver.leeway());
            match &mut console {
                Some(console) => console.attend(&mut driver, wait)?,
                None => std::thread::sleep(wait),
            }
            if early.is_zero() {
                break;
            }
            if driver.leeway().is_zero() {
                driver.exchange();
            }
        }
        driver.act(Some(world.state()))?;
        if let Some(action) = console.as_mut().and_then(Console::take_action) {
            driver.applied(&action)?;
            driver.action = action;
        }
        let cost = world.apply(&driver.action);
        let acted = driver.now();
        driver.latency.add(acted - due);
        // A real-time plant keeps to its own clock. In lock-step it is held up with the agent.
        due = due.saturating_add(period);
        if real_time && !period.is_zero() {
            late_actions += u64::from(acted > due);
        } else {
            due = due.max(acted);
        }
        let Some(cost) = cost else {
            diverged = true;
            break;
        };
        driver.node.observe(cost)?;
        driver.update()?;
        world.watch(driver.node.agent());
        driver.save_if_due(|| Some(world.save()));
    }
    if !diverged {
        driver.save(Some(world.save()));
    }
    let report = Report { diverged, late_actions, ..driver.leave() };
    Ok((report, world.finish(driver.node.agent())))
}

#[cfg(test)]
mod tests {
    use super::*;
    use dolqr_runner::{Simulation, Trial};

    struct Alone;

    impl Link for Alone {
        fn send(&self, _: Vec<(usize, Vec<u8>)>) {}

        fn receive(&self, _: Duration) -> Vec<(usize, Vec<u8>)> {
            Vec::new()
        }
    }

    #[test]
    fn a_real_plant_with_a_target_runs_as_in_the_simulator_and_is_restored() {
        let text = "horizon = 600
            plant = { A = 0.9, B = 1, delay = 1, sensor_noise = 0.1, changes = [{ step = 300, offset = 1 }] }
            network = { agents = 1 }
            costs = { kind = 'constant', target = 5 }
            controller = { K0 = -0.3, input_max = 1 }";
        let scenario = dolqr_scenario::Draft::parse(text, "test.toml").unwrap().resolve().unwrap();
        let (folder, mut settings) = (tempfile::tempdir().unwrap(), Settings::new(0));
        settings.state_file = Some(folder.path().join("state"));
        let simulated = Simulation::new(&scenario, 0).unwrap().finish().unwrap();
        for resumed_at in [None, Some(600)] {
            let (report, trace) = run_simulated(&scenario, &settings, &Alone, |_| {}).unwrap();
            assert_eq!(report.resumed_at, resumed_at);
            assert_eq!(Trial::assemble(&scenario, 0, &[trace]).unwrap(), simulated);
        }
    }
}
