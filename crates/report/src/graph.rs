//! The picture of the network.

use crate::chart::{INK, PALETTE, SIZE, document, heading, label};
use crate::text::{beta, count};
use dolqr_runner::Header;
use std::collections::BTreeSet;

/// Up to this many agents stand on a circle. More are shown by their adjacency matrix, in this many blocks a side.
const MOST: usize = 64;
const CENTER: (f64, f64) = (SIZE.0 / 2.0, 182.0);
const RADIUS: f64 = 112.0;

/// What is drawn. The fields mean what those of a [`Header`] do.
struct Graph<'a> {
    agents: usize,
    edges: &'a [(usize, usize, f64)],
    one_way: &'a [(usize, usize)],
}

impl Graph<'_> {
    fn picture(&self, title: &str, facts: &str) -> String {
        let picture = if self.agents <= MOST { circle(self) } else { adjacency(self) };
        document(SIZE, title, &[heading(title), label(12.0, 44.0, "start", facts), picture].concat())
    }
}

pub(crate) fn network(header: &Header) -> String {
    let Header { agents, edges, one_way, .. } = header;
    let (members, links) = (count(*agents as u64, "agent"), count(edges.len() as u64, "link"));
    // It would be that of the same links, were they all two-way.
    let last = if one_way.is_empty() {
        format!("β = {}", beta(header.beta))
    } else {
        format!("{} one-way", one_way.len())
    };
    Graph { agents: *agents, edges, one_way }.picture("Network", &format!("{members}, {links}, {last}"))
}

/// `pools_with` lists, for each agent, those whose data it takes in.
pub(crate) fn pools(agents: usize, pools_with: &[Vec<usize>]) -> Option<String> {
    let taken =
        pools_with.iter().enumerate().flat_map(|(to, sources)| sources.iter().map(move |from| (*from, to)));
    let arcs: BTreeSet<_> = taken.filter(|(from, to)| *from.max(to) < agents).collect();
    let is_mutual = |(from, to): &(usize, usize)| arcs.contains(&(*to, *from));
    let edges: Vec<_> = arcs
        .iter()
        .filter(|arc| arc.0 < arc.1 || !is_mutual(arc))
        .map(|(from, to)| (*from, *to, 1.0))
        .collect();
    let one_way: Vec<_> = arcs.iter().copied().filter(|arc| !is_mutual(arc)).collect();
    let facts = format!(
        "{} of {} pool",
        pools_with.iter().filter(|sources| !sources.is_empty()).count(),
        count(agents as u64, "agent")
    );
    (!pools_with.is_empty())
        .then(|| Graph { agents, edges: &edges, one_way: &one_way }.picture("Who pools with whom", &facts))
}

fn circle(graph: &Graph<'_>) -> String {
    let place = |agent: usize, radius: f64| {
        let angle = std::f64::consts::TAU * agent as f64 / graph.agents as f64;
        let offset = if graph.agents == 1 { RADIUS } else { 0.0 };
        (CENTER.0 + radius * angle.sin(), CENTER.1 + offset - radius * angle.cos())
    };
    let heaviest = graph.edges.iter().map(|edge| edge.2).fold(f64::MIN_POSITIVE, f64::max);
    let opacity = (60.0 / graph.edges.len() as f64).clamp(0.1, 0.7);
    let mut svg = format!("<g stroke=\"{INK}\" stroke-opacity=\"{opacity:.2}\" fill=\"none\">\n");
    for (from, to, weight) in graph.edges {
        let ((x1, y1), (x2, y2)) = (place(*from, RADIUS), place(*to, RADIUS));
        // Bent inwards, or chords between near neighbours would hide each other.
        let bend = |a: f64, b: f64, center: f64| 0.85 * (a + b) / 2.0 + 0.15 * center;
        let (x, y, width) = (bend(x1, x2, CENTER.0), bend(y1, y2, CENTER.1), 0.4 + weight / heaviest);
        svg += &format!(
            "<path d=\"M{x1:.1} {y1:.1}Q{x:.1} {y:.1} {x2:.1} {y2:.1}\" stroke-width=\"{width:.2}\"/>\n"
        );
    }
    svg += "</g>\n";
    for (from, to) in graph.one_way {
        let ((x1, y1), (x2, y2)) = (place(*from, RADIUS), place(*to, RADIUS));
        // The middle of the bent line, where it runs as the chord does.
        let middle = |a: f64, b: f64, center: f64| 0.925 * (a + b) / 2.0 + 0.075 * center;
        let (x, y, angle) =
            (middle(x1, x2, CENTER.0), middle(y1, y2, CENTER.1), (y2 - y1).atan2(x2 - x1).to_degrees());
        svg += &format!(
            "<path d=\"M5 0l-9 4v-8z\" transform=\"translate({x:.1} {y:.1}) rotate({angle:.0})\"/>\n"
        );
    }
    for agent in 0..graph.agents {
        let ((x, y), (text_x, text_y)) = (place(agent, RADIUS), place(agent, RADIUS + 15.0));
        svg += &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"4\" fill=\"{}\"/>\n", PALETTE[0]);
        if graph.agents <= 32 || (agent % 4 == 0 && agent + 1 < graph.agents) {
            svg += &label(text_x, text_y + 4.0, "middle", &agent.to_string());
        }
    }
    svg
}

fn adjacency(graph: &Graph<'_>) -> String {
    let block = |agent: usize| agent * MOST / graph.agents;
    let both_ways = |(i, j, _): &(usize, usize, f64)| [(block(*i), block(*j)), (block(*j), block(*i))];
    let linked: BTreeSet<_> = graph.edges.iter().flat_map(both_ways).collect();
    let cells: String = linked.iter().map(|(row, column)| format!("M{column} {row}h1v1h-1z")).collect();
    let (left, top, last) = (CENTER.0 - RADIUS, CENTER.1 - RADIUS - 8.0, (graph.agents - 1).to_string());
    let picture = format!(
        "<g transform=\"translate({left} {top}) scale({})\"><rect width=\"{MOST}\" height=\"{MOST}\" \
         fill=\"#f1f3f5\"/><path d=\"{cells}\" fill=\"{}\"/></g>\n",
        2.0 * RADIUS / MOST as f64,
        PALETTE[0]
    );
    picture
        + &label(left - 6.0, top + 10.0, "end", "0")
        + &label(left - 6.0, top + 2.0 * RADIUS, "end", &last)
        + &label(
            CENTER.0,
            top + 2.0 * RADIUS + 18.0,
            "middle",
            "adjacency matrix: filled where a block has a link",
        )
}
