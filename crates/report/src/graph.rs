//! The picture of the network.

use crate::chart::{INK, PALETTE, SIZE, document, heading, label};
use crate::text::{beta, count};
use dolqr_runner::Header;
use std::collections::BTreeSet;

/// Up to this many agents stand on a circle. More are shown by their adjacency matrix, in this many blocks a side.
const MOST: usize = 64;
const CENTER: (f64, f64) = (SIZE.0 / 2.0, 182.0);
const RADIUS: f64 = 112.0;

pub(crate) fn graph(header: &Header) -> String {
    let (agents, links) = (count(header.agents as u64, "agent"), count(header.edges.len() as u64, "link"));
    let facts = label(12.0, 44.0, "start", &format!("{agents}, {links}, β = {}", beta(header.beta)));
    let picture = if header.agents <= MOST { circle(header) } else { adjacency(header) };
    document(SIZE, "Network", &[heading("Network"), facts, picture].concat())
}

fn circle(header: &Header) -> String {
    let place = |agent: usize, radius: f64| {
        let angle = std::f64::consts::TAU * agent as f64 / header.agents as f64;
        let offset = if header.agents == 1 { RADIUS } else { 0.0 };
        (CENTER.0 + radius * angle.sin(), CENTER.1 + offset - radius * angle.cos())
    };
    let heaviest = header.edges.iter().map(|edge| edge.2).fold(f64::MIN_POSITIVE, f64::max);
    let opacity = (60.0 / header.edges.len() as f64).clamp(0.1, 0.7);
    let mut svg = format!("<g stroke=\"{INK}\" stroke-opacity=\"{opacity:.2}\" fill=\"none\">\n");
    for (from, to, weight) in &header.edges {
        let ((x1, y1), (x2, y2)) = (place(*from, RADIUS), place(*to, RADIUS));
        // Bent inwards, or chords between near neighbours would hide each other.
        let bend = |a: f64, b: f64, center: f64| 0.85 * (a + b) / 2.0 + 0.15 * center;
        let (x, y, width) = (bend(x1, x2, CENTER.0), bend(y1, y2, CENTER.1), 0.4 + weight / heaviest);
        svg += &format!(
            "<path d=\"M{x1:.1} {y1:.1}Q{x:.1} {y:.1} {x2:.1} {y2:.1}\" stroke-width=\"{width:.2}\"/>\n"
        );
    }
    svg += "</g>\n";
    for agent in 0..header.agents {
        let ((x, y), (text_x, text_y)) = (place(agent, RADIUS), place(agent, RADIUS + 15.0));
        svg += &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"4\" fill=\"{}\"/>\n", PALETTE[0]);
        if header.agents <= 32 || (agent % 4 == 0 && agent + 1 < header.agents) {
            svg += &label(text_x, text_y + 4.0, "middle", &agent.to_string());
        }
    }
    svg
}

fn adjacency(header: &Header) -> String {
    let block = |agent: usize| agent * MOST / header.agents;
    let both_ways = |(i, j, _): &(usize, usize, f64)| [(block(*i), block(*j)), (block(*j), block(*i))];
    let linked: BTreeSet<_> = header.edges.iter().flat_map(both_ways).collect();
    let cells: String = linked.iter().map(|(row, column)| format!("M{column} {row}h1v1h-1z")).collect();
    let (left, top, last) = (CENTER.0 - RADIUS, CENTER.1 - RADIUS - 8.0, (header.agents - 1).to_string());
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
