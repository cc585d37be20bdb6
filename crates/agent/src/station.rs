use crate::mode::Transfer;
use crate::terms::Terms;
use crate::{Error, Guard, Mode, Record, Result, check};
use dolqr_core::cache::Prefetch;
use dolqr_core::{Actuators, Cost, Limits, Objective, Purpose, Seed, Stream};

/// A state this many times its largest earlier value is taken for a sensor's glitch...
const GLITCH: f64 = 100.0;
/// ...once there are this many earlier values, and unless this many in a row were refused.
const GLITCH_AFTER: u64 = 50;
const MOST_GLITCHES: u32 = 2;

const ACTED: Error = Error::OutOfTurn("the agent has already acted in this step: update it first");

/// The objective, if the agent keeps one, and the mode.
type Told<'a> = (Option<&'a Objective>, Mode);

fn terms<'a>((objective, mode): Told<'a>, actuators: Option<&'a Actuators>) -> Option<Terms<'a>> {
    Some(Terms { objective: objective?, actuators: actuators?, mode })
}

/// An agent's end of one control loop: what it last measured and did there.
#[derive(Debug, Clone)]
pub(crate) struct Station {
    /// The previous state and action, then the current state and action.
    pub(crate) history: Vec<f64>,
    pub(crate) states: usize,
    /// Whether the agent has acted in this step, and whether it did in the one before.
    pub(crate) acted: bool,
    pub(crate) chained: bool,
    /// Whether this step has no measurement, and whether the one before had none. The state is then the last one measured.
    pub(crate) missed: bool,
    pub(crate) after_gap: bool,
    /// Every action passes through it.
    pub(crate) guard: Option<Box<Guard>>,
    pub(crate) actuators: Option<Actuators>,
    pub(crate) transfer: Transfer,
    pub(crate) stream: Stream,
    /// Whether the current action is not the one that was chosen.
    pub(crate) limited: bool,
    /// The largest magnitude of each state so far; empty if measurements are not screened.
    pub(crate) peaks: Vec<f64>,
    pub(crate) measurements: u64,
    pub(crate) glitches: u32,
}

impl Station {
    pub(crate) fn new(states: usize, inputs: usize, seed: Seed) -> Self {
        Self {
            history: vec![0.0; 2 * (states + inputs)],
            states,
            acted: false,
            chained: false,
            missed: false,
            after_gap: false,
            guard: None,
            actuators: None,
            transfer: Transfer::default(),
            stream: seed.stream(Purpose::Action),
            limited: false,
            peaks: vec![0.0; states],
            measurements: 0,
            glitches: 0,
        }
    }

    pub(crate) fn trust(&mut self) {
        self.peaks = Vec::new();
    }

    /// Checks a state and makes it the current one.
    #[inline]
    pub(crate) fn measure(&mut self, state: &[f64]) -> Result<()> {
        if self.acted {
            return Err(ACTED);
        }
        check::state(state, self.states)?;
        if !self.peaks.is_empty() {
            self.screen(state)?;
        }
        let half = self.history.len() / 2;
        let (previous, current) = self.history.split_at_mut(half);
        dolqr_core::dense::copy(previous, current);
        dolqr_core::dense::copy(&mut current[..self.states], state);
        self.acted = true;
        Ok(())
    }

    /// Starts a step without a measurement. `stand_in` is for a station that has never had one.
    pub(crate) fn miss(&mut self, stand_in: Option<&[f64]>) -> Result<()> {
        if self.acted {
            return Err(ACTED);
        }
        let half = self.history.len() / 2;
        self.history.copy_within(half.., 0);
        stand_in.into_iter().for_each(|state| self.history[half..][..self.states].copy_from_slice(state));
        (self.acted, self.missed) = (true, true);
        Ok(())
    }

    /// Lets the guard, if there is one, replace the current action.
    #[inline]
    pub(crate) fn review(&mut self, told: Told<'_>, record: &mut Record) -> Result<()> {
        let Some(guard) = &mut self.guard else { return Ok(()) };
        let half = self.history.len() / 2;
        let (state, action) = self.history[half..].split_at_mut(self.states);
        let trip =
            guard.review_under(terms(told, self.actuators.as_ref()), (!self.missed).then_some(state), action);
        trip?.into_iter().for_each(|cause| record.fall_back(cause));
        record.guarded_steps += u64::from(guard.holds());
        Ok(())
    }

    /// Hands the current action over from an operator, and brings it within what the actuators can do.
    pub(crate) fn enforce(&mut self, objective: &Objective, mode: Mode) {
        let Some(actuators) = &mut self.actuators else { return };
        let first = self.history.len() / 2 + self.states;
        let action = &mut self.history[first..];
        if mode == Mode::Manual {
            Terms { objective, actuators, mode }.clip(action);
        } else {
            self.transfer.add_to(action, |input| actuators.last(input).0);
        }
        self.limited |= actuators.admit(objective, action);
        self.guard.iter_mut().for_each(|guard| guard.command.copy_from_slice(action));
    }

