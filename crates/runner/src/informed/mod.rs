//! The informed benchmark: the controller that knows the plant and the costs in force.
//!
//! It sees the measurements that any controller sees. A Kalman filter estimates the state and the
//! disturbance from them, the model carries both to the step in which the action takes effect, and
//! the Riccati gain acts on that, with the cheapest bias. It foresees no change of the plant or costs.

mod filter;
mod regulator;

use crate::real::{Pipeline, Timeline, flow};
use crate::{Comparator, Fallible, Sight};
use dolqr_core::{Cost, Matrix};
use dolqr_scenario::Condition;
use filter::Filter;
use regulator::Regulator;
use std::sync::Arc;

/// A design stands while each entry of the plant and of the weights is within this share of what it
/// was made for. The loss is of the order of the square.
const PLANT_SLACK: f64 = 0.01;
const WEIGHT_SLACK: f64 = 0.03;
/// Designs that are kept for weights that come back, as prices and regimes do.
const MOST_DESIGNS: usize = 256;

pub(crate) struct Informed {
    timeline: Timeline,
    pipeline: Pipeline,
    /// The plant that the filter and the designs were made for.
    model: Condition,
    filter: Filter,
    /// By their weights, the one in force last. `None` where no gain is optimal.
    designs: Vec<(Cost, Option<Arc<Regulator>>)>,
    regulator: Option<Arc<Regulator>>,
    /// What is in force if the weights are drawn afresh at each step.
    mean_cost: Option<Cost>,
    /// It plays this until it has a regulator.
    initial_gain: Matrix,
    /// The state and `w` as they are predicted, and room for another state.
    ahead: [Vec<f64>; 3],
}

impl Informed {
    pub(crate) fn new(timeline: Timeline, mean_cost: Option<Cost>, initial_gain: Matrix) -> Self {
        let first = &timeline.variant().initial_state;
        Self {
            pipeline: timeline.pipeline(),
            model: timeline.now.clone(),
            filter: Filter::new(&timeline.now, first),
            designs: Vec::new(),
            regulator: None,
            mean_cost,
            initial_gain,
            ahead: std::array::from_fn(|_| first.clone()),
            timeline,
        }
    }

    /// Carries the estimate over the step that has ended, and follows the plant into the next.
    fn advance(&mut self) -> Fallible<()> {
        let Timeline { step, now, .. } = &self.timeline;
        let ((state, noise), next) = (self.filter.estimate(), &mut self.ahead[2]);
        flow(now, *step, [state, self.pipeline.aged(now.delay), noise], next);
        let moved = self.timeline.advance()?;
        let now = &self.timeline.now;
        if moved && *now != self.model && !(self.timeline.is_ramping() && is_near(now, &self.model)) {
            self.model = now.clone();
            self.designs.clear();
            self.filter.unsettle();
        }
        self.filter.predict(next, now);
        Ok(())
    }

    fn design_for(&mut self, cost: &Cost) {
        let fits = |(weights, _): &(Cost, _)| {
            is_within(WEIGHT_SLACK, weights.input(), cost.input())
                && is_within(WEIGHT_SLACK, weights.state(), cost.state())
                && match (weights.move_weight(), cost.move_weight()) {
                    (Some(designed), Some(now)) => is_within(WEIGHT_SLACK, designed, now),
                    (designed, now) => designed == now,
                }
        };
        match self.designs.iter().rposition(fits) {
            Some(at) => self.designs[at..].rotate_left(1),
            None => {
                let regulator = Regulator::new(&self.model, self.timeline.variant().outputs(), cost);
                self.designs.drain(..usize::from(self.designs.len() == MOST_DESIGNS));
                self.designs.push((cost.clone(), regulator.map(Arc::new)));
            }
        }
        if let Some((_, Some(regulator))) = self.designs.last() {
            self.regulator = Some(Arc::clone(regulator));
        }
    }

    /// Carries the estimate over the actions that are under way.
    fn look_ahead(&mut self) {
        let (Timeline { step, now, .. }, [state, noise, next]) = (&self.timeline, &mut self.ahead);
        let estimate = self.filter.estimate();
        state.copy_from_slice(estimate.0);
        noise.copy_from_slice(estimate.1);
        for (step, age) in (*step..).zip((0..now.delay).rev()) {
            flow(now, step, [state, self.pipeline.aged(age), noise], next);
            std::mem::swap(state, next);
            noise.iter_mut().for_each(|value| *value *= now.correlation);
        }
    }
}

impl Comparator for Informed {
    fn act(&mut self, sight: &Sight<'_>, action: &mut [f64]) -> Fallible<()> {
        if sight.step > 1 {
            self.advance()?;
        }
        self.filter.correct(sight.measurement, &self.timeline.now);
        let mean_cost = self.mean_cost.take();
        self.design_for(mean_cost.as_ref().unwrap_or(sight.cost));
        self.mean_cost = mean_cost;
        self.look_ahead();
        let (now, [state, noise, room]) = (&self.timeline.now, &mut self.ahead);
        match &self.regulator {
            Some(regulator) => {
                regulator.act(
                    [state, noise, now.offset.as_slice(), self.pipeline.aged(0)],
                    sight.cost.target(),
                    action,
                );
                regulator.meet_disturbance(now, sight.step + now.delay as u64, room, action);
            }
            None => self.initial_gain.act(sight, action)?,
        }
        self.pipeline.push(action);
        Ok(())
    }

    fn applied(&mut self, action: &[f64]) -> Fallible<()> {
        self.pipeline.overrule(action);
        Ok(())
    }

    /// Only where it is a gain on the measurement.
    fn gain(&self) -> Option<&Matrix> {
        let is_static = self.model.shows_its_dynamics() && self.model.delay == 0;
        self.regulator
            .as_ref()
            .filter(|regulator| is_static && regulator.on_last.is_none())
            .map(|regulator| &regulator.on_state)
    }
}

/// Entry by entry, so that units do not matter.
fn is_within(share: f64, left: &Matrix, right: &Matrix) -> bool {
    left.iter().zip(right).all(|(left, right)| (left - right).abs() <= share * right.abs())
}

fn is_near(left: &Condition, right: &Condition) -> bool {
    // What matters of a slow mode is its distance from 1.
    let drift = |plant: &Condition| plant.dynamics.a().map_with_location(|i, j, a| a - f64::from(i == j));
    let pairs = [
        (&drift(left), &drift(right)),
        (left.dynamics.b(), right.dynamics.b()),
        (&left.covariance, &right.covariance),
        (&left.sensor, &right.sensor),
        (&left.sensor_noise, &right.sensor_noise),
    ];
    pairs.into_iter().all(|(left, right)| is_within(PLANT_SLACK, left, right))
        && (left.correlation - right.correlation).abs() <= PLANT_SLACK * (1.0 - right.correlation.abs())
        && left.disturbance.is_some() == right.disturbance.is_some()
}

/// A solution of `matrix X = right`, for a positive semidefinite `matrix` whose range holds `right`.
fn solve(matrix: &Matrix, right: &Matrix) -> Option<Matrix> {
    let lifted = |lift: f64| {
        let raise = |entry: f64| if entry > 0.0 { entry * (1.0 + lift) } else { 1.0 };
        matrix.map_with_location(|i, j, entry| if i == j { raise(entry) } else { entry }).cholesky()
    };
    let solution = [1e-14, 1e-8].into_iter().find_map(lifted)?.solve(right);
    solution.iter().all(|entry| entry.is_finite()).then_some(solution)
}
