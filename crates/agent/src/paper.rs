//! The paper's Algorithm 1.

use crate::message::Kind;
use crate::station::Station;
use crate::{Fallback, Message, Phase, Record, Schedule};
use dolqr_consensus::Descent;
use dolqr_core::{Cost, Dynamics, Matrix, Neighborhood};
use dolqr_sdp::{FeasibleSet, Problem};
use dolqr_sysid::{Exploration, Extra, Moments, Stop};
use serde::{Deserialize, Serialize};
use std::borrow::Cow;

#[derive(Debug, Clone, Serialize, Deserialize)]
#[allow(
    clippy::large_enum_variant,
    reason = "the large variant is the hot one, and a box would cost it a cache miss"
)]
enum Stage {
    /// Lines 2 to 7.
    Exploring(Moments),
    /// Lines 8 to 17. The agent goes on exploring meanwhile.
    Identifying(Box<Extra>),
    /// Lines 18 to 27.
    Learning(Descent),
    /// The model's feasible set is empty.
    Stranded(Option<Dynamics>),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Paper {
    stage: Stage,
    exploration: Exploration,
    schedule: Schedule,
}

impl Paper {
    pub(crate) fn new(schedule: Schedule, initial_gain: &Matrix) -> Self {
        Self {
            stage: Stage::Exploring(Moments::new(initial_gain.ncols(), initial_gain.nrows())),
            exploration: Exploration::isotropic(initial_gain.clone(), schedule.explore_variance),
            schedule,
        }
    }

    #[inline]
    fn descent(&self) -> Option<&Descent> {
        if let Stage::Learning(descent) = &self.stage { Some(descent) } else { None }
    }

    #[inline]
    pub(crate) fn act(&mut self, station: &mut Station) {
        if let (Stage::Exploring(moments), Some(transition)) = (&mut self.stage, station.transition()) {
            moments.record(transition);
        }
        let (state, stream, action) = station.decision();
        match self.descent().and_then(Descent::iterate) {
            Some((_, policy)) => policy.sample(state, stream, action),
            None => self.exploration.sample(state, stream, action),
        }
    }

    #[inline]
    pub(crate) fn write_message(&self, neighborhood: &Neighborhood, values: &mut Vec<f64>) -> Kind {
        match &self.stage {
            Stage::Exploring(_) => return Kind::Silent,
            Stage::Identifying(extra) => {
                extra.write_message(neighborhood, values);
                return Kind::Extra;
            }
            Stage::Learning(descent) => {
                values.extend_from_slice(descent.iterate().map_or(&[], |(sigma, _)| sigma.as_slice()))
            }
            Stage::Stranded(_) => {}
        }
        Kind::Iterate
    }

    pub(crate) fn accepts(&self, message: &Message, agent: usize) -> bool {
        let ((k, d), values) = (self.exploration.gain.shape(), &message.values);
        let symmetric = |n: usize| {
            values.len() == n * n && (0..n * n).all(|at| values[at] == values[at / n + at % n * n])
        };
        match message.kind {
            Kind::Silent => values.is_empty(),
            Kind::Extra => Extra::is_message(values, d, k, agent),
            Kind::Iterate => values.is_empty() || symmetric(d + k),
            Kind::Adaptive => false,
        }
    }

    /// Takes in the neighbours' messages, and stages a projection once there is a model.
    #[inline]
    pub(crate) fn stage<'a>(
        &mut self,
        neighborhood: &Neighborhood,
        heard: impl Fn(usize) -> Option<&'a Message>,
        cost: &Cost,
        record: &mut Record,
    ) {
        let mut overtaken = false;
        match &mut self.stage {
            Stage::Learning(descent) => {
                return descent.stage(neighborhood, |slot| heard(slot)?.values_of(Kind::Iterate), cost);
            }
            Stage::Exploring(moments) if record.steps >= self.schedule.explore_steps => {
                let Schedule { ridge, identify_steps, accuracy, .. } = self.schedule;
                let stop = identify_steps.map_or(Stop::Within(accuracy), Stop::After);
                self.stage = Stage::Identifying(Box::new(Extra::new(
                    moments,
                    ridge / neighborhood.agents as f64,
                    neighborhood,
                    stop,
                )));
            }
            Stage::Identifying(extra) => {
                // A neighbour that has moved on heard the countdown, which was lost on its way here.
                overtaken = (0..neighborhood.links.len())
                    .filter_map(&heard)
                    .any(|message| message.kind == Kind::Iterate);
                extra.round(neighborhood, |slot| heard(slot)?.values_of(Kind::Extra));
                record.identify_steps = extra.rounds();
            }
            Stage::Exploring(_) | Stage::Stranded(_) => {}
        }
        if let Stage::Identifying(extra) = &self.stage
            && (extra.is_done() || overtaken)
        {
            self.start_learning(extra.dynamics().ok(), record);
        }
    }

    #[cold]
    fn start_learning(&mut self, model: Option<Dynamics>, record: &mut Record) {
        let Schedule { noise, trace_bound, step_size, .. } = &self.schedule;
        let set = model.clone().and_then(|model| FeasibleSet::new(model, noise, *trace_bound).ok());
        self.exploration.factor.fill(0.0);
        self.stage = match set.and_then(|set| Descent::new(set, &self.exploration.gain, *step_size).ok()) {
            Some(descent) => Stage::Learning(descent),
            None => {
                record.fall_back(Fallback::EmptySet);
                Stage::Stranded(model)
            }
        };
    }

    #[inline]
    pub(crate) fn staged(&mut self) -> Option<&mut Problem> {
        if let Stage::Learning(descent) = &mut self.stage { Some(descent.problem_mut()) } else { None }
    }

    #[inline]
    pub(crate) fn finish(&mut self, record: &mut Record) {
        if let Stage::Learning(descent) = &mut self.stage {
            record.count(descent.finish());
        }
    }

    pub(crate) fn problem(&self) -> Option<&Problem> {
        self.descent().map(Descent::problem)
    }

    pub(crate) fn gain(&self) -> &Matrix {
        self.descent().and_then(Descent::iterate).map_or(&self.exploration.gain, |(_, policy)| policy.gain())
    }

    pub(crate) fn model(&self) -> Option<Cow<'_, Dynamics>> {
        match &self.stage {
            Stage::Exploring(_) => None,
            Stage::Identifying(extra) => extra.dynamics().ok().map(Cow::Owned),
            Stage::Learning(descent) => Some(Cow::Borrowed(descent.problem().set().dynamics())),
            Stage::Stranded(model) => model.as_ref().map(Cow::Borrowed),
        }
    }

    pub(crate) fn phase(&self) -> Phase {
        match &self.stage {
            Stage::Exploring(_) => Phase::Exploring,
            Stage::Identifying(_) => Phase::Identifying,
            Stage::Learning(descent) if descent.iterate().is_some() => Phase::Learning,
            Stage::Learning(_) | Stage::Stranded(_) => Phase::Holding,
        }
    }
}
