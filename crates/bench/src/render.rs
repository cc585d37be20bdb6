//! The findings as tables and as a plot.

use crate::Findings;
use dolqr_bench::contest::{BASELINE, Row};
use dolqr_bench::table::{self, distinct};
use dolqr_report::{Chart, Scale, Series, Table, side_by_side};

fn baseline(findings: &Findings, workload: &str, size: usize) -> Option<f64> {
    table::median(&findings.rows, BASELINE.name, workload, size)
}

fn table(findings: &Findings) -> Table {
    table::of(&findings.rows, BASELINE.name)
}

fn notes(findings: &Findings) -> String {
    let mut notes = vec![format!(
        "Machine: {}. Speed-ups are against Clarabel at its default tolerances.",
        findings.machine
    )];
    if let Some(step) = findings.agent_step {
        let ratio = baseline(findings, "paper", 6)
            .map_or(String::new(), |time| format!(", 1/{:.0} of one Clarabel projection", time / step));
        notes.push(format!("A whole agent step on the paper's instance takes {:.2} µs{ratio}.", 1e6 * step));
    }
    notes.extend(
        findings.thread_speedup.map(|ratio| format!("Two threads are {ratio:.2} times as fast as one.")),
    );
    if let [(few, short), (many, long)] = findings.ring[..] {
        let times = format!("{:.2} µs with {few} agents and {:.2} µs with {many}", 1e6 * short, 1e6 * long);
        notes.push(format!(
            "On a ring, set-up included, an agent step takes {times}: {:.2} times as long.",
            long / short
        ));
    }
    notes.extend(
        findings.memory.iter().map(|(horizon, bytes)| {
            format!("Peak memory at T = {horizon} is {:.1} MB.", *bytes as f64 / 1e6)
        }),
    );
    notes.iter().map(|note| format!("- {note}\n")).collect()
}

pub(crate) fn text(findings: &Findings) -> String {
    format!("{}\n{}", table(findings).to_text(), notes(findings))
}

pub(crate) fn markdown(findings: &Findings) -> String {
    format!("{}\n{}", table(findings).to_markdown(), notes(findings))
}

/// Time against size, for the easy and the ill-conditioned plant if they were measured, and the speed-ups.
pub(crate) fn plot(findings: &Findings) -> String {
    let workloads = distinct(&findings.rows, |row| &row.workload);
    let backends = distinct(&findings.rows, |row| &row.backend);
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
    side_by_side(&charts)
}
