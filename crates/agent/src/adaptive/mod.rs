//! The adaptive algorithm, and the baselines that share its parts.
//!
//! Every step, an agent averages its moments, its iterate and its [`scales`] with its neighbours.
//! Every few steps it updates: it refits the model, takes a projected gradient step on the SDP with
//! its own costs since the last update, and plays the result if [`safety`] certifies it.

mod certificate;
mod excitation;
mod safety;
mod scales;
mod workspace;

pub(crate) use safety::Watch;
pub(crate) use workspace::Workspace;

use crate::message::Kind;
use crate::station::Station;
use crate::{Fallback, Message, Method, Phase, Record, Result};
use dolqr_consensus::{Frame, ScaledDescent};
use dolqr_core::{Cost, Dynamics, Matrix, Neighborhood, Purpose, Seed, lqr, matrix};
use dolqr_sdp::Problem;
use dolqr_sysid::{Exploration, Gossip};
use excitation::{FirstExcitation, Need};
use safety::Guard;
use scales::Scales;
use serde::{Deserialize, Serialize};

/// Updates are this many steps apart at most. The rounds in between bring the agents to agree.
const LONGEST_WAIT: u64 = 16;
/// An input whose effect is still in doubt after this many steps is taken to have none.
const LONGEST_START: u64 = 1000;

