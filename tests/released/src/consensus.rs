//! `dolqr-consensus` as released.

use crate::AutoTraits;
use dolqr_consensus::Descent;
use dolqr_core::{Cost, Matrix, Neighborhood};
use dolqr_sdp::{FeasibleSet, Policy, Problem, Report};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Debug;

fn descent_type() {
    implements!(Descent: AutoTraits, Clone, Debug, DeserializeOwned, Serialize);
    let _: fn(FeasibleSet, &Matrix, f64) -> dolqr_sdp::Result<Descent> = Descent::new;
    let _: fn(&mut Descent) -> &mut Problem = Descent::problem_mut;
    let _: fn(&Descent) -> &Problem = Descent::problem;
    let _: fn(&mut Descent) -> dolqr_sdp::Result<Report> = Descent::finish;
    let _: fn(&Descent) -> Option<(&Matrix, &Policy)> = Descent::iterate;
    fn _stage<'a>(
        it: &mut Descent,
        neighborhood: &Neighborhood,
        heard: impl Fn(usize) -> Option<&'a [f64]>,
        cost: &Cost,
    ) {
        Descent::stage(it, neighborhood, heard, cost)
    }
}
