//! Distributed disturbance feedback (Chang and Shahrampour, arXiv:2310.03206).
//!
//! An agent plays `u = K0 x + sum M_i w[t - i]` on the disturbances that its model implies. It averages `M`
//! with its neighbours, and takes a projected gradient step on its own cost. Alone, that is the gradient
//! perturbation controller of Agarwal, Bullins, Hazan, Kakade and Singh (2019). If the plant is unknown,
//! the agents first explore, and agree on a model.

mod policy;
mod survey;

pub(crate) use policy::Policy;

use crate::settings::Settings;
use crate::transition::Transition;
use dolqr_core::{Cost, Dynamics, Matrix, dense, stabilizing_gain};
use dolqr_runner::{Context, Controller, Fallible, Packet, Received};
use survey::Survey;

enum Phase {
    Surveying(Survey),
    Learning(Box<Policy>),
}

pub(crate) struct Feedback {
    context: Context,
    settings: Settings,
    transition: Transition,
    gain: Matrix,
    phase: Phase,
}

impl Feedback {
    /// `known` is the plant, if the agent is told it.
    pub(crate) fn new(context: Context, settings: &Settings, known: Option<Dynamics>) -> Fallible<Self> {
        let gain = match &known {
            Some(dynamics) if !context.has_initial_gain => stabilizing_gain(dynamics)?,
            _ => context.initial_gain.clone(),
        };
        let phase = match known {
            Some(dynamics) => {
                Phase::Learning(Policy::new(dynamics, &gain, settings, context.horizon)?.into())
            }
            None => Phase::Surveying(Survey::new(&context, settings)),
        };
        Ok(Self { transition: Transition::new(&context), context, settings: settings.clone(), gain, phase })
    }

    /// The numbers on which agents agree. Both phases last equally long for all, so they never meet.
    fn shared(&mut self) -> &mut [f64] {
        match &mut self.phase {
            Phase::Surveying(survey) => survey.shared(),
            Phase::Learning(policy) => policy.shared(),
        }
    }
}

impl Controller for Feedback {
    fn aim(&mut self, target: &[f64]) -> Fallible<()> {
        self.transition.aim(target);
        Ok(())
    }

    fn message(&mut self) -> Fallible<Option<Packet>> {
        let is_heard = !self.context.neighborhood.links.is_empty();
        Ok(is_heard.then(|| Box::new(self.shared().to_vec()) as Packet))
    }

    fn act(&mut self, state: &[f64], action: &mut [f64]) -> Fallible<()> {
        // About a target, what it takes to stay there is one more disturbance.
        let mut errors = self.transition.close(state).map(<[f64]>::to_vec);
        if let Some(errors) = &mut errors {
            for start in [0, state.len() + action.len()] {
                dense::add_scaled(&mut errors[start..][..state.len()], -1.0, self.transition.target());
            }
        }
        match &mut self.phase {
            Phase::Surveying(survey) => survey.act(errors.as_deref(), &mut self.context.rng, action),
            Phase::Learning(policy) => policy.act(errors.as_deref(), action),
        }
        self.transition.open(&self.gain, state, action);
        Ok(())
    }

    fn applied(&mut self, action: &[f64]) -> Fallible<()> {
        self.transition.applied(action);
        Ok(())
    }

    fn observe(&mut self, cost: &Cost) -> Fallible<()> {
        self.transition.observe(cost);
        if let Phase::Learning(policy) = &mut self.phase {
            policy.observe(cost);
        }
        Ok(())
    }

    fn update(&mut self, messages: &[Received<'_>]) -> Fallible<()> {
        let own = self.shared();
        let heard =
            messages.iter().filter_map(|message| Some((message.weight, message.content::<Vec<f64>>()?)));
        let heard: Vec<_> = heard.filter(|(_, theirs)| theirs.len() == own.len()).collect();
        let kept = 1.0 - heard.iter().map(|(weight, _)| weight).sum::<f64>();
        own.iter_mut().for_each(|value| *value *= kept);
        heard.into_iter().for_each(|(weight, theirs)| dense::add_scaled(own, weight, theirs));
        match &mut self.phase {
            Phase::Learning(policy) => policy.descend(),
            Phase::Surveying(survey) => {
                // If the survey gives no model, the agent stays with K0.
                let (gain, horizon) = (&self.gain, self.context.horizon);
                let policy = |model| Policy::new(model, gain, &self.settings, horizon).ok();
                if let Some(policy) = survey.end_step(gain).and_then(policy) {
                    self.phase = Phase::Learning(policy.into());
                }
            }
        }
        Ok(())
    }

    fn interrupt(&mut self) -> Fallible<()> {
        self.transition.interrupt();
        Ok(())
    }

    fn model(&self) -> Fallible<Option<Dynamics>> {
        Ok(match &self.phase {
            Phase::Surveying(_) => None,
            Phase::Learning(policy) => Some(policy.dynamics.clone()),
        })
    }
}
