//! The small inputs under `faults/`, each of which a release got wrong.

use super::data;
use crate::support::{Desk, distance, files_in, number};
use serde_json::json;

fn desk(folder: &str) -> Desk {
    let desk = Desk::new();
    for path in files_in(data(&format!("faults/{folder}")), "") {
        desk.fetch(&path, path.file_name().unwrap().to_str().unwrap());
    }
    let scenario = "horizon = 4\nplant = { A = 0.5, B = 1 }\nnetwork.agents = 3\ncosts.kind = 'constant'\ncontroller.K0 = 0";
    desk.write("s.toml", scenario);
    desk
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn logs_give_their_plant_and_step() {
    let desk = desk("logs");
    for (file, dt, splits, warning) in [
        ("slashed_stamps.csv", json!(1.0), 1, "line 8"),
        ("tout.csv", json!(1.0), 1, "line 8"),
        ("nanoseconds.csv", json!(0.05), 0, ""),
        ("microseconds.csv", json!(null), 0, "unknown unit"),
        ("microseconds.csv --time-unit us", json!(0.004), 0, ""),
        ("empty_cell.csv", json!(1.0), 1, "line 6"),
        ("cut_last_line.csv", json!(1.0), 1, "line 10"),
        ("banner.log", json!(1.0), 0, ""),
        ("scope.csv", json!(1e-5), 0, ""),
        ("log.mat", json!(null), 0, ""),
    ] {
        let [x, u] = if ["scope.csv", "log.mat"].contains(&file) { ["1", "2"] } else { ["x", "u"] };
        let found =
            desk.run(&format!("identify {file} --states {x} --inputs {u} --json")).ends(0, &[warning]).json();
        assert!(
            distance(&found["A"], &json!([[0.9]])) < 1e-5 && distance(&found["B"], &json!([[0.5]])) < 1e-5,
            "{file}"
        );
        assert_eq!((&found["dt"], found["splits"].as_array().unwrap().len()), (&dt, splits), "{file}");
    }
    desk.run("identify under_feedback.csv --states x --inputs u").ends(2, &["not determined"]);
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn plants_give_their_gains_and_radii() {
    let desk = desk("plants");
    assert!(desk.run("lqr continuous.mat").stdout.contains("taken as discrete-time"));
    for line in ["continuous.mat --dt 0.02", "workspace.mat --var A=Ad,B=Bd"] {
        assert!(distance(&desk.json(&format!("lqr {line}"))["K"], &json!([[-8.8466, -2.8459]])) < 1e-5);
    }
    desk.run("lqr workspace.mat").ends(0, &["`Ad`", "`Bd`", "sample time"]);
    desk.run("lqr other_names.mat").ends(2, &["`Ad`", "`Bd`", "--var"]);
    assert_eq!(desk.json("lqr dt_zero.npz")["problem"], "continuous");
    for file in ["dt_zero.npz", "dt_none.npz"] {
        let line = format!("check s.toml --set plant={{\"file\":\"{file}\",\"dt\":2}}");
        assert!((number(&desk.json(&line)["spectral_radius"]) - (-1f64).exp()).abs() < 1e-14);
    }
    for (file, gain, value) in [("cross_term.json", -0.680484, 0.822194), ("stiff.json", 0.0, 1.0)] {
        let found = desk.json(&format!("lqr {file}"));
        assert!(
            (number(&found["K"][0][0]) - gain).abs() < 1e-6
                && (number(&found["P"][0][0]) - value).abs() < 1e-6
        );
    }
    for (file, radius, digits) in [("filter.json", 0.962, 5e-4), ("mixed_units.json", 0.99, 1e-9)] {
        assert!((number(&desk.json(&format!("check {file}"))["spectral_radius"]) - radius).abs() < digits);
    }
    assert!(matches!(desk.run("check endless_exponential.json").status, Some(0 | 2)));
    desk.run("check s.toml --set plant.B=binary128.npy").ends(2, &["long double"]);
    let input = |file: &str| {
        desk.json(&format!("check s.toml --set plant.B={file}"))["scenario"]["plant"]["B"].clone()
    };
    for file in ["two_arrays.npy", "not_sparse.npz", "struct_and_empty.mat"] {
        assert_eq!(input(file), json!([[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]]), "{file}");
    }
    assert_eq!(input("sparse.mtx"), json!([[0.0, 0.5, 0.0], [0.0, 0.0, 0.25], [0.0, 0.0, 0.0]]));
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn graphs_are_paths_of_three_or_ambiguous() {
    let desk = desk("graphs");
    let path = desk.json("check s.toml --set network.topology=path");
    for key in [
        "edges=named.txt",
        "edges=from_101.txt",
        "edges=unit_weights.txt",
        "edges=path.mtx",
        "matrix=path.mtx",
    ] {
        let found = desk.json(&format!("check s.toml --set network.agents=null --set network.{key}"));
        assert!(["agents", "diameter", "beta"].iter().all(|key| found[key] == path[key]), "{key}");
    }
    desk.run("check s.toml --set network.agents=null --set network.edges=pandas_header.csv")
        .ends(0, &["ambiguous"]);
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn series_are_checked_as_far_as_the_horizon() {
    let (desk, line) =
        (desk("series"), "check s.toml --set costs.kind=series --set costs.columns=price --set costs.file");
    assert_eq!(desk.json(&format!("{line}=late_gaps.csv"))["warnings"], json!([]));
    desk.run(&format!("{line}=late_gaps.csv --horizon 8")).ends(2, &["line 6", "costs.fill"]);
    desk.json(&format!("{line}=late_gaps.csv --horizon 8 --set costs.fill=linear"));
    desk.run(&format!("{line}=two_areas.csv")).ends(0, &["repeat"]);
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn historians_logs_give_their_plant_and_step() {
    let desk = desk("historian");
    let identify = |file: &str| desk.json(&format!("identify {file} --states x --inputs u"));
    for (file, dt, transitions, warning) in [
        ("quality-flag.csv", 60.0, 56, Some("lines 32 to 33")),
        ("sentinel-9999.csv", 60.0, 57, Some("line 32")),
        ("frozen.csv", 60.0, 39, Some("lines 23 to 41")),
        ("two-clocks.csv", 1.0, 38, None),
        ("interval-end.csv --shift u", 900.0, 58, None),
        ("long-entity.csv", 60.0, 38, None),
        ("on-off-input.csv", 60.0, 59, None),
        ("unit-suffix.csv", 60.0, 59, None),
        ("on-change-input.csv", 60.0, 77, Some("holds")),
        ("oversampled.csv --resample 60", 60.0, 25, None),
        ("compact-date.csv", 3600.0, 59, None),
        ("serial-date.csv", 60.0, 59, None),
        ("twincat.csv", 0.01, 53, None),
    ] {
        let found = identify(file);
        // The logs have a noise of 0.01.
        let is_near = |key: &str, value: f64| (number(&found[key][0][0]) - value).abs() < 0.01;
        assert!(is_near("A", 0.9) && is_near("B", 0.5) && !found["K0"].is_null(), "{found}");
        assert!(found["dt"] == dt && found["transitions"] == transitions, "{found}");
        let warnings = found["warnings"].to_string();
        assert!(warning.map_or(warnings == "[]", |words| warnings.contains(words)), "{found}");
    }
    assert_eq!(identify("twincat.csv")["state_names"], json!(["x"]));
    for (file, fix) in [("interval-end.csv", "--shift u"), ("oversampled.csv", "--resample 60")] {
        let found = identify(file);
        assert!(found["K0"].is_null() && found["warnings"].to_string().contains(fix), "{found}");
    }
    desk.run("check load-seconds.toml").ends(2, &["amplitude is missing"]);
    let load = std::fs::read_to_string(desk.path("load-seconds.toml")).unwrap();
    desk.write("load-seconds.toml", load.replace("values =", "amplitude = 1, values ="));
    for line in ["weather.toml", "load-seconds.toml"] {
        let found = desk.json(&format!("check {line}"));
        assert_eq!(found["scenario"]["plant"]["disturbance"]["values"][1], json!([1.24]), "{line}");
    }
}
