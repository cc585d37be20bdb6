//! What 0.2.0 added to `dolqr-core`.

use crate::AutoTraits;
use dolqr_core::{Cost, Dynamics, Error, Limits, Lqr, Matrix, Result, Time};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Debug;

fn cost_type() {
    let _: fn(Cost, &[f64]) -> Result<Cost> = Cost::with_target;
    let _: fn(&Cost) -> Option<&[f64]> = Cost::target;
}

fn error_type() {
    let _: fn(Error) -> Option<String> =
        |it| if let Error::Invalid { cause, .. } = it { Some(cause) } else { None };
}

fn limits_type() {
    implements!(Limits: AutoTraits, Clone, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(Vec<f64>, Vec<f64>) -> Result<Limits> = Limits::new;
    let _: fn(&Limits) -> &[f64] = Limits::min;
    let _: fn(&Limits) -> &[f64] = Limits::max;
    let _: fn(&Limits, &mut [f64]) -> bool = Limits::clip;
}

fn time_type() {
    implements!(Time: AutoTraits, Clone, Copy, Debug, Eq, PartialEq);
    const _: () = assert!(Time::Discrete as isize == 0);
    const _: () = assert!(Time::Continuous as isize == 1);
    let _ = |(Time::Discrete | Time::Continuous): Time| ();
}

fn free_items() {
    let _: fn(&Dynamics, &Cost, &Matrix, Time) -> Result<Lqr> = dolqr_core::regulator;
}
