use crate::{Error, Guard, Record, Result, check};
use dolqr_core::cache::Prefetch;
use dolqr_core::{Cost, Purpose, Seed, Stream};

/// A state this many times its largest earlier value is taken for a sensor's glitch...
const GLITCH: f64 = 100.0;
/// ...once there are this many earlier values, and unless this many in a row were refused.
const GLITCH_AFTER: u64 = 50;
const MOST_GLITCHES: u32 = 2;

const ACTED: Error = Error::OutOfTurn("the agent has already acted in this step: update it first");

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
    pub(crate) fn review(&mut self, record: &mut Record) -> Result<()> {
        let Some(guard) = &mut self.guard else { return Ok(()) };
        let half = self.history.len() / 2;
        let (state, action) = self.history[half..].split_at_mut(self.states);
        let trip = if self.missed { guard.miss(action) } else { guard.review(state, action) };
        trip?.into_iter().for_each(|cause| record.fall_back(cause));
        record.guarded_steps += u64::from(guard.holds());
        Ok(())
    }

    /// Tells the guard, if there is one, what the plant got and what that cost.
    #[inline]
    pub(crate) fn account(&mut self, cost: &Cost, target: &[f64], record: &mut Record) -> Result<()> {
        let Some(guard) = &mut self.guard else { return Ok(()) };
        if self.acted {
            let (state, action) = self.history[self.history.len() / 2..].split_at(self.states);
            let was_rescuing = guard.rescues();
            guard.observe(state, action, cost)?;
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
