//! Format 1, of release 0.1.0, and its migration.
//!
//! `paper` and `fixed` are as they were. Of `adaptive`, the gain, the model, the excitation and the
//! agent's mean cost carry over, and the pooled data become a prior. Fields that are not named here were scratch memory or scales.

use super::format2::{AlgorithmForm, PaperForm, implied_setup};
use crate::adaptive::{Feedback, Search, Source};
use crate::guard::Spread;
use crate::{Guard, Phase, Record, Result};
use dolqr_core::scratch::{Scratch, congruent};
use dolqr_core::{Cost, Dynamics, Matrix, Neighborhood, Stream, lyapunov};
use dolqr_sysid::Exploration;
use dolqr_sysid::online::{Evidence, Layout, Model, Prior, Sums};
use serde::Deserialize;

/// The first update waits for this many rounds for each hop of the network, so that the agents' mean costs meet first.
const ROUNDS_PER_HOP: u64 = 10;

#[derive(Deserialize)]
pub(super) struct Agent {
    brain: Brain,
    neighborhood: Neighborhood,
    stations: Vec<Station>,
    cost: Cost,
    observed: bool,
    record: Record,
}

#[derive(Deserialize)]
enum Brain {
    Paper(Box<PaperForm>),
    Adaptive(Box<Adaptive>),
    Fixed(Matrix),
}

#[derive(Deserialize)]
struct Station {
    history: Vec<f64>,
    states: usize,
    acted: bool,
    chained: bool,
    stream: Stream,
    peaks: Vec<f64>,
    measurements: u64,
    glitches: u32,
}

#[derive(Deserialize)]
struct Adaptive {
    /// `None` for `known`.
    gossip: Option<Gossip>,
    belief: Belief,
    /// Present for `riccati`.
    riccati_at: Option<u64>,
    law: Exploration,
    guard: Safety,
    first_excitation: FirstExcitation,
    mean_cost: (Cost, f64),
}

#[derive(Deserialize)]
struct Gossip {
    current: Vec<f64>,
    signs: Stream,
}

#[derive(Deserialize)]
struct Belief {
    dynamics: Dynamics,
    noise: Matrix,
    uncertainty: Matrix,
    /// Zero if there is no model.
    samples: f64,
}

#[derive(Deserialize)]
struct Safety {
    initial_gain: Matrix,
    phase: Phase,
}

#[derive(Deserialize)]
struct FirstExcitation {
    variances: Vec<f64>,
}

impl Agent {
    pub(super) fn migrate(self) -> Result<crate::Agent> {
        let Self { brain, neighborhood, stations, cost, observed, mut record } = self;
        record.last_fallback.into_iter().for_each(|cause| *record.fallback_counts.slot(cause) = 1);
        let stations: Vec<_> = stations.into_iter().map(Station::migrate).collect();
        let algorithm = match brain {
            Brain::Paper(paper) => AlgorithmForm::Paper(paper).load(),
            Brain::Fixed(gain) => AlgorithmForm::Fixed(gain).load(),
            Brain::Adaptive(old) => Box::new(old.migrate(&neighborhood, &stations, record.steps)?),
        };
        let setup = implied_setup(&*algorithm);
        let target = vec![0.0; cost.state().nrows()];
        Ok(crate::Agent { algorithm, neighborhood, stations, cost, observed, record, setup, target })
    }
}

impl Station {
    fn migrate(self) -> crate::station::Station {
        let Self { history, states, acted, chained, stream, peaks, measurements, glitches } = self;
        crate::station::Station {
            history,
            states,
            acted,
            chained,
            stream,
            peaks,
            measurements,
            glitches,
            limited: false,
            missed: false,
            after_gap: false,
            guard: None,
        }
    }
}

impl Adaptive {
    fn migrate(
        self,
        neighborhood: &Neighborhood,
        stations: &[crate::station::Station],
        steps: u64,
    ) -> Result<crate::adaptive::Adaptive> {
        let Self { gossip, belief, riccati_at, law, guard, first_excitation, mean_cost: (cost, count) } =
            self;
        let layout = Layout::new(law.gain.ncols(), law.gain.nrows());
        let model = Model::certain(&belief.dynamics, &belief.noise).filter(|_| belief.samples > 0.0);
        let model = model.map(|model| Model {
            doubt: Scratch::of(&belief.uncertainty),
            samples: belief.samples,
            ..model
        });
        let source = match gossip {
            Some(Gossip { current, signs }) => {
                let prior = Some(Prior::of_transitions(&layout, Sums(current), neighborhood.agents));
                Source::Data(Evidence { prior, model, ..Evidence::new(layout, signs) })
            }
            None => Source::Told(model.ok_or_else(|| super::refuse("knows no usable plant"))?),
        };
        let search = if riccati_at.is_some() { Search::Newton } else { Search::Descent(None) };
        let mut new = crate::adaptive::Adaptive::with_parts(source, search, &guard.initial_gain)?;
        (new.feedback, new.phase) = (Feedback::plain(&layout, &law.gain), guard.phase);
        new.costs.advance(&Neighborhood::alone(0), |_| None, Some(&cost).filter(|_| count > 0.0));
        new.costs.count = count;
        new.timing.due = steps + ROUNDS_PER_HOP * neighborhood.diameter as u64;
        if let Some(excitation) = &mut new.excitation {
            (excitation.factor, excitation.first) = (law.factor, first_excitation.variances);
        }
        if let Some(guard) = new.loops[0].guard.as_mut().filter(|_| guard.phase == Phase::Learning) {
            skip_opening(guard, &belief, &law.gain, &cost);
        }
        (1..stations.len()).for_each(|_| new.add_plant());
        for (each, station) in new.loops.iter_mut().zip(stations) {
            let (state, action) = station.current();
            each.history.measure(&layout, state, false);
            each.history.apply(&layout, action);
        }
        Ok(new)
    }
}

/// Takes the first yardstick from the model, so that a gain that has been in use goes on without a break.
fn skip_opening(guard: &mut Guard, belief: &Belief, in_use: &Matrix, cost: &Cost) {
    let spread = |gain: &Matrix| {
        let error = lyapunov(&belief.dynamics.closed_loop(gain).ok()?, &belief.noise).ok()?;
        Some(Spread { action: congruent(gain, &error), error: Scratch::of(error) })
    };
    if let Some(spread) = spread(&guard.initial_gain).or_else(|| spread(in_use)) {
        guard.yardstick.replace(&spread);
        (guard.cost, guard.bill, guard.steps, guard.stay.is_on) = (cost.clone(), cost.clone(), 1, false);
    }
}