/// What an agent believes of the plant. See [`dolqr_sysid::Estimate`].
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Belief {
    dynamics: Dynamics,
    noise: Matrix,
    uncertainty: Matrix,
    /// Zero until there is a model.
    samples: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Pending {
    Nothing,
    Projection,
    Certificate,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Adaptive {
    /// `None` if the plant is known.
    gossip: Option<Gossip>,
    belief: Belief,
    /// The gain of the SDP's iterate. A gain means the same in every agent's model and coordinates.
    iterate: Matrix,
    scales: Scales,
    descent: ScaledDescent,
    /// The step of the next Riccati solve, if that replaces the gradient step.
    riccati_at: Option<u64>,
    /// The gain in use and the excitation around it.
    law: Exploration,
    guard: Guard,
    first_excitation: FirstExcitation,
    /// The means of the agent's own costs, over all time and since the last gradient step.
    mean_cost: (Cost, f64),
    recent_cost: (Cost, f64),
    gradient_steps: u64,
    next_update: u64,
    pending: Pending,
}

impl Adaptive {
    pub(crate) fn new(
        method: &Method,
        initial_gain: &Matrix,
        neighborhood: &Neighborhood,
        seed: Seed,
    ) -> Result<Self> {
        let (k, d) = initial_gain.shape();
        let mut belief = Belief {
            dynamics: Dynamics::new(Matrix::zeros(d, d), Matrix::zeros(d, k))?,
            noise: Matrix::zeros(d, d),
            uncertainty: Matrix::zeros(d + k, d + k),
            samples: 0.0,
        };
        let mut gossip = Some(Gossip::new(d, k, neighborhood, seed.stream(Purpose::Internal)));
        if let Method::Known(plant) = method {
            matrix::check("K0", initial_gain, plant.dynamics().inputs(), plant.dynamics().states())?;
            // The scaled coordinates need a definite `W`.
            let noise = plant.covariance();
            let floor =
                |i: usize| if noise[(i, i)] > 0.0 { 1e-9 * noise[(i, i)] } else { 1e-9 * noise.amax() };
            belief.noise = noise.map_with_location(|i, j, w| if i == j { w + floor(i) } else { w });
            (belief.dynamics, belief.samples, gossip) = (plant.dynamics().clone(), f64::MAX, None);
        }
        Ok(Self {
            gossip,
            belief,
            iterate: initial_gain.clone(),
            scales: Scales::new(k),
            descent: ScaledDescent::new(d, k)?,
            riccati_at: (*method == Method::Riccati).then_some(0),
            law: Exploration::isotropic(initial_gain.clone(), 0.0),
            guard: Guard::new(initial_gain),
            first_excitation: FirstExcitation::new(k),
            mean_cost: (Cost::zero(d, k), 0.0),
            recent_cost: (Cost::zero(d, k), 0.0),
            gradient_steps: 0,
            next_update: 0,
            pending: Pending::Nothing,
        })
    }

    pub(crate) fn act(&mut self, station: &mut Station, record: &mut Record) {
        if self.guard.runs_away(station) {
            self.guard.fall_back(&mut self.law.gain, Fallback::Runaway, record);
        }
        let (state, stream, action) = station.decision();
        self.law.sample(state, stream, action);
    }

    pub(crate) fn write_message(&self, values: &mut Vec<f64>) -> Kind {
        self.parts().into_iter().for_each(|part| values.extend_from_slice(part));
        Kind::Adaptive
    }

    fn parts(&self) -> [&[f64]; 3] {
        [self.iterate.as_slice(), self.scales.shared(), self.gossip.as_ref().map_or(&[], Gossip::message)]
    }

    pub(crate) fn accepts(&self, message: &Message) -> bool {
        message.kind == Kind::Adaptive
            && message.values.len() == self.parts().iter().map(|part| part.len()).sum::<usize>()
    }

    /// One round of averaging.
    pub(crate) fn listen<'a>(
        &mut self,
        neighborhood: &Neighborhood,
        heard: impl Fn(usize) -> Option<&'a Message>,
        step: u64,
        workspace: &mut Workspace,
    ) {
        let [gain, scales, moments] = self.parts().map(<[f64]>::len);
        let values = |slot: usize| {
            heard(slot)?.values_of(Kind::Adaptive).filter(|v| v.len() == gain + scales + moments)
        };
        let scratch = &mut workspace.mixed;
        for (start, own) in [(0, self.iterate.as_mut_slice()), (gain, self.scales.shared_mut())] {
            scratch.resize(scratch.len().max(own.len()), 0.0);
            let (mixed, end) = (&mut scratch[..own.len()], start + own.len());
            neighborhood.mix(mixed, own, |slot| Some(&values(slot)?[start..end]));
            own.copy_from_slice(mixed);
        }
        if let Some(gossip) = &mut self.gossip {
            let punctual = (0..neighborhood.links.len())
                .all(|slot| heard(slot).is_some_and(|message| message.step == step));
            gossip.mix(neighborhood, |slot| Some(&values(slot)?[gain + scales..]), punctual, scratch);
        }
    }

    /// Takes in the data and the cost of step `step`, counted from 1, and starts an update if one is due.
    pub(crate) fn learn(
        &mut self,
        stations: &mut [Station],
        cost: Option<&Cost>,
        step: u64,
        workspace: &mut Workspace,
    ) {
        for station in stations.iter_mut() {
            if let Some(gossip) = &mut self.gossip
                && !self.guard.is_outlier(station, &self.belief, step)
                && let Some(transition) = station.transition()
            {
                gossip.record(transition);
            }
        }
        if let Some(cost) = cost {
            for (mean, count) in [&mut self.mean_cost, &mut self.recent_cost] {
                *count += 1.0;
                mean.blend(1.0 - count.recip(), count.recip(), cost);
            }
        }
        if self.gossip.is_some() && !self.first_excitation.is_over() {
            self.first_excitation.adjust(&mut self.law, stations, &self.mean_cost.0);
        }
        if step >= self.next_update && self.refit(workspace) {
            self.next_update = step + (step.isqrt() / 4).clamp(1, LONGEST_WAIT);
            self.pending = self.update(step, workspace);
        }
    }

    fn refit(&mut self, workspace: &mut Workspace) -> bool {
        let Some(gossip) = &self.gossip else { return true };
        let (estimate, belief) = (&mut workspace.estimate, &mut self.belief);
        if !((self.first_excitation.has_acted() || self.scales.are_established()) && gossip.fit(estimate)) {
            return false;
        }
        estimate.uncertainty *= excitation::freshness_penalty(&self.law.factor, estimate);
        std::mem::swap(&mut belief.dynamics, &mut estimate.dynamics);
        std::mem::swap(&mut belief.noise, &mut estimate.noise);
        std::mem::swap(&mut belief.uncertainty, &mut estimate.uncertainty);
        belief.samples = estimate.samples;
        true
    }

    fn update(&mut self, step: u64, workspace: &mut Workspace) -> Pending {
        let Self { belief, iterate, scales, law, guard, .. } = self;
        // Scales from a poor `B` can be wrong by orders of magnitude, and must be forgotten fast.
        if scales.noisy && step < LONGEST_START {
            self.gradient_steps = self.gradient_steps.min(3);
        }
        let rate = (1.0 + self.gradient_steps as f64).sqrt().recip();
        let Some(discount) = workspace.settle(belief, &law.gain, step, 0.3) else {
            return Pending::Certificate;
        };
        guard.calibrate(
            belief,
            &workspace.covariance,
            self.gossip.as_ref().map(|_| &workspace.estimate.state_moment),
        );
        if !scales.measure(belief, &law.gain, &self.mean_cost.0, rate, workspace) {
            return Pending::Certificate;
        }
        let in_doubt = (scales.noisy || !scales.are_informed()) && step < LONGEST_START;
        let need = if in_doubt && self.first_excitation.was_blind() {
            Need::Growing
        } else if guard.is_lagging() || !scales.are_informed() {
            Need::Certifying
        } else {
            Need::Refining
        };
        if self.gossip.is_some()
            && excitation::resize(&mut law.factor, &self.first_excitation, scales, belief, need, workspace)
        {
            self.first_excitation.end();
        }
        if !scales.are_informed() || self.recent_cost.1 == 0.0 {
            return Pending::Certificate;
        }
        if let Some(due) = &mut self.riccati_at {
            self.gradient_steps += 1;
            if step >= *due
                && let Ok(solution) = lqr(&belief.dynamics, &self.mean_cost.0)
            {
                (*iterate, *due) = (solution.gain, step + step / 16);
            }
            return Pending::Certificate;
        }
        // An average of stabilising gains need not stabilise, nor need a gain from an earlier model.
        // A deeper discount would hide that from the descent, so the iterate starts again.
        if *iterate != law.gain && workspace.settle(belief, iterate, step, discount).is_none() {
            iterate.copy_from(&law.gain);
            return Pending::Certificate;
        }
        let frame = Frame {
            gain: iterate,
            closed_loop: &workspace.closed_loop,
            input_matrix: &workspace.input_matrix,
            noise: &belief.noise,
            covariance: &workspace.covariance,
            curvature: &scales.curvature,
            average_cost: scales.average_cost,
        };
        if !self.descent.stage(frame, &self.recent_cost.0, rate) {
            return Pending::Certificate;
        }
        (self.gradient_steps, self.recent_cost.1) = (self.gradient_steps + 1, 0.0);
        Pending::Projection
    }

    pub(crate) fn staged(&mut self) -> Option<&mut Problem> {
        (self.pending == Pending::Projection).then(|| self.descent.problem_mut())
    }

    pub(crate) fn finish(&mut self, record: &mut Record, workspace: &mut Workspace) {
        match std::mem::replace(&mut self.pending, Pending::Nothing) {
            Pending::Nothing => {}
            Pending::Projection if !record.count(self.descent.finish(&mut self.iterate)) => {
                self.guard.fall_back(&mut self.law.gain, Fallback::ProjectionFailed, record);
            }
            _ => self.guard.advance(&mut self.law.gain, &self.iterate, &self.belief, record, workspace),
        }
    }

    pub(crate) fn gain(&self) -> &Matrix {
        &self.law.gain
    }

    pub(crate) fn model(&self) -> Option<&Dynamics> {
        (self.belief.samples > 0.0).then_some(&self.belief.dynamics)
    }

    pub(crate) fn problem(&self) -> &Problem {
        self.descent.problem()
    }

    pub(crate) fn phase(&self) -> Phase {
        self.guard.phase()
    }
}
