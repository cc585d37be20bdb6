//! The charts of one run.

use crate::{Chart, Scale, Series};
use dolqr_runner::{Estimate, Results};

/// Bands and bars reach this many standard errors to either side.
pub(crate) const REACH: f64 = 2.0;
pub(crate) const ERRORS: &str = "2 standard errors of the mean over trials";
pub(crate) const ALL_DIVERGED: &str = "Every trial diverged";
const NO_GAIN: &str = "The controller reports no gain";
/// With these keys of `[plant]`, a model is not an estimate of `[A B]`.
const HIDING_KEYS: [&str; 4] = ["C", "sensor_noise", "resolution", "noise_correlation"];
const MOST_AGENT_CURVES: usize = 24;
const MOST_AGENT_POINTS: usize = 100;
const MOST_GAIN_ENTRIES: usize = 12;

/// Why a chart of regret is empty, if it is.
pub(crate) fn why_no_regret(lacks_benchmark: bool) -> &'static str {
    if lacks_benchmark { "There is no benchmark to measure regret against" } else { ALL_DIVERGED }
}

/// Whether the controllers always had a gain, as far as the first trial shows.
fn has_gains(results: &Results) -> bool {
    let first_ended = results.curves.trial_cost.first().is_some_and(Option::is_some);
    results.summary.final_gains.iter().all(|gain| !gain.is_empty())
        && !(first_ended && results.curves.gains.len() < results.curves.steps.len())
}

fn mean(estimate: &Estimate) -> f64 {
    estimate.mean.unwrap_or(f64::NAN)
}

fn reach(estimate: &Estimate) -> f64 {
    REACH * estimate.stderr.unwrap_or(0.0)
}

fn steps(results: &Results) -> impl Iterator<Item = f64> {
    results.curves.steps.iter().map(|step| *step as f64)
}

pub(crate) fn banded(name: &str, results: &Results, band: &[Estimate]) -> Series {
    Series::line(name, steps(results).zip(band.iter().map(mean))).errors(band.iter().map(reach))
}

/// A chart of what settles early, unless exploration delays it.
fn transient(results: &Results, title: &str, y_label: &str) -> Chart {
    let early = results.summary.explore_steps.is_none() && results.summary.horizon >= 100;
    Chart::new(title, "step", y_label).x_scale(if early { Scale::Log } else { Scale::Linear })
}

pub(crate) fn regret(results: &Results) -> Chart {
    let agents = &results.curves.agent_regret;
    let mut chart = Chart::new("Regret", "step", "regret so far")
        .absent(why_no_regret(results.summary.lacks_benchmark()))
        .errors_are(ERRORS)
        .reference(0.0, "");
    let pale = |name: &str, values: Vec<f64>| Series::line(name, steps(results).zip(values)).color(4).faint();
    if agents.len() > MOST_AGENT_CURVES {
        for (name, pick) in [("lowest and highest agent", f64::min as fn(f64, f64) -> f64), ("", f64::max)] {
            let extreme = |at| agents.iter().filter_map(|band| band.get(at)).map(mean).fold(f64::NAN, pick);
            chart = chart.series(pale(name, (0..results.curves.steps.len()).map(extreme).collect()));
        }
    } else if agents.len() > 1 {
        for (agent, band) in agents.iter().enumerate() {
            chart = chart
                .series(pale(if agent == 0 { "each agent" } else { "" }, band.iter().map(mean).collect()));
        }
    }
    let name = if agents.len() > 1 { "mean over agents" } else { "" };
    chart.series(banded(name, results, &results.curves.regret).color(0))
}

pub(crate) fn agent_cost(results: &Results) -> Chart {
    let mut costs = results.curves.agent_cost.clone();
    let (x_label, series) = if costs.len() <= MOST_AGENT_POINTS {
        let points = costs.iter().enumerate().map(|(agent, cost)| (agent as f64, mean(cost)));
        ("agent", Series::points("", points).errors(costs.iter().map(reach)))
    } else {
        costs.sort_by(|a, b| mean(a).total_cmp(&mean(b)));
        let ranks = (0..=MOST_AGENT_POINTS).map(|i| i * (costs.len() - 1) / MOST_AGENT_POINTS);
        let line = Series::line("", ranks.clone().map(|rank| (rank as f64, mean(&costs[rank]))));
        ("agents, in order of cost", line.errors(ranks.map(|rank| reach(&costs[rank]))))
    };
    let chart = Chart::new("Cost of each agent", x_label, "network cost per step")
        .absent(ALL_DIVERGED)
        .errors_are(ERRORS)
        .series(series);
    results
        .summary
        .benchmark_average_cost
        .into_iter()
        .fold(chart, |chart, cost| chart.reference(cost, "benchmark"))
}

