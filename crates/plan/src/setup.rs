//! What a planner is built from.

use dolqr_core::{Cost, Dynamics, Error, Matrix, Result, matrix};
use serde::{Deserialize, Serialize};

/// Squares of these stay finite.
const LARGEST: f64 = 1e100;

/// A model `x' = A x + B u + E s + c`, `y = C x`, and what its plan of `N` steps costs.
///
/// Each step costs
///
/// ```text
/// (y - target)' Q (y - target) + u'Ru + (u - last u)' S (u - last u) + (price + price_offset)' u
///     + ([x; u] - centre)' extra ([x; u] - centre)
/// ```
///
/// The state after the last step is charged the least cost of going on for ever with no limits, while row `N` of the
/// target, the price and the signals holds. So with no discount and no active limit, the plan is the optimal law of
/// an infinite horizon.
///
/// A list that is empty stands for none of it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Setup {
    /// `A` and `B`.
    pub dynamics: Dynamics,
    /// `Q` on the outputs, `R` and `S`, any of which may be zero. Its target holds where an objective gives none.
    pub cost: Cost,
    /// `N`.
    pub steps: usize,
    /// `C`. Without it the outputs are the states.
    pub outputs: Option<Matrix>,
    /// `E`, with a column for each measured signal.
    pub signals: Option<Matrix>,
    /// A positive semidefinite weight on the states and inputs together.
    pub extra: Option<Matrix>,
    /// Discounts each step after the plan's end, and none within it. It is above 0 and at most 1, the default.
    pub discount: f64,
    /// The most limits that one step may take up or let go. See [`iteration_cap`](Self::iteration_cap).
    pub iteration_limit: Option<u32>,
    /// `c`.
    pub offset: Vec<f64>,
    /// The states and inputs at which `extra` charges nothing.
    pub centre: Vec<f64>,
    /// Added to every row of the price.
    pub price_offset: Vec<f64>,
    /// How far each output's limits are drawn in, though never past the middle of its band. These are rows, one after
    /// another. The first is for one step from now, and the last holds from there on.
    pub margins: Vec<f64>,
    /// For each output, what a step costs for the square of its distance outside the limits. Without these, the limits
    /// come before any cost.
    pub violation_weights: Vec<f64>,
}

impl Setup {
    /// The most that `steps * (inputs + outputs)` may be.
    pub const MAX_VALUES: usize = 8192;
    /// The most that `steps * states^2` may be with a discount, where each step has a Riccati value of its own.
    pub const MAX_DISCOUNTED: usize = 1 << 24;

    /// A plan of this many steps, whose outputs are the states.
    pub fn new(dynamics: Dynamics, cost: Cost, steps: usize) -> Self {
        Self {
            dynamics,
            cost,
            steps,
            outputs: None,
            signals: None,
            extra: None,
            discount: 1.0,
            iteration_limit: None,
            offset: Vec::new(),
            centre: Vec::new(),
            price_offset: Vec::new(),
            margins: Vec::new(),
            violation_weights: Vec::new(),
        }
    }

    /// The numbers of outputs, inputs and signals, as an objective has them.
    pub fn shape(&self) -> (usize, usize, usize) {
        let outputs = self.outputs.as_ref().map_or(self.dynamics.states(), Matrix::nrows);
        (outputs, self.dynamics.inputs(), self.signals.as_ref().map_or(0, Matrix::ncols))
    }

    /// The limit on iterations, which is `200 + 50 * steps * (inputs + outputs)` unless one is given.
    pub fn iteration_cap(&self) -> u32 {
        let (outputs, inputs, _) = self.shape();
        let values = self.steps.saturating_mul(inputs + outputs).min(Self::MAX_VALUES);
        self.iteration_limit.unwrap_or(200 + 50 * values as u32)
    }

