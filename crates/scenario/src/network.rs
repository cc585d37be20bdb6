//! The `[network]` table.

use crate::Result;
use crate::section::{Section, whole};
use dolqr_core::{Network, Topology};
use dolqr_formats::{Array, read_edges};
use serde_json::{Value, json};

const TOPOLOGIES: [&str; 10] =
    ["ring", "path", "star", "grid", "torus", "complete", "exponential", "random", "edges", "matrix"];

/// The network, and the share of its messages that are lost.
pub(crate) fn read(top: &Section<'_>, seed: u64) -> Result<(Network, f64)> {
    let section = &top.table("network")?;
    top.require("network", section.is_present().then_some(()))?;
    let implied = ["edges", "matrix"].into_iter().find(|key| section.has(key)).unwrap_or("ring");
    let name = section.or("topology", section.choice("topology", &TOPOLOGIES)?, implied);
    let most = Network::MAX_AGENTS as u64;
    let agents = section.count("agents", 1, most)?.map(|count| count as usize);
    let source = if section.has(name) || !section.has("file") { name } else { "file" };
    let network = match name {
        "matrix" => from_matrix(section, source, agents)?,
        "edges" => from_edges(section, source, agents)?,
        _ => {
            let agents = section.require("agents", agents)?;
            let rows = || Ok::<_, crate::Error>(section.count("rows", 1, most)?.map(|rows| rows as usize));
            let topology = match name {
                "ring" => {
                    Topology::Ring(section.or("neighbors", section.count("neighbors", 2, most)?, 2) as usize)
                }
                "path" => Topology::Path,
                "star" => Topology::Star,
                "grid" => Topology::Grid(rows()?),
                "torus" => Topology::Torus(rows()?),
                "complete" => Topology::Complete,
                "exponential" => Topology::Exponential,
                _ => {
                    // Twice the threshold at which such a graph becomes connected, to three decimals or more.
                    let usual = ((2e6 * (agents as f64 + 1.0).ln() / agents as f64).ceil() / 1e6).min(1.0);
                    let probability = section.or("probability", section.number("probability")?, usual);
                    Topology::Random(
                        probability,
                        section.or("seed", section.count("seed", 0, u64::MAX)?, seed),
                    )
                }
            };
            Network::new(agents, &topology, section.number("self_weight")?)
                .map_err(|error| section.blame(error))?
        }
    };
    section.note("agents", network.agents());
    let drop_rate = section.or("drop_rate", section.number("drop_rate")?, 0.0);
    if !(0.0..=1.0).contains(&drop_rate) {
        return Err(section.error("drop_rate", format!("must be from 0 to 1, but is {drop_rate}")));
    }
    section.warn_of_unused(&format!("topology = \"{name}\""));
    Ok((network, drop_rate))
}

fn from_matrix(section: &Section<'_>, key: &str, agents: Option<usize>) -> Result<Network> {
    let array = section.require(key, section.array_named(key, "P")?)?;
    let size = match &array {
        Array::Matrix(matrix) => agents.unwrap_or(matrix.nrows()),
        _ if agents.is_some_and(|agents| agents > 1) => {
            return Err(section.error(key, "must have one row for each agent"));
        }
        _ => 1,
    };
    Network::from_matrix(&section.matrix("matrix", array, size, size)?).map_err(|error| section.blame(error))
}

fn from_edges(section: &Section<'_>, key: &str, agents: Option<usize>) -> Result<Network> {
    let mut edges: Vec<(usize, usize, Option<f64>)> = if section.require(key, section.get(key))?.is_string() {
        let listed = read_edges(section.require(key, section.path(key)?)?)
            .map_err(|error| section.unreadable(key, error))?;
        listed.iter().map(|edge| (edge.from, edge.to, edge.weight)).collect()
    } else {
        let end = |value: &Value| usize::try_from(whole(value)?).ok();
        let edge = |value: &Value| match value.as_array()?.as_slice() {
            [from, to] => Some((end(from)?, end(to)?, None)),
            [from, to, weight] => Some((end(from)?, end(to)?, Some(weight.as_f64()?))),
            _ => None,
        };
        let expected = "a path, or a list of [from, to] or [from, to, weight]";
        section.require(
            key,
            section.typed(key, expected, |value| value.as_array()?.iter().map(edge).collect())?,
        )?
    };
    // A connected graph names its first agent, so a list without a 0 counts from 1, unless `agents` leaves room for one.
    let ends = || edges.iter().flat_map(|(from, to, _)| [*from, *to]);
    let (first, last) = (ends().min().unwrap_or(0), ends().max().unwrap_or(0));
    let base = usize::from(first == 1 && agents.is_none_or(|agents| agents <= last));
    edges.iter_mut().for_each(|(from, to, _)| (*from, *to) = (*from - base, *to - base));
    let agents = agents.unwrap_or((last - base).saturating_add(1));
    let shown = |(from, to, weight): &(usize, usize, Option<f64>)| {
        weight.map_or(json!([from, to]), |w| json!([from, to, w]))
    };
    section.note("edges", edges.iter().map(shown).collect::<Vec<_>>());

    let mut weighted: Vec<_> = edges
        .iter()
        .filter_map(|(from, to, weight)| Some((*from.min(to), *from.max(to), (*weight)?)))
        .collect();
    let network = if weighted.is_empty() {
        let pairs = edges.iter().map(|(from, to, _)| (*from, *to)).collect();
        Network::new(agents, &Topology::Edges(pairs), section.number("self_weight")?)
    } else if weighted.len() == edges.len() {
        // A list may give both directions of an edge, if they agree.
        weighted.sort_by_key(|(from, to, _)| (*from, *to));
        weighted.dedup();
        with_weights(agents, weighted)
    } else {
        return Err(section.error(key, "gives weights to some edges and not to others"));
    };
    network.map_err(|error| match error {
        dolqr_core::Error::Invalid { name, cause } if name != "self_weight" && name != "agents" => {
            section.error(key, cause)
        }
        other => section.blame(other),
    })
}

/// A list made from a mixing matrix also has its diagonal, which must be what the other edges leave.
fn with_weights(agents: usize, weighted: Vec<(usize, usize, f64)>) -> dolqr_core::Result<Network> {
    let (loops, edges): (Vec<_>, Vec<_>) =
        weighted.into_iter().partition(|(from, to, _)| from == to && *from < agents);
    let network = Network::from_weights(agents, &edges)?;
    for (agent, _, weight) in loops {
        let left = 1.0 - network.links(agent).iter().map(|link| link.weight).sum::<f64>();
        if (weight - left).abs() > 1e-5 {
            let cause = format!("gives agent {agent} its own weight {weight}, but its edges leave {left}");
            return Err(dolqr_core::Error::invalid("edges", cause));
        }
    }
    Ok(network)
}
