//! The scenario's plant as a [`System`], with every way in which it departs from the paper's.

mod timeline;

pub(crate) use timeline::{Pipeline, Timeline};

use crate::simulation::rig::is_workable;
use crate::{Episode, Fallible, System};
use dolqr_core::dense::{add_applied, add_scaled, apply};
use dolqr_core::matrix::square_root;
use dolqr_core::{Disturbances, Dynamics, Matrix, Part, Plant, Purpose, Seed, Stream};
use dolqr_scenario::{Condition, Outlook};
use std::sync::Arc;

/// The state that it shows the simulator is the noiseless `y`, on which the cost is charged.
pub(crate) struct Real {
    timeline: Timeline,
    /// It has the measured signals.
    outlook: Option<Arc<Outlook>>,
    /// `x`, and room for the next.
    state: Vec<f64>,
    next: Vec<f64>,
    pipeline: Pipeline,
    /// Of covariance `I`: the numbers that the paper's plant would colour by `W`.
    white: Disturbances,
    fresh: Vec<f64>,
    /// `w`.
    noise: Vec<f64>,
    sensor_stream: Stream,
    sensor_white: Vec<f64>,
    reading: Vec<f64>,
    /// Of `W` and of the sensor's noise.
    factors: [Factor; 2],
    shows_dynamics: bool,
}

/// A covariance and its square root.
struct Factor {
    covariance: Matrix,
    root: Matrix,
}

impl Factor {
    fn of(covariance: &Matrix) -> Self {
        Self { covariance: covariance.clone(), root: square_root(covariance) }
    }
}

impl Real {
    pub(crate) fn new(
        timeline: Timeline,
        outlook: Option<Arc<Outlook>>,
        seed: Seed,
    ) -> dolqr_core::Result<Self> {
        let (now, variant) = (&timeline.now, timeline.variant());
        let (d, n) = now.sensor.shape();
        let unit = Plant::new(now.dynamics.clone(), &Matrix::identity(n, n), variant.noise)?;
        // A stream of its own, so that sensor noise leaves the disturbances as they were.
        let sensor_seed = Seed::new(seed.stream(Purpose::Disturbance).bits(), 0, 0);
        Ok(Self {
            state: variant.initial_state.clone(),
            next: vec![0.0; n],
            pipeline: timeline.pipeline(),
            white: unit.disturbances(seed),
            fresh: vec![0.0; n],
            noise: vec![0.0; n],
            sensor_stream: sensor_seed.stream(Purpose::Disturbance),
            sensor_white: vec![0.0; d],
            reading: vec![0.0; d],
            factors: [&now.covariance, &now.sensor_noise].map(Factor::of),
            shows_dynamics: now.shows_its_dynamics(),
            timeline,
            outlook,
        })
    }

    /// The first `w` is all fresh, so that every `w` has the covariance `W`.
    fn draw_noise(&mut self) {
        let kept = if self.timeline.step == 1 { 0.0 } else { self.timeline.now.correlation };
        apply(&mut self.fresh, &self.factors[0].root, self.white.draw());
        self.noise.iter_mut().for_each(|value| *value *= kept);
        add_scaled(&mut self.noise, (1.0 - kept * kept).sqrt(), &self.fresh);
    }

    fn follow_change(&mut self) {
        let now = &self.timeline.now;
        for (factor, covariance) in self.factors.iter_mut().zip([&now.covariance, &now.sensor_noise]) {
            if factor.covariance != *covariance {
                *factor = Factor::of(covariance);
            }
        }
        self.shows_dynamics = now.shows_its_dynamics();
    }

    /// Reads the sensor, and writes the outputs. They are NaN if the plant has diverged where they do not show it.
    fn show(&mut self, outputs: &mut [f64]) {
        apply(outputs, self.timeline.variant().outputs(), &self.state);
        apply(&mut self.reading, &self.timeline.now.sensor, &self.state);
        self.sensor_white.fill_with(|| self.sensor_stream.normal());
        add_applied(&mut self.reading, &self.factors[1].root, &self.sensor_white);
        for (value, step) in
            self.reading.iter_mut().zip(&self.timeline.now.resolution).filter(|(_, step)| **step > 0.0)
        {
            *value = (*value / step).round() * step;
        }
        if !(is_workable(&self.state) && is_workable(&self.reading)) {
            outputs.fill(f64::NAN);
        }
    }
}

/// Adds all that pushes the state in `step`, but for the action and `w`.
pub(crate) fn add_pushes(sum: &mut [f64], plant: &Condition, step: u64, signals: &[f64]) {
    add_scaled(sum, 1.0, plant.offset.as_slice());
    plant.disturbance.iter().for_each(|signal| signal.add_to(sum, step));
    if !plant.signal_gain.is_empty() {
        add_applied(sum, &plant.signal_gain, signals);
    }
}

/// The state that follows `state` in `step`, if `action` takes effect in it and `w` is `noise`.
pub(crate) fn flow(
    plant: &Condition,
    step: u64,
    [state, action, signals, noise]: [&[f64]; 4],
    next: &mut [f64],
) {
    next.copy_from_slice(noise);
    add_pushes(next, plant, step, signals);
    add_applied(next, plant.dynamics.a(), state);
    add_applied(next, plant.dynamics.b(), action);
    for (value, stop) in next.iter_mut().zip(plant.state_limit.iter().flatten()) {
        *value = value.clamp(-stop, *stop);
    }
}

impl System for Real {
    /// It has one episode.
    fn reset(&mut self, outputs: &mut [f64]) -> Fallible<()> {
        self.show(outputs);
        Ok(())
    }

    fn step(&mut self, outputs: &mut [f64], action: &mut [f64]) -> Fallible<Episode> {
        self.pipeline.push(action);
        self.draw_noise();
        let Timeline { step, now, agent, .. } = &self.timeline;
        let signals = self.outlook.as_ref().and_then(|outlook| outlook.truth(Part::Signals, *agent, *step));
        let action = self.pipeline.aged(now.delay);
        flow(now, *step, [&self.state, action, signals.unwrap_or_default(), &self.noise], &mut self.next);
        std::mem::swap(&mut self.state, &mut self.next);
        if self.timeline.advance()? {
            self.follow_change();
        }
        self.show(outputs);
        Ok(Episode::Continues)
    }

    fn measure(&mut self, measurement: &mut [f64]) -> Fallible<()> {
        measurement.copy_from_slice(&self.reading);
        Ok(())
    }

    fn dynamics(&self) -> Option<&Dynamics> {
        self.shows_dynamics.then_some(&self.timeline.now.dynamics)
    }

    fn save(&self) -> Vec<f64> {
        [&self.state[..], &self.pipeline.actions].concat()
    }

    fn restore(&mut self, saved: &[f64]) {
        let (state, actions) = saved.split_at(self.state.len());
        self.state.copy_from_slice(state);
        self.pipeline.actions.copy_from_slice(actions);
    }
}
