//! Runs of `paper` that differ only in their horizons and networks, and so begin with the same steps.

use crate::run::run_trials;
use crate::{Options, Parts, Progress, Result, Results, Simulation};
use dolqr_scenario::Scenario;
use std::sync::Mutex;

/// Simulates each trial's exploration once for all its runs, if they come in order of their horizons.
///
/// Agents that explore hear nothing from each other, and use nothing that depends on the horizon.
pub struct Series<'a> {
    longest: &'a Scenario,
    /// The trials of `longest`, each as far as any run has needed it.
    scouts: Vec<Mutex<Simulation<'a>>>,
}

impl<'a> Series<'a> {
    /// `longest` is the run that explores for longest.
    pub fn new(longest: &'a Scenario) -> Result<Self> {
        let scout = |trial| Simulation::new(longest, trial).map(Mutex::new);
        Ok(Self { longest, scouts: (0..longest.trials()).map(scout).collect::<Result<_>>()? })
    }

    /// Gives just what [`run`](crate::run()) does, for any scenario.
    pub fn run(&self, scenario: &Scenario, observe: impl FnMut(Progress) -> bool) -> Result<Results> {
        let shared = self.shared_steps(scenario).unwrap_or(0);
        let skip = |trial: usize, simulation: &mut Simulation<'_>| {
            let Some(Ok(mut scout)) = self.scouts.get(trial).map(Mutex::lock) else { return Ok(()) };
            while scout.steps() < shared && scout.step()? {}
            if scout.steps() <= shared {
                simulation.take_over(&scout);
            }
            Ok(())
        };
        run_trials(scenario.outline(), &Parts::default(), &Options::default(), &skip, observe)
    }

    /// How many steps both explore alike, before the first that `scenario` keeps for its curves.
    fn shared_steps(&self, scenario: &Scenario) -> Option<u64> {
        let (own, other) = (self.longest, scenario);
        let (schedule, theirs) = (own.design().paper()?.1, other.design().paper()?.1);
        let alike = (own.plant(), own.costs(), own.benchmark_gain())
            == (other.plant(), other.costs(), other.benchmark_gain())
            && own.design().initial_gain() == other.design().initial_gain()
            && own.design().seed() == other.design().seed()
            && own.design().network().agents() == other.design().network().agents()
            && schedule.explore_variance == theirs.explore_variance;
        let unsampled = crate::results::sampled_steps(other.outline()).first()? - 1;
        alike.then_some(schedule.explore_steps.min(theirs.explore_steps).min(unsampled))
    }
}
