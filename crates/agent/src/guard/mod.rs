//! A guard that needs no model, and takes no advice. `docs/adaptive.md` proves its bound.

mod baseline;
mod cap;
mod divergence;
mod dwell;
mod jumps;
mod ledger;

pub(crate) use {
    baseline::Baseline, cap::Cap, divergence::Divergence, dwell::Dwell, ledger::Excursion, ledger::Ledger,
};

use crate::terms::Terms;
use crate::{Fallback, Result, check};
use baseline::{Price, Signals};
use dolqr_core::dense::quadratic;
use dolqr_core::scratch::Scratch;
use dolqr_core::{Compensator, Cost, Limits, Matrix};
use ledger::{FAR, TRANSIENT};

/// Who acts on the plant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Mode {
    /// The fallback alone.
    Dwell,
    /// The controller, within the cap.
    Turn,
    /// The controller alone, as the fallback has lost the plant.
    Rescue,
}

/// Stands between a controller and its plant, and keeps its actions within a cap of a fallback's.
///
/// On a linear plant that the fallback holds, the state then stays within a fixed distance of the
/// fallback's own, whatever the dead time and whatever the controller does. The guard also keeps a ledger of the
/// cost beside the fallback's. When that is overdrawn it *trips*, and the fallback acts alone for a *dwell* that doubles.
///
/// ```
/// use dolqr_agent::Guard;
/// use dolqr_core::{Cost, Matrix, Purpose, Seed};
///
/// let one = Matrix::identity(1, 1);
/// let (mut guard, cost) = (Guard::new(&(&one * -0.5))?, Cost::new(one.clone(), one)?);
/// let (mut state, mut noise) = (0.0, Seed::new(1, 0, 0).stream(Purpose::Disturbance));
/// for _ in 0..5000 {
///     let mut action = [0.5 * state]; // a controller with the wrong sign
///     guard.review(&[state], &mut action)?;
///     guard.observe(&[state], &action, &cost)?;
///     state = 0.9 * state + action[0] + noise.normal();
///     assert!(state.abs() < 50.0);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Guard {
    pub(crate) fallback: Compensator,
    pub(crate) fallback_state: Vec<f64>,
    pub(crate) limits: Option<Limits>,
    pub(crate) may_rescue: bool,
    /// Whether the controller serves a fleet's cost, of which the guard sees only the agent's share.
    pub(crate) serves_fleet: bool,
    pub(crate) target: Vec<f64>,
    /// The last measurement, whether it is this step's, and whether the next will follow from it.
    pub(crate) measurement: Vec<f64>,
    pub(crate) is_fresh: bool,
    pub(crate) was_reset: bool,
    /// This step's action of the fallback and of the guard, and the one that the plant last got.
    pub(crate) backup: Vec<f64>,
    pub(crate) command: Vec<f64>,
    pub(crate) applied: Vec<f64>,
    /// The last step's weights.
    pub(crate) cost: Cost,
    pub(crate) steps: u64,
    pub(crate) mode: Mode,
    /// The steps so far of a turn. In a rescue, those in a row that have not been far out.
    pub(crate) turn: u64,
    pub(crate) baseline: Baseline,
    pub(crate) cap: Cap,
    pub(crate) ledger: Ledger,
    pub(crate) dwell: Dwell,
    pub(crate) divergence: Divergence,
    /// How many more steps go unbooked, as somebody else has driven the plant.
    pub(crate) grace: f64,
}

impl Guard {
    /// A guard that falls back on the `k x d` gain `initial_gain`, for `u = +K (x - target)`.
    pub fn new(initial_gain: &Matrix) -> Result<Self> {
        check::gain(initial_gain)?;
        Self::around(&Compensator::gain(initial_gain))
    }

