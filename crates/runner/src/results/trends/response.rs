//! How an output follows its target, from every step and not from the thinned line.

use serde::{Deserialize, Serialize};

/// An output has settled once it stays within this share of the change.
const SETTLED: f64 = 0.05;
/// A target that holds for fewer steps than this is a moving one.
const SHORTEST: u64 = 10;

/// How one output, without the sensor's error, followed its target.
///
/// The figures of a step response are for the latest change of the target, the start included. One that holds for
/// under 10 steps does not count, nor one that holds for under half as long as the last that counted.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Response {
    /// The root mean square of the distance from the target, over the whole horizon.
    pub rms_error: f64,
    /// The largest such distance.
    pub peak_error: f64,
    /// The first step of that change; `None` if no change counts.
    pub changed_at: Option<u64>,
    /// How far the output then passed the target, as a share of the change.
    pub overshoot: Option<f64>,
    /// The steps until it stayed within 5% of the change; `None` unless it did for a fifth of the time.
    pub settling_steps: Option<u64>,
}

/// The steps since a change of the target.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Change {
    first: u64,
    length: u64,
    target: f64,
    size: f64,
    /// The furthest past the target, in the unit of the output.
    beyond: f64,
    /// The steps up to the last that was outside the band.
    unsettled: u64,
}

/// A [`Response`] while it is recorded.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tracking {
    steps: u64,
    squares: f64,
    peak: f64,
    current: Change,
    kept: Change,
}

impl Tracking {
    #[inline]
    pub(crate) fn push(&mut self, output: f64, target: f64) {
        let error = output - target;
        if self.steps == 0 || target != self.current.target {
            let size = if self.steps == 0 { -error } else { target - self.current.target };
            self.kept = self.latest();
            self.current = Change { first: self.steps + 1, target, size, ..Change::default() };
        }
        (self.steps, self.squares, self.peak) =
            (self.steps + 1, self.squares + error * error, self.peak.max(error.abs()));
        let change = &mut self.current;
        change.length += 1;
        change.beyond = change.beyond.max(error * change.size.signum());
        if error.abs() > SETTLED * change.size.abs() {
            change.unsettled = change.length;
        }
    }

    fn latest(&self) -> Change {
        let counts = self.current.size != 0.0 && self.current.length >= SHORTEST.max(self.kept.length / 2);
        if counts { self.current } else { self.kept }
    }

    pub(crate) fn response(&self) -> Response {
        let change = Some(self.latest()).filter(|change| change.length > 0);
        Response {
            rms_error: (self.squares / self.steps.max(1) as f64).sqrt(),
            peak_error: self.peak,
            changed_at: change.map(|change| change.first),
            overshoot: change
                .map(|change| change.beyond / change.size.abs())
                .filter(|share| share.is_finite()),
            settling_steps: change
                .filter(|change| change.unsettled <= change.length - change.length / 5)
                .map(|change| change.unsettled),
        }
    }
}
