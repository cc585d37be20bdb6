//! What an informed controller knows of its plant's state, now and when its next action takes effect.

use super::filter::Filter;
use super::is_within;
use crate::simulation::real::{Pipeline, Timeline, flow};
use crate::{Fallible, Sight};
use dolqr_core::Part;
use dolqr_scenario::Condition;

/// A design stands while each entry of the plant is within this share of what it was made for. The loss is of the
/// order of the square.
const PLANT_SLACK: f64 = 0.01;

pub(super) struct Observer {
    pub(super) timeline: Timeline,
    pub(super) pipeline: Pipeline,
    /// The plant that the filter was made for, and that designs are to be made for.
    pub(super) model: Condition,
    pub(super) filter: Filter,
    /// The state and `w` at the end of the delay, and room for another state.
    pub(super) ahead: [Vec<f64>; 3],
    /// As they were last measured.
    signals: Vec<f64>,
}

/// The measured signals, as they are forecast for `ahead` steps from now.
pub(super) fn signals<'a>(sight: &Sight<'a>, ahead: usize) -> &'a [f64] {
    sight.objective.and_then(|objective| objective.row(Part::Signals, ahead)).unwrap_or_default()
}

impl Observer {
    pub(super) fn new(timeline: Timeline) -> Self {
        let first = &timeline.variant().initial_state;
        Self {
            pipeline: timeline.pipeline(),
            model: timeline.now.clone(),
            filter: Filter::new(&timeline.now, first),
            ahead: std::array::from_fn(|_| first.clone()),
            signals: Vec::new(),
            timeline,
        }
    }

    /// Takes in a step's measurement. True if the model is another than before.
    pub(super) fn observe(&mut self, sight: &Sight<'_>) -> Fallible<bool> {
        let has_changed = sight.step > 1 && self.advance()?;
        self.filter.correct(sight.measurement, &self.timeline.now);
        signals(sight, 0).clone_into(&mut self.signals);
        self.look_ahead(sight);
        Ok(has_changed)
    }

    /// Carries the estimate over the step that has ended, and follows the plant into the next.
    fn advance(&mut self) -> Fallible<bool> {
        let Timeline { step, now, .. } = &self.timeline;
        let ((state, noise), next) = (self.filter.estimate(), &mut self.ahead[2]);
        flow(now, *step, [state, self.pipeline.aged(now.delay), &self.signals, noise], next);
        let moved = self.timeline.advance()?;
        let now = &self.timeline.now;
        let has_changed =
            moved && *now != self.model && !(self.timeline.is_ramping() && is_near(now, &self.model));
        if has_changed {
            self.model = now.clone();
            self.filter.unsettle();
        }
        self.filter.predict(next, now);
        Ok(has_changed)
    }

    /// Carries the estimate over the actions that are under way.
    fn look_ahead(&mut self, sight: &Sight<'_>) {
        let (Timeline { step, now, .. }, [state, noise, next]) = (&self.timeline, &mut self.ahead);
        let estimate = self.filter.estimate();
        state.copy_from_slice(estimate.0);
        noise.copy_from_slice(estimate.1);
        for (ahead, age) in (0..now.delay).rev().enumerate() {
            flow(
                now,
                step + ahead as u64,
                [state, self.pipeline.aged(age), signals(sight, ahead), noise],
                next,
            );
            std::mem::swap(state, next);
            noise.iter_mut().for_each(|value| *value *= now.correlation);
        }
    }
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
