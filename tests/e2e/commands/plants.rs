//! What `lqr` takes a plant file to mean.

use crate::support::{Desk, distance, number};
use serde_json::json;

#[test]
fn the_model_s_time_comes_from_the_options_and_else_from_the_file() {
    let desk = Desk::new();
    let scalar = |a: f64, b: f64| {
        let middle = a * a + b * b - 1.0;
        (middle + (middle * middle + 4.0 * b * b).sqrt()) / (2.0 * b * b)
    };
    let discrete = (scalar(-0.75, 1.0), "discrete", "discrete");
    let sampled = (scalar((-1.5f64).exp(), (1.0 - (-1.5f64).exp()) / 0.75), "continuous", "discrete");
    let continuous = (0.5, "continuous", "continuous");
    for (keys, options, (value, model, problem)) in [
        ("", "", discrete),
        ("", "--dt 2", sampled),
        ("", "--dt 0", continuous),
        ("", "--continuous", continuous),
        ("dt = 0", "", continuous),
        ("Ts = 0", "", continuous),
        ("Ts = 0", "--dt 2", sampled),
        ("Ts = 0", "--discrete", discrete),
        ("Ts = -1", "", discrete),
        ("dt = true", "", discrete),
        ("Ts = 2", "--dt 2", sampled),
        ("Ts = 2\ncontinuous = true", "", sampled),
        ("h = 2\ncontinuous = true", "--var dt=h", sampled),
    ] {
        desk.write("p.toml", format!("A = -0.75\nB = 1\n{keys}"));
        desk.write("t.toml", "plant.file = 'p.toml'");
        // A scenario is simulated, so it has no continuous-time problem unless that is asked for.
        for file in ["p.toml", "t.toml"].into_iter().take(if problem == "continuous" && options.is_empty() {
            1
        } else {
            2
        }) {
            let found = desk.json(&format!("lqr {file} {options}"));
            assert!((number(&found["P"][0][0]) - value).abs() < 1e-12, "{file} {keys} {options}");
            assert!(
                found["model"] == model && found["problem"] == problem && found["warnings"] == json!([]),
                "{found}"
            );
        }
        assert!(
            desk.run(&format!("lqr p.toml {options}")).stdout.contains(&format!("taken as {model}-time"))
        );
    }
    desk.write("p.toml", "A = -0.75\nB = 1\nTs = 0");
    desk.run("lqr t.toml").ends(2, &["plant.dt is missing", "marks continuous time", "continuous = false"]);
    desk.write("t.toml", "plant = { A = 'p.toml', B = 'p.toml' }");
    desk.run("lqr t.toml").ends(0, &["marks its model as continuous-time"]);
    desk.write("p.toml", "A = -0.75\nB = 1\ncontinuous = false");
    desk.run("lqr p.toml --dt 1").ends(2, &["already sampled"]);
}

#[test]
fn a_variable_that_would_change_the_answer_is_used_or_warned_of() {
    let desk = Desk::new();
    let plant = "A = '[1 0.1; 0 1]'\nB = [0, 0.1]\n";
    desk.write("t.toml", "plant.file = 'p.toml'");
    for (extra, warning) in [
        ("S = [0.1, 0]", "`S` is not used"),
        ("E = '[2 0; 0 1]'", "`E` is not used"),
        ("A_d = 0.5", "`A_d` beside `A`"),
        ("Qx = 5", "`Qx` but no `Q`"),
        ("state_cost = '[2 0; 0 1]'", "`state_cost` but no `Q`"),
        ("contineous = true", "`contineous` is not used"),
        ("sample_time = 0.1", "`sample_time` is not used"),
        ("InputDelay = 2", "no delay"),
        ("N = 100", "`N` is not used"),
    ] {
        desk.write("p.toml", format!("{plant}{extra}"));
        ["p", "t"].iter().for_each(|file| drop(desk.run(&format!("lqr {file}.toml")).ends(0, &[warning])));
    }
    desk.write("p.toml", format!("{plant}C = '[1 0; 0 1]'\nD = 0\nE = 1\nN = [0, 0]\nname = 'cart'"));
    assert_eq!(desk.json("lqr p.toml")["warnings"], json!([]));

    // The cost (x + u)^2 vanishes under u = -x, which stabilises this plant.
    desk.write("p.toml", "A = 1.5\nB = 1\nN = 1");
    let found = desk.json("lqr p.toml");
    assert!(distance(&found["K"], &json!([[-1]])) < 1e-12 && number(&found["P"][0][0]).abs() < 1e-12);
    assert!(number(&desk.json("lqr p.toml --var N=")["P"][0][0]) > 1.0);
    desk.write("p.toml", "A = 1.5\nB = 1\nN = 2");
    desk.run("lqr p.toml").ends(2, &["N is too large"]);
}

#[test]
fn variables_are_listed_and_chosen_by_name() {
    let desk = Desk::new();
    desk.write("plain.json", r#"{"A": [[1, 0.1], [0, 1]], "B": [0, 0.1], "Q": [[3, 0], [0, 2]]}"#);
    desk.write("p.json", r#"{"F": [[1, 0.1], [0, 1]], "sys": {"G": [0, 0.1]}, "Q": [3, 2]}"#);
    desk.write("chosen.toml", "plant = { file = 'p.json', variables = { A = 'F', B = 'sys.G' } }");
    desk.write("parts.toml", "plant = { A = 'p.json:F', B = 'p.json:sys.G', Q = 'p.json' }");
    desk.run("lqr p.json").ends(2, &["A is missing", "`F` (2 x 2), `sys.G`", "--var A=NAME"]);
    desk.run("lqr p.json --var A=f").ends(2, &["no variable \"f\"", "`F`"]);
    desk.run("lqr p.json --var X=F").ends(2, &["no part of a plant"]);
    for line in ["p.json --var A=F --var B=sys.G", "chosen.toml", "parts.toml"] {
        assert_eq!(desk.json(&format!("lqr {line}")), desk.json("lqr plain.json"), "{line}");
    }
}
