//! Real processes, over Zenoh on loopback.

mod fleet;
mod nodes;
mod process;
mod tls;
