//! `dolqr-scenario` as released.

use crate::AutoTraits;
use dolqr_agent::{Agent, Assumptions, Engine, Schedule};
use dolqr_core::{Cost, CostModel, Dynamics, Matrix, Network, Plant};
use dolqr_formats::{Column, TableOptions};
use dolqr_scenario::{
    Algorithm, Certificate, Design, Draft, Error, Explanation, FORMAT, Logs, LqrProblem, PaperSettings,
    Result, Scenario, Split, read_logs, read_lqr_problem, read_projection_problem,
};
use dolqr_sdp::{Backend, Problem};
use dolqr_sysid::Log;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use std::str::FromStr;

fn algorithm_type() {
    implements!(Algorithm: AutoTraits, Clone, Copy, Debug, Default, DeserializeOwned, Display, Eq,
        FromStr<Err = Error>, PartialEq, Serialize);
    const _: () = assert!(Algorithm::Adaptive as isize == 0);
    const _: () = assert!(Algorithm::Paper as isize == 1);
    const _: () = assert!(Algorithm::Known as isize == 2);
    const _: () = assert!(Algorithm::Centralized as isize == 3);
    const _: () = assert!(Algorithm::Isolated as isize == 4);
    const _: () = assert!(Algorithm::Riccati as isize == 5);
    const _: () = assert!(Algorithm::Fixed as isize == 6);
    let _: fn() -> &'static [Algorithm] = Algorithm::all;
    let _: fn(Algorithm) -> &'static str = Algorithm::name;
    let _: fn(Algorithm) -> bool = Algorithm::sees_network_cost;
}

fn certificate_type() {
    implements!(Certificate: AutoTraits, Clone, Copy, Debug, PartialEq, Serialize);
    let _: fn(Certificate) -> f64 = |it| it.kappa;
    let _: fn(Certificate) -> f64 = |it| it.gamma;
    let _: fn(Certificate) -> f64 = |it| it.spectral_radius;
}

fn design_type() {
    implements!(Design: AutoTraits, Clone, Debug);
    let _: fn(&Design) -> u64 = Design::horizon;
    let _: fn(&Design) -> u64 = Design::seed;
    let _: fn(&Design) -> (usize, usize) = Design::shape;
    let _: fn(&Design) -> &Network = Design::network;
    let _: fn(&Design) -> f64 = Design::drop_rate;
    let _: fn(&Design) -> Algorithm = Design::algorithm;
    let _: fn(&Design) -> Backend = Design::backend;
    let _: fn(&Design) -> &Matrix = Design::initial_gain;
    let _: fn(&Design) -> Option<(&Assumptions, &Schedule)> = Design::paper;
    let _: fn(&Design) -> &str = Design::fingerprint;
    let _: fn(&Design) -> &[String] = Design::warnings;
    let _: fn(&Design, usize, usize) -> dolqr_agent::Result<Agent> = Design::agent;
    let _: fn(&Design) -> dolqr_agent::Result<Engine> = Design::engine;
}

fn draft_type() {
    implements!(Draft: AutoTraits, Clone, Debug);
    let _: fn(&str, &str) -> Result<Draft> = Draft::parse;
    let _: fn(&Draft) -> &Value = Draft::value;
    let _: fn(&Draft) -> &Path = Draft::folder;
    let _: fn(&mut Draft, &str, Value) -> Result<()> = Draft::set;
    let _: fn(&Draft) -> Result<Design> = Draft::design;
    let _: fn(&Draft) -> Result<Scenario> = Draft::resolve;
    fn _read(path: impl AsRef<Path>) -> Result<Draft> {
        Draft::read(path)
    }
    fn _from_value(value: Value, folder: impl Into<PathBuf>) -> Draft {
        Draft::from_value(value, folder)
    }
}

fn error_type() {
    implements!(Error: AutoTraits, Clone, Debug, Display, Eq, From<dolqr_formats::Error>, PartialEq,
        std::error::Error);
    let _: fn(&Error) -> Option<usize> = Error::line;
}

