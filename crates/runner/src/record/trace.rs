//! What is kept of one agent in one trial.

use super::{Member, Recorder, Tally};
use crate::Result;
use dolqr_agent::{Event, Record};
use dolqr_core::matrix::to_rows;
use dolqr_core::{Dynamics, Matrix, SequentialStability};
use dolqr_scenario::{Algorithm, Design};
use serde::{Deserialize, Serialize};

pub(crate) fn add_counts(left: [u64; 2], right: [u64; 2]) -> [u64; 2] {
    [0, 1].map(|at| left[at].saturating_add(right[at]))
}

/// Whether the size of each message is counted. Those of `paper` are not, so that its steps stay as they are.
pub(crate) fn counts_bytes(design: &Design) -> bool {
    design.network().agents() > 1
        && design.has_links()
        && !matches!(design.algorithm(), Algorithm::Paper | Algorithm::Custom)
}

/// One agent's account of one trial.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    /// At each sampled step: the costs so far, the estimate's error, and the gain by rows. With no
    /// comparator there is no benchmark, and gains end at the first step that has none.
    pub(crate) cost: Vec<f64>,
    pub(crate) benchmark: Vec<f64>,
    pub(crate) estimate_error: Vec<Option<f64>>,
    pub(crate) gains: Vec<f64>,
    pub(crate) peak_cost: f64,
    pub(crate) diverged_at: Option<u64>,
    #[serde(default)]
    pub(crate) benchmark_diverged_at: Option<u64>,
    /// Over the whole horizon; `None` if the plant diverged under `K0`.
    #[serde(default)]
    pub(crate) initial_gain_cost: Option<f64>,
    pub(crate) record: Record,
    pub(crate) stability: Option<SequentialStability>,
    pub(crate) final_gain: Vec<Vec<f64>>,
    pub(crate) benchmark_gain: Vec<Vec<f64>>,
    pub(crate) unstable: bool,
    pub(crate) learned: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) trends: Option<Box<Recorder>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) tally: Option<Box<Tally>>,
    #[serde(default)]
    pub(crate) events: Vec<Event>,
    /// The bytes of its messages, and their number.
    #[serde(default)]
    pub(crate) sent: [u64; 2],
    #[serde(default)]
    pub(crate) pools_with: Vec<usize>,
}

impl Trace {
    pub(crate) fn new(points: usize, entries: usize) -> Self {
        Self {
            cost: Vec::with_capacity(points),
            benchmark: Vec::with_capacity(points),
            estimate_error: Vec::with_capacity(points),
            gains: Vec::with_capacity(points * entries),
            ..Self::default()
        }
    }

    /// Whether its curves agree in length, for `d` states and `k` inputs, as those that were read may not.
    pub(crate) fn fits(&self, d: usize, k: usize) -> bool {
        let points = self.cost.len();
        self.estimate_error.len() == points
            && self.benchmark.len() <= points
            && self.gains.len() <= points * k * d
            && self.gains.len().is_multiple_of(k * d)
            && self.trends.iter().all(|trends| trends.fits(d, k))
    }

    pub(crate) fn sample(
        &mut self,
        cost: f64,
        benchmark: Option<f64>,
        member: &impl Member,
        truth: Option<&Dynamics>,
    ) -> Result<()> {
        let unbroken = |gain: &Matrix| self.gains.len() == self.cost.len() * gain.len();
        if let Some(gain) = member.gain()?.filter(|gain| unbroken(gain)) {
            gain.row_iter().for_each(|row| self.gains.extend(row.iter()));
        }
        let error = truth.map(|truth| member.model_error(truth)).transpose()?.flatten();
        self.estimate_error.push(error.filter(|error| error.is_finite()));
        self.cost.push(cost);
        self.benchmark.extend(benchmark);
        Ok(())
    }

    /// Replaces the costs so far in the newest sample.
    pub(crate) fn amend(&mut self, cost: f64, benchmark: f64) {
        let Some(newest) = self.cost.len().checked_sub(1) else { return };
        self.cost[newest] = cost;
        self.benchmark.get_mut(newest).into_iter().for_each(|sampled| *sampled = benchmark);
    }

    pub(crate) fn count_message(&mut self, bytes: Option<usize>) {
        bytes.inspect(|bytes| self.sent = add_counts(self.sent, [*bytes as u64, 1]));
    }

    pub(crate) fn close(
        &mut self,
        member: &impl Member,
        gain: Option<&Matrix>,
        benchmark_gain: Option<&Matrix>,
    ) {
        let finite = |gain: &&Matrix| gain.iter().all(|entry| entry.is_finite());
        self.final_gain = gain.map(to_rows).unwrap_or_default();
        self.benchmark_gain = benchmark_gain.filter(finite).map(to_rows).unwrap_or_default();
        (self.record, self.learned) = (member.record(), !member.is_exploring());
        (self.events, self.pools_with) = (member.events().to_vec(), member.pools_with());
    }
}
