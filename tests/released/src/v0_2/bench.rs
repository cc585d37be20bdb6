//! `dolqr-bench` as released in 0.2.0.

use crate::AutoTraits;
use dolqr_bench::{Error, Options, Result, Row, Standings};
use dolqr_scenario::Draft;
use dolqr_sdp::{Cause, ProjectorFactory};
use serde::Serialize;
use std::fmt::{Debug, Display};
use std::time::Duration;

fn error_type() {
    implements!(Error: Debug, Display, std::error::Error, From<dolqr_scenario::Error>,
        From<dolqr_runner::Error>, From<dolqr_sdp::Error>, From<dolqr_core::Error>, Send, Sync, Unpin);
    let _: fn(String) -> Error = Error::Refused;
    let _: fn(dolqr_scenario::Error) -> Error = Error::Scenario;
    let _: fn(dolqr_runner::Error) -> Error = Error::Run;
    let _: fn(dolqr_sdp::Error) -> Error = Error::Projection;
    let _: fn(Error) -> Option<String> =
        |it| if let Error::Backend { name, .. } = it { Some(name) } else { None };
    let _: fn(Error) -> Option<Cause> =
        |it| if let Error::Backend { cause, .. } = it { Some(cause) } else { None };
}

fn options_type() {
    implements!(Options: AutoTraits, Clone, Debug, Default);
    let _: fn(Options) -> Option<Draft> = |it| it.scenario;
    let _: fn(Options) -> Duration = |it| it.budget;
}

fn row_type() {
    implements!(Row: AutoTraits, Clone, Debug, Serialize);
    let _: fn(Row) -> String = |it| it.workload;
    let _: fn(Row) -> usize = |it| it.size;
    let _: fn(Row) -> String = |it| it.backend;
    let _: fn(Row) -> usize = |it| it.samples;
    let _: fn(Row) -> f64 = |it| it.median;
    let _: fn(Row) -> f64 = |it| it.p99;
    let _: fn(Row) -> Option<f64> = |it| it.iterations;
    let _: fn(Row) -> Option<f64> = |it| it.error;
    let _: fn(Row) -> f64 = |it| it.failed;
    let _: fn(Row) -> Option<String> = |it| it.failure;
}

fn standings_type() {
    implements!(Standings: AutoTraits, Clone, Debug, Display);
    let _: fn(Standings) -> Vec<Row> = |it| it.rows;
}

fn free_items() {
    let _: fn(Result<u8>) -> std::result::Result<u8, Error> = |it| it;
    let _: fn(&[&dyn ProjectorFactory], &Options) -> Result<Standings> = dolqr_bench::compare;
}
