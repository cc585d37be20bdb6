//! All that an agent has learned, as plain data.

use crate::adaptive::Learner;
use crate::controller::Hosted;
use crate::fixed::Fixed;
use crate::{Agent, Guard, Law, Result};
use dolqr_commission::{Cap, FrozenLaw, Margins, Model, Plan, Snapshot};
use dolqr_core::{Actuators, Compensator, Limits, Matrix, Part};

impl Agent {
    /// Its model with every lag, and the whole law that it would play if it were frozen now. This only copies.
    ///
    /// The law goes on from the agent's present step, on its first plant.
    pub fn snapshot(&self) -> Snapshot {
        let model = match self.algorithm.downcast::<Learner>() {
            Some(learner) => learned_model(learner),
            None => {
                self.model().and_then(|own| Model::new(vec![own.a().clone()], vec![own.b().clone()], 0).ok())
            }
        };
        let mut snapshot =
            Snapshot::new(model, self.algorithm.downcast::<Hosted>().is_none().then(|| self.frozen_law()));
        snapshot.plan = self.frozen_plan();
        snapshot
    }

    /// The margins of its learned [`law`](Self::law) on its model. Fails until it has one.
    pub fn margins(&self) -> Result<Margins> {
        Ok(self.snapshot().margins()?)
    }

    fn frozen_law(&self) -> FrozenLaw {
        let ((d, k), station) = (self.shape(), &self.stations[0]);
        let (measured, action) = station.current();
        let mut law = match (self.algorithm.downcast::<Learner>(), self.algorithm.downcast::<Fixed>()) {
            (Some(learner), _) => learned_law(learner, self.law(), station.guard.as_deref()),
            (_, Some(fixed)) => {
                let mut law = FrozenLaw::of(&fixed.fallback);
                fixed.loops.first().inspect(|playback| {
                    let mut playback = (*playback).clone();
                    if station.acted && !station.missed {
                        playback.advance(&fixed.fallback, action);
                    }
                    law.memory.fallback = playback.state().to_vec();
                });
                law
            }
            // `paper` has no target.
            _ => {
                let mut law = FrozenLaw::of(&Compensator::gain(self.gain()));
                law.target_gain = Matrix::zeros(k, d);
                law
            }
        };
        law.sample_time = self.setup.sample_time;
        law.actuators = self.frozen_actuators();
        let memory = &mut law.memory;
        memory.target.clone_from(&self.target);
        (memory.follows, memory.is_pending) = (station.acted || station.chained, station.acted);
        if self.algorithm.downcast::<Learner>().is_none() {
            memory.measurements.copy_from_slice(measured);
        }
        for (input, last) in memory.actions[..k].iter_mut().enumerate() {
            *last = if station.acted { action[input] } else { law.actuators.last(input).0 };
        }
        law
    }

    fn frozen_plan(&self) -> Option<Plan> {
        let (learner, station) = (self.algorithm.downcast::<Learner>()?, &self.stations[0]);
        let (layout, track) = (learner.estimator.model.as_ref()?.layout, &learner.estimator.tracks[0]);
        let (mut setup, objective) =
            (learner.planning.planner.as_ref()?.setup().clone(), self.objective()?.clone());
        setup.offset = track.constant.as_slice().to_vec();
        setup.offset.resize(setup.dynamics.states(), 0.0);
        setup.price_offset.clear();
        let mut measurements = vec![0.0; layout.first_action()];
        let mut inputs = vec![0.0; layout.inputs * layout.structure.past_actions().max(1)];
        track.history.measurements(track.history.steps.checked_sub(1)?, &mut measurements);
        track.history.actions(track.history.steps, &mut inputs);
        let (mut actuators, action) = (station.actuators.clone()?, station.current().1);
        if station.acted {
            actuators.advance(action);
            let signals = objective.row(Part::Signals, 0).unwrap_or_default();
            inputs.iter_mut().zip(action.iter().chain(signals)).for_each(|(past, value)| *past = *value);
        }
        Some(Plan { setup, objective, actuators, measurements, inputs })
    }

    /// The actuators, with this step's ranges and rates as their own.
    fn frozen_actuators(&self) -> Actuators {
        let mut copy = self.stations[0].actuators.clone().unwrap_or_else(|| {
            let rest =
                self.setup.fallback.as_ref().and_then(Compensator::rest).filter(|_| self.record.steps == 0);
            let mut free = Actuators::at(rest.unwrap_or(self.stations[0].current().1));
            self.setup.limits.iter().for_each(|limits| free.limit(limits).expect("they were checked"));
            free
        });
        let blank = self.blank_objective();
        let (objective, inputs) = (self.objective().unwrap_or(&blank), 0..copy.inputs());
        // The ends of an input that is on or off are its two values, and one that is pinned for now must be able to move later.
        let range = |input: usize| match copy.range(objective, 0, input) {
            (low, high) if low < high && copy.least_run(input) == 0 => (low, high),
            _ => copy.range(&blank, 0, input),
        };
        let (min, max) = inputs.clone().map(range).unzip();
        let rates: Vec<f64> = inputs.map(|input| copy.rate(objective, 0, input)).collect();
        let limited = Limits::new(min, max).and_then(|limits| copy.limit(&limits));
        limited.and_then(|()| copy.limit_rates(&rates)).expect("they come from limits that were checked");
        copy
    }
}

fn learned_model(learner: &Learner) -> Option<Model> {
    let (fit, inputs) = (learner.estimator.model.as_ref()?, learner.feedback.stack.inputs);
    let (structure, signals) = (fit.layout.structure, fit.layout.inputs - inputs);
    let mut model =
        Model::of_regressors(&fit.coefficients, (structure.measurements, structure.delay), (inputs, signals));
    model.noise.copy_from(&*fit.noise);
    model.covariance = (!learner.is_told).then(|| Matrix::clone(&fit.covariance));
    model.unseen_inputs = (0..inputs).filter(|input| !learner.is_told && !fit.shows_effect(*input)).count();
    if learner.has_offset {
        model.constant.copy_from_slice(learner.estimator.tracks[0].constant.as_slice());
    }
    Some(model)
}

fn learned_law(learner: &Learner, gains: Law, guard: Option<&Guard>) -> FrozenLaw {
    let (bias, history) = (&learner.feedback.bias, &learner.estimator.tracks[0].history);
    let mut law = FrozenLaw::beside(&learner.fallback, gains.measurements, gains.actions);
    gains.fallback_state.into_iter().for_each(|gain| law.fallback_state = gain);
    (law.bias, law.target_gain) = (bias.column(0).iter().copied().collect(), bias.columns_range(1..).into());
    if history.steps > 0 {
        history.measurements(history.steps - 1, &mut law.memory.measurements);
        history.first_inputs(history.steps, bias.nrows(), &mut law.memory.actions);
    }
    if let Some(guard) = guard {
        law.memory.fallback.clone_from(&guard.fallback_state);
        // There is no cap before the fallback has been measured, nor once it has lost the plant.
        law.cap = (guard.dwell.opening.steps > 0.0 && !guard.rescues()).then(|| {
            let (growth, room) = (crate::guard::Cap::GROWTH, crate::guard::Cap::START);
            Cap::new(guard.cap.now.clone(), guard.cap.ceiling.clone(), growth, room)
        });
    }
    law
}
