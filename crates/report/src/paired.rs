use dolqr_runner::Results;
use std::cmp::Ordering;

/// The difference in regret per step between two runs, trial by trial on the same random numbers.
///
/// If either has no benchmark, it is the difference in cost per step, from which a benchmark would cancel.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Paired {
    /// The mean difference.
    pub mean: f64,
    /// Its standard error; `None` for one pair.
    pub stderr: Option<f64>,
    /// How many trials diverged in neither run.
    pub pairs: usize,
}

impl Paired {
    /// `results` minus `base`.
    ///
    /// `None` if their seeds or horizons differ, if either lacks some of its trials, or if no pair is left.
    pub fn difference(results: &Results, base: &Results) -> Option<Self> {
        // A shard does not say which trials it holds.
        let whole = |run: &Results| run.summary.trials == run.header.trials;
        let draws = |run: &Results| (run.header.seed, run.header.horizon);
        let trials = if results.summary.lacks_benchmark() || base.summary.lacks_benchmark() {
            results.curves.trial_cost.iter().zip(&base.curves.trial_cost)
        } else {
            results.curves.trial_regret.iter().zip(&base.curves.trial_regret)
        };
        let gaps: Vec<f64> = trials.filter_map(|(own, base)| Some((*own)? - (*base)?)).collect();
        let count = gaps.len() as f64;
        let mean = gaps.iter().sum::<f64>() / count;
        let stderr =
            (gaps.iter().map(|gap| (gap - mean).powi(2)).sum::<f64>() / (count - 1.0) / count).sqrt();
        (whole(results) && whole(base) && draws(results) == draws(base) && mean.is_finite()).then_some(Self {
            mean,
            stderr: stderr.is_finite().then_some(stderr),
            pairs: gaps.len(),
        })
    }

    /// The sign of the difference, if a two-sided t-test at 5% tells it from zero.
    pub fn sign(&self) -> Option<Ordering> {
        let freedom = self.pairs.checked_sub(1).filter(|freedom| *freedom > 0)?;
        // Student's 97.5% point: tabulated, then by its expansion in 1 / freedom.
        let expansion = 1.96 + 2.372 / freedom as f64 + 3.2 / (freedom as f64).powi(2);
        let critical = [12.706, 4.303, 3.182, 2.776, 2.571].get(freedom - 1).copied().unwrap_or(expansion);
        (self.mean.abs() > critical * self.stderr?).then(|| self.mean.total_cmp(&0.0))
    }
}
