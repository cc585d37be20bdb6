//! Fleets that share a limit, change their members and need not trust each other. `docs/sharing.md` quotes what these print.

mod allocation;
mod liars;
mod messages;
mod newcomer;
mod rig;
mod schedules;