    /// A guard that falls back on a controller with state, such as a PI. That always runs on the true error, as if alone.
    pub fn around(fallback: &Compensator) -> Result<Self> {
        let (k, d) = check::gain(fallback.d())?;
        Ok(Self {
            fallback: fallback.clone(),
            fallback_state: vec![0.0; fallback.order()],
            limits: None,
            may_rescue: true,
            serves_fleet: false,
            target: vec![0.0; d],
            measurement: vec![0.0; d],
            is_fresh: false,
            was_reset: false,
            backup: vec![0.0; k],
            command: vec![0.0; k],
            applied: vec![0.0; k],
            cost: Cost::zero(d, k),
            steps: 0,
            mode: Mode::Dwell,
            turn: 0,
            baseline: Baseline::new(d, k),
            cap: Cap::new(k),
            ledger: Ledger::default(),
            dwell: Dwell::opening(d, k),
            divergence: Divergence::default(),
            grace: 0.0,
        })
    }

    /// Keeps every action, the fallback's too, within `limits`.
    pub fn limit_inputs(&mut self, limits: &Limits) -> Result<()> {
        check::length("input_min", limits.min(), self.command.len())?;
        self.limits = Some(limits.clone());
        Ok(())
    }

    /// Gives, for each input, the size of an action that is harmless. The controller has that much room from the first step.
    pub fn scale_inputs(&mut self, scale: &[f64]) -> Result<()> {
        check::scale(scale, self.command.len())?;
        self.note_use(scale.iter().copied());
        self.cap.admit(scale, true);
        Ok(())
    }

    /// Notes the size of each input in data that the user gave. The plant has borne that, so turns start with room for it.
    pub(crate) fn note_use(&mut self, sizes: impl Iterator<Item = f64>) {
        self.cap.harmless.iter_mut().zip(sizes).for_each(|(harmless, size)| *harmless = harmless.max(size));
    }

    /// Says whether the controller may act alone once the fallback has lost the plant, as it may at first.
    /// No bound holds while it does.
    pub fn allow_rescue(&mut self, allowed: bool) {
        self.may_rescue = allowed;
        if self.rescues() && !allowed {
            self.trip(0.0);
        }
    }

    /// Whether it is playing the fallback.
    pub fn holds(&self) -> bool {
        self.mode == Mode::Dwell
    }

    /// Whether the fallback has lost the plant, and the controller acts alone.
    pub fn rescues(&self) -> bool {
        self.mode == Mode::Rescue
    }

    /// For each input, how far an action can have been from the fallback's so far, except in a rescue.
    pub fn ceiling(&self) -> &[f64] {
        &self.cap.ceiling
    }

    /// Sets the target, which otherwise comes with the costs.
    pub fn aim(&mut self, target: &[f64]) -> Result<()> {
        check::values("target", target, self.target.len())?;
        if self.target != target && !self.dwell.is_opening() {
            let cost = self.admit_jump(&difference(target, &self.target), true);
            self.dwell.largest_move = self.dwell.largest_move.max(cost);
        }
        self.target.copy_from_slice(target);
        Ok(())
    }

    /// Says that the plant was reset, so that the next state is none of the controller's doing.
    pub fn interrupt(&mut self) {
        self.was_reset = true;
    }

    /// Brings the controller's `action` within the cap, or replaces it by the fallback's. Gives the cause if it has just tripped.
    ///
    /// An action that is not finite is a runaway. Fails if the state is not finite, or a length is wrong.
    pub fn review(&mut self, state: &[f64], action: &mut [f64]) -> Result<Option<Fallback>> {
        self.review_under(None, Some(state), action)
    }

    /// As [`review`](Self::review), for a step with no measurement. The fallback acts on the last one, and its state stands still.
    pub fn miss(&mut self, action: &mut [f64]) -> Result<Option<Fallback>> {
        self.review_under(None, None, action)
    }

    /// The `terms` bind the fallback as they do the controller.
    pub(crate) fn review_under(
        &mut self,
        terms: Option<Terms<'_>>,
        state: Option<&[f64]>,
        action: &mut [f64],
    ) -> Result<Option<Fallback>> {
        state.iter().try_for_each(|state| check::state(state, self.target.len()))?;
        check::length("the action", action, self.command.len())?;
        match state {
            Some(state) => self.take_measurement(state),
            None if self.steps == 0 && !self.is_fresh => self.measurement.copy_from_slice(&self.target),
            None => {}
        }
        self.is_fresh = state.is_some();
        Ok(self.decide(terms, action))
    }

