//! The learner, as an agent runs it.

use super::{Learner, Stack};
use crate::algorithm::{Algorithm, Lesson, Turn};
use crate::message::Kind;
use crate::setup::Setup;
use crate::station::Station;
use crate::{Law, Message, Method, Phase, Prior, Result};
use dolqr_core::{Compensator, Cost, Dynamics, Matrix, Neighborhood, Part, Purpose, Seed, matrix};
use dolqr_sysid::online::Model;

impl Learner {
    /// For `adaptive`, or for one of the baselines that share its parts.
    pub(crate) fn of(method: &Method, fallback: &Compensator, seed: Seed) -> Result<Self> {
        let probes = seed.stream(Purpose::Internal);
        let Method::Known(plant) = method else { return Ok(Self::new(fallback, None, probes)) };
        matrix::check("K0", fallback.d(), plant.dynamics().inputs(), plant.dynamics().states())?;
        let model = Model::certain(plant.dynamics(), plant.covariance());
        let model = model.ok_or_else(|| dolqr_core::Error::invalid("W", "has no Cholesky factor"))?;
        // It has no guard to run a fallback's state, and leaves the fallback after one step.
        Ok(Self::new(&Compensator::gain(fallback.d()), Some(model), probes))
    }
}

impl Learner {
    /// Before the first step, a plant's inputs are taken to have been at `u0`, and its signals where they are first measured.
    #[inline]
    fn prime(&mut self, turn: &Turn<'_>) {
        let track = &mut self.estimator.tracks[turn.plant];
        if track.history.steps == 0 {
            let signals = turn.objective.and_then(|objective| objective.row(Part::Signals, 0));
            track.prime(self.fallback.rest().unwrap_or_default(), signals.unwrap_or_default());
        }
    }
}

fn fallback_state(station: &Station) -> &[f64] {
    station.guard.as_ref().map_or(&[], |guard| &guard.fallback_state)
}

impl Algorithm for Learner {
    fn act(&mut self, turn: Turn<'_>) -> Result<()> {
        self.prime(&turn);
        self.choose(turn);
        Ok(())
    }

    fn learn(&mut self, mut lesson: Lesson<'_, '_>) -> Result<()> {
        let stations = lesson.stations;
        for (plant, station) in stations.iter().enumerate().filter(|(_, station)| station.acted) {
            self.apply((plant, lesson.record.steps), station.current().1, lesson.objective);
        }
        let has_fallback = self.is_told || stations[0].guard.as_ref().is_some_and(|guard| !guard.rescues());
        if has_fallback != self.has_fallback {
            self.has_fallback = has_fallback;
            self.reconsider();
        }
        self.end_step(fallback_state(&stations[0]), &mut lesson);
        Ok(())
    }

    fn aim(&mut self, target: &[f64], _: u64) -> Result<()> {
        Learner::aim(self, target);
        Ok(())
    }

    fn measure_signals(&mut self, count: usize) -> bool {
        self.estimator.resize(self.feedback.stack.inputs + count)
    }

    fn expect_weights(&mut self, weights: &Cost) {
        if self.weigh(weights) && !self.planning.rebuild(self.estimator.model.as_ref()) {
            self.reconsider();
        }
    }

    fn can_freeze(&self) -> bool {
        true
    }

    fn add_plant(&mut self) {
        self.estimator.add_plant();
    }

    fn configure(&mut self, setup: &Setup, _: u64) {
        (self.planning.steps, self.gain_margin) = (setup.plan_steps, setup.gain_margin);
        self.planning.prepare(&mut self.estimator);
        self.excitation.configure(setup.input_scale.as_deref(), setup.excitation.as_deref());
        self.reconsider();
    }

    fn assume(&mut self, prior: &Prior, _: u64) {
        prior.give_to(&mut self.estimator);
        self.reconsider();
    }

    fn read_log(&mut self, states: &Matrix, inputs: &Matrix, _: u64) {
        // Signals that a log lacks count as constant, so it says nothing of their effect.
        let width = self.estimator.pool.moments.layout.inputs;
        self.estimator.read_log(states, &inputs.clone().resize_vertically(width, 0.0));
        self.reconsider();
    }

    fn write_message(&self, _: &Neighborhood, message: &mut Message) -> Kind {
        self.tell(message)
    }

    fn accepts(&self, _: &Neighborhood, message: &Message) -> bool {
        self.understands(message)
    }

    fn longest_message(&self, _: &Neighborhood) -> usize {
        self.most_told()
    }

    #[allow(clippy::misnamed_getters, reason = "an agent's gain is that on the newest measurement")]
    fn gain(&self) -> &Matrix {
        &self.feedback.newest
    }

    fn law(&self, _: &[f64]) -> Law {
        let (feedback, stack) = (&self.feedback, self.feedback.stack);
        let blocks = |first: usize, width: usize, count: usize| {
            (0..count).map(|at| feedback.gain.columns(first + at * width, width).into_owned()).collect()
        };
        let mut bias = vec![0.0; stack.inputs];
        feedback.write_bias(&self.target, &mut bias);
        Law {
            measurements: blocks(0, stack.states, stack.measurements),
            actions: blocks(stack.first_action(), stack.inputs, stack.past_actions),
            bias,
            fallback_state: (stack.order > 0)
                .then(|| feedback.gain.columns(stack.first_fallback(), stack.order).into_owned()),
        }
    }

    fn phase(&self) -> Phase {
        self.phase
    }

    fn model(&self) -> Option<Dynamics> {
        let Stack { states, inputs, .. } = self.feedback.stack;
        Dynamics::from_stacked(&self.estimator.model.as_ref()?.lumped().columns(0, states + inputs).into())
            .ok()
    }

    fn model_error(&self, other: &Dynamics) -> Option<f64> {
        let own = self.estimator.model.as_ref()?.lumped();
        let pairs = own.iter().zip(other.a().iter().chain(other.b()));
        Some(pairs.map(|(own, other)| (own - other).powi(2)).sum::<f64>().sqrt())
    }

    fn offset(&self) -> Option<&[f64]> {
        self.has_offset.then(|| self.estimator.tracks[0].constant.as_slice())
    }

    fn duplicate(&self) -> Box<dyn Algorithm> {
        Box::new(self.clone())
    }
}
