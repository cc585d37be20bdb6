//! `dolqr-node` as released.

use crate::AutoTraits;
use dolqr_agent::{Agent, Phase, Record};
use dolqr_core::Cost;
use dolqr_node::{
    Attendance, Dropped, Error, Latency, Link, Mode, Node, Notice, Report, Result, Settings, Traffic, check,
    run_simulated, run_stdio,
};
use dolqr_runner::Trace;
use dolqr_scenario::{Design, Scenario};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::{Debug, Display};
use std::io::{Read, Write};
use std::path::PathBuf;
use std::time::Duration;

fn attendance_type() {
    implements!(Attendance: AutoTraits, Clone, Copy, Debug, DeserializeOwned, Eq, PartialEq, Serialize);
    let _: fn(Attendance) -> usize = |it| it.agent;
    let _: fn(Attendance) -> u64 = |it| it.heard;
    let _: fn(Attendance) -> u64 = |it| it.missed;
}

fn dropped_type() {
    implements!(Dropped: AutoTraits, Clone, Copy, Debug, Default, DeserializeOwned, Eq, PartialEq,
        Serialize);
    let _: fn(Dropped) -> u64 = |it| it.malformed;
    let _: fn(Dropped) -> u64 = |it| it.oversized;
    let _: fn(Dropped) -> u64 = |it| it.non_finite;
    let _: fn(Dropped) -> u64 = |it| it.duplicated;
    let _: fn(Dropped) -> u64 = |it| it.stale;
    let _: fn(Dropped) -> u64 = |it| it.non_neighbor;
    let _: fn(Dropped) -> u64 = |it| it.other_scenario;
    let _: fn(Dropped) -> u64 = |it| it.other_run;
    let _: fn(Dropped) -> u64 = |it| it.overflowed;
}

