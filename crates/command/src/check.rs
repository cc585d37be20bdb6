//! `dolqr check`.

use crate::output::{self, Output, number};
use crate::overrides::ScenarioArgs;
use anyhow::Result;
use dolqr_scenario::{Algorithm, Benchmark, Explanation, PaperSettings, Situation};
use serde_json::Value;

/// The most real plants that the text lists. `--json` has them all.
const MOST_LISTED: usize = 12;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dolqr check demo.toml
  dolqr check demo.toml --algorithm paper   The paper's settings, and its theorem's horizon
  dolqr check demo.toml --json              Also the scenario with every default filled in")]
pub(crate) struct Args {
    /// What controls the fleet
    #[arg(long, value_name = "NAME", value_parser = crate::entrant::algorithm())]
    algorithm: Option<String>,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

pub(crate) fn execute(args: &Args, output: Output) -> Result<()> {
    let found = args.scenario.draft(args.algorithm.as_deref())?.resolve()?.explain();
    output.print(&found, || {
        let lines: String = rows(&found).iter().map(|(label, text)| format!("{label:<13}{text}\n")).collect();
        format!("{} is valid.\n\n{lines}", args.scenario.scenario.display())
    })?;
    output::warn(&found.warnings);
    Ok(())
}

fn rows(found: &Explanation) -> Vec<(&'static str, String)> {
    let Explanation { plant_states, inputs, agents, diameter, algorithm, backend, horizon, trials, .. } =
        found;
    let text = |table: &str, key: &str| found.scenario[table][key].as_str().unwrap_or_default();
    let stability = match (found.spectral_radius < 1.0, found.stabilizable) {
        (true, _) => "stable, so stabilisable",
        (false, true) => "not stable, but stabilisable",
        (false, false) => "not stabilisable",
    };
    let mut rows = vec![
        ("Plant", format!("{plant_states} state(s), {inputs} input(s), {} noise", text("plant", "noise"))),
        ("", format!("{stability}: A has spectral radius {}", number(found.spectral_radius))),
    ];
    rows.extend(labelled("Departures", found.departures.iter().map(|key| departure(found, key))));
    let mut verdicts = Vec::new();
    if let Some(gain) = found.initial_gain {
        let [radius, kappa, gamma] = [gain.spectral_radius, gain.kappa, gain.gamma].map(number);
        let nominal = if found.departures.is_empty() { "" } else { " the nominal plant" };
        let (signal, sensor) = if found.scenario["plant"]["C"].is_null() { ("x", "") } else { ("y", " C") };
        verdicts.push(format!(
            "stabilises{nominal} with u = +K0 {signal}: A + B K0{sensor} has spectral radius {radius}"
        ));
        verdicts.push(format!("strongly stable with kappa = {kappa}, gamma = {gamma}"));
    }
    verdicts.extend(found.fallback.map(|fallback| {
        let (order, radius) = (fallback.order, number(fallback.spectral_radius));
        format!("has {order} state(s), and acts on target - y: with the nominal plant, the loop has spectral radius {radius}")
    }));
    match found.has_initial_gain {
        true => verdicts.extend(real_verdicts(&found.real_plants)),
        false => verdicts.extend(without_gain(*algorithm).iter().map(ToString::to_string)),
    }
    let controller = &found.scenario["controller"];
    let (runs, settings) = match algorithm {
        Algorithm::Custom => {
            (text("controller", "algorithm").into(), text("controller", "algorithm_version"))
        }
        Algorithm::Paper => (format!("{algorithm} on the {backend} backend"), settings(*algorithm)),
        _ => (algorithm.to_string(), settings(*algorithm)),
    };
    verdicts.extend(
        (controller["rescue"] == false)
            .then(|| "is never left for a rescue, even if it loses the plant".into()),
    );
    rows.extend(labelled("K0", verdicts));
    rows.extend(labelled(
        "Inputs",
        input_scale(controller).into_iter().chain(limits(controller)).chain(excitation(controller)),
    ));
    rows.extend(labelled("Prior", prior(controller, *algorithm)));
    rows.extend([
        ("Network", format!("{agents} agent(s), {}, diameter {diameter}", text("network", "topology"))),
        (
            "",
            format!(
                "beta = {}: a round of mixing leaves at most this share of a disagreement",
                number(found.beta)
            ),
        ),
        ("Costs", costs(found)),
        ("Run", format!("{runs}, {trials} trial(s) of {horizon} steps")),
    ]);
    match &found.paper {
        Some(paper) => rows.extend(paper_rows(found, paper)),
        None => rows.extend([
            ("Settings", settings.into()),
            (
                "Theorem",
                "covers `paper` only; see its settings and least horizon with --algorithm paper".into(),
            ),
        ]),
    }
    rows
}

/// Lines under one label.
fn labelled(
    label: &'static str,
    lines: impl IntoIterator<Item = String>,
) -> impl Iterator<Item = (&'static str, String)> {
    [label].into_iter().chain(std::iter::repeat("")).zip(lines)
}

fn departure(found: &Explanation, key: &str) -> String {
    let value = &found.scenario["plant"][key];
    let entries = || value.as_array().into_iter().flatten();
    let replaced = || {
        let mut keys: Vec<&str> = entries()
            .filter_map(Value::as_object)
            .flat_map(|table| table.keys())
            .map(String::as_str)
            .collect();
        keys.retain(|key| !["step", "ramp", "agents"].contains(key));
        keys.sort_unstable();
        keys.dedup();
        if keys.is_empty() { "nothing".into() } else { keys.join(", ") }
    };
    let meaning = match key {
        "delay" => format!("an action takes effect {value} step(s) late"),
        "sensor_noise" => "measurements are noisy".into(),
        "C" => format!("agents measure y = C x, {} number(s), and the cost is on y", found.states),
        "offset" => "a constant is added to the state at each step".into(),
        "noise_correlation" => format!("the noise keeps {value} of its last value"),
        "initial_state" => "the state starts there".into(),
        "disturbance" => format!("a {} is added to the noise", value["kind"].as_str().unwrap_or_default()),
        "state_limit" => "the state runs against stops".into(),
        "variants" => {
            format!("{} dealt to the agents in turn, which replace {}", entries().count(), replaced())
        }
        "changes" => format!("{} during the run, of {}", entries().count(), replaced()),
        _ => "see --json".into(),
    };
    format!("{key}: {meaning}")
}

/// Those that `K0` does not hold come first.
fn real_verdicts(plants: &[Situation]) -> Vec<String> {
    let mut ordered: Vec<_> = plants.iter().collect();
    ordered.sort_by_key(|plant| plant.held_by_initial_gain);
    let verdict = |plant: &&Situation| {
        let holds = if plant.held_by_initial_gain { "holds" } else { "does not hold" };
        format!("{holds} {plant}: the loop has spectral radius {}", number(plant.spectral_radius))
    };
    let rest = &ordered[ordered.len().min(MOST_LISTED)..];
    let held = rest.iter().filter(|plant| plant.held_by_initial_gain).count();
    let more = (!rest.is_empty()).then(|| format!("holds {held} of {} more, which --json lists", rest.len()));
    ordered.iter().take(MOST_LISTED).map(verdict).chain(more).collect()
}

fn without_gain(algorithm: Algorithm) -> &'static [&'static str] {
    match algorithm {
        Algorithm::Fixed => &["none is given, so `fixed` plays zero"],
        Algorithm::Custom => &["none is given, so a rival starts from zero, and the state may grow large"],
        Algorithm::Known => &["none is given: `known` works one out from A and B"],
        _ => &[
            "none is given, so the agents must find a stabilising gain themselves",
            "until they have, the guard has nothing to fall back on, and the state may grow large",
        ],
    }
}

