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
    /// A user's own controller. It is given in code, and results hold its name.
    Custom,
}

impl Algorithm {
    /// The names of the published algorithms, which `dolqr-rivals` runs.
    #[doc(hidden)]
    pub const RIVALS: [&str; 5] = ["certainty", "thompson", "optimistic", "dfc", "dfc-known"];

    /// The algorithm of this name, or what is wrong with the name.
    pub(crate) fn named(name: &str) -> Result<Self, String> {
        if Self::RIVALS.contains(&name) {
            return Err(format!(
                "is the rival {name:?}, which Rust code gives as the controller `Rival::new({name:?}, &draft)`"
            ));
        }
        let names: Vec<_> =
            Self::all().iter().map(|algorithm| algorithm.name()).chain(Self::RIVALS).collect();
        let found = Self::all().iter().copied().find(|algorithm| algorithm.name() == name);
        found.ok_or_else(|| crate::error::not_among(name, &names))
    }

    /// Every algorithm that a scenario can name.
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
            Self::Custom => "custom",
        }
    }

    /// Whether it is defined by seeing the network's cost, which only a simulator can show it.
    pub fn sees_network_cost(self) -> bool {
        matches!(self, Self::Centralized | Self::Riccati)
    }
}

/// What identifies a part that a user wrote.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Label {
    /// What results call it.
    pub name: String,
    /// What tells one state of its code from another.
    pub version: Option<String>,
}

impl Label {
    pub(crate) const FOLDER_RULE: &str =
        "it also names a folder, so use up to 100 letters, digits, spaces and `_-+=.,()`, with no dot first";

    /// Whether `name` can be that of a controller's folder in a comparison.
    pub fn suits_a_folder(name: &str) -> bool {
        let plain = |letter: char| letter.is_alphanumeric() || " _-+=.,()".contains(letter);
        (1..=100).contains(&name.chars().count()) && !name.starts_with('.') && name.chars().all(plain)
    }
}

/// The parts of a run that a user wrote.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Labels {
    /// In place of `controller.algorithm`.
    pub controller: Option<Label>,
    /// In place of `controller.backend`.
    pub backend: Option<Label>,
    /// It may stand in for the plant, the costs and the benchmark.
    pub environment: Option<Label>,
}

impl std::fmt::Display for Algorithm {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(self.name())
    }
}

impl std::str::FromStr for Algorithm {
    type Err = crate::Error;

    fn from_str(name: &str) -> crate::Result<Self> {
        Self::named(name).map_err(|cause| dolqr_formats::Error::new(format!("algorithm {cause}")).into())
    }
}
