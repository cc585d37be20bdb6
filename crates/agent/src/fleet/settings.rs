//! What a user settles about the fleet.

use dolqr_consensus::escrow::Escrow;
use dolqr_core::{Error, Result};
use serde::{Deserialize, Serialize};

/// What leaves an agent that runs `adaptive`. It takes from its neighbours only the kinds that it gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Share {
    /// Sums of products of its measurements and actions.
    pub data: bool,
    /// The weights of its costs, and what it would like of a shared limit.
    pub costs: bool,
}

impl Default for Share {
    fn default() -> Self {
        Self { data: true, costs: true }
    }
}

impl Share {
    /// From any of `"data"` and `"costs"`.
    pub fn from_names(names: impl IntoIterator<Item: AsRef<str>>) -> Result<Self> {
        names.into_iter().try_fold(Self { data: false, costs: false }, |share, name| match name.as_ref() {
            "data" => Ok(Self { data: true, ..share }),
            "costs" => Ok(Self { costs: true, ..share }),
            other => {
                Err(Error::invalid("share", format!("may list \"data\" and \"costs\", but has {other:?}")))
            }
        })
    }

    /// The inverse of [`from_names`](Self::from_names).
    pub fn names(self) -> Vec<&'static str> {
        self.data.then_some("data").into_iter().chain(self.costs.then_some("costs")).collect()
    }
}

/// What a user has settled about the fleet. All members must have the same `shared_max`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct FleetSettings {
    /// For each input, a limit on its sum over the fleet. Infinity is none.
    pub shared_max: Option<Vec<f64>>,
    /// For each input, the weight in each step's cost of the square of its sum over the fleet. It makes `adaptive` plan.
    pub shared_cost: Option<Vec<f64>>,
    /// No neighbour's weights count for more than this times the agent's own. It is 1,000 unless set.
    pub cost_spread: f64,
    /// What leaves the agent.
    pub share: Share,
    /// Whether `adaptive` sends only news, as it does unless set. If not, it sends everything at every step.
    pub thin: bool,
}

impl Default for FleetSettings {
    fn default() -> Self {
        Self { shared_max: None, shared_cost: None, cost_spread: 1000.0, share: Share::default(), thin: true }
    }
}

impl FleetSettings {
    /// Whether they suit a plant with this many inputs.
    pub fn check(&self, inputs: usize) -> Result<()> {
        let list = |name: &str, values: &Option<Vec<f64>>, wanted: &str, is_sound: fn(f64) -> bool| {
            let Some(values) = values else { return Ok(()) };
            let cause = match values.iter().find(|value| !is_sound(**value)) {
                _ if values.len() != inputs => {
                    format!("must have {inputs} entries, one for each input, but has {}", values.len())
                }
                Some(bad) => format!("must be {wanted}, but has {bad:?}"),
                None => return Ok(()),
            };
            Err(Error::invalid(name, cause))
        };
        list("shared_max", &self.shared_max, "above zero", |most| most >= *Escrow::LIMITS.start())?;
        list("shared_cost", &self.shared_cost, "from 0 to 1e20", |weight| (0.0..=1e20).contains(&weight))?;
        if self.cost_spread >= 1.0 {
            return Ok(());
        }
        Err(Error::invalid("cost_spread", format!("must be at least 1, but is {:?}", self.cost_spread)))
    }

    /// With the largest finite number for infinity, which JSON cannot hold.
    pub(crate) fn finite(&self) -> Self {
        let shared_max =
            self.shared_max.as_ref().map(|all| all.iter().map(|most| most.min(f64::MAX)).collect());
        Self { shared_max, cost_spread: self.cost_spread.min(f64::MAX), ..self.clone() }
    }
}