    fn take_measurement(&mut self, state: &[f64]) {
        let was_reset = std::mem::take(&mut self.was_reset);
        if was_reset || !self.is_fresh {
            self.fallback.start(&mut self.fallback_state, difference(state, &self.target).as_slice());
        }
        if was_reset && !self.dwell.is_opening() {
            self.admit_jump(&difference(state, &self.measurement), false);
        }
        self.measurement.copy_from_slice(state);
    }

    /// Ends the step, with the action that the plant got and the agent's own cost.
    pub fn observe(&mut self, state: &[f64], action: &[f64], cost: &Cost) -> Result<()> {
        self.observe_under(None, false, [state, action], cost)
    }

    /// A step that `is_operators` shows nothing of the fallback or of the controller.
    pub(crate) fn observe_under(
        &mut self,
        terms: Option<Terms<'_>>,
        is_operators: bool,
        [state, action]: [&[f64]; 2],
        cost: &Cost,
    ) -> Result<()> {
        let (d, k) = (self.target.len(), self.command.len());
        check::state(state, d)?;
        check::action(action, k)?;
        cost.check_shape(d, k)?;
        self.cost.assign(cost);
        let (error, change) = (difference(state, &self.target), difference(action, &self.applied));
        // Limits on the outputs come before the cost, so a step outside them counts as one that is far out.
        let [bill, penalty] = terms.filter(|terms| terms.is_economic()).map_or([0.0; 2], |terms| {
            [terms.bill(action, cost), FAR * terms.violation(state, cost, self.fallback.d())]
        });
        if !is_operators {
            let excused = terms.map_or(0.0, |terms| self.foresee(terms));
            self.account(
                Signals { values: [error.as_slice(), action, change.as_slice()], bill, penalty },
                excused,
            );
        }
        self.applied.copy_from_slice(action);
        cost.target().map_or(Ok(()), |target| self.aim(target))
    }

    /// What a step of the fallback costs.
    fn usual(&self) -> f64 {
        self.baseline.price(&self.cost).total.max(f64::MIN_POSITIVE.cbrt())
    }

    /// The fallback's action on the last measurement, before the limits.
    fn wanted(&self) -> Scratch {
        let mut action = Scratch::zeros(self.command.len(), 1);
        self.fallback.output(
            &self.fallback_state,
            difference(&self.measurement, &self.target).as_slice(),
            action.as_mut_slice(),
        );
        action
    }

    fn decide(&mut self, terms: Option<Terms<'_>>, action: &mut [f64]) -> Option<Fallback> {
        let error = difference(&self.measurement, &self.target);
        let unclipped = self.wanted();
        self.backup.copy_from_slice(unclipped.as_slice());
        if let Some(limits) = &self.limits {
            limits.clip(&mut self.backup);
        }
        terms.inspect(|terms| terms.clip(&mut self.backup));
        if self.is_fresh {
            let excess = difference(&self.backup, unclipped.as_slice());
            self.fallback.advance(&mut self.fallback_state, error.as_slice(), excess.as_slice());
        }

        let is_broken = check::action(action, action.len()).is_err();
        let serves_other_cost =
            self.serves_fleet || self.cost.move_weight().is_some() || terms.is_some_and(Terms::is_economic);
        let is_overdrawn = self.mode == Mode::Turn && self.ledger.is_overdrawn(serves_other_cost);
        let cause = (!self.holds() && (is_broken || is_overdrawn)).then(|| {
            let cost = quadratic(self.cost.state(), error.as_slice());
            self.trip(cost);
            if is_broken || cost > FAR * FAR * self.usual() { Fallback::Runaway } else { Fallback::Overspent }
        });
        if let Some(limits) = &self.limits {
            limits.clip(action);
        }
        terms.inspect(|terms| terms.clip(action));
        match self.mode {
            Mode::Dwell if is_broken || !self.dwell.is_opening() => action.copy_from_slice(&self.backup),
            Mode::Dwell => self.cap.cut(action, &self.backup, 1.0),
            Mode::Turn => {
                let is_earned = self.is_fresh && self.grace == 0.0 && self.ledger.keeps_up(serves_other_cost);
                self.cap.cut(action, &self.backup, if is_earned { Cap::GROWTH } else { 1.0 })
            }
            Mode::Rescue => {}
        }
        self.command.copy_from_slice(action);
        cause
    }

