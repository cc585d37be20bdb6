//! The events that concern another member.

use serde::{Deserialize, Serialize};

/// Something that an agent has noticed about the member with this number.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Incident {
    /// Its message was damaged, held an unusable number, or was of another algorithm or plant.
    MessageRefused(usize),
    /// Its message was of an older release.
    Outdated(usize),
    /// Its data conflict with the agent's own.
    DataRefused(usize),
    /// Its costs are beyond `cost_spread`.
    CostsLimited(usize),
    /// It has another `shared_max` or none, or was founded with another network.
    LimitDiffers(usize),
    /// The agent has started, and cannot use its own part of the limit until that neighbour answers.
    ShareUnconfirmed(usize),
    /// The agent has inherited a part of its share of the limit.
    ShareInherited(usize),
    /// It has joined.
    Joined(usize),
    /// It has left. That may be the agent itself.
    Left(usize),
}

impl Incident {
    /// Whom it concerns.
    pub fn neighbor(&self) -> usize {
        self.parts().0
    }

    /// Whom it concerns, its name, and what is said of them.
    fn parts(&self) -> (usize, &'static str, &'static str) {
        match *self {
            Self::MessageRefused(agent) => (
                agent,
                "message_refused",
                "sent a message that is damaged, holds an unusable number, or is of another algorithm or plant",
            ),
            Self::Outdated(agent) => {
                (agent, "message_refused", "runs an older release of dolqr, so upgrade it")
            }
            Self::DataRefused(agent) => {
                (agent, "data_refused", "sent data that conflict with this plant's, so they are not pooled")
            }
            Self::CostsLimited(agent) => {
                (agent, "costs_limited", "sent costs that are beyond cost_spread, so they count for less")
            }
            Self::LimitDiffers(agent) => (
                agent,
                "limit_differs",
                "has another shared_max or none, or began in another network, so the sum is not safe",
            ),
            Self::ShareUnconfirmed(agent) => (
                agent,
                "share_unconfirmed",
                "has not said what it holds of this agent's share of the limit: if it is dead, call leave",
            ),
            Self::ShareInherited(agent) => {
                (agent, "share_inherited", "has left a part of its share of the limit to this agent")
            }
            Self::Joined(agent) => (agent, "joined", "has joined"),
            Self::Left(agent) => (agent, "left", "has left"),
        }
    }

    pub(crate) fn name(&self) -> &'static str {
        self.parts().1
    }

    pub(crate) fn recurs(&self) -> bool {
        !matches!(self, Self::Joined(_) | Self::Left(_) | Self::ShareInherited(_))
    }
}

impl std::fmt::Display for Incident {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "agent {} {}", self.neighbor(), self.parts().2)
    }
}
