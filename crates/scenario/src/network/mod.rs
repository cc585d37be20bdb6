//! The `[network]` table.

pub(crate) mod roster;

use crate::draft::section::{Section, whole};
use crate::{Result, Roster};
use dolqr_core::{Matrix, Network, Topology};
use dolqr_formats::{Array, Graph, read_graph};
use serde_json::{Value, json};

const TOPOLOGIES: [&str; 10] =
    ["ring", "path", "star", "grid", "torus", "complete", "exponential", "random", "edges", "matrix"];

/// The network, who is in it when, and the share of its messages that are lost.
pub(crate) fn read(top: &Section<'_>, horizon: u64, seed: u64) -> Result<(Network, Option<Roster>, f64)> {
    let section = &top.table("network")?;
    top.require("network", section.is_present().then_some(()))?;
    let implied = ["edges", "matrix"].into_iter().find(|key| section.has(key));
    let implied =
        implied.unwrap_or(if section.has("file") && !section.has("agents") { "edges" } else { "ring" });
    let name = section.or("topology", section.choice("topology", &TOPOLOGIES)?, implied);
    let most = Network::MAX_AGENTS as u64;
    let agents = section.count("agents", 1, most)?.map(|count| count as usize);
    let source = if section.has(name) || !section.has("file") { name } else { "file" };
    let is_one_way = section.flag("one_way")? == Some(true);
    if is_one_way && !(name == "edges" || (name == "ring" && !section.has("neighbors"))) {
        return Err(section.error("one_way", "is for a ring without `neighbors`, or for edges"));
    }
    let network = match name {
        "matrix" => from_matrix(section, source, agents)?,
        "edges" => from_edges(section, source, agents, is_one_way)?,
        _ => {
            let agents = section.require("agents", agents)?;
            let rows = || Ok::<_, crate::Error>(section.count("rows", 1, most)?.map(|rows| rows as usize));
            let topology = match name {
                "ring" if is_one_way => Topology::OneWayRing,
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
    let (network, roster) = roster::read(section, network, horizon)?;
    section.warn_of_unused(&format!("topology = \"{name}\""));
    Ok((network, roster, drop_rate))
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
    let matrix = section.matrix("matrix", array, size, size)?;
    let is_weighted = section.flag("weighted")?.unwrap_or_else(|| !is_adjacency(&matrix));
    if is_weighted {
        let hint = |error| match error {
            dolqr_core::Error::Invalid { name, cause } if name == "matrix" => {
                section.error(key, cause + AS_LINKS)
            }
            other => section.blame(other),
        };
        return Network::from_matrix(&matrix).map_err(hint);
    }
    let links = (0..size)
        .flat_map(|i| (0..size).map(move |j| (i, j)))
        .filter(|(i, j)| i != j && matrix[(*i, *j)] != 0.0);
    let links: Vec<_> = links.collect();
    let is_triangle = links.iter().all(|(i, j)| i < j) || links.iter().all(|(i, j)| i > j);
    if !is_triangle && links.iter().any(|(i, j)| matrix[(*j, *i)] == 0.0) {
        section
            .warn(format!("network.{key} is not symmetric, and each of its links is taken to go both ways"));
    }
    Network::new(size, &Topology::Edges(links), section.number("self_weight")?)
        .map_err(|error| blame(section, key, error))
}

const AS_LINKS: &str = "; if the numbers only mark links, set network.weighted = false";

/// Whether the matrix has only zeros and ones, and joins some agents. No mixing matrix that settles does.
fn is_adjacency(matrix: &Matrix) -> bool {
    matrix.iter().all(|entry| *entry == 0.0 || *entry == 1.0) && matrix.sum() > matrix.trace()
}

fn blame(section: &Section<'_>, key: &str, error: dolqr_core::Error) -> crate::Error {
    match error {
        dolqr_core::Error::Invalid { name, cause } if name != "self_weight" && name != "agents" => {
            section.error(key, cause)
        }
        other => section.blame(other),
    }
}

type Edge = (usize, usize, Option<f64>);

/// The edges as they are written, and what else their file says.
fn listed(section: &Section<'_>, key: &str) -> Result<(Vec<Edge>, Graph)> {
    if section.require(key, section.get(key))?.is_string() {
        let graph = read_graph(section.require(key, section.path(key)?)?)
            .map_err(|error| section.unreadable(key, error))?;
        return Ok((graph.edges.iter().map(|edge| (edge.from, edge.to, edge.weight)).collect(), graph));
    }
    let end = |value: &Value| usize::try_from(whole(value)?).ok();
    let edge = |value: &Value| match value.as_array()?.as_slice() {
        [from, to] => Some((end(from)?, end(to)?, None)),
        [from, to, weight] => Some((end(from)?, end(to)?, Some(weight.as_f64()?))),
        _ => None,
    };
    let expected = "a path, or a list of [from, to] or [from, to, weight]";
    let edges = section.typed(key, expected, |value| value.as_array()?.iter().map(edge).collect())?;
    Ok((section.require(key, edges)?, Graph::default()))
}

/// Numbers the nodes as agents from 0, says how unless that is plain, and gives the number of agents.
fn renumber(
    section: &Section<'_>,
    key: &str,
    edges: &mut [Edge],
    graph: &Graph,
    agents: Option<usize>,
) -> usize {
    let tell = |names: Vec<String>| {
        let shown: Vec<String> = names
            .iter()
            .take(8)
            .enumerate()
            .map(|(agent, name)| format!("{name} is agent {agent}"))
            .collect();
        let more = if names.len() > shown.len() { ", and so on" } else { "" };
        section.warn(format!("network.{key} has {} nodes: {}{more}", names.len(), shown.join(", ")));
    };
    if !graph.names.is_empty() {
        tell(graph.names.iter().map(|name| format!("{name:?}")).collect());
    }
    if let Some(nodes) = graph.nodes.or((!graph.names.is_empty()).then_some(graph.names.len())) {
        return agents.unwrap_or(nodes);
    }
    // A connected graph names every agent, so the nodes are the agents, unless `agents` says otherwise.
    let mut nodes: Vec<usize> = edges.iter().flat_map(|(from, to, _)| [*from, *to]).collect();
    nodes.sort_unstable();
    nodes.dedup();
    let (first, last) = (nodes.first().copied().unwrap_or(0), nodes.last().copied().unwrap_or(0));
    let are_agents = agents.is_none_or(|agents| agents == nodes.len());
    let base = usize::from(first == 1 && agents.is_none_or(|agents| agents <= last));
    let agent = |node: usize| if are_agents { nodes.partition_point(|own| *own < node) } else { node - base };
    edges.iter_mut().for_each(|(from, to, _)| (*from, *to) = (agent(*from), agent(*to)));
    if are_agents && (first > 1 || last - first >= nodes.len().max(1)) {
        tell(nodes.iter().map(usize::to_string).collect());
    }
    agents.unwrap_or(nodes.len().max(1))
}

fn from_edges(section: &Section<'_>, key: &str, agents: Option<usize>, is_one_way: bool) -> Result<Network> {
    let (mut edges, graph) = listed(section, key)?;
    graph.notes.iter().for_each(|note| section.warn(format!("network.{key}: {note}")));
    let recurs = |node| edges.iter().skip(1).any(|(from, to, _)| *from == node || *to == node);
    if graph.may_have_header && recurs(1) && (recurs(0) || agents.is_none()) {
        section.warn(format!(
            "network.{key}: line 1 is ambiguous: `0,1` is taken for an edge, but may be the header that pandas \
             writes; delete it if so, and if not, put the header `source,target` above it"
        ));
    }
    let agents = renumber(section, key, &mut edges, &graph, agents);
    // Weights of 1 would leave an agent nothing for itself, so they only mark links.
    let are_marks = edges.iter().all(|(.., weight)| weight.is_none_or(|weight| weight == 1.0))
        && edges.iter().any(|(from, to, _)| from != to);
    if !section.flag("weighted")?.unwrap_or(!are_marks) {
        edges.retain(|(.., weight)| *weight != Some(0.0));
        edges.iter_mut().for_each(|(.., weight)| *weight = None);
    }
    let shown = |(from, to, weight): &Edge| weight.map_or(json!([from, to]), |w| json!([from, to, w]));
    section.note("edges", edges.iter().map(shown).collect::<Vec<_>>());

    let mut weighted: Vec<_> = edges
        .iter()
        .filter_map(|(from, to, weight)| Some((*from.min(to), *from.max(to), (*weight)?)))
        .collect();
    let network = if weighted.is_empty() {
        let pairs = edges.iter().map(|(from, to, _)| (*from, *to)).collect();
        let topology = if is_one_way { Topology::Arcs(pairs) } else { Topology::Edges(pairs) };
        Network::new(agents, &topology, section.number("self_weight")?)
    } else if is_one_way {
        return Err(section.error(key, format!("has weights, but one-way links take none{AS_LINKS}")));
    } else if weighted.len() == edges.len() {
        // A list may give both directions of an edge, if they agree.
        weighted.sort_by_key(|(from, to, _)| (*from, *to));
        weighted.dedup();
        with_weights(agents, weighted)
    } else {
        return Err(section.error(key, "gives weights to some edges and not to others"));
    };
    let is_weighted = edges.iter().any(|(.., weight)| weight.is_some());
    network.map_err(|error| match error {
        dolqr_core::Error::Invalid { name, cause } if is_weighted && name == "edges" => {
            section.error(key, cause + AS_LINKS)
        }
        other => blame(section, key, other),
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
