//! What is said of several runs. Each is measured against the first.

use crate::plots::{ALL_DIVERGED, REACH};
use crate::{
    Cell, Chart, Paired, Scale, Series, Table, graph, page, planning, plots, side_by_side, statistics,
};
use dolqr_runner::{Estimate, Results};
use serde_json::{Value, json};
use std::cmp::Ordering;

/// Later curves are dashed, as they often lie on top of earlier ones.
const SOLID_CURVES: usize = 3;

/// How a run fares against the first.
#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Better,
    Worse,
    Unclear,
}

struct Entry<'a> {
    name: String,
    results: &'a Results,
    paired: Option<Paired>,
    verdict: Option<Verdict>,
}

/// The label or the algorithm, and if another run has the same, the backend or else the run's place.
fn name(runs: &[Results], at: usize) -> String {
    let (algorithm, backend) = (runs[at].summary.name(), runs[at].summary.backend_name());
    let alike = || runs.iter().filter(|run| run.summary.name() == algorithm);
    match (alike().count(), alike().filter(|run| run.summary.backend_name() == backend).count()) {
        (1, _) => algorithm.into(),
        (_, 1) => format!("{algorithm} on {backend}"),
        _ => format!("{algorithm} #{}", at + 1),
    }
}

/// Whether the runs can be compared only by their costs.
fn lack_benchmark(entries: &[Entry<'_>]) -> bool {
    entries.iter().any(|entry| entry.results.summary.lacks_benchmark())
}

fn entries(runs: &[Results]) -> Vec<Entry<'_>> {
    let entry = |at: usize| {
        let results = &runs[at];
        let name = name(runs, at);
        let paired = Paired::difference(results, &runs[0]).filter(|_| at > 0);
        // Means leave out the trials that diverged, so they flatter whichever run diverged more.
        let lost = |run: &Results| run.summary.diverged_trials as f64 / run.summary.trials.max(1) as f64;
        let order = lost(results)
            .total_cmp(&lost(&runs[0]))
            .then(paired.and_then(|gap| gap.sign()).unwrap_or(Ordering::Equal));
        let verdict = match order {
            Ordering::Less => Verdict::Better,
            Ordering::Greater => Verdict::Worse,
            Ordering::Equal => Verdict::Unclear,
        };
        Entry { name, results, paired, verdict: (at > 0).then_some(verdict) }
    };
    (0..runs.len()).map(entry).collect()
}

impl Entry<'_> {
    fn regret(&self) -> [Option<f64>; 2] {
        let regret = self.results.summary.average_regret;
        [regret.mean, regret.stderr]
    }

    fn cost(&self) -> [Option<f64>; 2] {
        let cost = Estimate::of(self.results.curves.trial_cost.iter().flatten().copied());
        [self.results.summary.average_cost, cost.stderr]
    }

    fn difference(&self) -> [Option<f64>; 2] {
        [self.paired.map(|gap| gap.mean), self.paired.and_then(|gap| gap.stderr)]
    }

    /// The row of a table, with `estimate` giving the cells of a mean and its standard error.
    fn row(&self, by_cost: bool, estimate: fn([Option<f64>; 2]) -> Vec<Cell>) -> Vec<Cell> {
        let summary = &self.results.summary;
        let verdict = self.verdict.map(|verdict| match verdict {
            Verdict::Better => "better",
            Verdict::Worse => "worse",
            Verdict::Unclear => "unclear",
        });
        let measures = if by_cost {
            estimate(self.cost())
        } else {
            [vec![summary.cost_ratio.into()], estimate(self.regret())].concat()
        };
        let end = vec![
            verdict.into(),
            summary.peak_cost.into(),
            summary.fallbacks.into(),
            summary.diverged_trials.into(),
        ];
        [vec![self.name.as_str().into()], measures, estimate(self.difference()), end].concat()
    }
}

