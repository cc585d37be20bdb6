use crate::driver::{Driver, Start};
use crate::{Link, Mode, Notice, Report, Result, Settings};
use dolqr_runner::{SoloWorld, Trace};
use dolqr_scenario::Scenario;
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
    let (design, Settings { agent, trial, mode, .. }) = (scenario.design(), settings);
    let mut start = Start::find(design, scenario.fingerprint(), settings)?;
    start.state.agent.trust_measurements();
    let mut world = match start.state.header.world.clone() {
        Some(saved) => SoloWorld::restore(scenario, *trial, *agent, saved)?,
        None => SoloWorld::new(scenario, *trial, *agent)?,
    };
    let mut driver = Driver::new(design, start, settings, link, &mut notify)?;
    driver.exchange();

    let real_time = *mode == Mode::RealTime;
    let period = settings.period.unwrap_or(if real_time { REAL_TIME_PERIOD } else { Duration::ZERO });
    let (mut due, mut late_actions, mut diverged) = (driver.now(), 0, false);
    while world.steps() < design.horizon() {
        while let Some(early) = due.checked_sub(driver.now()).filter(|early| !early.is_zero()) {
            std::thread::sleep(early.min(driver.leeway()));
            if driver.leeway().is_zero() {
                driver.exchange();
            }
        }
        let cost = world.apply(driver.node.act(world.state())?);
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