fn error_type() {
    implements!(Error: Debug, Display, From<dolqr_agent::Error>, From<dolqr_runner::Error>, Send, Sync,
        Unpin, std::error::Error);
    let _: fn(String) -> Error = Error::Refused;
    let _: fn(usize, u64, Duration, &'static str) -> Error =
        |neighbor, round, waited, hint| Error::TimedOut { neighbor, round, waited, hint };
    let _: fn(usize, usize) -> Error = |neighbor, missing| Error::Abandoned { neighbor, missing };
    let _: fn(String) -> Error = Error::Network;
    let _: fn(String, std::io::Error) -> Error = |what, cause| Error::Io { what, cause };
    let _: fn(dolqr_agent::Error) -> Error = Error::Agent;
    let _: fn(dolqr_runner::Error) -> Error = Error::Runner;
    let _: fn(&Error) -> bool = Error::is_bad_input;
}

fn latency_type() {
    implements!(Latency: AutoTraits, Clone, Copy, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(Latency) -> f64 = |it| it.median_us;
    let _: fn(Latency) -> f64 = |it| it.p99_us;
    let _: fn(Latency) -> f64 = |it| it.max_us;
}

fn link_trait<T: Link + ?Sized>() {
    implements!(dyn Link: Link);
    let _: fn(&T, Vec<(usize, Vec<u8>)>) = T::send;
    let _: fn(&T, Duration) -> Vec<(usize, Vec<u8>)> = T::receive;
    let _: fn(&T) -> u64 = T::overflowed;

    // Only the required methods, on a type that has no more auto traits than it must.
    struct Least(std::rc::Rc<u8>);
    impl Link for Least {
        fn send(&self, _: Vec<(usize, Vec<u8>)>) {
            unreachable!()
        }
        fn receive(&self, _: Duration) -> Vec<(usize, Vec<u8>)> {
            unreachable!()
        }
    }

    // Every method, on a type that has no more auto traits than it must.
    struct Most(std::rc::Rc<u8>);
    impl Link for Most {
        fn send(&self, _: Vec<(usize, Vec<u8>)>) {
            unreachable!()
        }
        fn receive(&self, _: Duration) -> Vec<(usize, Vec<u8>)> {
            unreachable!()
        }
        fn overflowed(&self) -> u64 {
            unreachable!()
        }
    }
}

fn mode_type() {
    implements!(Mode: AutoTraits, Clone, Copy, Debug, Default, DeserializeOwned, Eq, PartialEq,
        Serialize);
    const _: () = assert!(Mode::LockStep as isize == 0);
    const _: () = assert!(Mode::RealTime as isize == 1);
}

fn node_type() {
    implements!(Node: Debug, Send, Unpin);
    let _: fn(&Design, Agent, &Settings, u64, Duration) -> Result<Node> = Node::new;
    let _: fn(&Node) -> &Agent = Node::agent;
    let _: fn(&Node) -> u64 = Node::round;
    let _: fn(&Node) -> &Traffic = Node::traffic;
    let _: fn(&Node) -> Vec<Attendance> = Node::attendance;
    let _: for<'s> fn(&'s mut Node, &[f64]) -> dolqr_agent::Result<&'s [f64]> = Node::act;
    let _: fn(&mut Node, &Cost) -> dolqr_agent::Result<()> = Node::observe;
    let _: fn(&mut Node) = Node::interrupt;
    let _: fn(&mut Node, Duration, usize, &[u8]) = Node::receive;
    let _: fn(&mut Node, Duration) -> Result<bool> = Node::try_update;
    let _: fn(&mut Node, Duration) -> bool = Node::try_leave;
    let _: fn(&Node) -> Option<Duration> = Node::deadline;
    let _: fn(&mut Node, Duration) -> Vec<(usize, Vec<u8>)> = Node::transmit;
    fn _notices(it: &mut Node) -> impl Iterator<Item = Notice> {
        Node::notices(it)
    }
}

fn notice_type() {
    implements!(Notice: Debug, Display, Send, Sync, Unpin);
    let _: fn(u64) -> Notice = Notice::Resumed;
    let _: fn(usize) -> Notice = Notice::Joined;
    let _: fn(usize, &'static str) -> Notice = Notice::Mismatch;
    let _: fn(usize) -> Notice = Notice::NeverHeard;
    let _: fn(Error) -> Notice = Notice::NotSaved;
    let _: fn(&Notice) -> bool = Notice::is_warning;
}

fn report_type() {
    implements!(Report: AutoTraits, Clone, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(Report) -> u32 = |it| it.format;
    let _: fn(Report) -> usize = |it| it.agent;
    let _: fn(Report) -> Mode = |it| it.mode;
    let _: fn(Report) -> Option<u64> = |it| it.resumed_at;
    let _: fn(Report) -> Phase = |it| it.phase;
    let _: fn(Report) -> Record = |it| it.record;
    let _: fn(Report) -> Vec<Vec<f64>> = |it| it.gain;
    let _: fn(Report) -> Option<Vec<Vec<f64>>> = |it| it.model;
    let _: fn(Report) -> bool = |it| it.diverged;
    let _: fn(Report) -> u64 = |it| it.actions;
    let _: fn(Report) -> u64 = |it| it.late_actions;
    let _: fn(Report) -> u64 = |it| it.refused_lines;
    let _: fn(Report) -> u64 = |it| it.failed_saves;
    let _: fn(Report) -> Option<f64> = |it| it.rounds_per_second;
    let _: fn(Report) -> Option<f64> = |it| it.bytes_per_round;
    let _: fn(Report) -> Option<Latency> = |it| it.state_to_action;
    let _: fn(Report) -> Traffic = |it| it.traffic;
    let _: fn(Report) -> Vec<Attendance> = |it| it.neighbors;
}

fn settings_type() {
    implements!(Settings: AutoTraits, Clone, Debug, PartialEq);
    let _: fn(Settings) -> usize = |it| it.agent;
    let _: fn(Settings) -> String = |it| it.run;
    let _: fn(Settings) -> usize = |it| it.trial;
    let _: fn(Settings) -> Mode = |it| it.mode;
    let _: fn(Settings) -> Duration = |it| it.timeout;
    let _: fn(Settings) -> Option<Duration> = |it| it.period;
    let _: fn(Settings) -> Option<PathBuf> = |it| it.state_file;
    let _: fn(Settings) -> Duration = |it| it.save_every;
    let _: fn(usize) -> Settings = Settings::new;
}

fn traffic_type() {
    implements!(Traffic: AutoTraits, Clone, Copy, Debug, Default, DeserializeOwned, Eq, PartialEq,
        Serialize);
    let _: fn(Traffic) -> u64 = |it| it.sent;
    let _: fn(Traffic) -> u64 = |it| it.resent;
    let _: fn(Traffic) -> u64 = |it| it.bytes_sent;
    let _: fn(Traffic) -> u64 = |it| it.received;
    let _: fn(Traffic) -> Dropped = |it| it.dropped;
}

fn free_items() {
    let _: fn(Result<u8>) -> std::result::Result<u8, Error> = |it| it;
    let _: fn(&Design) -> Result<Vec<String>> = check;
    fn _run_simulated(
        scenario: &Scenario,
        settings: &Settings,
        link: &dyn Link,
        notify: impl FnMut(Notice),
    ) -> Result<(Report, Trace)> {
        run_simulated(scenario, settings, link, notify)
    }
    fn _run_stdio(
        design: &Design,
        settings: &Settings,
        link: &dyn Link,
        input: impl Read + Send + 'static,
        output: impl Write,
        notify: impl FnMut(Notice),
    ) -> Result<Report> {
        run_stdio(design, settings, link, input, output, notify)
    }
}
