//! What a controller is told in advance.

use crate::{Agent, Controller, FleetSettings, Method, Mode, Prior, Result};
use dolqr_core::{Compensator, Limits, Matrix, Neighborhood, Purpose, Seed, Stream};
use dolqr_sdp::Fallible;

/// All that a controller is told in advance.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Context {
    /// `K0`, which is `k x d`, for `u = +K x`. It is zero if the scenario gives none, and the `D` of a `fallback`.
    pub initial_gain: Matrix,
    /// Whether the scenario gives `K0`. If not, the plant may be unstable, and there is an `input_scale`.
    pub has_initial_gain: bool,
    /// For each input, the size of an action that is harmless and has a visible effect.
    pub input_scale: Option<Vec<f64>>,
    /// `d`.
    pub states: usize,
    /// `k`.
    pub inputs: usize,
    /// The agent's number, and its neighbours with their weights.
    pub neighborhood: Neighborhood,
    /// `T`.
    pub horizon: u64,
    /// Random numbers of its own, the same whenever this agent runs this trial.
    pub rng: Stream,
    /// The range to which its actions are clipped.
    pub limits: Option<Limits>,
    /// The controller that stands in the place of `K0`, if that has a state or a `u0`.
    pub fallback: Option<Compensator>,
    /// The largest standard deviation of excitation that the user allows, for each input.
    pub excitation: Option<Vec<f64>>,
    /// Whether a guard may leave a fallback that has lost the plant.
    pub rescue: bool,
    /// How many steps to plan ahead.
    pub plan_steps: Option<usize>,
    /// How many measured signals the objective has.
    pub signals: usize,
    /// The largest change of each input in one step.
    pub input_rate: Option<Vec<f64>>,
    /// For each input that is on or off, its least run time in steps. It is zero for the others.
    pub on_off: Option<Vec<u32>>,
    /// The least gain margin of a design.
    pub gain_margin: Option<f64>,
    /// How long a step is.
    pub sample_time: Option<f64>,
    /// The mode to start in.
    pub mode: Mode,
    /// What is settled about the fleet.
    pub fleet: FleetSettings,
    #[doc(hidden)]
    pub prior: Option<Prior>,
    pub(super) seed: Seed,
}

impl Context {
    /// For a loop of your own, with `K0` and nothing else. Set the other fields as you need.
    pub fn new(initial_gain: &Matrix, neighborhood: Neighborhood, horizon: u64, seed: Seed) -> Self {
        Self {
            initial_gain: initial_gain.clone(),
            has_initial_gain: true,
            input_scale: None,
            states: initial_gain.ncols(),
            inputs: initial_gain.nrows(),
            neighborhood,
            horizon,
            rng: seed.stream(Purpose::Action),
            limits: None,
            fallback: None,
            excitation: None,
            rescue: true,
            plan_steps: None,
            signals: 0,
            input_rate: None,
            on_off: None,
            gain_margin: None,
            sample_time: None,
            mode: Mode::Auto,
            fleet: FleetSettings::default(),
            prior: None,
            seed,
        }
    }

    /// One of dolqr's own agents as a controller, for yours to wrap. It projects with the preferred
    /// backend, is told the scenario's prior, and acts as it would in a batch.
    pub fn builtin(&self, method: &Method) -> Fallible<Box<dyn Controller>> {
        Ok(self.agent(method)?.into_controller())
    }

    /// An agent that runs `method`, and has been told all this. Fails if there is neither a gain nor a scale.
    #[doc(hidden)]
    pub fn agent(&self, method: &Method) -> Result<Agent> {
        let (neighborhood, seed) = (self.neighborhood.clone(), self.seed);
        let mut agent = match (&self.fallback, &self.input_scale) {
            (Some(fallback), _) => Agent::with_fallback(method, fallback, neighborhood, seed)?,
            _ if self.has_initial_gain => Agent::new(method, &self.initial_gain, neighborhood, seed)?,
            (_, Some(scale)) => Agent::without_gain(method, self.states, scale, neighborhood, seed)?,
            _ => return Err(dolqr_core::Error::invalid("K0", "or input_scale must be given").into()),
        };
        agent.measure_signals(self.signals)?;
        self.input_scale.iter().try_for_each(|scale| agent.scale_inputs(scale))?;
        self.limits.iter().try_for_each(|limits| agent.limit_inputs(limits))?;
        self.excitation.iter().try_for_each(|most| agent.limit_excitation(most))?;
        agent.allow_rescue(self.rescue);
        self.input_rate.iter().try_for_each(|rates| agent.limit_rates(rates))?;
        self.on_off.iter().try_for_each(|runs| agent.switch_inputs(runs))?;
        self.plan_steps.into_iter().try_for_each(|steps| agent.plan_ahead(steps))?;
        self.gain_margin.into_iter().try_for_each(|margin| agent.keep_margin(margin))?;
        self.sample_time.into_iter().try_for_each(|dt| agent.set_sample_time(dt))?;
        agent.set_mode(self.mode)?;
        agent.set_fleet(&self.fleet)?;
        self.prior.iter().try_for_each(|prior| agent.assume(prior))?;
        Ok(agent)
    }
}
