//! What 0.2.0 added to `dolqr-node`.

use crate::AutoTraits;
use dolqr_core::Matrix;
use dolqr_node::{Dropped, Error, LawRows, Link, Node, Notice, Report, Traffic};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Debug;
use std::time::Duration;

fn dropped_type() {
    let _: fn(Dropped) -> u64 = |it| it.outdated;
}

fn error_type() {
    let _: fn(Error) -> Option<u64> =
        |it| if let Error::TimedOut { round, .. } = it { Some(round) } else { None };
    let _: fn(Error) -> Option<Duration> =
        |it| if let Error::TimedOut { waited, .. } = it { Some(waited) } else { None };
    let _: fn(Error) -> Option<&'static str> =
        |it| if let Error::TimedOut { hint, .. } = it { Some(hint) } else { None };
    let _: fn(Error) -> Option<usize> =
        |it| if let Error::Abandoned { missing, .. } = it { Some(missing) } else { None };
    let _: fn(Error) -> Option<std::io::Error> =
        |it| if let Error::Io { cause, .. } = it { Some(cause) } else { None };
}

fn law_rows_type() {
    implements!(LawRows: AutoTraits, Clone, Debug, Default, DeserializeOwned, PartialEq, Serialize);
    let _: fn(LawRows) -> Vec<Vec<Vec<f64>>> = |it| it.measurements;
    let _: fn(LawRows) -> Vec<Vec<Vec<f64>>> = |it| it.actions;
    let _: fn(LawRows) -> Vec<f64> = |it| it.bias;
}

fn link_trait() {
    struct Outside;
    impl Link for Outside {
        fn send(&self, _: Vec<(usize, Vec<u8>)>) {
            unreachable!()
        }
        fn receive(&self, _: Duration) -> Vec<(usize, Vec<u8>)> {
            unreachable!()
        }
    }
    implements!(dyn Link: Link);
    let _: fn(&Outside, Vec<(usize, Vec<u8>)>) = <Outside as Link>::send;
    let _: fn(&Outside, Duration) -> Vec<(usize, Vec<u8>)> = <Outside as Link>::receive;
    let _: fn(&Outside) -> u64 = <Outside as Link>::overflowed;
}

fn node_type() {
    let _: fn(&mut Node, &[f64]) -> dolqr_agent::Result<()> = Node::applied;
    let _: fn(&mut Node, &[f64]) -> dolqr_agent::Result<()> = Node::aim;
    let _: fn(&mut Node, &Matrix, &Matrix) -> dolqr_agent::Result<()> = Node::learn_from;
}

fn notice_type() {
    let _: fn(usize, Duration) -> Notice = Notice::Lost;
    let _: fn(usize) -> Notice = Notice::Back;
}

fn report_type() {
    let _: fn(Report) -> LawRows = |it| it.law;
    let _: fn(Report) -> Option<Vec<f64>> = |it| it.model_offset;
}

fn traffic_type() {
    let _: fn(Traffic) -> u64 = |it| it.probes;
}
