//! Means over trials.

use serde::{Deserialize, Serialize};

/// A mean over the trials that did not diverge.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// `None` if there are no such trials.
    pub mean: Option<f64>,
    /// Its standard error; `None` with fewer than two.
    pub stderr: Option<f64>,
}

/// Welford's running mean and variance.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Running {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Running {
    pub(crate) fn add(&mut self, value: f64) {
        self.count += 1.0;
        let surprise = value - self.mean;
        self.mean += surprise / self.count;
        self.squares += surprise * (value - self.mean);
    }

    pub(crate) fn estimate(&self) -> Estimate {
        let stderr = (self.squares / (self.count - 1.0) / self.count).sqrt();
        Estimate {
            mean: (self.count > 0.0).then_some(self.mean),
            stderr: (self.count > 1.0 && stderr.is_finite()).then_some(stderr),
        }
    }
}

impl Estimate {
    /// The mean of these values, and its standard error.
    #[doc(hidden)]
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let mut running = Running::default();
        values.into_iter().for_each(|value| running.add(value));
        running.estimate()
    }
}
