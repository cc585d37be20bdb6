//! What a user should know of how the trials went.

use super::Aggregate;
use crate::{Divergence, Summary};
use dolqr_scenario::Algorithm;

impl Aggregate {
    pub(super) fn warnings(&self) -> Vec<String> {
        let Summary { trials, projections, failed_projections, diverged, .. } = &self.summary;
        let backend = self.summary.backend_name();
        let mut warnings = Vec::new();
        if *trials < self.header.trials {
            warnings.push(format!("these results cover {trials} of the run's {} trials", self.header.trials));
        }
        if !diverged.is_empty() {
            let named: Vec<_> = diverged
                .iter()
                .take(20)
                .map(|d| format!("trial {} (agent {}, step {})", d.trial, d.agent, d.step))
                .collect();
            let rest = if diverged.len() > named.len() { " and more" } else { "" };
            warnings.push(format!(
                "{} of {trials} trials diverged and are left out of the averages: {}{rest}",
                diverged.len(),
                named.join(", ")
            ));
        }
        if let Some(Divergence { trial, agent, step }) = self.summary.benchmark_diverged.first() {
            warnings.push(format!(
                "the benchmark does not hold the plant, so there is no regret: it diverged in {} of {trials} \
                 trials, first in trial {trial} (agent {agent}, step {step})",
                self.summary.benchmark_diverged.len()
            ));
        }
        // The cost leaves out the band, so K0 may owe its saving to that.
        let excesses = self
            .summary
            .planning
            .and_then(|sides| Some((sides.run.mean_excess, sides.fallback?.mean_excess)));
        let excuse = excesses.filter(|(own, held)| held > own).map(|(own, held)| {
            format!(", but its mean excess over the band was {held:.2e}, and the run's {own:.2e}")
        });
        warnings.extend(self.harm.warning().map(|harm| harm + &excuse.unwrap_or_default()));
        if let Some(broken) =
            self.summary.planning.map(|sides| sides.run.broken_limits).filter(|count| *count > 0)
        {
            warnings.push(format!(
                "{broken} time(s), over all trials, an input broke its range or its rate; \
                 a range comes first if the two cannot both be kept"
            ));
        }
        for (input, used) in (1..).zip(&self.summary.shared).filter(|(_, used)| used.steps_over > 0) {
            warnings.push(format!(
                "the sum of input {input} passed shared_max in {} step(s), over all trials",
                used.steps_over
            ));
        }
        if *failed_projections > 0 {
            warnings.push(format!(
                "{backend} did not converge in {failed_projections} of {projections} projections"
            ));
        }
        let on = if self.header.scenario["controller"]["K0"].is_null() { "" } else { " on K0" };
        for (cause, count) in self.summary.fallback_counts.iter().filter(|(cause, _)| !cause.is_routine()) {
            warnings
                .push(format!("{count} time(s), over all trials, an agent fell back{on} because {cause}"));
        }
        if self.summary.findings.rescues > 0 {
            warnings.push(format!(
                "{} time(s), over all trials, K0 lost its plant and an agent had to rescue it, outside the guard's bound",
                self.summary.findings.rescues
            ));
        }
        if self.summary.unstable_agents > 0 {
            warnings.push(format!(
                "{} agent(s), over all trials, ended on a gain that does not stabilise the plant",
                self.summary.unstable_agents
            ));
        }
        let foreseen =
            self.header.explore_steps.is_some_and(|steps| steps.saturating_add(1) >= self.header.horizon);
        if self.exploring_agents > 0 && !foreseen {
            let what = if self.header.algorithm == Algorithm::Paper {
                "exploration and EXTRA used up the horizon"
            } else {
                "no gain could be certified within the horizon"
            };
            warnings.push(format!("{what} for {} agent(s), over all trials", self.exploring_agents));
        }
        warnings
    }
}
