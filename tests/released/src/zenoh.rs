//! What the feature `zenoh` added to `dolqr-node` as released. This list comes from its source.

use crate::AutoTraits;
use dolqr_node::{Endpoints, Link, Result, Tls, ZenohLink};
use dolqr_scenario::Design;
use std::fmt::Debug;
use std::path::PathBuf;

fn endpoints_type() {
    implements!(Endpoints: AutoTraits, Clone, Debug, Default, Eq, PartialEq);
    let _: fn(Endpoints) -> Vec<String> = |it| it.listen;
    let _: fn(Endpoints) -> Vec<String> = |it| it.connect;
    let _: fn(Endpoints) -> Option<Tls> = |it| it.tls;
    let _: fn(&Endpoints) -> Vec<String> = Endpoints::warnings;
}

fn tls_type() {
    implements!(Tls: AutoTraits, Clone, Debug, Eq, PartialEq);
    let _: fn(Tls) -> PathBuf = |it| it.authority;
    let _: fn(Tls) -> PathBuf = |it| it.certificate;
    let _: fn(Tls) -> PathBuf = |it| it.key;
    fn _new(authority: impl Into<PathBuf>, certificate: impl Into<PathBuf>, key: impl Into<PathBuf>) -> Tls {
        Tls::new(authority, certificate, key)
    }
}

fn zenoh_link_type() {
    implements!(ZenohLink: Debug, Link, Send, Sync, Unpin);
    let _: fn(&Design, usize, &Endpoints) -> Result<ZenohLink> = ZenohLink::open;
    let _: fn(&ZenohLink) -> Vec<String> = ZenohLink::endpoints;
}
