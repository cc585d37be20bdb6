use crate::dense::{Onto, add_differences};
use crate::topology::{MAX_EDGES, too_many_edges};
use crate::{Error, Link, Matrix, Result, Topology, matrix, spectrum};
use serde::{Deserialize, Serialize};

/// Row sums and symmetry may be off by this much, as they are in a matrix saved with six decimals.
const ROUNDING: f64 = 1e-5;

/// All that one agent knows of the network: its own links, and a few constants of the design.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Neighborhood {
    /// This agent's number, from 0.
    pub agent: usize,
    /// The neighbours that it hears, in ascending order. The weight that they leave is its own.
    pub links: Vec<Link>,
    /// The number of agents in the network.
    pub agents: usize,
    /// No two agents are more hops apart than this.
    pub diameter: usize,
    /// The second largest singular value of the mixing matrix.
    pub beta: f64,
    /// The least eigenvalue of the mixing matrix.
    pub least_eigenvalue: f64,
    /// The least weight that any agent gives itself.
    pub least_self_weight: f64,
    /// Those that hear it, in ascending order, if the network has one-way links.
    #[serde(default)]
    audience: Option<Vec<usize>>,
}

impl Neighborhood {
    /// An agent with nobody to talk to.
    pub fn alone(agent: usize) -> Self {
        Self {
            agent,
            links: Vec::new(),
            agents: 1,
            diameter: 0,
            beta: 0.0,
            least_eigenvalue: 1.0,
            least_self_weight: 1.0,
            audience: None,
        }
    }

    /// The agents that hear this one. They are those of its `links`, unless some links are one-way.
    pub fn listeners(&self) -> impl Iterator<Item = usize> {
        let links = if self.audience.is_some() { &[][..] } else { &self.links };
        links.iter().map(|link| link.agent).chain(self.audience.iter().flatten().copied())
    }

    /// Whether every link of the network works both ways.
    pub fn is_two_way(&self) -> bool {
        self.audience.is_none()
    }

    /// Adds a two-way link, whose weight the others make room for.
    #[doc(hidden)]
    pub fn link(&mut self, neighbor: usize) {
        self.unlink(neighbor);
        let weight = 1.0 / (self.links.len() + 2) as f64;
        let taken: f64 = self.links.iter().map(|link| link.weight).sum();
        self.links.iter_mut().for_each(|link| link.weight *= ((1.0 - 2.0 * weight) / taken).min(1.0));
        let at = self.links.partition_point(|link| link.agent < neighbor);
        self.links.insert(at, Link { agent: neighbor, weight });
        if let Some(audience) = &mut self.audience {
            audience.insert(audience.partition_point(|agent| *agent < neighbor), neighbor);
        }
        self.agents = self.agents.max(neighbor.max(self.agent) + 1);
    }

    /// Drops the links from and to a neighbour.
    #[doc(hidden)]
    pub fn unlink(&mut self, neighbor: usize) {
        self.links.retain(|link| link.agent != neighbor);
        self.audience.iter_mut().for_each(|audience| audience.retain(|agent| *agent != neighbor));
    }

    /// One round of averaging: `out = sum_j P_ij value_j`.
    ///
    /// `heard(slot)` is the value of the neighbour `links[slot]`. If there is none, or it has another
    /// length than `own`, that neighbour's weight goes to `own`. Returns how many were heard.
    #[inline(always)]
    pub fn mix<'a>(&self, out: &mut [f64], own: &[f64], heard: impl Fn(usize) -> Option<&'a [f64]>) -> usize {
        /// One pass over `out` takes this many neighbours.
        const GROUP: usize = 10;
        assert_eq!(out.len(), own.len());
        let mut onto = Onto::Own;
        let (mut group, mut count) = ([(0.0, own); GROUP], 0);
        let mut slots = self.links.iter().enumerate();
        loop {
            let mut filled = 0;
            for (slot, link) in &mut slots {
                let Some(theirs) = heard(slot).filter(|theirs| theirs.len() == own.len()) else { continue };
                group[filled] = (link.weight, theirs);
                filled += 1;
                if filled == GROUP {
                    break;
                }
            }
            add_differences(out, own, &group[..filled], onto);
            count += filled;
            if slots.len() == 0 {
                return count;
            }
            onto = Onto::Out;
        }
    }
}

/// A connected graph with a sparse, symmetric, doubly stochastic mixing matrix `P`.
///
/// If some links are one-way, only the rows of `P` sum to 1. Its spectrum and its diameter are then given as they
/// would be if all worked both ways.
#[derive(Debug, Clone, PartialEq)]
pub struct Network {
    links: Vec<Vec<Link>>,
    /// Who hears each agent, if some links are one-way.
    audiences: Option<Vec<Vec<Link>>>,
    diameter: usize,
    beta: f64,
    least_eigenvalue: f64,
    least_self_weight: f64,
}

impl Network {
    /// The most agents that a network may have.
    pub const MAX_AGENTS: usize = 100_000;

