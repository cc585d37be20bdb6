//! The paper's Algorithm 1. The line numbers are the paper's.

mod algorithm;
mod inspection;

use crate::message::Kind;
use crate::station::Station;
use crate::{Fallback, Message, Record, Schedule};
use dolqr_consensus::Descent;
use dolqr_core::{Cost, Dynamics, Matrix, Neighborhood};
use dolqr_sdp::{FeasibleSet, Problem};
use dolqr_sysid::{Exploration, Extra, Moments, Stop};

#[derive(Debug, Clone)]
#[allow(
    clippy::large_enum_variant,
    reason = "the large variant is the hot one, and a box would cost it a cache miss"
)]
pub(crate) enum Stage {
    Exploring(Moments),
    /// The agent goes on exploring meanwhile.
    Identifying(Box<Extra>),
    Learning(Descent),
    /// The model's feasible set is empty, so the agent plays `K0`.
    Stranded(Option<Dynamics>),
}

#[derive(Debug, Clone)]
pub(crate) struct Paper {
    pub(crate) stage: Stage,
    pub(crate) exploration: Exploration,
    pub(crate) schedule: Schedule,
}

/// The algorithm. A step is `act`, `learn`, the engine's projection of what is `staged`, and `finish`.
impl Paper {
    #[inline]
    pub(crate) fn act(&mut self, station: &mut Station) {
        // Lines 2 to 7: play `K0` with noise, and keep the moments of what follows.
        if let (Stage::Exploring(moments), Some(transition)) = (&mut self.stage, station.transition()) {
            moments.record(transition);
        }
        let (state, stream, action) = station.decision();
        match self.iterate() {
            None => self.exploration.sample(state, stream, action),
            // Lines 21 to 23: play the policy whose steady state is the iterate.
            Some((_, policy)) => policy.sample(state, stream, action),
        }
    }

    #[inline]
    pub(crate) fn learn<'a>(
        &mut self,
        neighborhood: &Neighborhood,
        heard: impl Fn(usize) -> Option<&'a Message>,
        cost: &Cost,
        record: &mut Record,
    ) {
        match &mut self.stage {
            Stage::Exploring(_) if record.steps < self.schedule.explore_steps => {}
            // Lines 8 to 17: EXTRA solves the least squares of all the agents' data.
            Stage::Exploring(moments) => {
                self.stage = Stage::Identifying(start_extra(moments, &self.schedule, neighborhood));
                self.start_descent_if(false, record);
            }
            Stage::Identifying(extra) => {
                extra.round(neighborhood, |slot| heard(slot)?.values_of(Kind::Extra));
                record.identify_steps = extra.rounds();
                // Lines 18 and 19: the model gives the feasible set.
                self.start_descent_if(has_moved_on(neighborhood, &heard), record);
            }
            // Lines 24 and 25: average the neighbours' iterates, and step against the agent's own cost...
            Stage::Learning(descent) => {
                descent.stage(neighborhood, |slot| heard(slot)?.values_of(Kind::Iterate), cost)
            }
            Stage::Stranded(_) => {}
        }
    }

    /// ...and project on the feasible set.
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
}

impl Paper {
    pub(crate) fn new(schedule: Schedule, initial_gain: &Matrix) -> Self {
        Self {
            stage: Stage::Exploring(Moments::new(initial_gain.ncols(), initial_gain.nrows())),
            exploration: Exploration::isotropic(initial_gain.clone(), schedule.explore_variance),
            schedule,
        }
    }

    /// Starts the descent once EXTRA is done, or the agent has been `overtaken` by a neighbour.
    #[cold]
    fn start_descent_if(&mut self, overtaken: bool, record: &mut Record) {
        let model = match &self.stage {
            Stage::Identifying(extra) if overtaken || extra.is_done() => extra.dynamics().ok(),
            _ => return,
        };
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
}

fn start_extra(moments: &Moments, schedule: &Schedule, neighborhood: &Neighborhood) -> Box<Extra> {
    let stop = schedule.identify_steps.map_or(Stop::Within(schedule.accuracy), Stop::After);
    Box::new(Extra::new(moments, schedule.ridge / neighborhood.agents as f64, neighborhood, stop))
}

/// Whether a neighbour is past EXTRA. It then heard the countdown, which was lost on its way here.
fn has_moved_on<'a>(neighborhood: &Neighborhood, heard: impl Fn(usize) -> Option<&'a Message>) -> bool {
    (0..neighborhood.links.len()).filter_map(heard).any(|message| message.kind == Kind::Iterate)
}
