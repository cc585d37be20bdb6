//! Which gain may be played, and when to go back to `K0`.

use super::{Belief, Workspace};
use crate::station::Station;
use crate::{Fallback, Phase, Record};
use dolqr_core::Matrix;
use dolqr_core::dense::{add_applied, cholesky, dot, solve_lower};
use serde::{Deserialize, Serialize};

/// The shortest part of the way to the iterate that is worth certifying.
const LEAST_REACH: f64 = 0.25;
/// Leaving `K0` takes this multiple of the margin, as a first lucky estimate is often revised.
pub(super) const LEAVING_MARGIN: f64 = 1.25;
/// A gain in use stays while this fraction of the margin holds, so that noise does not unseat it.
const HOLDING_MARGIN: f64 = 0.5;

/// What the guard remembers of one plant.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Watch {
    /// The size at which the state left its usual range, or zero while it is inside.
    excursion: f64,
    /// Transitions in a row that the model could not explain.
    surprises: u32,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Guard {
    initial_gain: Matrix,
    phase: Phase,
    /// The part of the way from the gain in use to the iterate that the next attempt goes.
    reach: f64,
    lagging: bool,
    /// No learned gain is played before this step.
    hold_until: u64,
    /// Cholesky factors of the state's usual covariance and of `W`, if `calibrated`.
    usual: Matrix,
    noise: Matrix,
    calibrated: bool,
    scratch: Vec<f64>,
}

impl Guard {
    pub(super) fn new(initial_gain: &Matrix) -> Self {
        let d = initial_gain.ncols();
        Self {
            initial_gain: initial_gain.clone(),
            phase: Phase::Exploring,
            reach: 1.0,
            lagging: true,
            hold_until: 0,
            usual: Matrix::zeros(d, d),
            noise: Matrix::zeros(d, d),
            calibrated: false,
            scratch: vec![0.0; d],
        }
    }

    pub(super) fn phase(&self) -> Phase {
        self.phase
    }

    /// Whether the gain in use is behind the iterate for want of a certificate.
    pub(super) fn is_lagging(&self) -> bool {
        self.lagging
    }

    /// Takes the usual range of the state from the model's steady state and from the data.
    pub(super) fn calibrate(&mut self, belief: &Belief, predicted: &Matrix, seen: Option<&Matrix>) {
        self.usual.copy_from(predicted);
        if let Some(seen) = seen {
            self.usual += seen;
        }
        self.noise.copy_from(&belief.noise);
        self.calibrated = cholesky(&mut self.usual) && cholesky(&mut self.noise);
    }

    /// Whether the state is far outside its usual range and still growing. One large kick only decays.
    pub(super) fn runs_away(&mut self, station: &mut Station) -> bool {
        if self.phase != Phase::Learning || !self.calibrated {
            station.watch.excursion = 0.0;
            return false;
        }
        self.scratch.copy_from_slice(station.current().0);
        solve_lower(&self.usual, &mut self.scratch);
        let (size, excursion) = (dot(&self.scratch, &self.scratch), &mut station.watch.excursion);
        if size < 30.0 + 2.0 * self.scratch.len() as f64 {
            *excursion = 0.0;
        } else if *excursion == 0.0 {
            *excursion = size;
        }
        *excursion > 0.0 && size > 3.0 * *excursion
    }

    /// Whether to keep the last transition out of the data, as ten standard deviations off the model.
    ///
    /// One wrong measurement spoils two transitions. A third in a row means that the model is wrong.
    pub(super) fn is_outlier(&mut self, station: &mut Station, belief: &Belief, step: u64) -> bool {
        let Some(transition) = station.transition().filter(|_| self.calibrated && step > 50) else {
            return false;
        };
        let (d, k) = (belief.dynamics.states(), belief.dynamics.inputs());
        self.scratch.iter_mut().zip(&transition[d + k..]).for_each(|(out, next)| *out = -next);
        add_applied(&mut self.scratch, belief.dynamics.a(), &transition[..d]);
        add_applied(&mut self.scratch, belief.dynamics.b(), &transition[d..d + k]);
        solve_lower(&self.noise, &mut self.scratch);
        let surprises = &mut station.watch.surprises;
        *surprises = if dot(&self.scratch, &self.scratch) > 100.0 + 4.0 * d as f64 {
            surprises.saturating_add(1)
        } else {
            0
        };
        (1..=2).contains(surprises)
    }

    pub(super) fn fall_back(&mut self, gain: &mut Matrix, cause: Fallback, record: &mut Record) {
        record.fall_back(cause);
        gain.copy_from(&self.initial_gain);
        (self.phase, self.lagging) = (Phase::Holding, true);
        if cause == Fallback::Runaway {
            // Time for the state to settle, and for the data that it gave to spread.
            self.hold_until = record.steps + (record.steps / 20).clamp(20, 200);
        }
    }

    /// Moves the gain in use towards the iterate if that can be certified, and else rechecks it.
    pub(super) fn advance(
        &mut self,
        gain: &mut Matrix,
        iterate: &Matrix,
        belief: &Belief,
        record: &mut Record,
        workspace: &mut Workspace,
    ) {
        if record.steps < self.hold_until || (self.phase != Phase::Learning && iterate == gain) {
            return;
        }
        let Self { initial_gain, reach, .. } = self;
        let Workspace { candidate, certifier, .. } = workspace;
        candidate.zip_zip_apply(gain, iterate, |out, from, to| *out = to + (1.0 - *reach) * (from - to));
        let mut leeway = None;
        let mut passes = |gain: &Matrix, margin: f64| {
            certifier.holds(belief, gain, margin, 1.0) || {
                let radius = *leeway
                    .get_or_insert_with(|| certifier.tolerated_radius(belief, initial_gain, record.steps));
                radius > 1.0 && certifier.holds(belief, gain, margin, radius)
            }
        };
        let learning = self.phase == Phase::Learning;
        if passes(candidate, if learning { 1.0 } else { LEAVING_MARGIN }) {
            gain.copy_from(candidate);
            (self.phase, self.lagging, *reach) = (Phase::Learning, *reach < 1.0, (2.0 * *reach).min(1.0));
            return;
        }
        // The whole way may be safer than a part, when `K0` itself is barely stable.
        (self.lagging, *reach) = (true, if *reach > LEAST_REACH { 0.5 * *reach } else { 1.0 });
        if learning && !passes(gain, HOLDING_MARGIN) {
            self.fall_back(gain, Fallback::Uncertified, record);
        }
    }
}
