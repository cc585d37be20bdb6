//! The examples that plan ahead, with their own data and with real prices.

use crate::published::data;
use crate::support::{Desk, in_repository, number};
use serde_json::Value;

/// The figures of an example's objective.
fn planning(example: &str, flags: &str) -> Value {
    let desk = Desk::new();
    for name in [example, "prices.csv", "weather.csv", "path.csv"] {
        desk.fetch(in_repository(&format!("examples/{name}")), name);
    }
    if flags.contains("download.csv") {
        desk.fetch(data("series/smard_day_ahead_2024.original.csv"), "download.csv");
    }
    let mut summary = desk.json(&format!("run {example} --seed 101 {flags}"));
    assert!(summary["diverged_trials"] == 0 && summary["planning"]["run"]["broken_limits"] == 0, "{summary}");
    assert!(
        summary["shared"].as_array().into_iter().flatten().all(|used| used["steps_over"] == 0),
        "{summary}"
    );
    summary["planning"].take()
}

/// The second half's cost under the agents, the informed planner and `K0`.
fn costs(planning: &Value) -> [f64; 3] {
    ["run", "benchmark", "fallback"].map(|side| number(&planning[side]["second_half_cost"]))
}

/// The houses on the prices of 2024, from the start of this day of the year.
fn houses(day: u32) -> Value {
    let prices =
        "--set objective.price.file=download.csv --set objective.price.columns=Deutschland/Luxemburg";
    planning("prices.toml", &format!("--trials 3 {prices} --set objective.price.skip={}", 24 * day))
}

#[track_caller]
fn assert_saves_in_comfort(planning: &Value) {
    let ([run, informed, thermostat], own) = (costs(planning), &planning["run"]);
    assert!(informed < thermostat && thermostat - run >= 0.7 * (thermostat - informed), "{planning}");
    assert!(number(&own["second_half_excess"]) <= 0.005 && number(&own["worst_excess"]) <= 1.0, "{planning}");
}

#[test]
fn the_stage_follows_its_path_nearly_as_well_as_the_informed_planner() {
    let [run, informed, held] = costs(&planning("stage.toml", "--trials 1"));
    assert!(run <= 1.5 * informed && informed < 1e-3 * held, "{run}, {informed} and {held}");
}

#[test]
fn with_wrong_forecasts_the_houses_still_cost_less_than_their_thermostats() {
    let errors = "--set objective.signals.error=[2,0] --set objective.signals.relative_error=[0,0.3]";
    let found = planning("prices.toml", &format!("--trials 1 {errors}"));
    assert!(
        costs(&found)[0] < costs(&found)[2] && number(&found["run"]["second_half_excess"]) <= 0.005,
        "{found}"
    );
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn the_houses_save_in_comfort_on_the_prices_of_each_winter_month() {
    [0, 31, 305, 335].into_iter().for_each(|day| assert_saves_in_comfort(&houses(day)));
}

#[test]
fn unequal_houses_share_a_feeder_in_comfort() {
    let found = planning("feeder.toml", "--trials 1");
    let [shared, split] = ["run", "fallback"].map(|side| number(&found[side]["mean_excess"]));
    assert!(shared <= 0.03 && split > 0.1, "{found}");
}
