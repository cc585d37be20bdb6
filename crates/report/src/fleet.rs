//! The fleet: its links, who pools with whom, and what it shares.

use crate::text::{count, number, significant};
use crate::trends::{curve, pictures, whole_and_end};
use crate::{Cell, Chart, Table, graph, page};
use dolqr_runner::{Results, SharedUse, Summary};

/// The lines of a summary.
pub(crate) fn facts(summary: &Summary) -> Vec<(&'static str, Cell)> {
    let used = |(input, used): (usize, &SharedUse)| {
        let limit = used
            .limit
            .map(|limit| format!(", limit {}, passed in {}", number(limit), count(used.steps_over, "step")));
        let which = if summary.shared.len() > 1 { format!("input {input}: ") } else { String::new() };
        let text = format!(
            "{which}mean {}, peak {}{}",
            number(used.mean),
            number(used.peak),
            limit.unwrap_or_default()
        );
        ("sum over the fleet", text.into())
    };
    let bytes = summary
        .message_bytes
        .map(|bytes| ("mean size of a message", format!("{} bytes", significant(bytes, 3)).into()));
    (1..).zip(&summary.shared).map(used).chain(bytes).collect()
}

fn shared(results: &Results) -> Vec<String> {
    let inputs = (1..).zip(results.shared_trends.iter().zip(&results.summary.shared));
    let charts = inputs.flat_map(|(input, (trend, used))| {
        whole_and_end(&format!("Sum of input {input}"), "over the fleet", &trend.run, |chart, first| {
            let held = trend.fallback.iter().map(|line| curve("K0", line, first).color(4).faint());
            let chart =
                used.limit.into_iter().fold(chart, |chart, limit| chart.reference(limit, "shared limit"));
            held.fold(chart, Chart::series).series(curve(results.summary.name(), &trend.run, first).color(0))
        })
    });
    charts.collect()
}

/// Who joined and who left, from the scenario.
fn turnover(results: &Results) -> String {
    let network = &results.header.scenario["network"];
    let list = |key: &str| network[key].as_array().into_iter().flatten();
    let joins = (network["agents"].as_u64().unwrap_or(0)..u64::MAX).zip(list("joins"));
    let joins = joins
        .map(|(agent, join)| (join["step"].as_u64(), Some(agent), format!("joins {}", join["neighbors"])));
    let leaves = list("leaves").map(|leave| {
        (
            leave["step"].as_u64(),
            leave["agent"].as_u64(),
            if leave["dead"] == true { "dies" } else { "leaves" }.to_owned(),
        )
    });
    let (mut changes, mut table): (Vec<_>, _) =
        (joins.chain(leaves).collect(), Table::new(["step", "agent", "change"]));
    changes.sort();
    changes.iter().for_each(|(step, agent, change)| {
        table.push([(*step).into(), (*agent).into(), change.as_str().into()])
    });
    if changes.is_empty() { String::new() } else { page::wide(&table) }
}

pub(crate) fn html(results: &Results) -> String {
    let (header, charts) = (&results.header, shared(results));
    if header.agents == 1 && charts.is_empty() {
        return String::new();
    }
    let network = (
        graph::network(header),
        "β is the second largest singular value of the mixing matrix. The smaller it is, the sooner agents agree. An arrow marks a one-way link.",
    );
    let pools = graph::pools(header.agents, &results.pools_with).map(|picture| {
        (picture, "At the end of the first trial. A line joins agents that take in each other's data, and an arrow points at one that takes in another's.")
    });
    let charts = if charts.is_empty() { String::new() } else { pictures(charts) };
    [
        page::element("h2", "The fleet"),
        page::figures([network].into_iter().chain(pools)),
        charts,
        turnover(results),
    ]
    .concat()
}
