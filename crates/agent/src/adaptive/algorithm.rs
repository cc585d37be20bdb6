//! The adaptive algorithm, as an agent runs it.

use super::Adaptive;
use crate::algorithm::{Algorithm, Lesson, Turn};
use crate::message::Kind;
use crate::saved::AlgorithmForm;
use crate::setup::Setup;
use crate::{Law, Message, Phase, Prior, Record, Result};
use dolqr_core::{Dynamics, Matrix, Neighborhood};
use dolqr_sdp::Problem;

impl Algorithm for Adaptive {
    fn act(&mut self, Turn { plant, station, setup, record, .. }: Turn<'_>) -> Result<()> {
        Adaptive::act(self, plant, station, setup.limits.as_ref(), record);
        Ok(())
    }

    fn learn(
        &mut self,
        Lesson { neighborhood, heard, stations, cost, record }: Lesson<'_, '_>,
    ) -> Result<()> {
        Adaptive::learn(self, neighborhood, heard, stations, cost, record);
        Ok(())
    }

    fn staged(&mut self) -> Option<&mut Problem> {
        Adaptive::staged(self)
    }

    fn finish(&mut self, record: &mut Record) -> Result<()> {
        Adaptive::finish(self, record);
        Ok(())
    }

    fn aim(&mut self, target: &[f64], step: u64) -> Result<()> {
        Adaptive::aim(self, target, step);
        Ok(())
    }

    fn add_plant(&mut self) {
        Adaptive::add_plant(self);
    }

    fn configure(&mut self, setup: &Setup, step: u64) {
        setup.input_scale.iter().for_each(|scale| self.scale_inputs(scale, step));
        if setup.fallback.is_none() {
            self.give_up_anchor();
        }
    }

    fn assume(&mut self, prior: &Prior, step: u64) {
        self.inform(|evidence| evidence.assume(prior.0.clone()), step);
    }

    fn read_log(&mut self, states: &Matrix, inputs: &Matrix, step: u64) {
        self.inform(|evidence| evidence.read_log(states, inputs), step);
    }

    fn write_message(&self, _: &Neighborhood, message: &mut Message) -> Kind {
        Adaptive::write_message(self, &mut message.values)
    }

    fn accepts(&self, _: &Neighborhood, message: &Message) -> bool {
        Adaptive::accepts(self, message)
    }

    fn longest_message(&self, _: &Neighborhood) -> usize {
        Message::byte_length(self.message_length())
    }

    fn gain(&self) -> &Matrix {
        Adaptive::gain(self)
    }

    fn law(&self, _: &[f64]) -> Law {
        Adaptive::law(self)
    }

    fn phase(&self) -> Phase {
        Adaptive::phase(self)
    }

    fn model(&self) -> Option<Dynamics> {
        Dynamics::from_stacked(&Adaptive::model(self)?.lumped(&self.layout)).ok()
    }

    fn model_error(&self, other: &Dynamics) -> Option<f64> {
        let own = Adaptive::model(self)?.lumped(&self.layout);
        let pairs = own.iter().zip(other.a().iter().chain(other.b()));
        Some(pairs.map(|(own, other)| (own - other).powi(2)).sum::<f64>().sqrt())
    }

    fn offset(&self) -> Option<&[f64]> {
        Adaptive::model(self)?.offset()
    }

    fn last_projection(&self) -> Option<&Problem> {
        self.problem()
    }

    fn duplicate(&self) -> Box<dyn Algorithm> {
        Box::new(self.clone())
    }

    fn save(&self) -> Result<AlgorithmForm> {
        Ok(self.into())
    }
}