    /// Begins a dwell, at a step of this `cost`.
    pub(crate) fn trip(&mut self, cost: f64) {
        let charge = self.ledger.charge().filter(|_| self.mode == Mode::Turn);
        self.dwell.begin(self.turn, charge.map(|charge| cost.max(charge * self.usual())));
        (self.mode, self.divergence) = (Mode::Dwell, Divergence::from(cost.max(self.usual())));
    }

    pub(crate) fn release(&mut self) {
        (self.mode, self.turn, self.ledger) = (Mode::Turn, 0, Ledger::open(self.dwell.sigma()));
    }

    /// A controller's step is `excused` this much of its error's cost.
    fn account(&mut self, signals: Signals<'_>, excused: f64) {
        let paid = Price::of(signals, &self.cost);
        self.steps += 1;
        match self.mode {
            Mode::Dwell => self.measure(paid, signals),
            Mode::Turn => self.book(paid.less(excused), signals.values[1]),
            Mode::Rescue if self.divergence.sees(paid.total, self.steps, false) => self.trip(paid.total),
            Mode::Rescue => {
                self.turn = if paid.total > FAR * self.usual() { 0 } else { self.turn + 1 };
                if self.turn > self.dwell.length {
                    // The fallback is not worth another try until the controller is far out.
                    self.baseline.scale(FAR);
                    self.dwell.is_provisional = false;
                    self.cap.now.copy_from_slice(&self.cap.ceiling);
                    self.release();
                }
            }
        }
    }

    /// A step of a dwell.
    fn measure(&mut self, paid: Price, signals: Signals<'_>) {
        let may_have_caused = self.cap.explains(&self.wanted());
        let has_diverged =
            !self.dwell.is_opening() && self.divergence.sees(paid.total, self.steps, may_have_caused);
        if has_diverged && self.may_rescue {
            (self.mode, self.turn, self.divergence) = (Mode::Rescue, 0, Divergence::from(FAR * paid.total));
        } else if self.dwell.record(
            signals,
            &self.cost,
            self.steps,
            self.divergence.is_under_way(self.steps),
            &mut self.baseline,
        ) {
            self.cap.reset(&self.baseline, &self.dwell.weights);
            self.release();
        }
    }

    /// A step of the controller's turn, in which the plant got this action.
    fn book(&mut self, paid: Price, applied: &[f64]) {
        // An action that is further from the guard's than the fallback's is, was somebody else's.
        let distance = |from: &[f64]| {
            let shares = from.iter().zip(&self.command).zip(&self.cap.now);
            shares.map(|((from, command), cap)| ((from - command) / cap).powi(2)).sum::<f64>()
        };
        if applied != self.command && distance(applied) > distance(&self.backup) {
            self.grace = (self.grace + 2.0 * distance(applied).max(1.0)).min(TRANSIENT);
        }
        let usual = self.baseline.price(&self.cost);
        if self.grace == 0.0 && usual.total > 0.0 {
            self.ledger.book(paid, usual, self.baseline.steps, self.steps);
        }
        (self.turn, self.grace) = (self.turn + 1, (self.grace - 1.0).max(0.0));
        if self.dwell.is_provisional && self.turn >= dwell::SETTLING {
            self.trip(paid.total);
        }
    }
}

fn difference(left: &[f64], right: &[f64]) -> Scratch {
    Scratch::from_fn(left.len(), 1, |at, _| left[at] - right[at])
}
