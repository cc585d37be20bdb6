//! What came of an objective.

use crate::text::{number, significant};
use crate::trends::{sides_row, sides_table};
use crate::{Cell, page};
use dolqr_runner::{Outcome, Results, Sides};

/// Whether the scenario has any of these keys of `[objective]`.
fn has(results: &Results, keys: &[&str]) -> bool {
    keys.iter().any(|key| !results.header.scenario["objective"][key].is_null())
}

pub(crate) fn has_band(results: &Results) -> bool {
    has(results, &["output_min", "output_max"])
}

/// The lines of a summary.
pub(crate) fn facts(results: &Results) -> Vec<(&'static str, Cell)> {
    let Some(sides) = &results.summary.planning else { return Vec::new() };
    let [mean, late, worst] = [sides.run.mean_excess, sides.run.second_half_excess, sides.run.worst_excess]
        .map(|excess| significant(excess, 3));
    let saving = sides
        .share_of_saving()
        .map(|share| format!("{}% of the benchmark's, in the second half", significant(100.0 * share, 3)));
    let bill =
        sides.fallback.map(|held| format!("{}, and {} under K0", number(sides.run.bill), number(held.bill)));
    let lines = [
        // The twins split a shared limit equally, so they do another job.
        ("saving on K0", saving.filter(|_| results.summary.shared.is_empty())),
        (
            "an agent's bill per step",
            bill.or_else(|| Some(number(sides.run.bill))).filter(|_| has(results, &["price"])),
        ),
        (
            "excess over the band",
            has_band(results).then(|| format!("mean {mean}, second half {late}, worst {worst}")),
        ),
    ];
    lines.into_iter().filter_map(|(name, text)| Some((name, text?.into()))).collect()
}

pub(crate) fn html(results: &Results) -> String {
    let Some(sides): Option<&Sides<Outcome>> = results.summary.planning.as_ref() else {
        return String::new();
    };
    let mut table = sides_table(results.summary.name());
    let mut push = |name, cell: fn(&Outcome) -> Cell| table.push(sides_row(name, sides, cell));
    push("cost per step in the second half", |outcome| outcome.second_half_cost.into());
    if has(results, &["price"]) {
        push("an agent's bill per step", |outcome| outcome.bill.into());
    }
    if has_band(results) {
        push("mean excess over the band", |outcome| outcome.mean_excess.into());
        push("the same in the second half", |outcome| outcome.second_half_excess.into());
        push("worst excess", |outcome| outcome.worst_excess.into());
    }
    push("broken limits of inputs", |outcome| outcome.broken_limits.into());
    let note = "Over all agents and trials. The cost includes the price, but not the excess over a band, so read the two together.";
    [page::element("h2", "The objective"), page::wide(&table), page::note(note)].concat()
}
