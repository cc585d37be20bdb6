//! `dolqr-sdp` as released.

use crate::AutoTraits;
use dolqr_core::{Dynamics, Matrix, Stream};
use dolqr_sdp::{Backend, Error, FeasibleSet, Policy, Problem, Projector, Report, Result, Settings, Simd};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::{Debug, Display};
use std::str::FromStr;

fn backend_type() {
    implements!(Backend: AutoTraits, Clone, Copy, Debug, DeserializeOwned, Display, Eq,
        FromStr<Err = Error>, PartialEq, Serialize);
    const _: () = assert!(Backend::Newton as isize == 0);
    const _: () = assert!(Backend::Dykstra as isize == 1);
    const _: () = assert!(Backend::Clarabel as isize == 2);
    let _: fn() -> Vec<Backend> = Backend::compiled;
    let _: fn() -> Backend = Backend::preferred;
    let _: fn(Backend) -> &'static str = Backend::name;
    let _: fn(Backend, usize, usize) -> Result<Box<dyn Projector>> = Backend::projector;
    let _: fn(Backend, usize, usize, &Settings) -> Result<Box<dyn Projector>> = Backend::projector_with;
}

fn error_type() {
    implements!(Error: AutoTraits, Clone, Debug, Display, From<dolqr_core::Error>, PartialEq,
        std::error::Error);
    let _: fn(dolqr_core::Error) -> Error = Error::Invalid;
    let _: fn(Error) -> Option<f64> =
        |it| if let Error::Empty { trace_bound, .. } = it { Some(trace_bound) } else { None };
    let _: fn(Error) -> Option<f64> =
        |it| if let Error::Empty { least_trace, .. } = it { Some(least_trace) } else { None };
    let _: Error = Error::NotStabilizable;
    let _: fn(Error) -> Option<Backend> =
        |it| if let Error::NotConverged { backend, .. } = it { Some(backend) } else { None };
    let _: fn(Error) -> Option<u32> =
        |it| if let Error::NotConverged { iterations, .. } = it { Some(iterations) } else { None };
    let _: fn(Error) -> Option<f64> =
        |it| if let Error::NotConverged { residual, .. } = it { Some(residual) } else { None };
    let _: fn(Backend) -> Error = Error::MissingBackend;
}

fn feasible_set_type() {
    implements!(FeasibleSet: AutoTraits, Clone, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(Dynamics, &Matrix, f64) -> Result<FeasibleSet> = FeasibleSet::new;
    let _: fn(&FeasibleSet) -> &Dynamics = FeasibleSet::dynamics;
    let _: fn(&FeasibleSet) -> &Matrix = FeasibleSet::noise;
    let _: fn(&FeasibleSet) -> f64 = FeasibleSet::trace_bound;
}

fn policy_type() {
    implements!(Policy: AutoTraits, Clone, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(&Policy) -> &Matrix = Policy::gain;
    let _: fn(&Policy) -> Matrix = Policy::covariance;
    let _: fn(&Policy, &[f64], &mut Stream, &mut [f64]) = Policy::sample;
}

fn problem_type() {
    implements!(Problem: AutoTraits, Clone, Debug, DeserializeOwned, Serialize);
    let _: fn(FeasibleSet) -> Problem = Problem::new;
    let _: fn(&Problem) -> &FeasibleSet = Problem::set;
    let _: fn(&Problem) -> &Matrix = Problem::point;
    let _: fn(&mut Problem, &Matrix) -> Result<()> = Problem::set_point;
    let _: fn(&mut Problem) = Problem::forget;
    let _: fn(&Problem) -> Result<Report> = Problem::outcome;
    let _: fn(&Problem) -> &Matrix = Problem::solution;
    let _: fn(&Problem) -> &Policy = Problem::policy;
}

fn projector_trait<T: Projector + ?Sized>() {
    implements!(dyn Projector: Send);
    let _: fn(&mut T, &mut dyn Iterator<Item = &mut Problem>) = T::project_all;
    let _: fn(&mut T, &mut Problem) -> Result<Report> = T::project;

    // Only the required methods, on a type that has no more auto traits than it must.
    struct Least(std::cell::Cell<u8>);
    impl Projector for Least {
        fn project_all(&mut self, _: &mut dyn Iterator<Item = &mut Problem>) {
            unreachable!()
        }
    }

    // Every method, on a type that has no more auto traits than it must.
    struct Most(std::cell::Cell<u8>);
    impl Projector for Most {
        fn project_all(&mut self, _: &mut dyn Iterator<Item = &mut Problem>) {
            unreachable!()
        }
        fn project(&mut self, _: &mut Problem) -> Result<Report> {
            unreachable!()
        }
    }
}

fn report_type() {
    implements!(Report: AutoTraits, Clone, Copy, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(Report) -> u32 = |it| it.iterations;
    let _: fn(Report) -> f64 = |it| it.residual;
}

fn settings_type() {
    implements!(Settings: AutoTraits, Clone, Copy, Debug, Default, PartialEq);
    let _: fn(Settings) -> Option<f64> = |it| it.tolerance;
    let _: fn(Settings) -> Option<u32> = |it| it.iteration_limit;
    let _: fn(Settings) -> Option<Simd> = |it| it.simd;
}

fn simd_type() {
    implements!(Simd: AutoTraits, Clone, Copy, Debug, Eq, PartialEq);
    const _: () = assert!(Simd::Avx512 as isize == 0);
    const _: () = assert!(Simd::Avx2 as isize == 1);
    const _: () = assert!(Simd::Portable as isize == 2);
    let _: fn() -> Vec<Simd> = Simd::available;
}

fn free_items() {
    let _: fn(Result<u8>) -> std::result::Result<u8, Error> = |it| it;
}
