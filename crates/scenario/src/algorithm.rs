use serde::{Deserialize, Serialize};

/// What controls the fleet.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Algorithm {
    /// Identifies while it controls, with nothing to tune.
    #[default]
    Adaptive,
    /// The paper's Algorithm 1.
    Paper,
    /// `adaptive`, told the true plant.
    Known,
    /// One `adaptive` learner with every agent's data and the network's cost.
    Centralized,
    /// `adaptive` with no communication.
    Isolated,
    /// Certainty equivalence on the running mean of the network's cost.
    Riccati,
    /// `K0` for ever.
    Fixed,
}

impl Algorithm {
    /// Every algorithm.
    pub fn all() -> &'static [Self] {
        &[
            Self::Adaptive,
            Self::Paper,
            Self::Known,
            Self::Centralized,
            Self::Isolated,
            Self::Riccati,
            Self::Fixed,
        ]
    }

    /// Its name in scenarios and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Adaptive => "adaptive",
            Self::Paper => "paper",
            Self::Known => "known",
            Self::Centralized => "centralized",
            Self::Isolated => "isolated",
            Self::Riccati => "riccati",
            Self::Fixed => "fixed",
        }
    }

    /// Whether it is defined by seeing the network's cost, which only a simulator can show it.
    pub fn sees_network_cost(self) -> bool {
        matches!(self, Self::Centralized | Self::Riccati)
    }
}

impl std::fmt::Display for Algorithm {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(self.name())
    }
}

impl std::str::FromStr for Algorithm {
    type Err = crate::Error;

    fn from_str(name: &str) -> crate::Result<Self> {
        let names: Vec<_> = Self::all().iter().map(|algorithm| algorithm.name()).collect();
        let unknown = || {
            dolqr_formats::Error::new(format!("algorithm {}", crate::section::not_among(name, &names))).into()
        };
        Self::all().iter().copied().find(|algorithm| algorithm.name() == name).ok_or_else(unknown)
    }
}
