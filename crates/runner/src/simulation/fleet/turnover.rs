//! Agents that join and leave. While one is not in the fleet, a stand-in holds its plant under `K0`.

use crate::Result;
use crate::simulation::rig::Rig;
use crate::simulation::world::World;
use dolqr_agent::Agent;
use dolqr_scenario::{Design, Move, Roster};
use std::collections::BTreeMap;

pub(super) struct Turnover {
    /// For each place, whether a stand-in has it.
    pub(super) absent: Vec<bool>,
    /// The newcomers that are yet to join, and the stand-ins of those that are yet to leave.
    waiting: BTreeMap<usize, Agent>,
    /// Those that are handing back their parts of a shared limit.
    leaving: Vec<usize>,
    /// Those that have left, for the accounts.
    retired: Vec<(usize, Agent)>,
    roster: Roster,
    /// False if agents have no neighbours to tell.
    has_links: bool,
}

impl Turnover {
    /// Puts stand-ins in the places of the newcomers.
    pub(super) fn new(
        design: &Design,
        roster: &Roster,
        trial: usize,
        agents: &mut [Agent],
        rigs: &[Rig],
    ) -> Result<Self> {
        let (mut waiting, absent) =
            (BTreeMap::new(), (0..agents.len()).map(|agent| roster.is_newcomer(agent)).collect());
        for (place, agent) in agents.iter_mut().enumerate() {
            if roster.is_newcomer(place) || roster.span(place).end < u64::MAX {
                let mut other = design.stand_in(place, trial)?;
                prepare(&mut other, &rigs[place])?;
                if roster.is_newcomer(place) {
                    std::mem::swap(agent, &mut other);
                }
                waiting.insert(place, other);
            }
        }
        let (roster, has_links) = (roster.clone(), design.has_links());
        Ok(Self { absent, waiting, leaving: Vec::new(), retired: Vec::new(), roster, has_links })
    }

    /// Makes the changes of the step that has begun. True if there were any.
    pub(super) fn turn(&mut self, agents: &mut [Agent], world: &World) -> Result<bool> {
        let moves: Vec<_> =
            self.roster.moves(world.step).map(|(place, change)| (place, change.clone())).collect();
        for (place, change) in &moves {
            match change {
                Move::Join(sponsors) => {
                    let stand_in = self.swap(agents, *place, world)?;
                    self.waiting.insert(*place, stand_in);
                    sponsors
                        .iter()
                        .filter(|_| self.has_links)
                        .try_for_each(|sponsor| agents[*sponsor].join(*place))?;
                }
                Move::Leave => agents[*place].leave(*place).map(|()| self.leaving.push(*place))?,
                Move::Die => self.retire(agents, *place, world)?,
            }
        }
        let gone: Vec<_> = self.leaving.extract_if(.., |place| agents[*place].has_left()).collect();
        gone.iter().try_for_each(|place| self.retire(agents, *place, world))?;
        Ok(!(moves.is_empty() && gone.is_empty()))
    }

    /// Gives a place to the one that waits for it, and returns the one that had it.
    fn swap(&mut self, agents: &mut [Agent], place: usize, world: &World) -> Result<Agent> {
        let mut next = self.waiting.remove(&place).expect("an agent joins and leaves at most once");
        world.own_cost(place).target().into_iter().try_for_each(|target| next.aim(target))?;
        self.absent[place] = !self.absent[place];
        Ok(std::mem::replace(&mut agents[place], next))
    }

    fn retire(&mut self, agents: &mut [Agent], place: usize, world: &World) -> Result<()> {
        let leaver = self.swap(agents, place, world)?;
        self.retired.push((place, leaver));
        let knows = |agent: &&mut Agent| {
            agent.contacts().chain(agent.neighborhood().listeners()).any(|other| other == place)
        };
        Ok(agents.iter_mut().filter(knows).try_for_each(|neighbor| neighbor.leave(place))?)
    }

    /// Puts back those that have left.
    pub(super) fn recall(self, agents: &mut [Agent]) {
        self.retired.into_iter().for_each(|(place, agent)| agents[place] = agent);
    }
}

/// Makes an agent fit to drive this rig.
pub(super) fn prepare(agent: &mut Agent, rig: &Rig) -> Result<()> {
    agent.trust_measurements();
    Ok(rig.limits().into_iter().try_for_each(|limits| agent.limit_inputs(limits))?)
}
