//! What 0.2.0 added to `dolqr-scenario`.

use crate::AutoTraits;
use dolqr_agent::Prior;
use dolqr_core::{Limits, Lqr, Matrix, Time};
use dolqr_formats::{Column, TableOptions, TimeUnit};
use dolqr_scenario::{
    Algorithm, Benchmark, Design, Explanation, LogOptions, LogTime, Logs, LqrOptions, LqrProblem, Resample,
    Result, Scenario, Situation,
};
use serde::Serialize;
use std::fmt::{Debug, Display};
use std::path::Path;

fn algorithm_type() {
    const _: () = assert!(Algorithm::Custom as isize == 7);
}

fn benchmark_type() {
    implements!(Benchmark: AutoTraits, Clone, Copy, Debug, Eq, PartialEq, Serialize);
    const _: () = assert!(Benchmark::Fixed as isize == 0);
    const _: () = assert!(Benchmark::Informed as isize == 1);
}

fn design_type() {
    let _: fn(&Design) -> bool = Design::has_initial_gain;
    let _: fn(&Design) -> Option<&[f64]> = Design::input_scale;
    let _: fn(&Design) -> Option<&Prior> = Design::prior;
    let _: fn(&Design) -> Option<&Limits> = Design::limits;
}

fn explanation_type() {
    let _: fn(Explanation) -> usize = |it| it.plant_states;
    let _: fn(Explanation) -> bool = |it| it.has_initial_gain;
    let _: fn(Explanation) -> Vec<String> = |it| it.departures;
    let _: fn(Explanation) -> Vec<Situation> = |it| it.real_plants;
    let _: fn(Explanation) -> Benchmark = |it| it.benchmark;
}

fn log_options_type() {
    implements!(LogOptions: AutoTraits, Clone, Debug, Default, PartialEq);
    let _: fn(LogOptions) -> TableOptions = |it| it.table;
    let _: fn(LogOptions) -> Option<Column> = |it| it.time;
    let _: fn(LogOptions) -> Option<TimeUnit> = |it| it.time_unit;
    let _: fn(LogOptions) -> Option<Resample> = |it| it.resample;
    fn _read(
        it: &LogOptions,
        paths: &[impl AsRef<Path>],
        states: &[Column],
        inputs: &[Column],
    ) -> Result<Logs> {
        LogOptions::read(it, paths, states, inputs)
    }
}

fn log_time_type() {
    implements!(LogTime: AutoTraits, Clone, Debug, Eq, PartialEq, Serialize);
    let _: fn(LogTime) -> String = |it| it.file;
    let _: fn(LogTime) -> Option<String> = |it| it.column;
    let _: fn(LogTime) -> Option<String> = |it| it.unit;
    let _: fn(LogTime) -> String = |it| it.description;
}

fn logs_type() {
    let _: fn(Logs) -> Vec<LogTime> = |it| it.times;
}

fn lqr_options_type() {
    implements!(LqrOptions: AutoTraits, Clone, Debug, Default, PartialEq);
    let _: fn(LqrOptions) -> Option<bool> = |it| it.continuous;
    let _: fn(LqrOptions) -> Option<f64> = |it| it.dt;
    let _: fn(LqrOptions) -> Vec<(String, String)> = |it| it.variables;
    fn _read(it: &LqrOptions, path: impl AsRef<Path>) -> Result<LqrProblem> {
        LqrOptions::read(it, path)
    }
}

fn lqr_problem_type() {
    let _: fn(LqrProblem) -> Matrix = |it| it.cross;
    let _: fn(LqrProblem) -> Time = |it| it.time;
    let _: fn(LqrProblem) -> Option<f64> = |it| it.sampled_at;
    let _: fn(&LqrProblem) -> dolqr_core::Result<Lqr> = LqrProblem::solve;
}

fn resample_type() {
    implements!(Resample: AutoTraits, Clone, Copy, Debug, PartialEq);
    let _: Resample = Resample::Auto;
    let _: fn(f64) -> Resample = Resample::Every;
}

fn scenario_type() {
    let _: fn(&Scenario) -> Benchmark = Scenario::benchmark;
}

fn situation_type() {
    implements!(Situation: AutoTraits, Clone, Debug, Display, PartialEq, Serialize);
    let _: fn(Situation) -> Option<usize> = |it| it.variant;
    let _: fn(Situation) -> Option<usize> = |it| it.change;
    let _: fn(Situation) -> u64 = |it| it.step;
    let _: fn(Situation) -> usize = |it| it.agent;
    let _: fn(Situation) -> usize = |it| it.agents;
    let _: fn(Situation) -> f64 = |it| it.spectral_radius;
    let _: fn(Situation) -> bool = |it| it.held_by_initial_gain;
}
