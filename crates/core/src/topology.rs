use crate::{Error, Purpose, Result, Seed};

pub(crate) const MAX_EDGES: usize = 1_000_000;

pub(crate) fn too_many_edges() -> Error {
    Error::invalid("topology", format!("has more than {MAX_EDGES} edges, which is the limit"))
}

/// Who talks to whom. Agents count from 0.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Topology {
    /// A cycle on which each agent has this even number of neighbours, half on each side.
    Ring(usize),
    /// A line.
    Path,
    /// Agent 0 is linked to all others.
    Star,
    /// A rectangle with this many rows, filled row by row. `None` is as square as possible.
    Grid(Option<usize>),
    /// A grid whose opposite sides are joined.
    Torus(Option<usize>),
    /// Every pair.
    Complete,
    /// Agent `i` is linked to `i + 1, i + 2, i + 4, ...` modulo the number of agents.
    Exponential,
    /// Each pair is linked with this probability, by a draw from this seed.
    Random(f64, u64),
    /// These undirected edges. Repeats and loops are ignored.
    Edges(Vec<(usize, usize)>),
    /// A cycle on which agent `i + 1` hears agent `i`, and not the reverse.
    OneWayRing,
    /// These one-way links, each from a sender to a listener. Repeats and loops are ignored.
    Arcs(Vec<(usize, usize)>),
}

impl Topology {
    /// Whether the graph looks the same from every agent.
    pub(crate) fn is_transitive(&self) -> bool {
        self.is_circulant() || matches!(self, Self::Torus(_))
    }

    /// Whether each row of the mixing matrix is the previous one, rotated.
    pub(crate) fn is_circulant(&self) -> bool {
        matches!(self, Self::Ring(_) | Self::Complete | Self::Exponential | Self::OneWayRing)
    }

    /// The distinct links from a sender to a listener, in ascending order, if they are given one way at a time.
    pub(crate) fn arcs(&self, agents: usize) -> Option<Vec<(usize, usize)>> {
        let mut arcs = match self {
            Self::OneWayRing => (0..agents).map(|from| (from, (from + 1) % agents)).collect(),
            Self::Arcs(arcs) => arcs.clone(),
            _ => return None,
        };
        arcs.retain(|(from, to)| from != to);
        arcs.sort_unstable();
        arcs.dedup();
        Some(arcs)
    }

    /// The distinct edges `(i, j)` with `i < j`. `attempt` selects among a random graph's draws.
    pub(crate) fn edges(&self, agents: usize, attempt: usize) -> Result<Vec<(usize, usize)>> {
        let mut edges = match self {
            Self::Ring(neighbors) if *neighbors == 0 || neighbors % 2 == 1 => {
                return Err(Error::invalid(
                    "neighbors",
                    format!("must be even and at least 2, but is {neighbors}"),
                ));
            }
            Self::Ring(neighbors) => circulant(agents, (1..=(*neighbors).min(agents) / 2).collect())?,
            Self::Complete => circulant(agents, (1..=agents / 2).collect())?,
            Self::Exponential => {
                circulant(agents, (0..31).map(|p| 1 << p).take_while(|hop| *hop < agents).collect())?
            }
            Self::Path => (1..agents).map(|i| (i - 1, i)).collect(),
            Self::Star => (1..agents).map(|i| (0, i)).collect(),
            Self::Grid(rows) => lattice(agents, *rows, false)?,
            Self::Torus(rows) => lattice(agents, *rows, true)?,
            Self::Random(probability, seed) => random(agents, *probability, Seed::new(*seed, attempt, 0))?,
            Self::Edges(edges) | Self::Arcs(edges) => edges.clone(),
            Self::OneWayRing => circulant(agents, vec![1])?,
        };
        edges.iter_mut().for_each(|(i, j)| (*i, *j) = (*i.min(j), *i.max(j)));
        if let Some((_, j)) = edges.iter().find(|(_, j)| *j >= agents) {
            let cause = format!("names agent {j}, but the {agents} agents are numbered 0 to {}", agents - 1);
            return Err(Error::invalid("edges", cause));
        }
        edges.retain(|(i, j)| i != j);
        edges.sort_unstable();
        edges.dedup();
        Ok(edges)
    }
}

fn circulant(agents: usize, hops: Vec<usize>) -> Result<Vec<(usize, usize)>> {
    if agents.saturating_mul(hops.len()) > MAX_EDGES {
        return Err(too_many_edges());
    }
    Ok((0..agents).flat_map(|i| hops.iter().map(move |hop| (i, (i + hop) % agents))).collect())
}

fn lattice(agents: usize, rows: Option<usize>, wrap: bool) -> Result<Vec<(usize, usize)>> {
    let rows = rows.or_else(|| (1..=agents.isqrt()).rfind(|r| agents.is_multiple_of(*r))).unwrap_or(1);
    if rows == 0 || !agents.is_multiple_of(rows) {
        return Err(Error::invalid(
            "rows",
            format!("must divide the number of agents, {agents}, but is {rows}"),
        ));
    }
    let columns = agents / rows;
    let mut edges = Vec::new();
    for (row, column) in (0..agents).map(|i| (i / columns, i % columns)) {
        let here = row * columns + column;
        if wrap || column + 1 < columns {
            edges.push((here, row * columns + (column + 1) % columns));
        }
        if wrap || row + 1 < rows {
            edges.push((here, (here + columns) % agents));
        }
    }
    Ok(edges)
}

/// An Erdős–Rényi graph. Geometric skips make the work proportional to the edges, not the pairs.
fn random(agents: usize, probability: f64, seed: Seed) -> Result<Vec<(usize, usize)>> {
    if !(probability > 0.0 && probability <= 1.0) {
        return Err(Error::invalid(
            "probability",
            format!("must be above 0 and at most 1, but is {probability}"),
        ));
    }
    if probability * (agents as f64).powi(2) / 2.0 > MAX_EDGES as f64 {
        return Err(too_many_edges());
    }
    let mut stream = seed.stream(Purpose::Graph);
    let (mut edges, mut i, mut j) = (Vec::new(), 0usize, 1);
    loop {
        i = i.saturating_add(((1.0 - stream.uniform()).ln() / (-probability).ln_1p()) as usize);
        while i >= j && j < agents {
            (i, j) = (i - j, j + 1);
        }
        if j >= agents {
            return Ok(edges);
        }
        edges.push((i, j));
        i += 1;
    }
}