/// A curve for a logarithmic axis.
pub(crate) fn error_curve(name: &str, results: &Results, band: &[Estimate]) -> Series {
    // What is left of an exact zero by rounding would stretch the axis over sixteen decades.
    let gain = results.curves.gains.iter().flatten().fold(0.0, |size, entry| entry.abs().max(size));
    let floor = 1e-13 * band.iter().map(mean).fold(gain.min(1.0), f64::max);
    let visible = |point: &Estimate| if mean(point) > floor { *point } else { Estimate::default() };
    banded(name, results, &band.iter().map(visible).collect::<Vec<_>>())
}

fn error(results: &Results, title: &str, y_label: &str, band: &[Estimate], absent: &str) -> Chart {
    transient(results, title, y_label)
        .y_scale(Scale::Log)
        .errors_are(ERRORS)
        .series(error_curve("", results, band))
        .absent(if results.summary.average_cost.is_none() { ALL_DIVERGED } else { absent })
}

pub(crate) fn consensus_error(results: &Results) -> Chart {
    let absent = match results.summary.agents {
        1 => "There is one agent",
        _ if has_gains(results) => "All agents play the same gain",
        _ => NO_GAIN,
    };
    error(results, "Consensus error", "distance from the mean gain", &results.curves.consensus_error, absent)
}

pub(crate) fn estimate_error(results: &Results) -> Chart {
    let absent = match (results.summary.estimate_error, results.summary.environment_name()) {
        (Some(_), _) => "The model is exact",
        (None, None) if HIDING_KEYS.iter().any(|key| !results.header.scenario["plant"][key].is_null()) => {
            "No agent has a model, or [A B] alone does not describe what it measures"
        }
        (None, None) => "No agent has a model",
        (None, Some(_)) => "No agent has a model, or the plant has no true [A B]",
    };
    error(results, "Estimation error", "largest error of [A B]", &results.curves.estimate_error, absent)
}

/// The row and column, from 1, of each entry of a sampled gain.
pub(crate) fn gain_entries(results: &Results) -> Vec<(usize, usize)> {
    let gain = results.summary.final_gains.first().unwrap_or(&results.summary.benchmark_gain);
    let entries = results.curves.gains.first().map_or(gain.iter().map(Vec::len).sum(), Vec::len);
    let states = gain.first().map_or(entries, Vec::len).max(1);
    (0..entries).map(|at| (at / states + 1, at % states + 1)).collect()
}

pub(crate) fn gains(results: &Results) -> Chart {
    let (gains, entries) = (&results.curves.gains, gain_entries(results));
    let history = |entry: usize| gains.iter().map(move |gain| gain.get(entry).copied().unwrap_or(f64::NAN));
    let sizes: Vec<f64> =
        (0..entries.len()).map(|entry| history(entry).map(f64::abs).fold(0.0, f64::max)).collect();
    let mut shown: Vec<usize> = (0..entries.len()).collect();
    shown.sort_by(|a, b| sizes[*b].total_cmp(&sizes[*a]));
    shown.truncate(MOST_GAIN_ENTRIES);
    shown.sort_unstable();
    let y_label = match entries.len() {
        all if all > shown.len() => format!("{} largest of {all} entries", shown.len()),
        _ => "entry of K".into(),
    };
    let chart = transient(results, "Gain over time, for u = +K x", &y_label).absent(if has_gains(results) {
        "The first trial diverged"
    } else {
        NO_GAIN
    });
    shown.into_iter().fold(chart, |chart, entry| {
        let (row, column) = entries[entry];
        chart.series(Series::line(format!("K({row},{column})"), steps(results).zip(history(entry))))
    })
}
