//! The cap on how far an action may be from the fallback's.

use super::baseline::Baseline;
use dolqr_core::{Cost, Matrix, cap};

/// The ceiling is this many times the action that would cost a whole step of the fallback.
/// A better controller's actions cost less than that on average.
const CEILING: f64 = 5.0;
/// An input that is free has a ceiling of this many times its start, and one that the fallback leaves alone starts that far below its ceiling.
const WIDEST: f64 = 20.0;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Cap {
    /// For each input.
    pub(crate) now: Vec<f64>,
    pub(crate) ceiling: Vec<f64>,
    /// The size that the user has called harmless, or zero.
    pub(crate) harmless: Vec<f64>,
}

impl Cap {
    /// A turn starts with a cap of at least this many times the fallback's own action, or the user's input scale.
    /// A loop that holds its plant does not magnify that much.
    pub(crate) const START: f64 = 3.0;
    /// It grows by this factor on each step that it cuts a learner that keeps up, so a dead time of 80 steps lets it overshoot five times.
    pub(crate) const GROWTH: f64 = 1.02;

    pub(crate) fn new(inputs: usize) -> Self {
        Self { now: vec![0.0; inputs], ceiling: vec![0.0; inputs], harmless: vec![0.0; inputs] }
    }

    /// Sets it for a turn, from what a dwell has measured under these `weights`.
    pub(crate) fn reset(&mut self, baseline: &Baseline, weights: &Cost) {
        let (cost, k) = (baseline.price(weights).total, self.now.len());
        let effort =
            (0..k).map(|j| weights.input()[(j, j)] * baseline.action(j).powi(2)).sum::<f64>() / k as f64;
        for (j, (now, ceiling)) in self.now.iter_mut().zip(&mut self.ceiling).enumerate() {
            let price = weights.input()[(j, j)];
            // An input that the fallback hardly uses gets the room that the others have, at its own price.
            let share = if price > 0.0 { (effort / price).sqrt() } else { 0.0 };
            let known = Self::START * baseline.action(j).max(share).max(self.harmless[j]);
            let found = match (price > 0.0, known > 0.0) {
                (true, _) => CEILING * (cost / price).sqrt(),
                (false, true) => WIDEST * known,
                // Nothing gives this input a scale, so it is priced as the errors are.
                (false, false) => CEILING * (cost / weights.state().amax()).sqrt(),
            };
            *ceiling = ceiling.max(found).max(known);
            // What tripped the last turn was played up to a dead time before its end.
            *now = (*now / Self::GROWTH.powi(80)).max(if known > 0.0 { known } else { found / WIDEST });
        }
    }

    /// Makes room for the answer to a jump, to which the fallback's is this.
    pub(super) fn admit(&mut self, answer: &[f64], is_given: bool) {
        let wanted = answer.iter().map(|answer| Self::START * answer.abs());
        cap::widen(&mut self.now, &mut self.ceiling, wanted, is_given);
    }

    /// Whether departures within the cap could have driven a sound fallback to this `action`.
    pub(super) fn explains(&self, action: &Matrix) -> bool {
        self.now.iter().zip(action).all(|(now, action)| action.abs() <= Self::START * now)
    }

    /// See [`cap::cut`].
    pub(super) fn cut(&mut self, action: &mut [f64], fallback: &[f64], growth: f64) {
        cap::cut(&mut self.now, &self.ceiling, growth, action, fallback);
    }
}
