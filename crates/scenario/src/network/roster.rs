//! `[[network.joins]]` and `[[network.leaves]]`: who is in the fleet when.

use crate::Result;
use crate::draft::section::{Section, whole};
use dolqr_core::{Network, Topology};
use serde_json::Value;
use std::ops::Range;

const MOST_CHANGES: usize = 1000;

/// A change of the fleet's members, before the actions of its step.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Move {
    /// The agent starts afresh, with links to these.
    Join(Vec<usize>),
    /// It hands back its part of a shared limit, and goes.
    Leave,
    /// It stops without a word, and its neighbours are told so.
    Die,
}

/// The members of a fleet that changes.
#[derive(Debug, Clone)]
pub struct Roster {
    /// The network at the start. Newcomers are numbered after its agents.
    pub(crate) founders: Network,
    /// Each with its step and its agent, in the order of the steps.
    moves: Vec<(u64, usize, Move)>,
    /// The steps of each agent's membership.
    spans: Vec<Range<u64>>,
}

impl Roster {
    /// The changes in a step, each with its agent.
    pub fn moves(&self, step: u64) -> impl Iterator<Item = (usize, &Move)> {
        let coming = &self.moves[self.moves.partition_point(|(at, ..)| *at < step)..];
        coming.iter().take_while(move |(at, ..)| *at == step).map(|(_, agent, change)| (*agent, change))
    }

    /// The steps in which the agent is a member.
    pub fn span(&self, agent: usize) -> Range<u64> {
        self.spans[agent].clone()
    }

    /// How many members there are in a step.
    pub fn members(&self, step: u64) -> usize {
        let made = self.moves.iter().take_while(|(at, ..)| *at <= step);
        made.fold(
            self.founders.agents(),
            |count, (.., change)| if matches!(change, Move::Join(_)) { count + 1 } else { count - 1 },
        )
    }

    /// Whether the agent comes after the start.
    pub fn is_newcomer(&self, agent: usize) -> bool {
        agent >= self.founders.agents()
    }

    /// The members that a newcomer joins.
    pub(crate) fn sponsors(&self, agent: usize) -> &[usize] {
        let joined = self.moves.iter().find_map(|(_, own, change)| match change {
            Move::Join(neighbors) if *own == agent => Some(&neighbors[..]),
            _ => None,
        });
        joined.unwrap_or_default()
    }

    /// Every agent and every link that there ever is.
    fn whole_network(&self) -> dolqr_core::Result<Network> {
        let heard = |agent| self.founders.links(agent).iter().map(move |link| (link.agent, agent));
        let joined =
            |agent| self.sponsors(agent).iter().flat_map(move |other| [(agent, *other), (*other, agent)]);
        let (founders, agents) = (self.founders.agents(), self.spans.len());
        let arcs = (0..founders).flat_map(heard).chain((founders..agents).flat_map(joined));
        if agents == founders {
            Ok(self.founders.clone())
        } else {
            Network::new(agents, &Topology::Arcs(arcs.collect()), None)
        }
    }
}

/// The network of all who are ever members, and the roster if they change.
pub(crate) fn read(
    section: &Section<'_>,
    founders: Network,
    horizon: u64,
) -> Result<(Network, Option<Roster>)> {
    let (joins, leaves) = (list(section, "joins")?, list(section, "leaves")?);
    if joins.is_empty() && leaves.is_empty() {
        return Ok((founders, None));
    }
    let step_of = |table: &Section<'_>| {
        let step = table.require("step", table.count("step", 1, u64::MAX - 1)?)?;
        if step > horizon {
            table.warn(format!("{} is past the horizon of {horizon}", table.name("step")));
        }
        Ok::<_, crate::Error>(step)
    };
    let (first, mut moves) = (founders.agents(), Vec::new());
    let mut spans = vec![0..u64::MAX; first];
    joins.iter().try_for_each(|table| step_of(table).map(|step| spans.push(step..u64::MAX)))?;
    for table in &leaves {
        let agent = table.require("agent", table.count("agent", 0, spans.len() as u64 - 1)?)? as usize;
        let (step, span) = (step_of(table)?, &mut spans[agent]);
        if span.end < u64::MAX || step <= span.start {
            return Err(
                table.error("agent", format!("is {agent}, which has to join first, and can leave only once"))
            );
        }
        span.end = step;
        moves.push((step, agent, if table.flag("dead")? == Some(true) { Move::Die } else { Move::Leave }));
    }
    for (agent, table) in (first..).zip(&joins) {
        let (step, neighbors) = (spans[agent].start, neighbors(table)?);
        // Newcomers of one step come in the order of their numbers.
        let is_there = |other: usize| {
            spans.get(other).is_some_and(|span| span.contains(&step) && (span.start, other) < (step, agent))
        };
        if let Some(stranger) = neighbors.iter().find(|other| !is_there(**other)) {
            return Err(table.error(
                "neighbors",
                format!("names agent {stranger}, which is not in the fleet when agent {agent} joins"),
            ));
        }
        moves.push((step, agent, Move::Join(neighbors)));
    }
    for (key, tables) in
        [("joins", &joins), ("leaves", &leaves)].into_iter().filter(|(_, tables)| !tables.is_empty())
    {
        section.show(key, tables.iter().map(Section::as_noted).collect::<Value>());
    }
    moves.sort_by_key(|(step, ..)| *step);
    let roster = Roster { founders, moves, spans };
    Ok((roster.whole_network().map_err(|error| section.blame(error))?, Some(roster)))
}

fn list<'a>(section: &Section<'a>, key: &str) -> Result<Vec<Section<'a>>> {
    let tables = if section.get(key).is_some() { section.tables(key)? } else { Vec::new() };
    if tables.len() > MOST_CHANGES {
        return Err(
            section.error(key, format!("has {} entries, past the limit of {MOST_CHANGES}", tables.len()))
        );
    }
    Ok(tables)
}

fn neighbors(table: &Section<'_>) -> Result<Vec<usize>> {
    let agent = |value: &Value| usize::try_from(whole(value)?).ok();
    let listed = table.typed("neighbors", "a list of one or more agents' numbers, from 0", |value| {
        value.as_array()?.iter().map(agent).collect::<Option<Vec<_>>>().filter(|list| !list.is_empty())
    })?;
    table.require("neighbors", listed).inspect(|listed| table.note("neighbors", listed.clone()))
}
