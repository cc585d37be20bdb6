//! What 0.2.0 added to `dolqr-sysid`.

use crate::AutoTraits;
use dolqr_core::Matrix;
use dolqr_sysid::{Identified, Lags, Log};
use std::fmt::Debug;

fn identified_type() {
    let _: fn(Identified) -> Matrix = |it| it.state_cost;
    let _: fn(Identified) -> Matrix = |it| it.input_cost;
    let _: fn(Identified) -> Matrix = |it| it.second_moment;
    let _: fn(Identified) -> usize = |it| it.lags;
    let _: fn(Identified) -> Vec<String> = |it| it.warnings;
    let _: fn(&Identified, &[String], &[String]) -> Vec<String> = Identified::state_names;
}

fn lags_type() {
    implements!(Lags: AutoTraits, Clone, Copy, Debug, Eq, PartialEq);
    let _: fn(usize) -> Lags = Lags::Fixed;
    let _: Lags = Lags::Auto;
}

fn free_items() {
    let _: fn(&[Log], bool, Lags) -> dolqr_core::Result<Identified> = dolqr_sysid::identify_with_lags;
}
