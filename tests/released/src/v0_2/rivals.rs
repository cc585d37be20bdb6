//! `dolqr-rivals` as released in 0.2.0.

use crate::AutoTraits;
use dolqr_rivals::Rival;
use dolqr_runner::ControllerFactory;
use dolqr_scenario::Draft;
use std::fmt::Debug;

fn rival_type() {
    implements!(Rival: AutoTraits, Clone, ControllerFactory, Debug);
    fn _names() -> impl Iterator<Item = &'static str> {
        Rival::names()
    }
    let _: fn(&str, &Draft) -> dolqr_scenario::Result<Rival> = Rival::new;
    let _: fn(&Rival) -> &[(&'static str, f64)] = Rival::settings;
}
