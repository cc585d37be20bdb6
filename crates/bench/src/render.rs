//! The findings as tables and as a plot.

use crate::findings::Findings;
use dolqr_bench::contest::{AVX2, BASELINE, LONE, NEWTON, Row};
use dolqr_bench::table::{self, distinct};
use dolqr_report::{Chart, Scale, Series, Table, side_by_side};
use std::collections::BTreeSet;

fn baseline(findings: &Findings, workload: &str, size: usize) -> Option<f64> {
    table::median(&findings.rows, BASELINE.name, workload, size)
}

/// Those of the three tables that have rows.
fn tables(findings: &Findings) -> impl Iterator<Item = Table> {
    let rows = &findings.rows;
    let backends = (!rows.is_empty()).then(|| table::of(rows, BASELINE.name));
    let summary = rows.iter().any(|row| row.backend == BASELINE.name).then(|| speed_ups(findings));
    let adaptive = (!findings.adaptive.is_empty()).then(|| adaptive(findings));
    [backends, summary, adaptive].into_iter().flatten()
}

/// `newton` against Clarabel by workload and size, in a batch and, in brackets, alone.
fn speed_ups(findings: &Findings) -> Table {
    let sizes: BTreeSet<_> = findings.rows.iter().map(|row| row.size).collect();
    let headings = sizes.iter().map(|size| format!("n = {size}"));
    let mut table = Table::new(["batch (lone)".to_owned()].into_iter().chain(headings));
    for workload in distinct(&findings.rows, |row| &row.workload) {
        let cell = |size: &usize| {
            let [batch, lone] = [NEWTON, LONE].map(|entrant| {
                let own = table::median(&findings.rows, entrant.name, workload, *size);
                Some(baseline(findings, workload, *size)? / own?)
            });
            batch.zip(lone).map(|(batch, lone)| format!("{batch:.0} ({lone:.0})")).into()
        };
        table.push([workload.into()].into_iter().chain(sizes.iter().map(cell)));
    }
    table
}

fn adaptive(findings: &Findings) -> Table {
    let mut table = Table::new([
        "d",
        "k",
        "dead time",
        "adaptive step (µs)",
        "SciPy Riccati (µs)",
        "steps in one solve",
        "cost ratio",
        "that of K0",
    ]);
    let delayed = findings.adaptive_dead_time.iter().map(|(delay, row)| (*delay, row));
    for (delay, row) in findings.adaptive.iter().map(|row| (0, row)).chain(delayed) {
        let figures = [
            Some(row.states as f64),
            Some(row.inputs as f64),
            Some(f64::from(delay)),
            Some(1e6 * row.agent_step),
            row.riccati.map(|time| 1e6 * time),
            row.riccati.map(|time| time / row.agent_step),
            row.cost_ratio,
            row.initial_gain_ratio,
        ];
        table.push(figures.map(table::rounded));
    }
    table
}

fn notes(findings: &Findings) -> String {
    let mut notes = vec![format!(
        "Machine: {}. Speed-ups are against Clarabel at its default tolerances.",
        findings.machine
    )];
    if !findings.finished {
        notes.push("This run is unfinished. The same command resumes it.".into());
    }
    if let Some(step) = findings.agent_step {
        let ratio = baseline(findings, "paper", 6)
            .map_or(String::new(), |time| format!(", 1/{:.0} of one Clarabel projection", time / step));
        notes.push(format!("A whole agent step on the paper's instance takes {:.2} µs{ratio}.", 1e6 * step));
    }
    notes.extend(
        findings.thread_speedup.map(|ratio| format!("Two threads are {ratio:.2} times as fast as one.")),
    );
    for (ring, subject) in [(&findings.ring, "paper"), (&findings.adaptive_ring, "adaptive at d = 4")] {
        if let [(few, short), (many, long)] = ring[..] {
            let times =
                format!("{:.2} µs with {few} agents and {:.2} µs with {many}", 1e6 * short, 1e6 * long);
            notes.push(format!(
                "On a ring, set-up included, an agent step of {subject} takes {times}: {:.2} times as long.",
                long / short
            ));
        }
    }
    notes.extend(
        findings.memory.iter().map(|(horizon, bytes)| {
            format!("Peak memory at T = {horizon} is {:.1} MB.", *bytes as f64 / 1e6)
        }),
    );
    notes.iter().map(|note| format!("- {note}\n")).collect()
}

pub(crate) fn text(findings: &Findings) -> String {
    tables(findings).map(|table| table.to_text() + "\n").chain([notes(findings)]).collect()
}

pub(crate) fn markdown(findings: &Findings) -> String {
    tables(findings).map(|table| table.to_markdown() + "\n").chain([notes(findings)]).collect()
}

/// Time against size, for the easy and the ill-conditioned plant if they were measured, and the speed-ups.
pub(crate) fn plot(findings: &Findings) -> String {
    let workloads = distinct(&findings.rows, |row| &row.workload);
    let mut backends = distinct(&findings.rows, |row| &row.backend);
    backends.retain(|name| *name != AVX2.name);
    let rows = |workload: &str, backend: &str| -> Vec<&Row> {
        findings
            .rows
            .iter()
            .filter(|row| row.workload == workload && row.backend == backend && row.failed < 0.5)
            .collect()
    };
    let chart = |title: String, label: &str| {
        Chart::new(title, "n = d + k", label).x_scale(Scale::Log).y_scale(Scale::Log)
    };
    let mut charts = Vec::new();
    for workload in workloads.iter().filter(|name| **name == workloads[0] || **name == "springs") {
        let line = |backend: &&str| {
            Series::line(
                *backend,
                rows(workload, backend).iter().map(|row| (row.size as f64, 1e6 * row.median)),
            )
            .markers()
        };
        charts.push(
            backends
                .iter()
                .map(line)
                .fold(chart(format!("Workload: {workload}"), "median time (µs)"), Chart::series),
        );
    }
    if backends.contains(&BASELINE.name) {
        let point =
            |row: &&Row| Some((row.size as f64, baseline(findings, &row.workload, row.size)? / row.median));
        let line = |workload: &&str| {
            Series::line(*workload, rows(workload, backends[0]).iter().filter_map(point)).markers()
        };
        charts.push(
            workloads
                .iter()
                .map(line)
                .fold(chart(format!("{} against Clarabel", backends[0]), "times faster"), Chart::series),
        );
    }
    if !findings.adaptive.is_empty() {
        let steps = findings.adaptive.iter().map(|row| (row.states + row.inputs, Some(row.agent_step)));
        let solves = findings.adaptive.iter().map(|row| (row.states + row.inputs, row.riccati));
        let point = |(size, time): (usize, Option<f64>)| Some((size as f64, 1e6 * time?));
        charts.push(
            chart("adaptive".into(), "time (µs)")
                .series(Series::line("an agent step", steps.filter_map(point)).markers())
                .series(Series::line("a Riccati solve in SciPy", solves.filter_map(point)).markers()),
        );
    }
    side_by_side(&charts)
}