    /// Builds a topology.
    ///
    /// With `self_weight = s`, every edge weighs `(1 - s) / (largest degree)`. Without it the
    /// weights are Metropolis's, `1 / (1 + larger degree of the two ends)`. A random graph is
    /// drawn up to 100 times, until it is connected.
    pub fn new(agents: usize, topology: &Topology, self_weight: Option<f64>) -> Result<Self> {
        check_agents(agents)?;
        if let Some(weight) = self_weight.filter(|w| !((0.0..1.0).contains(w) || (agents == 1 && *w == 1.0)))
        {
            return Err(Error::invalid(
                "self_weight",
                format!("must be at least 0 and below 1, but is {weight}"),
            ));
        }
        let attempts = if matches!(topology, Topology::Random(..)) { 100 } else { 1 };
        let mut links = Vec::new();
        for attempt in 0..attempts {
            let edges = topology.edges(agents, attempt)?;
            let mut degree = vec![0.0f64; agents];
            edges.iter().flat_map(|(i, j)| [*i, *j]).for_each(|end| degree[end] += 1.0);
            let largest = degree.iter().copied().fold(1.0, f64::max);
            let weight = |i: usize, j: usize| {
                self_weight.map_or(1.0 / (1.0 + degree[i].max(degree[j])), |s| (1.0 - s) / largest)
            };
            links = adjacency(agents, edges.iter().map(|&(i, j)| (i, j, weight(i, j))))?;
            if !distances(&links, 0).contains(&usize::MAX) {
                break;
            }
        }
        let name = if self_weight == Some(0.0) { "self_weight" } else { "topology" };
        let network = Self::finish(name, links, topology.is_transitive(), topology.is_circulant())?;
        match topology.arcs(agents) {
            Some(arcs) => network.directed(&arcs, self_weight),
            None => Ok(network),
        }
    }

    /// Keeps only these directions of the edges. Each agent weighs those that it hears alike.
    fn directed(self, arcs: &[(usize, usize)], self_weight: Option<f64>) -> Result<Self> {
        if arcs.len() == self.links.iter().map(Vec::len).sum() {
            return Ok(self);
        }
        let [mut links, mut audiences] = [(); 2].map(|()| vec![Vec::new(); self.agents()]);
        for &(from, to) in arcs {
            links[to].push(Link { agent: from, weight: 0.0 });
            audiences[from].push(Link { agent: to, weight: 0.0 });
        }
        let unreached = |rows: &[Vec<Link>]| distances(rows, 0).iter().position(|hops| *hops == usize::MAX);
        if let Some((from, to)) =
            unreached(&audiences).map(|to| (0, to)).or(unreached(&links).map(|from| (from, 0)))
        {
            let cause = format!("has no path of one-way links from agent {from} to agent {to}");
            return Err(Error::invalid("topology", cause));
        }
        for row in &mut links {
            let heard = row.len() as f64;
            let weight = self_weight.map_or(1.0 / (1.0 + heard), |own| (1.0 - own) / heard);
            row.iter_mut().for_each(|link| link.weight = weight);
        }
        Ok(Self { links, audiences: Some(audiences), ..self })
    }

    /// Checks that `P` is symmetric and doubly stochastic up to rounding, and connected.
    pub fn from_matrix(mixing: &Matrix) -> Result<Self> {
        let agents = mixing.nrows();
        check_agents(agents)?;
        matrix::check("matrix", mixing, agents, agents)?;
        let refuse = |cause: String| {
            Err(Error::invalid("matrix", format!("is not symmetric doubly stochastic: {cause}")))
        };
        let mut edges = Vec::new();
        for i in 0..agents {
            for j in 0..=i {
                let (lower, upper, row, column) = (mixing[(i, j)], mixing[(j, i)], i + 1, j + 1);
                if (lower - upper).abs() > ROUNDING {
                    return refuse(format!(
                        "entry ({row}, {column}) is {lower} and entry ({column}, {row}) is {upper}"
                    ));
                }
                if lower < -ROUNDING {
                    return refuse(format!("entry ({row}, {column}) is negative, {lower}"));
                }
                if j < i && lower + upper > f64::EPSILON {
                    edges.push((j, i, 0.5 * (lower + upper)));
                }
            }
        }
        if let Some((row, sum)) =
            mixing.row_iter().map(|r| r.sum()).enumerate().find(|(_, s)| (s - 1.0).abs() > ROUNDING)
        {
            return refuse(format!("row {} sums to {sum}", row + 1));
        }
        Self::finish("matrix", adjacency(agents, edges.into_iter())?, false, false)
    }