    /// Clips the current action. Gives an input that is at a limit, other than one that is on or off.
    #[inline]
    pub(crate) fn clip(&mut self, limits: &Limits) -> Option<usize> {
        let is_clipped = limits.clip(self.decision().2);
        let action = self.current().1;
        let is_at_limit = |input: &usize| {
            [limits.min()[*input], limits.max()[*input]].contains(&action[*input])
                && self.actuators.as_ref().is_none_or(|actuators| actuators.least_run(*input) == 0)
        };
        let binding = (0..action.len()).find(is_at_limit);
        // A guard has done the clipping already.
        self.limited |= is_clipped || (self.guard.is_some() && binding.is_some());
        binding
    }

    /// Takes the plant back from an operator.
    pub(crate) fn take_over(&mut self) {
        self.transfer = Transfer::begin();
        self.guard.iter_mut().for_each(|guard| guard.take_over());
    }

    /// Tells the guard, if there is one, what the plant got and what that cost.
    #[inline]
    pub(crate) fn account(
        &mut self,
        told: Told<'_>,
        cost: &Cost,
        target: &[f64],
        record: &mut Record,
    ) -> Result<()> {
        let Some(guard) = &mut self.guard else { return Ok(()) };
        if self.acted {
            let (state, action) = self.history[self.history.len() / 2..].split_at(self.states);
            let was_rescuing = guard.rescues();
            let is_operators = told.1 == Mode::Manual || self.transfer.left > 0;
            guard.observe_under(terms(told, self.actuators.as_ref()), is_operators, [state, action], cost)?;
            record.rescues += u64::from(guard.rescues() && !was_rescuing);
        } else {
            guard.interrupt();
        }
        guard.aim(target)
    }

    pub(crate) fn interrupt(&mut self) {
        (self.acted, self.chained, self.missed) = (false, false, false);
        self.guard.iter_mut().for_each(|guard| guard.interrupt());
    }

    /// Whether the current state was measured, and follows from a previous one that was too.
    #[inline]
    pub(crate) fn follows(&self) -> bool {
        self.chained && !self.missed && !self.after_gap
    }

    /// Replaces the current action by the one that the plant really got.
    pub(crate) fn overrule(&mut self, applied: &[f64]) -> Result<()> {
        if !self.acted {
            return Err(Error::OutOfTurn("the agent has not acted in this step, so no action was applied"));
        }
        let action = self.decision().2;
        check::action(applied, action.len())?;
        let differs = action != applied;
        action.copy_from_slice(applied);
        self.limited |= differs;
        Ok(())
    }

    fn screen(&mut self, state: &[f64]) -> Result<()> {
        let jump = state
            .iter()
            .zip(&self.peaks)
            .position(|(value, peak)| *peak > 0.0 && value.abs() > GLITCH * peak);
        if let Some(at) = jump.filter(|_| self.measurements >= GLITCH_AFTER && self.glitches < MOST_GLITCHES)
        {
            self.glitches += 1;
            let (entry, value) = (at + 1, state[at]);
            return Err(Error::Measurement(format!(
                "is implausible: entry {entry} is {value:e}, over {GLITCH} times any before"
            )));
        }
        (self.glitches, self.measurements) = (0, self.measurements + 1);
        self.peaks.iter_mut().zip(state).for_each(|(peak, value)| *peak = peak.max(value.abs()));
        Ok(())
    }

    /// The previous state and action and the current state, if they are consecutive.
    #[inline]
    pub(crate) fn transition(&self) -> Option<&[f64]> {
        (self.acted && self.follows()).then(|| &self.history[..self.history.len() / 2 + self.states])
    }

    /// The current state and action.
    #[inline]
    pub(crate) fn current(&self) -> (&[f64], &[f64]) {
        self.history[self.history.len() / 2..].split_at(self.states)
    }

    /// The current state, the stream of action noise, and the place for the action.
    #[inline]
    pub(crate) fn decision(&mut self) -> (&[f64], &mut Stream, &mut [f64]) {
        let half = self.history.len() / 2;
        let (state, action) = self.history[half..].split_at_mut(self.states);
        (state, &mut self.stream, action)
    }

    /// True if the step's action was not the chosen one.
    #[inline]
    pub(crate) fn end_step(&mut self) -> bool {
        if let Some(actuators) = self.actuators.as_mut().filter(|_| self.acted) {
            actuators.advance(&self.history[self.history.len() / 2 + self.states..]);
        }
        self.chained = std::mem::take(&mut self.acted);
        self.after_gap = std::mem::take(&mut self.missed);
        std::mem::take(&mut self.limited)
    }
}

impl Prefetch for Station {
    #[inline]
    fn prefetch(&self) {
        self.history.prefetch();
    }
}
