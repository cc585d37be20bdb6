//! What is said of one run.

use crate::text::{beta, escape, number};
use crate::{Cell, Table, events, findings, fleet, page, planning, plots, statistics, trends};
use dolqr_runner::{Estimate, Results, Statistics, Summary};

/// The most rows and columns of a gain that the page prints.
const MOST_GAIN_SIDE: usize = 12;

/// The names and contents of a run's files: `summary.json`, `regret.csv`, `errors.csv`, `gains.csv`,
/// `quantiles.csv`, `report.html`, and `trends.csv` if it has trends.
///
/// Agents count from 0. The column `K_i_j` is row `i` and column `j`, from 1, of agent 0's gain in the first trial.
pub fn run_files(results: &Results) -> Vec<(String, String)> {
    let curves = &results.curves;
    let both = |band: &[Estimate], at: usize| {
        let point = band.get(at).copied().unwrap_or_default();
        [Cell::from(point.mean), point.stderr.into()]
    };
    let agents = (0..curves.agent_regret.len()).map(|agent| format!("agent_{agent}"));
    let mut regret = Table::new(["step", "mean", "stderr"].map(String::from).into_iter().chain(agents));
    let spreads = [
        ("regret", &curves.quantiles.regret),
        ("consensus_error", &curves.quantiles.consensus_error),
        ("estimate_error", &curves.quantiles.estimate_error),
    ];
    let levels =
        spreads.iter().flat_map(|(name, _)| statistics::QUANTILES.map(|level| format!("{name}_{level}")));
    let mut quantiles = Table::new(["step".to_owned()].into_iter().chain(levels));
    let mut errors =
        Table::new(["step", "consensus_error", "consensus_stderr", "estimate_error", "estimate_stderr"]);
    let entries = plots::gain_entries(results).into_iter().map(|(row, column)| format!("K_{row}_{column}"));
    let mut gains = Table::new(["step".to_owned()].into_iter().chain(entries));
    for (at, step) in curves.steps.iter().enumerate() {
        let step = || [Cell::from(*step)].into_iter();
        let agents = curves.agent_regret.iter().map(|band| band.get(at).and_then(|point| point.mean).into());
        regret.push(step().chain(both(&curves.regret, at)).chain(agents));
        errors.push(step().chain(both(&curves.consensus_error, at)).chain(both(&curves.estimate_error, at)));
        quantiles.push(step().chain(
            spreads.iter().flat_map(|(_, curve)| statistics::cells(curve.get(at).copied().flatten())),
        ));
        gains.push(step().chain(curves.gains.get(at).into_iter().flatten().map(|entry| Cell::from(*entry))));
    }
    let mut files = vec![
        ("summary.json".into(), format!("{:#}\n", serde_json::json!(results.summary))),
        ("regret.csv".into(), regret.to_csv()),
        ("errors.csv".into(), errors.to_csv()),
        ("gains.csv".into(), gains.to_csv()),
        ("quantiles.csv".into(), quantiles.to_csv()),
        ("report.html".into(), run_html(results)),
    ];
    files.extend((!results.trends.is_empty()).then(|| ("trends.csv".into(), trends::csv(&results.trends))));
    files
}

fn headline(summary: &Summary) -> Vec<(&'static str, Cell)> {
    let regret = summary.average_regret;
    let mut figures = if summary.lacks_benchmark() {
        vec![("cost per step", summary.average_cost.into())]
    } else {
        vec![
            ("cost ratio", summary.cost_ratio.into()),
            ("regret per step", Cell::estimate(regret.mean, regret.stderr)),
        ]
    };
    figures.push(("peak cost", summary.peak_cost.into()));
    figures.push(("diverged trials", format!("{} of {}", summary.diverged_trials, summary.trials).into()));
    figures
}

/// The figures that this run has.
fn facts(results: &Results) -> Vec<(&'static str, Cell)> {
    let summary = &results.summary;
    let mut facts = Vec::from_iter(summary.environment_name().map(|name| ("environment", name.into())));
    if !summary.lacks_benchmark() {
        facts.push(("cost per step", summary.average_cost.into()));
        facts.push(("benchmark's cost per step", summary.benchmark_average_cost.into()));
    }
    facts.extend(headline(summary));
    let (name, figure) = match summary.lacks_benchmark() {
        true => ("median cost per step", "average_cost"),
        false => ("median regret per step", "average_regret"),
    };
    let spread = |over: &Statistics| {
        format!("{} (5% to 95%: {} to {})", number(over.median), number(over.q05), number(over.q95))
    };
    facts.extend(
        summary.statistics.get(figure).filter(|over| over.trials > 1).map(|over| (name, spread(over).into())),
    );
    facts.extend(summary.initial_gain_cost_ratio.map(|ratio| ("cost over K0's", ratio.into())));
    facts.extend(planning::facts(results));
    facts.push(("fallbacks on K0", findings::fallbacks(summary).into()));
    facts.extend(
        (summary.unstable_agents > 0).then(|| ("unstable final laws", summary.unstable_agents.into())),
    );
    facts.extend(findings::lines(&summary.findings).into_iter().map(|(name, text)| (name, text.into())));
    facts.extend(summary.estimate_error.map(|error| ("largest error of [A B]", error.into())));
    facts.extend(summary.explore_steps.map(|steps| ("exploring steps, T0", steps.into())));
    facts.extend(summary.identify_steps.map(|steps| ("identifying steps, T1", steps.into())));
    facts.extend(fleet::facts(summary));
    facts.push(("network's beta", beta(summary.beta).into()));
    if summary.projections > 0 {
        let effort = summary.projection_iterations.map(|mean| format!(", mean iterations {}", number(mean)));
        let text =
            format!("{} by {}{}", summary.projections, summary.backend_name(), effort.unwrap_or_default());
        facts.push(("projections", text.into()));
    }
    facts.extend(
        (summary.failed_projections > 0).then(|| ("failed projections", summary.failed_projections.into())),
    );
    facts
}

