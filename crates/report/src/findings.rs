//! What the agents found out about their plants, in words.

use crate::text::{count, significant};
use dolqr_runner::{Findings, Summary};

/// The number of fallbacks, and then of each cause under the name that it has in JSON.
pub(crate) fn fallbacks(summary: &Summary) -> String {
    let name = |cause| serde_json::json!(cause).as_str().unwrap_or_default().to_owned();
    let causes: Vec<_> =
        summary.fallback_counts.iter().map(|(cause, n)| format!("{n} {}", name(cause))).collect();
    match summary.fallbacks {
        total if causes.is_empty() => total.to_string(),
        total => format!("{total}: {}", causes.join(", ")),
    }
}

/// A line for each thing that any agent found.
pub(crate) fn lines(found: &Findings) -> Vec<(&'static str, String)> {
    let among = |some: u64| format!("{some} of {}", count(found.agents, "agent"));
    let percent = |share: f64| format!("{}%", significant(100.0 * share, 3));
    let of_actions = |some: u64| format!("{} of actions", percent(some as f64 / found.actions as f64));
    let past = [(found.past_measurements, "past measurement"), (found.past_actions, "past action")];
    let [measurements, actions] = past.map(|(lags, noun)| count(lags as u64, noun));
    let latest = found.last_change.map(|step| format!(", the last near step {step}")).unwrap_or_default();
    let lines = [
        (
            found.agents_with_memory > 0,
            "memory in use",
            format!("{}; up to {measurements} and {actions}", among(found.agents_with_memory)),
        ),
        (found.agents_with_offset > 0, "offset in the model", among(found.agents_with_offset)),
        (
            found.changes > 0,
            "changes of plant found",
            format!("{} by {}{latest}", found.changes, among(found.agents_with_changes)),
        ),
        (found.actions_at_limits > 0, "time at the limits", of_actions(found.actions_at_limits)),
        (
            found.trust.is_some(),
            "trust in neighbours",
            format!("data are pooled with {} of them", percent(found.trust.unwrap_or_default())),
        ),
        (
            found.guarded_actions > 0,
            "guard trips",
            format!("{}; it played K0 for {}", found.guard_trips, of_actions(found.guarded_actions)),
        ),
        (found.rescues > 0, "rescues", found.rescues.to_string()),
        (found.missed_steps > 0, "steps without a measurement", found.missed_steps.to_string()),
    ];
    lines.into_iter().filter(|(applies, ..)| *applies).map(|(_, name, text)| (name, text)).collect()
}
