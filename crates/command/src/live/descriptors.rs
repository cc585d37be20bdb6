//! Room for a process's pipes and sockets, where the system's default is as low as macOS's 256.

use crate::exit::refuse;
use anyhow::Result;

/// For Zenoh's event loops, the standard streams and a few files.
const SPARE: u64 = 48;

/// Raises the limit on open files, for this process and those that it starts, to hold two for each
/// of `others`: the pipes to a node, or the connections to and from a neighbour.
pub(super) fn make_room(others: usize) -> Result<()> {
    let needed = SPARE + 2 * others as u64;
    // A system that will not tell its limit may still have room.
    match rlimit::increase_nofile_limit(needed) {
        Ok(allowed) if allowed < needed => Err(refuse(format!(
            "this needs up to {needed} open files, and the system allows {allowed}: raise the hard limit, which `ulimit -Hn` shows"
        ))),
        _ => Ok(()),
    }
}