fn first_name<'a>(entries: &'a [Entry<'_>]) -> &'a str {
    entries.first().map_or("the first", |entry| &entry.name)
}

fn table(entries: &[Entry<'_>]) -> Table {
    let minus = format!("minus {}", first_name(entries));
    let by_cost = lack_benchmark(entries);
    let measures: &[&str] = if by_cost { &["cost per step"] } else { &["cost ratio", "regret per step"] };
    // The cost leaves out the band, so alone it would flatter a controller that ignores that.
    let has_band = entries.iter().any(|entry| planning::has_band(entry.results));
    let excesses: &[&str] = if has_band { &["mean excess", "worst excess"] } else { &[] };
    let mut table = Table::new(
        [&["algorithm"], measures, &[&minus, "verdict", "peak cost", "fallbacks", "diverged"], excesses]
            .concat(),
    );
    for entry in entries {
        let outcome = entry.results.summary.planning.filter(|_| has_band).map(|sides| sides.run);
        let excesses =
            outcome.into_iter().flat_map(|run| [run.mean_excess, run.worst_excess].map(Cell::from));
        table.push(
            entry
                .row(by_cost, |[mean, stderr]| vec![Cell::estimate(mean, stderr)])
                .into_iter()
                .chain(excesses),
        );
    }
    table
}

fn csv(entries: &[Entry<'_>]) -> String {
    let columns = "algorithm cost_ratio regret_per_step regret_stderr difference_to_first difference_stderr verdict \
                   peak_cost fallbacks diverged_trials trials average_cost benchmark_average_cost";
    let spread = ["regret_per_step", "cost"]
        .map(|figure| statistics::QUANTILES.map(|level| format!("{figure}_{level}")));
    let mut table = Table::new(columns.split(' ').map(String::from).chain(spread.concat()));
    for entry in entries {
        let summary = &entry.results.summary;
        let more =
            [summary.trials.into(), summary.average_cost.into(), summary.benchmark_average_cost.into()];
        let spread = ["average_regret", "average_cost"]
            .map(|figure| statistics::quantiles(summary.statistics.get(figure)));
        table.push(
            entry
                .row(false, |pair| pair.map(Cell::from).into())
                .into_iter()
                .chain(more)
                .chain(spread.concat()),
        );
    }
    table.to_csv()
}

/// Where the first run loses and wins, in sentences.
fn findings(entries: &[Entry<'_>]) -> Vec<String> {
    let sentence = |(verdict, verb): (Verdict, &str)| {
        let names: Vec<_> = entries
            .iter()
            .filter(|entry| entry.verdict == Some(verdict))
            .map(|entry| entry.name.as_str())
            .collect();
        (!names.is_empty()).then(|| format!("{} {verb} {}.", first_name(entries), names.join(", ")))
    };
    let verbs = [
        (Verdict::Better, "loses to"),
        (Verdict::Worse, "beats"),
        (Verdict::Unclear, "cannot be told apart from"),
    ];
    verbs.into_iter().filter_map(sentence).collect()
}

/// Says which runs differ from the first in more than their controller.
fn caveats(entries: &[Entry<'_>]) -> Vec<String> {
    let caveat = |entry: &Entry<'_>| {
        let (own, first) = (&entry.results.header.scenario, &entries[0].results.header.scenario);
        let keys = [
            "horizon",
            "trials",
            "seed",
            "plant",
            "network",
            "costs",
            "objective",
            "benchmark",
            "environment",
            "environment_version",
        ];
        let keys: Vec<_> = keys.into_iter().filter(|key| own.get(key) != first.get(key)).collect();
        (!keys.is_empty())
            .then(|| format!("{} differs from {} in: {}.", entry.name, entries[0].name, keys.join(", ")))
    };
    entries.iter().filter_map(caveat).collect()
}

fn dots<'a>(
    entries: &[Entry<'a>],
    title: &str,
    x_label: &str,
    value: impl Fn(&Entry<'a>) -> [Option<f64>; 2],
) -> Chart {
    let name = |entry: &Entry<'_>| match entry.results.summary.diverged_trials {
        0 => entry.name.clone(),
        lost => format!("{} ({lost} diverged)", entry.name),
    };
    let chart = Chart::new(title, x_label, "")
        .x_scale(Scale::Wide)
        .rows(entries.iter().map(name).collect())
        .errors_are(plots::ERRORS);
    entries.iter().enumerate().fold(chart.reference(0.0, ""), |chart, (row, entry)| {
        let [mean, stderr] = value(entry);
        chart.series(
            Series::points("", mean.map(|mean| (mean, row as f64))).errors(stderr.map(|error| REACH * error)),
        )
    })
}

fn charts(entries: &[Entry<'_>]) -> [Chart; 3] {
    let first = first_name(entries);
    let curves = Chart::new("Regret", "step", "regret so far")
        .y_scale(Scale::Wide)
        .reference(0.0, "")
        .errors_are(plots::ERRORS);
    let curve = |(at, entry): (usize, &Entry<'_>)| {
        let series = plots::banded(&entry.name, entry.results, &entry.results.curves.regret);
        if at < SOLID_CURVES { series } else { series.dashed() }
    };
    let by_cost = lack_benchmark(entries);
    let means = if by_cost {
        dots(entries, "Cost per step", "lower is better", Entry::cost)
    } else {
        dots(entries, "Regret per step", "lower is better", Entry::regret)
    };
    [
        entries
            .iter()
            .enumerate()
            .map(curve)
            .fold(curves, Chart::series)
            .absent(plots::why_no_regret(by_cost)),
        means.absent(ALL_DIVERGED),
        dots(
            entries,
            &format!("Paired difference to {first}"),
            &format!("left of zero beats {first}"),
            Entry::difference,
        )
        .absent("No trials can be paired"),
    ]
}

/// The object `{"format": 1, "results": [summaries]}`.
pub fn comparison_json(runs: &[Results]) -> Value {
    json!({ "format": crate::FORMAT, "results": runs.iter().map(|run| &run.summary).collect::<Vec<_>>() })
}

/// The names and contents of a comparison's files: `comparison.json`, `comparison.csv`,
/// `comparison.svg` and `report.html`.
pub fn comparison_files(runs: &[Results]) -> Vec<(String, String)> {
    let entries = entries(runs);
    vec![
        ("comparison.json".into(), format!("{:#}\n", comparison_json(runs))),
        ("comparison.csv".into(), csv(&entries)),
        ("comparison.svg".into(), side_by_side(&charts(&entries))),
        ("report.html".into(), comparison_html(runs)),
    ]
}

/// A comparison for a terminal, without the runs' warnings.
pub fn comparison_text(runs: &[Results]) -> String {
    let entries = entries(runs);
    let extent = runs.first().map(page::extent).unwrap_or_default();
    let remarks: String =
        [findings(&entries), caveats(&entries)].concat().iter().map(|line| format!("\n{line}")).collect();
    format!("{}\n", format!("{extent}\n\n{}{remarks}", table(&entries).to_text()).trim())
}

/// A comparison's report: one HTML page that needs no script and no network.
pub fn comparison_html(runs: &[Results]) -> String {
    let entries = entries(runs);
    let mut warnings = caveats(&entries);
    for entry in &entries {
        for warning in &entry.results.summary.warnings {
            let common = runs.iter().all(|run| run.summary.warnings.contains(warning));
            let line = if common { warning.clone() } else { format!("{}: {warning}", entry.name) };
            warnings.extend((!warnings.contains(&line)).then_some(line));
        }
    }
    let captions = [
        "The mean over agents, against the benchmark. Bands and bars reach two standard errors.",
        if lack_benchmark(&entries) {
            "Over the whole horizon."
        } else {
            "Over the whole horizon. Below zero, an algorithm beats the benchmark."
        },
        "The difference per step, trial by trial on the same random numbers, which cancels most of the noise.",
    ];
    let network = runs.first().map(|run| (graph::network(&run.header), "The first run's network."));
    let overlay = |title: &str, band: fn(&Results) -> &[Estimate]| {
        let chart = Chart::new(title, "step", "Frobenius norm").x_scale(Scale::Log).y_scale(Scale::Log);
        let curve = |entry: &Entry<'_>| {
            plots::error_curve(&entry.name, entry.results, band(entry.results)).errors([])
        };
        entries.iter().map(curve).fold(chart, Chart::series).absent("Zero or undefined in every run").to_svg()
    };
    let errors = [
        (
            overlay("Consensus error", |run| &run.curves.consensus_error),
            "The distance of the agents' gains from their mean. Zeros are not drawn.",
        ),
        (
            overlay("Estimation error", |run| &run.curves.estimate_error),
            "The error of the worst agent's [A B], where there is a model to learn.",
        ),
    ];
    let detail = |entry: &Entry<'_>| {
        let figures = [
            (
                plots::agent_cost(entry.results).to_svg(),
                "Each trajectory is charged the sum of all agents' costs.",
            ),
            (plots::gains(entry.results).to_svg(), "Agent 0 in the first trial."),
        ];
        let (name, spread) =
            (page::element("summary", &entry.name), statistics::html(&entry.results.summary));
        format!("<details>{name}{spread}{}</details>\n", page::figures(figures))
    };
    let parts = [
        page::element("p", &runs.first().map(page::extent).unwrap_or_default()),
        findings(&entries).iter().map(|line| format!("<p>{}</p>", page::element("strong", line))).collect(),
        page::wide(&table(&entries)),
        page::note(
            "The cost ratio is the cost per step over the benchmark's. After ± stands one standard error. \
             Means leave out trials that diverged. A run is worse than the first if more of its trials diverge, \
             and otherwise the verdict is a two-sided paired t-test at 5%.",
        ),
        page::warnings(&warnings),
        page::figures(charts(&entries).iter().map(Chart::to_svg).zip(captions).chain(network).chain(errors)),
        page::element("h2", "Figures, costs and gains of each run"),
        entries.iter().map(detail).collect(),
        page::element("h2", "Scenarios"),
        entries.iter().map(|entry| page::scenario(&entry.name, entry.results, false)).collect(),
    ];
    page::page("dolqr comparison", &parts)
}
