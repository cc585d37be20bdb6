//! What 0.2.0 added to `dolqr-sdp`.

use crate::AutoTraits;
use dolqr_core::Matrix;
use dolqr_sdp::{
    Backend, Cause, Conformance, Error, Fallible, Finding, Problem, Projector, ProjectorFactory, Property,
    Report, Result, Settings,
};
use std::fmt::{Debug, Display};
use std::ops::Deref;

fn backend_type() {
    implements!(Backend: ProjectorFactory);
    const _: () = assert!(Backend::Custom as isize == 3);
}

fn cause_type() {
    implements!(Cause: AutoTraits, Clone, Debug, Deref<Target = dyn std::error::Error + Sync + Send>, Display,
        From<Box<dyn std::error::Error + Sync + Send>>, PartialEq);
}

fn conformance_type() {
    implements!(Conformance: AutoTraits, Clone, Debug, Default, Display, PartialEq);
    let _: fn(Conformance) -> Vec<Finding> = |it| it.findings;
    let _: fn(Conformance) -> usize = |it| it.rivals;
    let _: fn(Conformance) -> usize = |it| it.random_policies;
    let _: fn(Conformance) -> usize = |it| it.on_the_bound;
    let _: fn(&Conformance) -> bool = Conformance::passed;
}

fn error_type() {
    let _: fn(Cause) -> Error = Error::Backend;
}

fn finding_type() {
    implements!(Finding: AutoTraits, Clone, Debug, PartialEq);
    let _: fn(Finding) -> Property = |it| it.property;
    let _: fn(Finding) -> String = |it| it.detail;
}

fn problem_type() {
    let _: fn(&mut Problem, &Matrix, Report) = Problem::answer;
    let _: fn(&mut Problem, Report) = Problem::stop_short;
    fn _fail(it: &mut Problem, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) {
        Problem::fail(it, cause)
    }
}

fn projector_trait() {
    struct Outside;
    impl Projector for Outside {
        fn project_all(&mut self, _: &mut dyn Iterator<Item = &mut Problem>) {
            unreachable!()
        }
    }
    implements!(dyn Projector: Projector, Send);
    let _: fn(&mut Outside, &mut dyn Iterator<Item = &mut Problem>) = <Outside as Projector>::project_all;
    let _: fn(&mut Outside, &mut Problem) -> Result<Report> = <Outside as Projector>::project;
}

fn projector_factory_trait() {
    struct Outside;
    impl ProjectorFactory for Outside {
        fn name(&self) -> &str {
            unreachable!()
        }
        fn make(&self, _: usize, _: usize, _: &Settings) -> Fallible<Box<dyn Projector>> {
            unreachable!()
        }
    }
    implements!(dyn ProjectorFactory: ProjectorFactory, Send, Sync);
    let _: fn(&Outside) -> &str = <Outside as ProjectorFactory>::name;
    let _: fn(&Outside) -> Option<&str> = <Outside as ProjectorFactory>::version;
    let _: fn(&Outside, usize, usize, &Settings) -> Fallible<Box<dyn Projector>> =
        <Outside as ProjectorFactory>::make;
}

fn property_type() {
    implements!(Property: AutoTraits, Clone, Copy, Debug, Eq, PartialEq);
    const _: () = assert!(Property::Answers as isize == 0);
    const _: () = assert!(Property::Feasible as isize == 1);
    const _: () = assert!(Property::Nearest as isize == 2);
    const _: () = assert!(Property::Nonexpansive as isize == 3);
    const _: () = assert!(Property::Idempotent as isize == 4);
    const _: () = assert!(Property::SteadyState as isize == 5);
    const _: () = assert!(Property::ClosedForm as isize == 6);
    const _: () = assert!(Property::Batched as isize == 7);
}

fn report_type() {
    let _: fn(u32, f64) -> Report = Report::new;
}

fn free_items() {
    let _: fn(Fallible<u8>) -> std::result::Result<u8, Box<dyn std::error::Error + Send + Sync>> = |it| it;
    let _: fn(&dyn ProjectorFactory, f64) -> Conformance = dolqr_sdp::conformance;
}
