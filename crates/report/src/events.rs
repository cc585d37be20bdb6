//! What happened to the agents.

use crate::{Table, page};
use dolqr_runner::Results;

/// A longer list starts folded.
const MOST_UNFOLDED: usize = 20;

pub(crate) fn html(results: &Results) -> String {
    if results.events.is_empty() {
        return String::new();
    }
    let mut table = Table::new(["step", "agent", "times", "until", "what happened"]);
    for event in &results.events {
        let until = (event.count > 1).then_some(event.last_step);
        table.push([
            event.step.into(),
            event.agent.into(),
            event.count.into(),
            until.into(),
            event.reason.as_str().into(),
        ]);
    }
    let mut kinds = std::collections::BTreeMap::<_, usize>::new();
    results.events.iter().for_each(|event| *kinds.entry(&event.kind).or_default() += 1);
    let counts: Vec<_> = kinds.iter().map(|(kind, count)| format!("{count} {kind}")).collect();
    let open = if results.events.len() <= MOST_UNFOLDED { " open=\"\"" } else { "" };
    format!(
        "{}<details{open}>{}<div class=\"scroll\">{}</div></details>\n",
        page::element("h2", "Events in the first trial"),
        page::element("summary", &counts.join(", ")),
        table.to_html()
    )
}