    /// Takes each undirected edge once, with its weight. What a row leaves is the agent's own weight.
    pub fn from_weights(agents: usize, edges: &[(usize, usize, f64)]) -> Result<Self> {
        check_agents(agents)?;
        let refuse = |cause: String| Err(Error::invalid("edges", cause));
        if let Some((i, j, w)) =
            edges.iter().find(|(i, j, w)| i == j || *i.max(j) >= agents || !(*w > 0.0 && *w <= 1.0))
        {
            return refuse(format!(
                "must join two of the agents 0 to {} with a weight in (0, 1], unlike ({i}, {j}, {w})",
                agents - 1
            ));
        }
        let links = adjacency(agents, edges.iter().copied())?;
        for (agent, row) in links.iter().enumerate() {
            if let Some(pair) = row.windows(2).find(|pair| pair[0].agent == pair[1].agent) {
                return refuse(format!("lists ({agent}, {}) twice", pair[0].agent));
            }
            let sum: f64 = row.iter().map(|link| link.weight).sum();
            if sum > 1.0 + ROUNDING {
                return refuse(format!(
                    "gives agent {agent} weights that sum to {sum}, so mixing is not doubly stochastic"
                ));
            }
        }
        Self::finish("edges", links, false, false)
    }

    fn finish(name: &str, links: Vec<Vec<Link>>, transitive: bool, circulant: bool) -> Result<Self> {
        let from_first = distances(&links, 0);
        if let Some(lost) = from_first.iter().position(|hops| *hops == usize::MAX) {
            return Err(Error::invalid(
                name,
                format!("gives a disconnected graph: agent 0 cannot reach agent {lost}"),
            ));
        }
        let farthest = |hops: Vec<usize>| hops.into_iter().max().unwrap_or(0);
        let search_cost = links.len() as u64 * links.iter().map(|row| row.len() as u64).sum::<u64>();
        let diameter = if transitive {
            farthest(from_first)
        } else if search_cost <= 50_000_000 {
            (0..links.len()).map(|start| farthest(distances(&links, start))).max().unwrap_or(0)
        } else {
            (2 * farthest(from_first)).min(links.len() - 1)
        };
        let (least_eigenvalue, second) = spectrum::extremes(&links, circulant);
        if least_eigenvalue < -1.0 + 1e-9 {
            let cause = "gives a mixing matrix with the eigenvalue -1, so averaging never settles: keep some self-weight";
            return Err(Error::invalid(name, cause));
        }
        let beta = if links.len() == 1 { 0.0 } else { second.abs().max(least_eigenvalue.abs()).min(1.0) };
        let own_weight = |row: &Vec<Link>| 1.0 - row.iter().map(|link| link.weight).sum::<f64>();
        let least_self_weight = links.iter().map(own_weight).fold(1.0, f64::min).max(0.0);
        Ok(Self { links, audiences: None, diameter, beta, least_eigenvalue, least_self_weight })
    }

    /// The number of agents, `m`.
    pub fn agents(&self) -> usize {
        self.links.len()
    }

    /// The second largest singular value of `P`. Disagreement shrinks by this factor each round.
    pub fn beta(&self) -> f64 {
        self.beta
    }

    /// The most hops between two agents; on a very large irregular graph, a bound within a factor of 2.
    pub fn diameter(&self) -> usize {
        self.diameter
    }

    /// Whether every link works both ways.
    pub fn is_two_way(&self) -> bool {
        self.audiences.is_none()
    }

    /// The neighbours that `agent` hears, in ascending order. Panics if there is no such agent.
    pub fn links(&self, agent: usize) -> &[Link] {
        &self.links[agent]
    }

    /// What `agent` is told of the network. Panics if there is no such agent.
    pub fn neighborhood(&self, agent: usize) -> Neighborhood {
        let Self { diameter, beta, least_eigenvalue, least_self_weight, .. } = *self;
        Neighborhood {
            agent,
            links: self.links[agent].clone(),
            agents: self.agents(),
            diameter,
            beta,
            least_eigenvalue,
            least_self_weight,
            audience: self.audiences.as_ref().map(|all| all[agent].iter().map(|link| link.agent).collect()),
        }
    }
}

fn check_agents(agents: usize) -> Result<()> {
    if (1..=Network::MAX_AGENTS).contains(&agents) {
        return Ok(());
    }
    Err(Error::invalid("agents", format!("must be from 1 to {}, but is {agents}", Network::MAX_AGENTS)))
}

fn adjacency(
    agents: usize,
    edges: impl ExactSizeIterator<Item = (usize, usize, f64)>,
) -> Result<Vec<Vec<Link>>> {
    if edges.len() > MAX_EDGES {
        return Err(too_many_edges());
    }
    let mut links = vec![Vec::new(); agents];
    for (i, j, weight) in edges {
        links[i].push(Link { agent: j, weight });
        links[j].push(Link { agent: i, weight });
    }
    links.iter_mut().for_each(|row| row.sort_by_key(|link| link.agent));
    Ok(links)
}

/// Hops from `start` to each agent, or `usize::MAX` where there is no path.
fn distances(links: &[Vec<Link>], start: usize) -> Vec<usize> {
    let mut hops = vec![usize::MAX; links.len()];
    hops[start] = 0;
    let mut queue = std::collections::VecDeque::from([start]);
    while let Some(agent) = queue.pop_front() {
        for link in &links[agent] {
            if hops[link.agent] == usize::MAX {
                hops[link.agent] = hops[agent] + 1;
                queue.push_back(link.agent);
            }
        }
    }
    hops
}