    /// Fails if a plan of this size is empty, or larger than [`MAX_VALUES`](Self::MAX_VALUES) allows.
    pub fn check_size(steps: usize, outputs: usize, inputs: usize) -> Result<()> {
        let most = Self::MAX_VALUES / outputs.saturating_add(inputs).max(1);
        if (1..=most).contains(&steps) {
            return Ok(());
        }
        let cause = format!(
            "must be from 1 to {most} with {inputs} inputs and {outputs} outputs, but is {steps}: \
             a plan holds at most {} values",
            Self::MAX_VALUES
        );
        Err(Error::invalid("plan_steps", cause))
    }

    pub(crate) fn check(&self) -> Result<()> {
        let (states, (outputs, inputs, signals)) = (self.dynamics.states(), self.shape());
        Self::check_size(self.steps, outputs, inputs)?;
        // What was read from a file has passed no constructor.
        Dynamics::new(self.dynamics.a().clone(), self.dynamics.b().clone())?;
        if !(self.discount > 0.0 && self.discount <= 1.0) {
            let cause = format!("must be above 0 and at most 1, but is {}", self.discount);
            return Err(Error::invalid("discount", cause));
        }
        let most = Self::MAX_DISCOUNTED / (states * states);
        if self.discount < 1.0 && self.steps > most {
            let cause = format!("must be at most {most} with {states} states, but is {}", self.steps);
            return Err(Error::invalid("plan_steps", cause));
        }
        if self.iteration_limit == Some(0) {
            return Err(Error::invalid("iteration_limit", "must be at least 1"));
        }
        self.outputs.iter().try_for_each(|c| matrix::check("C", c, outputs.max(1), states))?;
        self.signals.iter().try_for_each(|e| matrix::check("E", e, states, signals))?;
        let weights = [
            ("Q", Some(self.cost.state()), outputs),
            ("R", Some(self.cost.input()), inputs),
            ("move", self.cost.move_weight(), inputs),
            ("extra", self.extra.as_ref(), states + inputs),
        ];
        for (name, weight, size) in weights {
            weight.map(|weight| matrix::semidefinite(name, weight, size)).transpose()?;
        }
        check_optional("target", self.cost.target().unwrap_or_default(), outputs)?;
        check_optional("offset", &self.offset, states)?;
        check_optional("centre", &self.centre, states + inputs)?;
        check_optional("price_offset", &self.price_offset, inputs)?;
        check_margins(&self.margins, outputs)?;
        check_violation_weights(&self.violation_weights, outputs)
    }
}

/// Checks that a list has this length, and that its entries are of a workable size.
#[inline]
pub(crate) fn check_list(name: &str, list: &[f64], length: usize) -> Result<()> {
    let cause = if list.len() != length {
        format!("must have {length} entries, but has {}", list.len())
    } else if let Some(at) = list.iter().position(|value| value.is_nan() || value.abs() > LARGEST) {
        format!("must be finite and within {LARGEST:e}, but entry {} is {:?}", at + 1, list[at])
    } else {
        return Ok(());
    };
    Err(Error::invalid(name, cause))
}

pub(crate) fn check_optional(name: &str, list: &[f64], length: usize) -> Result<()> {
    if list.is_empty() { Ok(()) } else { check_list(name, list, length) }
}

pub(crate) fn check_margins(rows: &[f64], outputs: usize) -> Result<()> {
    check_list("margins", rows, rows.len().next_multiple_of(outputs))?;
    let negative = rows.iter().find(|margin| **margin < 0.0);
    negative
        .map_or(Ok(()), |bad| Err(Error::invalid("margins", format!("must not be negative, but has {bad}"))))
}

pub(crate) fn check_violation_weights(weights: &[f64], outputs: usize) -> Result<()> {
    check_optional("violation_weights", weights, outputs)?;
    let Some(bad) = weights.iter().find(|weight| **weight < 1.0 / LARGEST) else { return Ok(()) };
    Err(Error::invalid("violation_weights", format!("must be at least {:e}, but has {bad}", 1.0 / LARGEST)))
}
