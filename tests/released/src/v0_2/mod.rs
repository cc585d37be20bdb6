//! What release 0.2.0 added.

mod agent;
mod bench;
mod core;
mod formats;
mod node;
mod report;
mod rivals;
mod runner;
mod scenario;
mod sdp;
mod sysid;
#[cfg(feature = "zenoh")]
mod zenoh;
