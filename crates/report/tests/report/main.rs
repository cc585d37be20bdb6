//! The report crate, as its callers use it.

mod charts;
mod comparisons;
mod runs;
mod tables;
mod users;

use dolqr_runner::Results;
use serde_json::{Value, json};

const HOSTILE: &str = "=</pre></text><script>alert(\"x\")</script> & 'y'\u{1b}\u{0}";

/// Runs a small scenario with some keys changed.
fn simulate(changes: &[(&str, Value)]) -> Results {
    let base = json!({
        "horizon": 400, "trials": 3,
        "plant": { "A": [[0.9, 0.2], [0.0, 0.7]], "B": [[0.0], [1.0]] },
        "network": { "agents": 4 }, "costs": { "kind": "scaled" }, "controller": { "K0": [[0.0, 0.0]] },
    });
    let mut draft = dolqr_scenario::Draft::from_value(base, "");
    changes.iter().for_each(|(key, value)| draft.set(key, value.clone()).unwrap());
    dolqr_runner::run(&draft.resolve().unwrap(), &Default::default(), |_| true).unwrap()
}

fn fixed() -> Results {
    simulate(&[("controller.algorithm", json!("fixed"))])
}

/// Results as the runner leaves them when every trial blows up.
fn diverged() -> Results {
    let mut results = fixed();
    let undefined = |band: &mut Vec<dolqr_runner::Estimate>| band.fill(Default::default());
    let (summary, curves) = (&mut results.summary, &mut results.curves);
    (summary.average_cost, summary.benchmark_average_cost, summary.cost_ratio, summary.peak_cost) =
        Default::default();
    (summary.average_regret, summary.diverged_trials) = (Default::default(), summary.trials);
    [&mut curves.regret, &mut curves.agent_cost, &mut curves.consensus_error].into_iter().for_each(undefined);
    curves.agent_regret.iter_mut().for_each(undefined);
    summary.statistics.retain(|name, _| name == "diverged");
    curves.trial_regret.fill(None);
    curves.gains.truncate(2);
    results
}

fn file<'a>(files: &'a [(String, String)], name: &str) -> &'a str {
    &files.iter().find(|file| file.0 == name).unwrap().1
}

/// The text of an image or page, which must be well formed, inert, self-contained and free of NaN.
fn text_of(markup: &str) -> String {
    let document = roxmltree::Document::parse(markup.trim_start_matches("<!DOCTYPE html>")).unwrap();
    for node in document.descendants().filter(|node| node.is_element()) {
        assert!(!["script", "link", "img", "iframe"].contains(&node.tag_name().name()));
        for attribute in node.attributes() {
            assert!(!["src", "href"].contains(&attribute.name()) && !attribute.name().starts_with("on"));
            assert!(!["NaN", "inf"].iter().any(|word| attribute.value().contains(word)), "{attribute:?}");
        }
    }
    let text: Vec<_> =
        document.descendants().filter(|node| node.is_text()).filter_map(|node| node.text()).collect();
    let text = text.join("\n");
    assert!(!text.contains("NaN") && !text.contains("url("));
    text
}
