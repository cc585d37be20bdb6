//! A value over time, in bounded memory.

use serde::{Deserialize, Serialize};

/// The horizon is cut into at most this many spans, and at least half as many.
const SPANS: usize = 256;

/// A value over time, to be joined by straight lines.
///
/// Its last [`EXACT`](Self::EXACT) steps are whole. Before them it has the lowest and the highest point of each of
/// 128 to 256 spans, so no peak is lost. A flat stretch has only its ends.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Line {
    /// They rise, and count from 1.
    pub steps: Vec<u64>,
    /// One for each step.
    pub values: Vec<f64>,
}

impl Line {
    /// How many of the last steps are not thinned.
    pub const EXACT: usize = 200;

    /// Each step with its value.
    pub fn points(&self) -> impl Iterator<Item = (u64, f64)> {
        self.steps.iter().copied().zip(self.values.iter().copied())
    }

    fn push(&mut self, (step, value): Point) {
        if self.values.ends_with(&[value; 2]) {
            self.steps.pop();
            self.values.pop();
        }
        self.steps.push(step);
        self.values.push(value);
    }
}

type Point = (u64, f64);

/// A [`Line`] while it is recorded. It does not depend on the horizon: when the spans run out, each joins its neighbour.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Envelope {
    /// The lowest and the highest point of each span.
    spans: Vec<[Point; 2]>,
    /// How often the spans have doubled, and the last step of the newest.
    doublings: u32,
    end: u64,
    /// The latest points, in a ring, and the place of the next.
    latest: Vec<Point>,
    next: usize,
}

fn extremes([low, high]: [Point; 2], later: [Point; 2]) -> [Point; 2] {
    [if later[0].1 < low.1 { later[0] } else { low }, if later[1].1 > high.1 { later[1] } else { high }]
}

impl Envelope {
    /// A value that is not finite is none. Only the first one allocates.
    #[inline]
    pub(crate) fn push(&mut self, step: u64, value: f64) {
        if !value.is_finite() {
            return;
        }
        let point = (step, value);
        match self.spans.last_mut().filter(|_| step <= self.end) {
            Some(span) => *span = extremes(*span, [point; 2]),
            None => self.open_span(point),
        }
        match self.latest.get_mut(self.next) {
            Some(oldest) => *oldest = point,
            None => self.latest.push(point),
        }
        self.next = if self.next + 1 == Line::EXACT { 0 } else { self.next + 1 };
    }

    fn open_span(&mut self, point: Point) {
        if self.spans.len() == SPANS {
            (0..SPANS / 2)
                .for_each(|at| self.spans[at] = extremes(self.spans[2 * at], self.spans[2 * at + 1]));
            self.spans.truncate(SPANS / 2);
            self.doublings += 1;
        }
        self.spans.reserve_exact(SPANS - self.spans.len());
        self.latest.reserve_exact(Line::EXACT - self.latest.len());
        self.spans.push([point; 2]);
        self.end = point.0 + (1 << self.doublings) - 1;
    }

    /// Whether it can go on, as one that was read may not.
    pub(crate) fn is_sound(&self) -> bool {
        self.spans.len() <= SPANS
            && self.doublings < 40
            && self.latest.len() <= Line::EXACT
            && self.next <= self.latest.len().min(Line::EXACT - 1)
    }

    /// `None` if it never had a value.
    pub(crate) fn line(&self) -> Option<Line> {
        let mut points: Vec<Point> = self.spans.iter().flatten().chain(&self.latest).copied().collect();
        points.sort_by_key(|point| point.0);
        points.dedup_by_key(|point| point.0);
        let mut line = Line::default();
        points.into_iter().for_each(|point| line.push(point));
        (!line.steps.is_empty()).then_some(line)
    }
}
