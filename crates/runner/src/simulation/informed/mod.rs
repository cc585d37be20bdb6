//! The informed benchmark: the controller that knows the plant and the costs in force.
//!
//! It sees the measurements that any controller sees. A Kalman filter estimates the state and the
//! disturbance from them, the model carries both to the step in which the action takes effect, and
//! the Riccati gain acts on that, with the cheapest bias. It foresees no change of the plant or costs.

mod filter;
mod observer;
mod planned;
mod regulator;

pub(crate) use planned::Planned;

use crate::simulation::real::Timeline;
use crate::{Comparator, Fallible, Sight};
use dolqr_core::dense::add_applied;
use dolqr_core::{Cost, Matrix};
use observer::{Observer, signals};
use regulator::Regulator;
use std::sync::Arc;

/// A design stands while each entry of the weights is within this share of what it was made for.
const WEIGHT_SLACK: f64 = 0.03;
/// Designs that are kept for weights that come back, as prices and regimes do.
const MOST_DESIGNS: usize = 256;

pub(crate) struct Informed {
    observer: Observer,
    /// By their weights, the one in force last. `None` where no gain is optimal.
    designs: Vec<(Cost, Option<Arc<Regulator>>)>,
    regulator: Option<Arc<Regulator>>,
    /// What is in force if the weights are drawn afresh at each step.
    mean_cost: Option<Cost>,
    /// It plays this until it has a regulator.
    initial_gain: Matrix,
}

impl Informed {
    pub(crate) fn new(timeline: Timeline, mean_cost: Option<Cost>, initial_gain: Matrix) -> Self {
        Self {
            observer: Observer::new(timeline),
            designs: Vec::new(),
            regulator: None,
            mean_cost,
            initial_gain,
        }
    }

    fn design_for(&mut self, cost: &Cost) {
        let fits = |(weights, _): &(Cost, _)| are_alike(weights, cost);
        match self.designs.iter().rposition(fits) {
            Some(at) => self.designs[at..].rotate_left(1),
            None => {
                let regulator =
                    Regulator::new(&self.observer.model, self.observer.timeline.variant().outputs(), cost);
                self.designs.drain(..usize::from(self.designs.len() == MOST_DESIGNS));
                self.designs.push((cost.clone(), regulator.map(Arc::new)));
            }
        }
        if let Some((_, Some(regulator))) = self.designs.last() {
            self.regulator = Some(Arc::clone(regulator));
        }
    }
}

impl Comparator for Informed {
    fn act(&mut self, sight: &Sight<'_>, action: &mut [f64]) -> Fallible<()> {
        if self.observer.observe(sight)? {
            self.designs.clear();
        }
        let mean_cost = self.mean_cost.take();
        self.design_for(mean_cost.as_ref().unwrap_or(sight.cost));
        self.mean_cost = mean_cost;
        let Observer { timeline: Timeline { now, .. }, pipeline, ahead: [state, noise, room], .. } =
            &mut self.observer;
        match &self.regulator {
            Some(regulator) => {
                // It takes the measured signals to stay as they are.
                room.copy_from_slice(now.offset.as_slice());
                if !now.signal_gain.is_empty() {
                    add_applied(room, &now.signal_gain, signals(sight, now.delay));
                }
                regulator.act([state, noise, room, pipeline.aged(0)], sight.target(), action);
                regulator.meet_disturbance(now, sight.step + now.delay as u64, room, action);
            }
            None => self.initial_gain.act(sight, action)?,
        }
        pipeline.push(action);
        Ok(())
    }

    fn applied(&mut self, action: &[f64]) -> Fallible<()> {
        self.observer.pipeline.overrule(action);
        Ok(())
    }

    /// Only where it is a gain on the measurement.
    fn gain(&self) -> Option<&Matrix> {
        let is_static = self.observer.model.shows_its_dynamics() && self.observer.model.delay == 0;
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

fn are_alike(designed: &Cost, now: &Cost) -> bool {
    is_within(WEIGHT_SLACK, designed.input(), now.input())
        && is_within(WEIGHT_SLACK, designed.state(), now.state())
        && match (designed.move_weight(), now.move_weight()) {
            (Some(designed), Some(now)) => is_within(WEIGHT_SLACK, designed, now),
            (designed, now) => designed == now,
        }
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
