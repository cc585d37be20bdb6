//! Fleets that share a limit, change their members and need not trust each other. `docs/sharing.md` quotes what these print.

mod allocation;
mod houses;
#[allow(dead_code, reason = "only the houses are used here")]
#[path = "../planning/jobs.rs"]
mod jobs;
mod liars;
mod messages;
mod newcomer;
mod rig;
mod schedules;
