use crate::{Error, Result};
use serde::{Deserialize, Serialize};

/// The range of each input. An infinite end is no limit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Limits {
    min: Vec<f64>,
    max: Vec<f64>,
}

impl Limits {
    /// Fails unless the lists have one length, and each least value is below its greatest.
    pub fn new(min: Vec<f64>, max: Vec<f64>) -> Result<Self> {
        if min.len() != max.len() {
            let cause = format!("has {} entries, but input_max has {}", min.len(), max.len());
            return Err(Error::invalid("input_min", cause));
        }
        let ordered = |at: &usize| min[*at] < max[*at];
        if let Some(at) = (0..min.len()).find(|at| !ordered(at)) {
            let (input, min, max) = (at + 1, min[at], max[at]);
            let cause = format!("must be below input_max, but input {input} has {min} and {max}");
            return Err(Error::invalid("input_min", cause));
        }
        Ok(Self { min, max })
    }

    /// The least value of each input.
    pub fn min(&self) -> &[f64] {
        &self.min
    }

    /// The greatest value of each input.
    pub fn max(&self) -> &[f64] {
        &self.max
    }

    /// Brings an action within the limits. True if that changed it.
    #[inline]
    pub fn clip(&self, action: &mut [f64]) -> bool {
        let mut changed = false;
        for ((value, min), max) in action.iter_mut().zip(&self.min).zip(&self.max) {
            if *value < *min || *value > *max {
                (*value, changed) = (value.max(*min).min(*max), true);
            }
        }
        changed
    }
}
