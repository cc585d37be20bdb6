//! The learner, as an agent runs it.

use super::Learner;
use crate::algorithm::{Algorithm, Lesson, Turn};
use crate::message::Kind;
use crate::saved::AlgorithmForm;
use crate::setup::Setup;
use crate::station::Station;
use crate::{Law, Message, Method, Phase, Prior, Result};
use dolqr_core::{Compensator, Dynamics, Matrix, Neighborhood, Purpose, Seed, matrix};
use dolqr_sysid::online::{Layout, Model, Moments};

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

fn fallback_state(station: &Station) -> &[f64] {
    station.guard.as_ref().map_or(&[], |guard| &guard.fallback_state)
}

impl Algorithm for Learner {
    fn act(&mut self, Turn { plant, station, record, .. }: Turn<'_>) -> Result<()> {
        let (half, guard) = (station.history.len() / 2, station.guard.as_deref());
        let (measured, action) = station.history[half..].split_at_mut(station.states);
        let measured = ((!station.missed).then_some(&*measured), station.chained);
        Learner::act(self, (plant, record.steps), measured, guard, &mut station.stream, action);
        Ok(())
    }

    fn learn(
        &mut self,
        Lesson { neighborhood, heard, stations, cost, record }: Lesson<'_, '_>,
    ) -> Result<()> {
        for (plant, station) in stations.iter().enumerate().filter(|(_, station)| station.acted) {
            self.apply((plant, record.steps), station.current().1);
        }
        let has_fallback = self.is_told || stations[0].guard.as_ref().is_some_and(|guard| !guard.rescues());
        if has_fallback != self.has_fallback {
            self.has_fallback = has_fallback;
            self.reconsider();
        }
        let values = |slot: usize| heard(slot)?.values_of(Kind::Adaptive);
        Learner::learn(self, neighborhood, values, cost, fallback_state(&stations[0]), record);
        Ok(())
    }

    fn aim(&mut self, target: &[f64], _: u64) -> Result<()> {
        Learner::aim(self, target);
        Ok(())
    }

    fn add_plant(&mut self) {
        self.estimator.add_plant();
    }

    fn configure(&mut self, setup: &Setup, _: u64) {
        self.excitation.configure(setup.input_scale.as_deref(), setup.excitation.as_deref());
        self.reconsider();
    }

    fn assume(&mut self, prior: &Prior, _: u64) {
        self.estimator.nominal = Some(prior.0.clone());
        self.reconsider();
    }

    fn read_log(&mut self, states: &Matrix, inputs: &Matrix, _: u64) {
        self.estimator.read_log(states, inputs);
        self.reconsider();
    }

    fn write_message(&self, _: &Neighborhood, message: &mut Message) -> Kind {
        Learner::write_message(self, message.step, &mut message.values);
        Kind::Adaptive
    }

    fn accepts(&self, _: &Neighborhood, message: &Message) -> bool {
        let data = message.values_of(Kind::Adaptive).and_then(|values| values.get(self.costs.shared.len()..));
        data.is_some_and(|data| {
            if self.is_told { data.is_empty() } else { self.estimator.pool.read_message(data).is_some() }
        })
    }

    fn longest_message(&self, _: &Neighborhood) -> usize {
        let data = 1 + Moments::length(self.estimator.pool.layout_at(Layout::LONGEST_REACH));
        Message::byte_length(self.costs.shared.len() + if self.is_told { 0 } else { data })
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
        Dynamics::from_stacked(&self.estimator.model.as_ref()?.lumped()).ok()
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

    fn save(&self) -> Result<AlgorithmForm> {
        Ok(self.into())
    }
}
