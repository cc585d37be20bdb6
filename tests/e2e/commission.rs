//! From a log or a saved agent to a report and code. Python's tests compile and run that code.

use crate::support::{Desk, in_repository, number, read_json};
use dolqr_core::{Purpose, Seed};

/// `y' = 0.9 y + 0.2 u[-4] - 0.05 feed + 1` every 2 s under a PI, whose target steps by `jump`.
fn loop_log(jump: f64) -> String {
    let mut stream = Seed::new(4, 0, 0).stream(Purpose::Disturbance);
    let (mut y, mut feed, mut integral, mut inputs) = (50.0, 0.0, 20.0, vec![20.0; 4]);
    let row = |step: usize| {
        let target = 50.0 + jump * (step / 150 % 3) as f64;
        integral += 0.015 * 2.0 * (target - y);
        inputs.push(0.3 * (target - y) + integral);
        feed = 0.95 * feed + stream.normal();
        let row = format!("{},{y},{},{feed},{target}\n", 2 * step, inputs[step + 4]);
        y = 0.9 * y + 0.2 * inputs[step] - 0.05 * feed + 1.0 + 0.02 * stream.normal();
        row
    };
    "time (s),<b>PV*/,OP,feed,SP\n".to_owned() + &(0..1200).map(row).collect::<String>()
}

const COMMISSION: &str = "commission log.csv --outputs 2 --inputs OP --signals feed";

#[test]
fn a_closed_loop_log_gives_a_report_a_prior_and_code() {
    let desk = Desk::new();
    desk.write("log.csv", loop_log(3.0));
    let found = desk.json(&format!("{COMMISSION} --targets SP --input-min -5 --input-max 100"));
    let is_near = |value, wanted: f64, share: f64| (number(value) / wanted - 1.0).abs() < share;
    assert!(is_near(&found["responses"][0]["gain"], 2.0, 0.05), "{found:#}");
    assert!(is_near(&found["responses"][1]["gain"], -0.5, 0.05), "{found:#}");
    assert!(
        is_near(&found["present"]["kp"][0], 0.3, 1e-6) && is_near(&found["present"]["ki"][0], 0.015, 1e-6)
    );
    assert!(number(&found["margins"]["ranges"]["gain_up"][0]) >= 2.0 && found["dt"] == 2.0, "{found:#}");

    let text = |name: &str| std::fs::read_to_string(desk.path(name)).unwrap();
    assert!(text("law/report.html").contains("&lt;b&gt;PV*/") && !text("law/report.html").contains("<b>"));
    assert!(text("law/dolqr_law.h").contains("y[0]  <b>PV_/\n *   u[0]  OP, from -5 to 100"));
    assert_eq!(read_json(desk.path("law/dolqr_law.json"))["outputs"][0], "<b>PV*/");
    desk.run(COMMISSION).ends(2, &["already exists", "--force"]);

    desk.write(
        "s.toml",
        "horizon = 10\nplant = { A = 0.9, B = 0.2, W = 1 }\nnetwork.agents = 1\ncosts.kind = 'constant'
         controller = { K0 = { kp = 0.3 }, prior = 'law/plant.json' }",
    );
    desk.run("check s.toml --set controller.dt=2").ends(0, &[]);
    desk.run("check s.toml --set controller.dt=1")
        .ends(2, &["prior has a sample time of 2, but the plant's is 1"]);
}

#[test]
fn a_log_or_an_option_that_will_not_do_is_refused_and_nothing_is_written() {
    let desk = Desk::new();
    desk.write("log.csv", loop_log(0.0));
    desk.run(COMMISSION).ends(2, &["cannot determine the model", "`OP` only ever answers"]);
    desk.write("log.csv", loop_log(3.0));
    for (option, cause) in [
        ("--dt 3", "whole multiple of the log's step of 2"),
        ("--dt 200", "at least 50 are needed"),
        ("--input-min 1,2", "input_min has 2 entries"),
        ("--input-min 500", "must be below input_max"),
        ("--input-rate 0", "input_rate must be above zero"),
        ("--gain-margin nan", "gain_margin must be"),
        ("--kp inf", "kp is not finite"),
        ("--prefix a-b", "prefix must be"),
    ] {
        desk.run(&format!("{COMMISSION} {option}")).ends(2, &[cause]);
    }
    assert!(!desk.path("law").exists());
}

#[test]
fn identify_takes_measured_signals_apart_from_the_inputs() {
    let desk = Desk::new();
    desk.write("log.csv", loop_log(3.0));
    let fit = desk.json("identify log.csv --states 2 --inputs OP --signals feed --intercept --lags 4");
    assert!(
        (number(&fit["E"][0][0]) + 0.05).abs() < 3.0 * number(&fit["standard_errors"]["E"][0][0]),
        "{fit}"
    );
    // The state is `y`, and then `y`, `u` and the signal at each lag.
    assert!(fit["E"][3][0] == 1.0 && fit["state_names"][3] == "feed[-1]" && fit["signal_names"][0] == "feed");
    assert_eq!(
        [&fit["K0"], &fit["R"], &fit["input_names"]].map(|list| list.as_array().unwrap().len()),
        [1; 3]
    );
}

#[test]
fn an_agent_that_a_release_saved_gives_its_margins_and_its_code() {
    let desk = Desk::new();
    desk.fetch(in_repository("crates/agent/tests/fixtures/format-2-adaptive.bin"), "agent");
    let margins = desk.json("margins agent")["margins"].clone();
    assert!(margins["stable"] == true && number(&margins["gain_up"]) > 1.0, "{margins}");
    assert!(desk.run("margins agent").stdout.contains("peak sensitivity"));
    let written = desk.json("export agent --out code --prefix oven --float");
    assert_eq!((&written["margins"], written["files"].as_array().unwrap().len()), (&margins, 4));
    let header = std::fs::read_to_string(desk.path("code/oven_law.h")).unwrap();
    assert!(header.contains("void oven_law_step(oven_law_state *state, const float *y"), "{header}");
    desk.run("margins s.toml").ends(2, &["s.toml: the saved agent does not start as one"]);
    desk.run("export missing").ends(2, &["missing: "]);
    desk.run("export agent --inputs a,b,c,d,e,f,g").ends(2, &["inputs must have"]);
}
