//! The paper's algorithm, as an agent runs it.

use super::Paper;
use crate::algorithm::{Algorithm, Lesson, Turn};
use crate::message::Kind;
use crate::{Law, Message, Phase, Record, Result};
use dolqr_core::cache::Prefetch;
use dolqr_core::{Cost, Dynamics, Matrix, Neighborhood};
use dolqr_sdp::Problem;

impl Algorithm for Paper {
    fn act(&mut self, turn: Turn<'_>) -> Result<()> {
        Paper::act(self, turn.station);
        Ok(())
    }

    fn learn(&mut self, Lesson { neighborhood, heard, cost, record, .. }: Lesson<'_, '_>) -> Result<()> {
        let (k, d) = self.exploration.gain.shape();
        // A step without a cost has no gradient.
        let free;
        let cost = match cost {
            Some(cost) => cost,
            None => {
                free = Cost::zero(d, k);
                &free
            }
        };
        Paper::learn(self, neighborhood, heard, cost, record);
        Ok(())
    }

    fn staged(&mut self) -> Option<&mut Problem> {
        Paper::staged(self)
    }

    fn finish(&mut self, record: &mut Record) -> Result<()> {
        Paper::finish(self, record);
        Ok(())
    }

    fn write_message(&self, neighborhood: &Neighborhood, message: &mut Message) -> Kind {
        Paper::write_message(self, neighborhood, &mut message.values)
    }

    fn accepts(&self, neighborhood: &Neighborhood, message: &Message) -> bool {
        Paper::accepts(self, message, neighborhood.agent)
    }

    fn longest_message(&self, neighborhood: &Neighborhood) -> usize {
        let (k, d) = self.exploration.gain.shape();
        Message::byte_length((d + k).pow(2).max(4 + (d * (d + k) + 1) * neighborhood.agents))
    }

    fn gain(&self) -> &Matrix {
        Paper::gain(self)
    }

    fn law(&self, target: &[f64]) -> Law {
        Law::plain(Paper::gain(self), &vec![0.0; target.len()])
    }

    fn phase(&self) -> Phase {
        Paper::phase(self)
    }

    fn model(&self) -> Option<Dynamics> {
        Paper::model(self).map(std::borrow::Cow::into_owned)
    }

    fn model_error(&self, other: &Dynamics) -> Option<f64> {
        Paper::model(self).map(|model| model.distance(other))
    }

    fn last_projection(&self) -> Option<&Problem> {
        self.problem()
    }

    fn prefetch(&self) {
        self.problem().into_iter().for_each(Prefetch::prefetch);
    }

    fn duplicate(&self) -> Box<dyn Algorithm> {
        Box::new(self.clone())
    }
}
