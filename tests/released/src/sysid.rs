//! `dolqr-sysid` as released.

use crate::AutoTraits;
use dolqr_core::{Dynamics, Matrix, Neighborhood, Stream};
use dolqr_sysid::{
    Exploration, Extra, HeldOut, Identified, Log, Moments, StandardErrors, Stop, explore_steps, identify,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Debug;

fn exploration_type() {
    implements!(Exploration: AutoTraits, Clone, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(Exploration) -> Matrix = |it| it.gain;
    let _: fn(Exploration) -> Matrix = |it| it.factor;
    let _: fn(Matrix, f64) -> Exploration = Exploration::isotropic;
    let _: fn(&Exploration, &[f64], &mut Stream, &mut [f64]) = Exploration::sample;
}

fn extra_type() {
    implements!(Extra: AutoTraits, Clone, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(&Moments, f64, &Neighborhood, Stop) -> Extra = Extra::new;
    let _: fn(&Extra, &Neighborhood, &mut Vec<f64>) = Extra::write_message;
    let _: fn(&Extra, &Neighborhood) -> f64 = Extra::step_size;
    let _: fn(&Extra) -> bool = Extra::is_done;
    let _: fn(&Extra) -> u64 = Extra::rounds;
    let _: fn(&Extra) -> &Matrix = Extra::stacked;
    let _: fn(&Extra) -> dolqr_core::Result<Dynamics> = Extra::dynamics;
    fn _round<'a>(it: &mut Extra, neighborhood: &Neighborhood, heard: impl Fn(usize) -> Option<&'a [f64]>) {
        Extra::round(it, neighborhood, heard)
    }
}

fn held_out_type() {
    implements!(HeldOut: AutoTraits, Clone, Debug, PartialEq, Serialize);
    let _: fn(HeldOut) -> usize = |it| it.transitions;
    let _: fn(HeldOut) -> Vec<f64> = |it| it.rms_error;
    let _: fn(HeldOut) -> Vec<f64> = |it| it.no_change_rms_error;
}

fn identified_type() {
    implements!(Identified: AutoTraits, Clone, Debug, PartialEq, Serialize);
    let _: fn(Identified) -> Matrix = |it| it.a;
    let _: fn(Identified) -> Matrix = |it| it.b;
    let _: fn(Identified) -> Matrix = |it| it.noise;
    let _: fn(Identified) -> Vec<f64> = |it| it.intercept;
    let _: fn(Identified) -> Option<Matrix> = |it| it.initial_gain;
    let _: fn(Identified) -> StandardErrors = |it| it.standard_errors;
    let _: fn(Identified) -> usize = |it| it.transitions;
    let _: fn(Identified) -> Option<HeldOut> = |it| it.held_out;
}

fn log_type() {
    implements!(Log: AutoTraits, Clone, Debug, PartialEq);
    let _: fn(Matrix, Matrix) -> Log = Log::new;
    let _: fn(Log, Vec<String>) -> Log = Log::with_names;
}

fn moments_type() {
    implements!(Moments: AutoTraits, Clone, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(usize, usize) -> Moments = Moments::new;
    let _: fn(&mut Moments, &[f64]) = Moments::record;
}

fn standard_errors_type() {
    implements!(StandardErrors: AutoTraits, Clone, Debug, PartialEq, Serialize);
    let _: fn(StandardErrors) -> Matrix = |it| it.a;
    let _: fn(StandardErrors) -> Matrix = |it| it.b;
    let _: fn(StandardErrors) -> Option<Vec<f64>> = |it| it.intercept;
}

fn stop_type() {
    implements!(Stop: AutoTraits, Clone, Copy, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(f64) -> Stop = Stop::Within;
    let _: fn(u64) -> Stop = Stop::After;
}

fn free_items() {
    let _: fn(u64, f64) -> u64 = explore_steps;
    let _: fn(&[Log], bool) -> dolqr_core::Result<Identified> = identify;
}
