//! How many past steps a model needs.

use super::Log;
use super::fit::{Fit, Signal, Term, transitions};
use dolqr_core::Dynamics;

/// The most past steps, regressors and transitions that the search looks at.
const MOST_LAGS: usize = 20;
const MOST_REGRESSORS: usize = 64;
const MOST_TRANSITIONS: usize = 20_000;
/// In long logs any flaw is significant. Past steps must take this share off some state's error to matter.
const WORTHWHILE: f64 = 0.02;

impl super::Lags {
    /// The most that `Auto` chooses for this many columns, unless that is none.
    #[doc(hidden)]
    pub fn most_chosen(columns: usize) -> usize {
        MOST_LAGS.min((MOST_REGRESSORS / columns.max(1)).saturating_sub(1))
    }
}

/// The number of past steps that the Bayesian information criterion prefers.
pub(super) struct Order {
    pub(super) lags: usize,
    /// The largest share of a state's one-step error that they remove.
    pub(super) gain: f64,
}

/// The best order, if it is above `least`. Every order is judged on the same transitions, and with an
/// intercept, so that an offset does not pass for memory.
pub(super) fn above(least: usize, logs: &[Log], states: usize, signals: &[Signal]) -> Option<Order> {
    let (width, count) = (signals.len(), |lags| transitions(logs, lags).count());
    let is_affordable = |&lags: &usize| {
        (lags == least + 1 || (lags + 1) * width <= MOST_REGRESSORS)
            && states + lags * width <= Dynamics::MAX_DIMENSION
            && count(lags) >= (3 * (lags + 1) * width + 3).max(count(0) / 2)
    };
    let most = (least + 1..=MOST_LAGS).take_while(is_affordable).last()?;
    let past = (0..=most).flat_map(|lag| (0..width).map(move |signal| Term::Past { signal, lag }));
    let mut fit = Fit::new([Term::One].into_iter().chain(past).collect(), states, signals);
    fit.add(transitions(logs, most).step_by(count(most) / MOST_TRANSITIONS + 1));

    let count = fit.count as f64;
    // Rounding is sensor noise, which past steps would average, but it is no reason for a larger model.
    let error = |state: usize, lags: usize| {
        let column = fit.regressors + state;
        let floor = fit.negligible(column).max(4.0 * signals[state].rounding * count.sqrt());
        let used = 1 + (lags + 1) * width;
        (fit.unexplained(column, used) * (count / (count - used as f64)).sqrt())
            .max(floor)
            .max(f64::MIN_POSITIVE)
    };
    // The criterion's own penalty is too light for short logs.
    let penalty = |lags: usize| (states * lags * width) as f64 * count.ln().max(6.0);
    let score = |lags: usize| {
        (0..states).map(|state| 2.0 * count * error(state, lags).ln()).sum::<f64>() + penalty(lags)
    };
    let lags = (least..=most).min_by(|one, other| score(*one).total_cmp(&score(*other)))?;
    let gain = (0..states).map(|state| 1.0 - error(state, lags) / error(state, least)).fold(0.0, f64::max);
    (gain >= WORTHWHILE).then_some(Order { lags, gain })
}
