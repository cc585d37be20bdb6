use crate::{diverged, file, fixed, text_of};
use dolqr_report::{Paired, comparison_files, comparison_json, comparison_text};
use dolqr_runner::Results;
use dolqr_scenario::Algorithm;
use serde_json::{Value, json};

fn with(algorithm: Algorithm, regrets: [f64; 3]) -> Results {
    let mut results = fixed();
    results.summary.algorithm = algorithm;
    results.summary.average_regret.mean = Some(regrets.iter().sum::<f64>() / 3.0);
    results.curves.trial_regret = regrets.map(Some).into();
    results
}

#[test]
fn pairing_cancels_common_noise() {
    let base = with(Algorithm::Adaptive, [100.0, 200.0, 300.0]);
    let mut other = with(Algorithm::Known, [101.0, 202.0, 303.0]);
    let gap = Paired::difference(&other, &base).unwrap();
    assert_eq!((gap.mean, gap.pairs), (2.0, 3));
    assert!((gap.stderr.unwrap() - 3f64.sqrt().recip()).abs() < 1e-15);
    assert_eq!(gap.sign(), None, "t = 3.46 is too little for three pairs");
    other.curves.trial_regret[0] = None;
    assert_eq!(Paired::difference(&other, &base).map(|gap| (gap.mean, gap.pairs)), Some((2.5, 2)));
    other.header.seed += 1;
    assert_eq!(Paired::difference(&other, &base), None);
}

#[test]
fn losses_are_as_plain_as_wins() {
    let runs = [
        with(Algorithm::Adaptive, [1.0, 2.0, 3.0]),
        with(Algorithm::Known, [-4.0, -3.1, -2.0]),
        with(Algorithm::Paper, [1e6, 1.1e6, 1e6]),
        with(Algorithm::Riccati, [1.1, 1.9, 3.0]),
        diverged(),
    ];
    let (text, files) = (comparison_text(&runs), comparison_files(&runs));
    for finding in ["adaptive loses to known.", "adaptive beats paper, fixed.", "told apart from riccati."] {
        assert!(text.contains(finding) && text_of(file(&files, "report.html")).contains(finding), "{text}");
    }
    let image = text_of(file(&files, "comparison.svg"));
    assert!(image.contains("signed log") && image.contains("fixed (3 diverged)"));
    assert!(file(&files, "comparison.csv").ends_with("fixed,,,,,,worse,,0,3,3,,,,,,,,,,,,\n"));
    let stored: Value = serde_json::from_str(file(&files, "comparison.json")).unwrap();
    assert_eq!(stored, comparison_json(&runs));
    assert_eq!((&stored["format"], &stored["results"][1]), (&json!(1), &json!(runs[1].summary)));
}

#[test]
fn unlike_runs_are_named_and_few_runs_work() {
    let other = crate::simulate(&[("controller.algorithm", json!("fixed")), ("seed", json!(2))]);
    assert!(comparison_text(&[fixed(), other]).contains("fixed #2 differs from fixed #1 in: seed."));
    for runs in [vec![], vec![fixed()], vec![diverged(), diverged()]] {
        assert!(text_of(file(&comparison_files(&runs), "report.html")).contains("No trials can be paired"));
    }
}
