//! What 0.2.0 added to `dolqr-agent`.

use crate::AutoTraits;
use dolqr_agent::{
    Agent, Engine, Fallback, FallbackCounts, Guard, Law, Message, Method, Prior, Record, Result,
};
use dolqr_core::{Cost, Dynamics, Limits, Matrix, Neighborhood, Seed};
use dolqr_sdp::Projector;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Debug;

fn agent_type() {
    let _: fn(&mut Agent, &Limits) -> Result<()> = Agent::limit_inputs;
    let _: fn(&mut Agent, &[f64]) -> Result<()> = Agent::applied;
    let _: fn(&mut Agent, usize, &[f64]) -> Result<()> = Agent::applied_on;
    let _: fn(&mut Agent, &[f64]) -> Result<()> = Agent::aim;
    let _: fn(&Agent) -> Law = Agent::law;
    let _: fn(&Agent) -> Option<&[f64]> = Agent::offset;
    let _: fn(&Method, usize, &[f64], Neighborhood, Seed) -> Result<Agent> = Agent::without_gain;
    let _: fn(&mut Agent, &[f64]) -> Result<()> = Agent::scale_inputs;
    let _: fn(&mut Agent, &Prior) -> Result<()> = Agent::assume;
    let _: fn(&mut Agent, &Matrix, &Matrix) -> Result<()> = Agent::learn_from;
}

fn engine_type() {
    fn _with_projector(
        states: usize,
        inputs: usize,
        make: impl FnOnce(usize, usize) -> dolqr_sdp::Result<Box<dyn Projector>>,
    ) -> Result<Engine> {
        Engine::with_projector(states, inputs, make)
    }
}

fn fallback_type() {
    const _: () = assert!(Fallback::Overspent as isize == 4);
}

fn fallback_counts_type() {
    implements!(FallbackCounts: AutoTraits, Clone, Copy, Debug, Default, DeserializeOwned, Eq, PartialEq,
        Serialize);
    fn _iter(it: &FallbackCounts) -> impl Iterator<Item = (Fallback, u64)> + use<> {
        FallbackCounts::iter(it)
    }
    let _: fn(FallbackCounts, Fallback) -> u64 = FallbackCounts::of;
}

fn guard_type() {
    implements!(Guard: AutoTraits, Clone, Debug);
    let _: fn(&Matrix) -> Result<Guard> = Guard::new;
    let _: fn(&Guard) -> bool = Guard::holds;
    let _: fn(&mut Guard, &[f64]) -> Result<()> = Guard::aim;
    let _: fn(&mut Guard) = Guard::interrupt;
    let _: fn(&mut Guard, &[f64], &mut [f64]) -> Result<Option<Fallback>> = Guard::review;
    let _: fn(&mut Guard, &[f64], &[f64], &Cost) -> Result<()> = Guard::observe;
}

fn law_type() {
    implements!(Law: AutoTraits, Clone, Debug, PartialEq);
    let _: fn(Law) -> Vec<Matrix> = |it| it.measurements;
    let _: fn(Law) -> Vec<Matrix> = |it| it.actions;
    let _: fn(Law) -> Vec<f64> = |it| it.bias;
}

fn message_type() {
    let _: fn(&Message) -> bool = Message::is_outdated;
}

fn prior_type() {
    implements!(Prior: AutoTraits, Clone, Debug, PartialEq);
    let _: fn(&Dynamics, f64) -> Result<Prior> = Prior::new;
    let _: fn(Prior, &Matrix) -> Result<Prior> = Prior::with_noise;
    let _: fn(Prior, &Matrix) -> Result<Prior> = Prior::with_spread;
}

fn record_type() {
    let _: fn(Record) -> FallbackCounts = |it| it.fallback_counts;
    let _: fn(Record) -> u64 = |it| it.guard_trips;
    let _: fn(Record) -> u64 = |it| it.guarded_steps;
    let _: fn(Record) -> u64 = |it| it.steps_at_limits;
    let _: fn(Record) -> usize = |it| it.past_measurements;
    let _: fn(Record) -> usize = |it| it.past_actions;
    let _: fn(Record) -> bool = |it| it.offset;
    let _: fn(Record) -> u64 = |it| it.changes;
    let _: fn(Record) -> Option<u64> = |it| it.last_change;
    let _: fn(Record) -> Option<f64> = |it| it.trust;
}
