//! `dolqr-agent` as released.

use crate::AutoTraits;
use dolqr_agent::{
    Agent, Assumptions, Engine, Error, Fallback, Message, Method, Phase, Record, Result, Schedule,
};
use dolqr_core::{Cost, Dynamics, Matrix, Neighborhood, Plant, Seed};
use dolqr_sdp::{Backend, Settings};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::{Debug, Display};

fn agent_type() {
    implements!(Agent: AutoTraits, Clone, Debug, DeserializeOwned, Serialize);
    let _: fn(&Method, &Matrix, Neighborhood, Seed) -> Result<Agent> = Agent::new;
    let _: fn(&mut Agent, Seed) -> usize = Agent::add_plant;
    let _: fn(&mut Agent) = Agent::trust_measurements;
    let _: for<'s> fn(&'s mut Agent, &[f64]) -> Result<&'s [f64]> = Agent::act;
    let _: for<'s> fn(&'s mut Agent, usize, &[f64]) -> Result<&'s [f64]> = Agent::act_on;
    let _: fn(&mut Agent, &Cost) -> Result<()> = Agent::observe;
    let _: fn(&mut Agent) = Agent::interrupt;
    let _: fn(&Agent) -> Message = Agent::message;
    let _: fn(&Agent, &mut Message) = Agent::write_message;
    let _: fn(&Agent, &Message) -> bool = Agent::accepts;
    let _: fn(&Agent) -> usize = Agent::longest_message;
    let _: fn(&Agent) -> &Matrix = Agent::gain;
    let _: fn(&Agent) -> Option<Dynamics> = Agent::model;
    let _: fn(&Agent, &Dynamics) -> Option<f64> = Agent::model_error;
    let _: fn(&Agent) -> Phase = Agent::phase;
    let _: fn(&Agent) -> &Record = Agent::record;
    let _: fn(&Agent) -> &Neighborhood = Agent::neighborhood;
    let _: fn(&Agent) -> (usize, usize) = Agent::shape;
    let _: fn(&Agent) -> Result<Vec<u8>> = Agent::to_bytes;
    let _: fn(&[u8]) -> Result<Agent> = Agent::from_bytes;
}

fn assumptions_type() {
    implements!(Assumptions: AutoTraits, Clone, Debug, PartialEq);
    let _: fn(Assumptions) -> u64 = |it| it.horizon;
    let _: fn(Assumptions) -> Matrix = |it| it.noise;
    let _: fn(Assumptions) -> f64 = |it| it.kappa0;
    let _: fn(Assumptions) -> f64 = |it| it.kappa;
    let _: fn(Assumptions) -> f64 = |it| it.gamma;
    let _: fn(Assumptions) -> f64 = |it| it.theta;
    let _: fn(Assumptions) -> f64 = |it| it.delta;
    let _: fn(u64, Matrix, f64, f64, f64) -> Assumptions = Assumptions::new;
}

fn engine_type() {
    implements!(Engine: Debug, Send, Unpin);
    let _: fn(usize, usize) -> Result<Engine> = Engine::new;
    let _: fn(usize, usize, Backend, &Settings) -> Result<Engine> = Engine::with_backend;
    fn _update<'a>(
        it: &mut Engine,
        agent: &mut Agent,
        heard: impl Fn(usize) -> Option<&'a Message>,
    ) -> Result<()> {
        Engine::update(it, agent, heard)
    }
    fn _update_all<'a>(
        it: &mut Engine,
        agents: &mut [Agent],
        heard: impl Fn(usize, usize) -> Option<&'a Message>,
    ) -> Result<()> {
        Engine::update_all(it, agents, heard)
    }
}

fn error_type() {
    implements!(Error: AutoTraits, Clone, Debug, Display, From<dolqr_core::Error>,
        From<dolqr_sdp::Error>, PartialEq, std::error::Error);
    let _: fn(dolqr_core::Error) -> Error = Error::Invalid;
    let _: fn(dolqr_sdp::Error) -> Error = Error::Projection;
    let _: fn(String) -> Error = Error::Measurement;
    let _: fn(&'static str) -> Error = Error::OutOfTurn;
    let _: fn(&'static str) -> Error = Error::Message;
    let _: fn(String) -> Error = Error::Checkpoint;
}

fn fallback_type() {
    implements!(Fallback: AutoTraits, Clone, Copy, Debug, DeserializeOwned, Display, Eq, Ord, PartialEq,
        PartialOrd, Serialize);
    const _: () = assert!(Fallback::Runaway as isize == 0);
    const _: () = assert!(Fallback::Uncertified as isize == 1);
    const _: () = assert!(Fallback::ProjectionFailed as isize == 2);
    const _: () = assert!(Fallback::EmptySet as isize == 3);
}

fn message_type() {
    implements!(Message: AutoTraits, Clone, Debug, Default, PartialEq);
    let _: fn(&Message) -> u64 = Message::step;
    let _: fn(&Message) -> Vec<u8> = Message::to_bytes;
    let _: fn(&[u8]) -> Result<Message> = Message::from_bytes;
}

fn method_type() {
    implements!(Method: AutoTraits, Clone, Debug, PartialEq);
    let _: fn(Schedule) -> Method = Method::Paper;
    let _: Method = Method::Adaptive;
    let _: fn(Plant) -> Method = Method::Known;
    let _: Method = Method::Riccati;
    let _: Method = Method::Fixed;
}

fn phase_type() {
    implements!(Phase: AutoTraits, Clone, Copy, Debug, DeserializeOwned, Eq, PartialEq, Serialize);
    const _: () = assert!(Phase::Exploring as isize == 0);
    const _: () = assert!(Phase::Identifying as isize == 1);
    const _: () = assert!(Phase::Learning as isize == 2);
    const _: () = assert!(Phase::Holding as isize == 3);
}

fn record_type() {
    implements!(Record: AutoTraits, Clone, Copy, Debug, Default, DeserializeOwned, PartialEq, Serialize);
    let _: fn(Record) -> u64 = |it| it.steps;
    let _: fn(Record) -> u64 = |it| it.identify_steps;
    let _: fn(Record) -> u64 = |it| it.projections;
    let _: fn(Record) -> u64 = |it| it.projection_iterations;
    let _: fn(Record) -> u64 = |it| it.failed_projections;
    let _: fn(Record) -> u64 = |it| it.fallbacks;
    let _: fn(Record) -> Option<Fallback> = |it| it.last_fallback;
}

fn schedule_type() {
    implements!(Schedule: AutoTraits, Clone, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(Schedule) -> Matrix = |it| it.noise;
    let _: fn(Schedule) -> u64 = |it| it.explore_steps;
    let _: fn(Schedule) -> f64 = |it| it.explore_variance;
    let _: fn(Schedule) -> f64 = |it| it.ridge;
    let _: fn(Schedule) -> Option<u64> = |it| it.identify_steps;
    let _: fn(Schedule) -> f64 = |it| it.accuracy;
    let _: fn(Schedule) -> f64 = |it| it.step_size;
    let _: fn(Schedule) -> f64 = |it| it.trace_bound;
    let _: fn(&Assumptions) -> Result<Schedule> = Schedule::new;
    let _: fn(&Schedule, usize) -> Result<()> = Schedule::check;
}

fn free_items() {
    let _: fn(Result<u8>) -> std::result::Result<u8, Error> = |it| it;
}
