//! Format 1, of release 0.1.0. These forms are frozen. Fields that they do not name were scratch memory or scales.

use super::format3::PaperForm;
use super::migration::{self, Inheritance, Lags, Spell, Station, Yardstick};
use super::valid::{Shape, ensure};
use crate::adaptive::Feedback;
use crate::{Phase, Record, Result};
use dolqr_core::{Compensator, Cost, Dynamics, Matrix, Neighborhood, Stream, lyapunov};
use dolqr_sysid::Exploration;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct Agent {
    brain: Brain,
    neighborhood: Neighborhood,
    stations: Vec<Station>,
    cost: Cost,
    observed: bool,
    record: Record,
}

#[derive(Serialize, Deserialize)]
enum Brain {
    Paper(Box<PaperForm>),
    Adaptive(Box<Adaptive>),
    Fixed(Matrix),
}

#[derive(Serialize, Deserialize)]
struct Adaptive {
    /// `None` for `known`.
    gossip: Option<Gossip>,
    belief: Belief,
    law: Exploration,
    guard: Safety,
    mean_cost: (Cost, f64),
}

#[derive(Serialize, Deserialize)]
struct Gossip {
    current: Vec<f64>,
    signs: Stream,
}

#[derive(Serialize, Deserialize)]
struct Belief {
    dynamics: Dynamics,
    noise: Matrix,
    uncertainty: Matrix,
    /// Zero if there is no model.
    samples: f64,
}

#[derive(Serialize, Deserialize)]
struct Safety {
    initial_gain: Matrix,
    phase: Phase,
}

impl Agent {
    pub(super) fn migrate(self) -> Result<crate::Agent> {
        let Self { brain, neighborhood, stations, cost, observed, mut record } = self;
        record.last_fallback.into_iter().for_each(|cause| *record.fallback_counts.slot(cause) = 1);
        let agent = migration::shell(neighborhood, stations, cost, observed, record)?;
        match brain {
            Brain::Paper(paper) => Ok(migration::with_paper(agent, *paper)),
            Brain::Fixed(gain) => migration::with_fixed(agent, &gain),
            Brain::Adaptive(old) => old.read(&agent)?.hand_to(agent),
        }
    }
}

impl Adaptive {
    fn read(self, agent: &crate::Agent) -> Result<Inheritance> {
        let Self { gossip, belief, law, guard, mean_cost } = self;
        let shape = Shape::of(&agent.cost)?;
        let mut old = Inheritance::new(shape, &guard.initial_gain, guard.phase)?;
        shape.dynamics(&belief.dynamics)?;
        shape.cost("mean cost", &mean_cost.0)?;
        ensure(law.gain.shape() == (shape.k, shape.d), "law")?;
        (old.feedback, old.excitation) = (Feedback::of(&Compensator::gain(&law.gain)), law.factor);
        let mut spell = Spell::Opening;
        if belief.samples > 0.0 {
            let parts = [&belief.dynamics.stacked(), &belief.noise, &belief.uncertainty];
            old.model = Some(Lags::NONE.model(shape, parts, belief.samples)?);
            // The release measured nothing of `K0`, so the model says what that costs.
            let yardstick = |gain| belief.yardstick(gain, agent.record.steps);
            if let Some(yardstick) = yardstick(&guard.initial_gain).or_else(|| yardstick(&law.gain)) {
                old.recent_cost =
                    yardstick.error.dot(mean_cost.0.state()) + yardstick.action.dot(mean_cost.0.input());
                spell = if guard.phase == Phase::Learning { Spell::Turn(yardstick) } else { spell };
            }
        }
        if let Some(Gossip { current, signs }) = gossip {
            old.data.push(Lags::NONE.pooled(shape, &current, agent.neighborhood.agents)?);
            old.probes = Some(signs);
        }
        for station in &agent.stations {
            let (state, action) = station.current();
            old.plants.push((vec![[state, action].concat()], old.probes.is_some().then(|| spell.clone())));
        }
        Ok(Inheritance { mean_cost, ..old })
    }
}

impl Belief {
    fn yardstick(&self, gain: &Matrix, steps: u64) -> Option<Yardstick> {
        let error = lyapunov(&self.dynamics.closed_loop(gain).ok()?, &self.noise).ok()?;
        Some(Yardstick { action: gain * &error * gain.transpose(), error, steps: steps.max(1) as f64 })
    }
}
