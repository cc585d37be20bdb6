//! The `dolqr` command, run as a user runs it.

mod backends;
mod commands;
mod commission;
mod experiments;
mod folders;
mod identify;
#[cfg(unix)]
mod interruptions;
mod planning;
mod published;
mod real_plants;
mod released;
mod rivals;
mod scenarios;
mod start;
mod stored;
mod support;
