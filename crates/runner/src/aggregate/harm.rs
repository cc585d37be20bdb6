//! What the trials of a run cost beside holding `K0`.

use crate::results::Running;
use crate::{Estimate, Trial};

/// A run that plays `K0` itself differs from its twin by no more than this share.
const ROUNDING: f64 = 1e-9;

pub(crate) struct Harm {
    /// Per step, in the trials that have both: the run's, and `K0`'s.
    own: Running,
    held: Running,
    /// `None` once the agent's plant has diverged under `K0`.
    agents: Vec<Option<Running>>,
    trials: usize,
    dearer_trials: usize,
}

impl Harm {
    pub(crate) fn new(agents: usize) -> Self {
        let none = Running::default();
        Self { own: none, held: none, agents: vec![Some(none); agents], trials: 0, dearer_trials: 0 }
    }

    /// `cost` is the trial's own, per step.
    pub(crate) fn add(&mut self, trial: &Trial, cost: f64, horizon: f64) {
        for (agent, held) in self.agents.iter_mut().zip(&trial.initial_gain_cost) {
            match (agent.as_mut(), held) {
                (Some(running), Some(held)) => running.add(held / horizon),
                _ => *agent = None,
            }
        }
        let total = trial.initial_gain_cost.iter().copied().sum::<Option<f64>>();
        if let Some(total) = total.filter(|_| !trial.initial_gain_cost.is_empty()) {
            let held = total / self.agents.len() as f64 / horizon;
            self.own.add(cost);
            self.held.add(held);
            self.trials += 1;
            self.dearer_trials += usize::from(cost > (1.0 + ROUNDING) * held);
        }
    }

    pub(crate) fn average_cost(&self) -> Option<f64> {
        self.held.estimate().mean.filter(|_| self.agents.iter().all(Option::is_some))
    }

    pub(crate) fn ratio(&self) -> Option<f64> {
        Some(self.own.estimate().mean? / self.average_cost()?).filter(|ratio| ratio.is_finite())
    }

    pub(crate) fn by_agent(&self) -> Vec<Estimate> {
        self.agents.iter().map(|agent| agent.map(|running| running.estimate()).unwrap_or_default()).collect()
    }

    pub(crate) fn warning(&self) -> Option<String> {
        let (own, held) = (self.own.estimate().mean?, self.average_cost()?);
        let excess = match self.ratio() {
            _ if own <= (1.0 + ROUNDING) * held => return None,
            Some(ratio) if ratio < 1.001 => "up to 0.1% more than".into(),
            Some(ratio) if ratio < 2.0 => format!("{:.1}% more than", 100.0 * (ratio - 1.0)),
            Some(ratio) => format!("{ratio:.1} times as much as"),
            None => "more than".into(),
        };
        let Self { trials, dearer_trials, .. } = self;
        Some(format!(
            "the run cost {excess} holding K0 would have on the same random numbers; \
             K0 was cheaper in {dearer_trials} of {trials} trial(s)"
        ))
    }
}
