//! An agent's part in its fleet, beside what its algorithm shares.

use crate::{Agent, Message, Result};
use dolqr_core::Objective;
use serde::{Deserialize, Serialize};

/// What a user has settled about the fleet.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct FleetSettings {}

/// Something that an agent has noticed about a neighbour or the fleet.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Incident {}

impl Incident {
    pub(crate) fn name(&self) -> &'static str {
        match *self {}
    }

    pub(crate) fn recurs(&self) -> bool {
        match *self {}
    }
}

impl std::fmt::Display for Incident {
    fn fmt(&self, _: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {}
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Membership {}

impl Membership {
    /// The objective that binds this step: the agent's `own`, with what the fleet adds to it.
    #[inline]
    pub(crate) fn bind<'a>(&'a mut self, own: &'a Objective) -> &'a Objective {
        own
    }
}

impl Agent {
    /// Takes the user's settings for the fleet.
    pub fn set_fleet(&mut self, _: &FleetSettings) -> Result<()> {
        Ok(())
    }

    /// Adds to a message that the algorithm has written.
    #[inline]
    pub(crate) fn tell_fleet(&self, _: &mut Message) {}

    /// Reads the neighbours' messages, before the algorithm does. `heard(neighbor)` is that neighbour's.
    #[inline]
    pub(crate) fn hear_fleet<'a>(&mut self, _: &impl Fn(usize) -> Option<&'a Message>) {}

    /// Whether what was read from a saved agent is sound.
    pub(crate) fn is_membership_sound(&self) -> bool {
        true
    }
}
