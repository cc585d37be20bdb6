//! What a learner tells its neighbours, and what it makes of their messages.

use super::Learner;
use crate::Message;
use crate::algorithm::Lesson;
use crate::message::Kind;
use dolqr_sysid::online::{Layout, Moments};
use serde::{Deserialize, Serialize};

/// What it keeps about its neighbours.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Sharing {}

impl Learner {
    /// Averages its costs and its data with its neighbours'.
    pub(super) fn listen(&mut self, lesson: &mut Lesson<'_, '_>) {
        let (neighborhood, split) = (lesson.neighborhood, self.costs.shared.len());
        let heard = |slot: usize| (lesson.heard)(slot)?.values_of(Kind::Adaptive);
        self.costs.advance(neighborhood, |slot| heard(slot)?.get(..split), lesson.cost);
        if !self.is_told && !neighborhood.links.is_empty() {
            self.estimator.listen(neighborhood, |slot| heard(slot)?.get(split..));
            lesson.record.trust = Some(self.estimator.pool.trust());
        }
    }

    pub(super) fn tell(&self, message: &mut Message) -> Kind {
        message.values.extend_from_slice(&self.costs.shared);
        if !self.is_told {
            self.estimator.pool.write_message(message.step, &mut message.values);
        }
        Kind::Adaptive
    }

    pub(super) fn understands(&self, message: &Message) -> bool {
        let data = message.values_of(Kind::Adaptive).and_then(|values| values.get(self.costs.shared.len()..));
        data.is_some_and(|data| {
            if self.is_told { data.is_empty() } else { self.estimator.pool.read_message(data).is_some() }
        })
    }

    /// In bytes.
    pub(super) fn most_told(&self) -> usize {
        let data = 1 + Moments::length(self.estimator.pool.layout_at(Layout::LONGEST_REACH));
        Message::byte_length(self.costs.shared.len() + if self.is_told { 0 } else { data })
    }
}
