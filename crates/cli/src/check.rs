//! `dolqr check`.

use crate::output::{self, Output, number};
use crate::overrides::{self, ScenarioArgs};
use anyhow::Result;
use dolqr_scenario::{Algorithm, Explanation, PaperSettings};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dolqr check demo.toml
  dolqr check demo.toml --algorithm paper   The paper's settings, and its theorem's horizon
  dolqr check demo.toml --json              Also the scenario with every default filled in")]
pub(crate) struct Args {
    /// What controls the fleet
    #[arg(long, value_name = "NAME", value_parser = overrides::algorithm())]
    algorithm: Option<Algorithm>,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

pub(crate) fn execute(args: &Args, output: Output) -> Result<()> {
    let found = args.scenario.draft(args.algorithm)?.resolve()?.explain();
    output.print(&found, || {
        let lines: String = rows(&found).iter().map(|(label, text)| format!("{label:<13}{text}\n")).collect();
        format!("{} is valid.\n\n{lines}", args.scenario.scenario.display())
    })?;
    output::warn(&found.warnings);
    Ok(())
}

fn rows(found: &Explanation) -> Vec<(&'static str, String)> {
    let Explanation { states, inputs, agents, diameter, algorithm, backend, horizon, trials, .. } = found;
    let text = |table: &str, key: &str| found.scenario[table][key].as_str().unwrap_or_default();
    let cost = |cost: Option<f64>| cost.map_or("undefined".into(), number);
    let stability = match (found.spectral_radius < 1.0, found.stabilizable) {
        (true, _) => "stable, so stabilisable",
        (false, true) => "not stable, but stabilisable",
        (false, false) => "not stabilisable",
    };
    let mut rows = vec![
        ("Plant", format!("{states} state(s), {inputs} input(s), {} noise", text("plant", "noise"))),
        ("", format!("{stability}: A has spectral radius {}", number(found.spectral_radius))),
    ];
    if let Some(gain) = found.initial_gain {
        let [radius, kappa, gamma] = [gain.spectral_radius, gain.kappa, gain.gamma].map(number);
        rows.push(("K0", format!("stabilises with u = +K0 x: A + B K0 has spectral radius {radius}")));
        rows.push(("", format!("strongly stable with kappa = {kappa}, gamma = {gamma}")));
    }
    let benchmark = if found.scenario["benchmark"].is_null() { "the best fixed gain" } else { "benchmark.K" };
    let (initial, best) = (cost(found.initial_cost), cost(found.benchmark_cost));
    rows.extend([
        ("Network", format!("{agents} agent(s), {}, diameter {diameter}", text("network", "topology"))),
        (
            "",
            format!(
                "beta = {}: a round of mixing leaves at most this share of a disagreement",
                number(found.beta)
            ),
        ),
        (
            "Costs",
            format!(
                "{}; expected per step: {initial} with K0, {best} with {benchmark}",
                text("costs", "kind")
            ),
        ),
        ("Run", format!("{algorithm} on the {backend} backend, {trials} trial(s) of {horizon} steps")),
    ]);
    match &found.paper {
        Some(paper) => rows.extend(paper_rows(found, paper)),
        None => rows.extend([
            ("Settings", settings(*algorithm).into()),
            (
                "Theorem",
                "covers `paper` only; see its settings and least horizon with --algorithm paper".into(),
            ),
        ]),
    }
    rows
}

fn settings(algorithm: Algorithm) -> &'static str {
    match algorithm {
        Algorithm::Fixed => "none: it plays K0 throughout, and never explores",
        Algorithm::Known => "none to tune: it is told A and B, and never explores",
        _ => "none to tune, and no share of the horizon is set aside: it explores while it controls",
    }
}

fn paper_rows(found: &Explanation, paper: &PaperSettings) -> [(&'static str, String); 5] {
    let assumed = ["kappa0", "kappa", "gamma", "theta", "delta"].map(|key| {
        format!("{key} = {}", found.scenario["controller"][key].as_f64().map(number).unwrap_or_default())
    });
    let rounds =
        paper.identify_steps.map_or("until the agents agree".into(), |steps| format!("for {steps} steps"));
    let verdict = match paper.theorem_horizon / found.horizon as f64 {
        factor if factor > 1.0 => format!("{factor:.1e} times this one, so its bound is not guaranteed"),
        _ => "which this one meets, but for a constant that the proof leaves open".into(),
    };
    let (steps, percent) = (paper.explore_steps, 100.0 * paper.explore_share);
    [
        ("Assumptions", assumed.join(", ")),
        ("Settings", format!("step_size = {}, nu = {}", number(paper.step_size), number(paper.nu))),
        ("Exploration", format!("{steps} steps, {percent:.1}% of the horizon")),
        ("", format!("then EXTRA runs {rounds}")),
        ("Theorem", format!("needs a horizon of at least {:.1e}, {verdict}", paper.theorem_horizon)),
    ]
}
