//! Real processes, over Zenoh on loopback.

mod fleet;
mod links;
mod members;
mod nodes;
mod process;
mod relay;
mod released;
mod tls;
#[cfg(unix)]
mod tutorial;
mod watch;
