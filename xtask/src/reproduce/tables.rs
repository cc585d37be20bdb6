//! The results as tables.

use super::experiment::{NETWORKS, Point, TABLE_I};
use dolqr_report::{Cell, Table};
use dolqr_runner::Estimate;
use std::cmp::Ordering;

/// The points of Table I, each with the paper's mean and standard error.
fn tabulated(points: &[Point]) -> impl Iterator<Item = (&Point, f64, f64)> {
    let find =
        |(horizon, mean, stderr)| Some((points.iter().find(|point| point.horizon == horizon)?, mean, stderr));
    TABLE_I.into_iter().filter_map(find)
}

pub(super) fn table1_json(points: &[Point]) -> String {
    let summaries: Vec<_> = tabulated(points).map(|(point, ..)| &point.runs[0].summary).collect();
    format!("{:#}\n", serde_json::json!(summaries))
}

fn table1(points: &[Point]) -> Table {
    let mut table = Table::new([
        "T",
        "T0",
        "T1",
        "dolqr",
        "paper",
        "dolqr / paper",
        "closed form",
        "dolqr / closed form",
    ]);
    for (point, paper, paper_stderr) in tabulated(points) {
        let summary = &point.runs[0].summary;
        let Estimate { mean, stderr, .. } = summary.average_regret;
        table.push([
            point.horizon.into(),
            summary.explore_steps.into(),
            summary.identify_steps.into(),
            Cell::estimate(mean, stderr),
            Cell::estimate(Some(paper), Some(paper_stderr)),
            mean.map(|mean| (1e3 * mean / paper).round() / 1e3).into(),
            point.closed_form().into(),
            mean.map(|mean| (1e4 * mean / point.closed_form()).round() / 1e4).into(),
        ]);
    }
    table
}

fn is_ordered(point: &Point) -> bool {
    [(0, 1), (1, 2)]
        .iter()
        .all(|(network, base)| point.gap(*network, *base).is_some_and(|gap| gap.mean > 0.0))
}

fn order(points: &[Point]) -> Table {
    let mut table = Table::new(["T", "T1 on A", "T1 on B", "T1 on C", "A - B", "B - C", "ordered"]);
    for (point, ..) in tabulated(points) {
        let rounds = point.runs.iter().map(|run| run.summary.identify_steps.into());
        let gaps = [point.gap(0, 1), point.gap(1, 2)]
            .map(|gap| Cell::estimate(gap.map(|gap| gap.mean), gap.and_then(|gap| gap.stderr)));
        let ordered = if is_ordered(point) { "yes" } else { "no" };
        table.push([point.horizon.into()].into_iter().chain(rounds).chain(gaps).chain([ordered.into()]));
    }
    table
}

fn verdict(points: &[Point]) -> String {
    let learning: Vec<_> = points.iter().filter(|point| !point.is_used_up()).collect();
    let failed: Vec<_> =
        learning.iter().filter(|point| !is_ordered(point)).map(|point| point.horizon.to_string()).collect();
    let clear = |point: &Point, network: usize| {
        point.gap(network, network + 1).and_then(|gap| gap.sign()) == Some(Ordering::Greater)
    };
    let significant = learning.iter().filter(|point| clear(point, 0) && clear(point, 1)).count();
    let outcome = match failed.len() {
        0 => format!("holds at all {} horizons that leave time to learn", learning.len()),
        _ => format!(
            "does not hold at T = {}, of {} horizons that leave time to learn",
            failed.join(", "),
            learning.len()
        ),
    };
    format!(
        "A > B > C {outcome}.\nAt {significant} of them, both gaps are positive by a paired t-test at 5%."
    )
}

fn document(points: &[Point], render: fn(&Table) -> String) -> String {
    let Some(point) = points.first() else { return String::new() };
    let (run, exploring, benchmark) = (&point.runs[0].summary, point.exploring_cost, point.benchmark_cost);
    format!(
        "Table I: regret per step on network A, mean ± standard error of {} trials (seed {}, backend {}).\n\n{}\n\
         The closed form is ({exploring:.1} - {benchmark:.1}) (T0 + T1 + 1) / T, from the cost of an exploring step\n\
         and of a step of the benchmark. Exploration decides this table, so it says little about the learner.\n\n\
         Paired differences in regret per step. A is a ring with 2 neighbours (weights 0.2, own weight 0.6),\n\
         B a ring with 6 neighbours (Metropolis weights, 1/7 each), and C complete (1/20 each).\n\n{}\n{}\n",
        run.trials,
        run.seed,
        run.backend,
        render(&table1(points)),
        render(&order(points)),
        verdict(points)
    )
}

pub(super) fn text(points: &[Point]) -> String {
    document(points, Table::to_text)
}

pub(super) fn markdown(points: &[Point]) -> String {
    document(points, Table::to_markdown)
}

/// The mean and standard error of a curve's last point, over `divisor`.
pub(super) fn end(band: &[Estimate], divisor: u64) -> [Option<f64>; 2] {
    let last = band.last().copied().unwrap_or_default();
    [last.mean, last.stderr].map(|value| value.map(|value| value / divisor as f64))
}

/// Regret at each horizon on network A, in all or per step: the mean over agents, then each agent's.
pub(super) fn agents_csv(points: &[Point], per_step: bool) -> String {
    let agents = points.first().map_or(0, |point| point.runs[0].summary.agents);
    let agents = (0..agents).flat_map(|agent| [format!("agent_{agent}"), format!("agent_{agent}_stderr")]);
    let mut table = Table::new(["horizon", "mean", "stderr"].map(String::from).into_iter().chain(agents));
    for point in points {
        let (curves, divisor) = (&point.runs[0].curves, if per_step { point.horizon } else { 1 });
        let ends =
            [&curves.regret].into_iter().chain(&curves.agent_regret).flat_map(|band| end(band, divisor));
        table.push([point.horizon.into()].into_iter().chain(ends.map(Cell::from)));
    }
    table.to_csv()
}

pub(super) fn networks_csv(points: &[Point]) -> String {
    const PAIRS: [(usize, usize); 3] = [(0, 1), (0, 2), (1, 2)];
    let own =
        NETWORKS.iter().flat_map(|name| ["", "_stderr", "_identify_steps"].map(|end| format!("{name}{end}")));
    let gaps = PAIRS.iter().flat_map(|(a, b)| {
        ["", "_stderr"].map(|end| format!("{}_minus_{}{end}", NETWORKS[*a], NETWORKS[*b]))
    });
    let mut table = Table::new(["horizon".to_owned()].into_iter().chain(own).chain(gaps));
    for point in points {
        let summaries = point.runs.iter().map(|run| &run.summary);
        let own = summaries
            .flat_map(|run| [run.average_regret.mean, run.average_regret.stderr, run.identify_steps]);
        let gaps = PAIRS.iter().map(|(a, b)| point.gap(*a, *b));
        let gaps = gaps.flat_map(|gap| [gap.map(|gap| gap.mean), gap.and_then(|gap| gap.stderr)]);
        table.push([point.horizon.into()].into_iter().chain(own.chain(gaps).map(Cell::from)));
    }
    table.to_csv()
}
