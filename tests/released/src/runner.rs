//! `dolqr-runner` as released.

use crate::AutoTraits;
use dolqr_agent::{Agent, Fallback};
use dolqr_core::SequentialStability;
use dolqr_runner::{
    Band, Curves, Divergence, Error, Estimate, FORMAT, Header, Options, Progress, Result, Results, Shard,
    Simulation, Summary, Trial, load, merge, run,
};
use dolqr_scenario::{Algorithm, Scenario};
use dolqr_sdp::Backend;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::str::FromStr;

fn curves_type() {
    implements!(Curves: AutoTraits, Clone, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(Curves) -> Vec<u64> = |it| it.steps;
    let _: fn(Curves) -> Band = |it| it.regret;
    let _: fn(Curves) -> Vec<Band> = |it| it.agent_regret;
    let _: fn(Curves) -> Vec<Estimate> = |it| it.agent_cost;
    let _: fn(Curves) -> Band = |it| it.consensus_error;
    let _: fn(Curves) -> Band = |it| it.estimate_error;
    let _: fn(Curves) -> Vec<Vec<f64>> = |it| it.gains;
    let _: fn(Curves) -> Vec<Option<f64>> = |it| it.trial_regret;
}

fn divergence_type() {
    implements!(Divergence: AutoTraits, Clone, Copy, Debug, DeserializeOwned, Eq, PartialEq, Serialize);
    let _: fn(Divergence) -> usize = |it| it.trial;
    let _: fn(Divergence) -> usize = |it| it.agent;
    let _: fn(Divergence) -> u64 = |it| it.step;
}

fn error_type() {
    implements!(Error: Debug, Display, From<dolqr_agent::Error>, Send, Sync, Unpin, std::error::Error);
    let _: fn(String) -> Error = Error::Refused;
    let _: fn(dolqr_agent::Error) -> Error = Error::Agent;
    let _: fn(Error) -> Option<Backend> =
        |it| if let Error::NotConverging { backend, .. } = it { Some(backend) } else { None };
    let _: fn(Error) -> Option<usize> =
        |it| if let Error::NotConverging { trial, .. } = it { Some(trial) } else { None };
    let _: fn(Error) -> Option<u64> =
        |it| if let Error::NotConverging { failed, .. } = it { Some(failed) } else { None };
    let _: fn(Error) -> Option<u64> =
        |it| if let Error::NotConverging { tried, .. } = it { Some(tried) } else { None };
    let _: fn(Error) -> Option<PathBuf> =
        |it| if let Error::Io { path, .. } = it { Some(path) } else { None };
    let _: fn(Error) -> Option<std::io::Error> =
        |it| if let Error::Io { cause, .. } = it { Some(cause) } else { None };
    let _: Error = Error::Interrupted;
    let _: fn(&Error) -> bool = Error::is_bad_input;
}

fn estimate_type() {
    implements!(Estimate: AutoTraits, Clone, Copy, Debug, Default, DeserializeOwned, PartialEq,
        Serialize);
    let _: fn(Estimate) -> Option<f64> = |it| it.mean;
    let _: fn(Estimate) -> Option<f64> = |it| it.stderr;
}

fn header_type() {
    implements!(Header: AutoTraits, Clone, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(Header) -> u32 = |it| it.format;
    let _: fn(Header) -> String = |it| it.version;
    let _: fn(Header) -> String = |it| it.fingerprint;
    let _: fn(Header) -> Algorithm = |it| it.algorithm;
    let _: fn(Header) -> Backend = |it| it.backend;
    let _: fn(Header) -> u64 = |it| it.horizon;
    let _: fn(Header) -> usize = |it| it.trials;
    let _: fn(Header) -> u64 = |it| it.seed;
    let _: fn(Header) -> usize = |it| it.agents;
    let _: fn(Header) -> f64 = |it| it.beta;
    let _: fn(Header) -> Option<u64> = |it| it.explore_steps;
    let _: fn(Header) -> Vec<u64> = |it| it.steps;
    let _: fn(Header) -> Vec<(usize, usize, f64)> = |it| it.edges;
    let _: fn(Header) -> Vec<String> = |it| it.warnings;
    let _: fn(Header) -> Value = |it| it.scenario;
    let _: fn(&Scenario) -> Header = Header::new;
    fn _read(folder: impl AsRef<Path>) -> Result<Header> {
        Header::read(folder)
    }
}

fn options_type() {
    implements!(Options: AutoTraits, Clone, Debug, Default);
    let _: fn(Options) -> Option<NonZeroUsize> = |it| it.threads;
    let _: fn(Options) -> Option<PathBuf> = |it| it.folder;
    let _: fn(Options) -> bool = |it| it.resume;
    let _: fn(Options) -> Option<Shard> = |it| it.shard;
}

fn progress_type() {
    implements!(Progress: AutoTraits, Clone, Copy, Debug, Eq, PartialEq);
    let _: fn(Progress) -> u64 = |it| it.steps;
    let _: fn(Progress) -> u64 = |it| it.total_steps;
}

fn results_type() {
    implements!(Results: AutoTraits, Clone, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(Results) -> Header = |it| it.header;
    let _: fn(Results) -> Summary = |it| it.summary;
    let _: fn(Results) -> Curves = |it| it.curves;
}

fn shard_type() {
    implements!(Shard: AutoTraits, Clone, Copy, Debug, Eq, FromStr<Err = Error>, PartialEq);
}

fn simulation_type<'a>(_: Simulation<'a>) {
    implements!(Simulation<'static>: Send, Unpin);
    let _: fn(&'a Scenario, usize) -> Result<Simulation<'a>> = Simulation::new;
    let _: for<'s> fn(&'s Simulation<'a>) -> &'s [Agent] = Simulation::agents;
    let _: fn(&Simulation<'a>) -> u64 = Simulation::steps;
    let _: fn(&mut Simulation<'a>) -> Result<bool> = Simulation::step;
    let _: fn(Simulation<'a>) -> Result<Trial> = Simulation::finish;
}

fn summary_type() {
    implements!(Summary: AutoTraits, Clone, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(Summary) -> u32 = |it| it.format;
    let _: fn(Summary) -> Algorithm = |it| it.algorithm;
    let _: fn(Summary) -> Backend = |it| it.backend;
    let _: fn(Summary) -> u64 = |it| it.horizon;
    let _: fn(Summary) -> usize = |it| it.trials;
    let _: fn(Summary) -> u64 = |it| it.seed;
    let _: fn(Summary) -> usize = |it| it.agents;
    let _: fn(Summary) -> f64 = |it| it.beta;
    let _: fn(Summary) -> Option<u64> = |it| it.explore_steps;
    let _: fn(Summary) -> Option<f64> = |it| it.identify_steps;
    let _: fn(Summary) -> Option<f64> = |it| it.average_cost;
    let _: fn(Summary) -> Option<f64> = |it| it.benchmark_average_cost;
    let _: fn(Summary) -> Option<f64> = |it| it.cost_ratio;
    let _: fn(Summary) -> Estimate = |it| it.average_regret;
    let _: fn(Summary) -> Option<f64> = |it| it.peak_cost;
    let _: fn(Summary) -> usize = |it| it.diverged_trials;
    let _: fn(Summary) -> Vec<Divergence> = |it| it.diverged;
    let _: fn(Summary) -> Option<f64> = |it| it.estimate_error;
    let _: fn(Summary) -> u64 = |it| it.projections;
    let _: fn(Summary) -> Option<f64> = |it| it.projection_iterations;
    let _: fn(Summary) -> u64 = |it| it.failed_projections;
    let _: fn(Summary) -> u64 = |it| it.fallbacks;
    let _: fn(Summary) -> BTreeMap<Fallback, u64> = |it| it.fallback_causes;
    let _: fn(Summary) -> Option<Vec<SequentialStability>> = |it| it.sequential_stability;
    let _: fn(Summary) -> Vec<String> = |it| it.warnings;
    let _: fn(Summary) -> Vec<Vec<f64>> = |it| it.benchmark_gain;
    let _: fn(Summary) -> Vec<Vec<Vec<f64>>> = |it| it.final_gains;
}

fn trial_type() {
    implements!(Trial: AutoTraits, Clone, Debug, DeserializeOwned, PartialEq, Serialize);
}

fn free_items() {
    let _: fn(Band) -> Vec<Estimate> = |it| it;
    const _: u32 = FORMAT;
    let _: fn(Result<u8>) -> std::result::Result<u8, Error> = |it| it;
    fn _load(folders: &[impl AsRef<Path>]) -> Result<Results> {
        load(folders)
    }
    fn _merge(folders: &[impl AsRef<Path>], into: impl AsRef<Path>) -> Result<()> {
        merge(folders, into)
    }
    fn _run(
        scenario: &Scenario,
        options: &Options,
        observe: impl FnMut(Progress) -> bool,
    ) -> Result<Results> {
        run(scenario, options, observe)
    }
}