fn input_scale(controller: &Value) -> Option<String> {
    let scales: Vec<_> =
        controller["input_scale"].as_array()?.iter().filter_map(Value::as_f64).map(number).collect();
    Some(format!("actions of size {} are taken to be harmless", scales.join(", ")))
}

fn excitation(controller: &Value) -> Option<String> {
    let caps: Vec<_> = controller["excitation"].as_array()?.iter().filter_map(Value::as_f64).collect();
    if caps.iter().all(|cap| *cap == 0.0) {
        return Some("excitation is switched off".into());
    }
    let caps: Vec<_> = caps.into_iter().map(number).collect();
    Some(format!("excitation has a standard deviation of at most {}", caps.join(", ")))
}

fn prior(controller: &Value, algorithm: Algorithm) -> Option<String> {
    let weight = controller["prior"]["weight"].as_f64()?;
    let ignores =
        matches!(algorithm, Algorithm::Paper | Algorithm::Known | Algorithm::Fixed | Algorithm::Custom);
    let fate = if ignores { "which this algorithm ignores" } else { "which the data can overrule" };
    Some(format!("a model worth {weight} steps of data, {fate}"))
}

fn limits(controller: &Value) -> Option<String> {
    let end = |(key, words): (&str, &str)| {
        let ends: Vec<_> = controller[key].as_array()?.iter().filter_map(Value::as_f64).map(number).collect();
        Some(format!("{words} {}", ends.join(", ")))
    };
    let ends: Vec<_> =
        [("input_min", "at least"), ("input_max", "at most")].into_iter().filter_map(end).collect();
    (!ends.is_empty())
        .then(|| format!("clipped to {}; what K0 holds is judged without that", ends.join(" and ")))
}

fn costs(found: &Explanation) -> String {
    let table = &found.scenario["costs"];
    let mut places = table["regimes"].as_array().into_iter().flatten().chain([table]);
    let aim = if places.any(|place| !place["target"].is_null()) { ", about a target" } else { "" };
    let benchmark = match (found.benchmark, &found.scenario["benchmark"]["K"]) {
        (Benchmark::Informed, _) => "the informed controller",
        (Benchmark::Planner, _) => "the informed planner",
        (_, Value::Null) => "the best fixed gain",
        _ => "benchmark.K",
    };
    let expected = match (found.initial_cost.map(number), found.benchmark_cost.map(number)) {
        (Some(initial), Some(best)) => {
            format!("expected per step: {initial} with K0, {best} with {benchmark}")
        }
        (Some(initial), None) => {
            format!("expected per step: {initial} with K0; regret is against {benchmark}")
        }
        (None, Some(best)) if !found.has_initial_gain => {
            format!("expected per step: {best} with {benchmark}")
        }
        (None, _) => format!("regret is against {benchmark}"),
    };
    let moves = if table["move"].is_null() { "" } else { ", with a cost of moves" };
    format!("{}{aim}{moves}; {expected}", table["kind"].as_str().unwrap_or_default())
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