fn explanation_type() {
    implements!(Explanation: AutoTraits, Clone, Debug, PartialEq, Serialize);
    let _: fn(Explanation) -> u64 = |it| it.format;
    let _: fn(Explanation) -> Algorithm = |it| it.algorithm;
    let _: fn(Explanation) -> Backend = |it| it.backend;
    let _: fn(Explanation) -> u64 = |it| it.horizon;
    let _: fn(Explanation) -> usize = |it| it.trials;
    let _: fn(Explanation) -> usize = |it| it.states;
    let _: fn(Explanation) -> usize = |it| it.inputs;
    let _: fn(Explanation) -> usize = |it| it.agents;
    let _: fn(Explanation) -> f64 = |it| it.spectral_radius;
    let _: fn(Explanation) -> bool = |it| it.stabilizable;
    let _: fn(Explanation) -> Option<Certificate> = |it| it.initial_gain;
    let _: fn(Explanation) -> Option<f64> = |it| it.initial_cost;
    let _: fn(Explanation) -> Option<f64> = |it| it.benchmark_cost;
    let _: fn(Explanation) -> f64 = |it| it.beta;
    let _: fn(Explanation) -> usize = |it| it.diameter;
    let _: fn(Explanation) -> Option<PaperSettings> = |it| it.paper;
    let _: fn(Explanation) -> Vec<String> = |it| it.warnings;
    let _: fn(Explanation) -> Value = |it| it.scenario;
}

fn logs_type() {
    implements!(Logs: AutoTraits, Clone, Debug, Default, PartialEq);
    let _: fn(Logs) -> Vec<Log> = |it| it.logs;
    let _: fn(Logs) -> Vec<String> = |it| it.states;
    let _: fn(Logs) -> Vec<String> = |it| it.inputs;
    let _: fn(Logs) -> Vec<Split> = |it| it.splits;
    let _: fn(Logs) -> Option<f64> = |it| it.sample_time;
    let _: fn(Logs) -> Vec<String> = |it| it.warnings;
}

fn lqr_problem_type() {
    implements!(LqrProblem: AutoTraits, Clone, Debug);
    let _: fn(LqrProblem) -> Dynamics = |it| it.dynamics;
    let _: fn(LqrProblem) -> Cost = |it| it.cost;
    let _: fn(LqrProblem) -> Vec<String> = |it| it.warnings;
}

fn paper_settings_type() {
    implements!(PaperSettings: AutoTraits, Clone, Copy, Debug, PartialEq, Serialize);
    let _: fn(PaperSettings) -> u64 = |it| it.explore_steps;
    let _: fn(PaperSettings) -> f64 = |it| it.explore_share;
    let _: fn(PaperSettings) -> Option<u64> = |it| it.identify_steps;
    let _: fn(PaperSettings) -> f64 = |it| it.step_size;
    let _: fn(PaperSettings) -> f64 = |it| it.nu;
    let _: fn(PaperSettings) -> f64 = |it| it.theorem_horizon;
}

fn scenario_type() {
    implements!(Scenario: AutoTraits, Clone, Debug);
    let _: fn(&Scenario) -> Explanation = Scenario::explain;
    let _: fn(&Scenario) -> &Design = Scenario::design;
    let _: fn(&Scenario) -> usize = Scenario::trials;
    let _: fn(&Scenario) -> &Plant = Scenario::plant;
    let _: fn(&Scenario) -> &CostModel = Scenario::costs;
    let _: fn(&Scenario) -> Option<&Matrix> = Scenario::benchmark_gain;
    let _: fn(&Scenario) -> usize = Scenario::points;
    let _: fn(&Scenario) -> bool = Scenario::certify;
    let _: fn(&Scenario) -> &Value = Scenario::resolved;
    let _: fn(&Scenario) -> &str = Scenario::fingerprint;
}

fn split_type() {
    implements!(Split: AutoTraits, Clone, Debug, Eq, PartialEq, Serialize);
    let _: fn(Split) -> String = |it| it.file;
    let _: fn(Split) -> usize = |it| it.line;
    let _: fn(Split) -> String = |it| it.cause;
}

fn free_items() {
    const _: u64 = FORMAT;
    let _: fn(Result<u8>) -> std::result::Result<u8, Error> = |it| it;
    fn _read_logs(
        paths: &[impl AsRef<Path>],
        states: &[Column],
        inputs: &[Column],
        options: &TableOptions,
    ) -> Result<Logs> {
        read_logs(paths, states, inputs, options)
    }
    fn _read_lqr_problem(path: impl AsRef<Path>) -> Result<LqrProblem> {
        read_lqr_problem(path)
    }
    fn _read_projection_problem(path: impl AsRef<Path>) -> Result<Problem> {
        read_projection_problem(path)
    }
}