fn facts_html(results: &Results) -> String {
    let mut table = Table::new(["figure", "value"]);
    facts(results).into_iter().for_each(|(name, value)| table.push([name.into(), value]));
    table.to_html()
}

fn title(results: &Results) -> String {
    format!("{}: {}", results.summary.name(), page::extent(results))
}

/// A run's figures for a terminal, without its warnings.
pub fn summary_text(results: &Results) -> String {
    let line = |(name, value): (&str, Cell)| format!("  {name:<27}{}\n", value.shown());
    format!("{}\n{}", title(results), facts(results).into_iter().map(line).collect::<String>())
}

/// An HTML fragment for notebooks, with a run's figures, its regret plot and its warnings.
pub fn summary_html(results: &Results) -> String {
    format!(
        "<div>\n<p><strong>{}</strong></p>\n\
         <div style=\"display:flex;flex-wrap:wrap;gap:16px;align-items:flex-start\">\n{}{}</div>\n{}</div>\n",
        escape(&title(results)),
        facts_html(results),
        if results.summary.lacks_benchmark() { plots::agent_cost(results) } else { plots::regret(results) }
            .to_svg(),
        page::warnings(&results.summary.warnings)
    )
}

fn gain_html(name: &str, gain: &[Vec<f64>]) -> String {
    let states = gain.first().map_or(0, Vec::len);
    if states == 0 {
        return String::new();
    }
    if states.max(gain.len()) > MOST_GAIN_SIDE {
        return page::note(&format!("{name} is {} × {states}. It is in summary.json.", gain.len()));
    }
    let mut table =
        Table::new([String::new()].into_iter().chain((1..=states).map(|state| format!("x{state}"))));
    for (input, row) in gain.iter().enumerate() {
        table.push(
            [format!("u{}", input + 1).into()].into_iter().chain(row.iter().map(|entry| Cell::from(*entry))),
        );
    }
    page::note(name) + &page::wide(&table)
}

/// A run's report: one HTML page that needs no script and no network.
pub fn run_html(results: &Results) -> String {
    let summary = &results.summary;
    let card = |(name, value): (&str, Cell)| {
        format!("<div>{}{}</div>", page::element("dt", name), page::element("dd", &value.shown()))
    };
    let figures = [
        (
            plots::regret(results).to_svg(),
            "The network's cost on an agent's trajectory, less the benchmark's under the same disturbances.",
        ),
        (
            plots::agent_cost(results).to_svg(),
            "Each agent's trajectory is charged the sum of all agents' costs.",
        ),
        (
            plots::consensus_error(results).to_svg(),
            "The root mean square Frobenius distance of the agents' gains from their mean. Zeros are not drawn.",
        ),
        (plots::estimate_error(results).to_svg(), "The Frobenius error of the worst agent's model."),
        (
            plots::gains(results).to_svg(),
            "Agent 0 in the first trial. MATLAB and python-control write u = −K x, so their gains have the opposite sign.",
        ),
    ];
    let learning = page::figures(figures)
        + &page::note(
            "The cost ratio is the cost per step over the benchmark's. Means are over the trials that did \
         not diverge. After ± stands one standard error; bands and bars reach two, and need two trials.",
        );
    // With an objective, the first question is whether the plant did what was asked.
    let pictures = match summary.planning {
        Some(_) => {
            [planning::html(results), trends::html(results), page::element("h2", "Learning"), learning]
                .concat()
        }
        None => learning + &trends::html(results),
    };
    let parts = [
        page::element("p", &page::extent(results)),
        format!("<dl>{}</dl>\n", headline(summary).into_iter().map(card).collect::<String>()),
        page::warnings(&summary.warnings),
        pictures,
        fleet::html(results),
        events::html(results),
        page::element("h2", "Summary"),
        format!("<div class=\"scroll\">{}</div>\n", facts_html(results)),
        statistics::html(summary),
        page::element("h2", "Gains in the first trial, for u = +K x"),
        gain_html("Agent 0's last gain", summary.final_gains.first().map_or(&[], Vec::as_slice)),
        gain_html("The benchmark gain", &summary.benchmark_gain),
        page::element("h2", "Scenario"),
        page::scenario("With every default filled in", results, true),
    ];
    page::page(&format!("dolqr run: {}", summary.name()), &parts)
}
