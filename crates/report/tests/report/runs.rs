use crate::{HOSTILE, diverged, file, fixed, simulate, text_of};
use dolqr_report::{run_files, run_html, summary_html, summary_text};
use dolqr_runner::{Results, Summary};
use serde_json::json;

fn rows(csv: &str) -> Vec<Vec<Option<f64>>> {
    let cell = |cell: &str| (!cell.is_empty()).then(|| cell.parse::<f64>().unwrap());
    let rows: Vec<Vec<_>> = csv.lines().skip(1).map(|line| line.split(',').map(cell).collect()).collect();
    assert!(rows.iter().all(|row| row.len() == csv.lines().next().unwrap().split(',').count()));
    assert!(rows.iter().flatten().flatten().all(|value| value.is_finite()));
    rows
}

/// Checks every output of a run, and gives the page's text.
fn check(results: &Results) -> String {
    let files = run_files(results);
    assert_eq!(serde_json::from_str::<Summary>(file(&files, "summary.json")).unwrap(), results.summary);
    for name in ["regret.csv", "errors.csv", "gains.csv"] {
        assert_eq!(rows(file(&files, name)).len(), results.curves.steps.len());
    }
    assert!(text_of(&summary_html(results)).contains("cost ratio"));
    assert!(!summary_text(results).contains("NaN"));
    assert!(file(&files, "report.html").len() < 400_000);
    text_of(file(&files, "report.html"))
}

#[test]
fn files_hold_every_digit_and_repeat() {
    let results = simulate(&[]);
    let (files, curves) = (run_files(&results), &results.curves);
    assert_eq!(files, run_files(&simulate(&[])));
    let last = |name| rows(file(&files, name)).pop().unwrap();
    let regret = curves.regret.last().unwrap();
    assert_eq!(last("regret.csv")[..3], [Some(400.0), regret.mean, regret.stderr]);
    assert_eq!(last("regret.csv")[6], curves.agent_regret[3].last().unwrap().mean);
    assert_eq!(last("errors.csv")[1], curves.consensus_error.last().unwrap().mean);
    assert_eq!(last("errors.csv")[3], curves.estimate_error.last().unwrap().mean);
    assert_eq!(last("gains.csv")[2], Some(curves.gains.last().unwrap()[1]));
    assert!(file(&files, "gains.csv").starts_with("step,K_1_1,K_1_2\n"));
    let page = check(&results);
    for part in ["u = +K x", "4 agents, 4 links", "seed 1", &results.header.version, "\"kind\": \"scaled\""] {
        assert!(page.contains(part), "{part}");
    }
}

#[test]
fn the_smallest_runs_say_what_they_lack() {
    let lone = simulate(&[("network.agents", json!(1)), ("trials", json!(1)), ("horizon", json!(1))]);
    assert!(check(&lone).contains("There is one agent"));
    assert!(check(&fixed()).contains("No agent has a model"));
    assert!(check(&diverged()).contains("Every trial diverged"));
    assert!(file(&run_files(&diverged()), "regret.csv").ends_with("400,,,,,,\n"));
}

#[test]
fn large_fleets_and_gains_give_small_pages() {
    let algorithm = ("controller.algorithm", json!("fixed"));
    let fleet = simulate(&[("network.agents", json!(10_000)), ("horizon", json!(4)), algorithm]);
    assert!(check(&fleet).contains("10000 agents, 10000 links, β = 0.999999868"));
    let mut results = fixed();
    results.summary.final_gains = vec![vec![vec![1e300; 40]; 30]];
    results.curves.gains.fill((0..1200).map(|entry| f64::from(entry - 1199) * 1e305).collect());
    let page = check(&results);
    assert!(
        page.contains("12 largest of 1200 entries") && page.contains("K(1,12)") && page.contains("30 × 40")
    );
}

#[test]
fn strings_from_users_stay_text() {
    let mut results = fixed();
    results.summary.warnings.push(HOSTILE.into());
    results.header.scenario["costs"][HOSTILE] = json!([HOSTILE]);
    (results.header.version, results.header.fingerprint) = (HOSTILE.into(), HOSTILE.into());
    let pages = [run_html(&results), summary_html(&results), dolqr_report::comparison_html(&[results])];
    for page in pages {
        assert!(text_of(&page).contains("<script>alert(\"x\")</script> & 'y'"));
    }
}

#[test]
fn what_the_agents_found_is_in_the_text_and_the_page() {
    let mut results = fixed();
    assert!(!summary_text(&results).contains("memory in use"));
    let findings = json!({
        "agents": 12, "actions": 4800, "agents_with_memory": 9, "past_measurements": 2, "past_actions": 1,
        "agents_with_offset": 4, "agents_with_changes": 2, "changes": 3, "last_change": 250,
        "actions_at_limits": 600, "agents_with_trust": 12, "trust": 0.75, "guard_trips": 5, "guarded_actions": 48,
    });
    let summary = &mut results.summary;
    summary.findings = serde_json::from_value(findings).unwrap();
    summary.fallback_counts = serde_json::from_value(json!({ "runaway": 1, "overspent": 4 })).unwrap();
    summary.fallbacks = 5;
    for told in [summary_text(&results), check(&results)] {
        for part in [
            "9 of 12 agents; up to 2 past measurements and 1 past action",
            "4 of 12 agents",
            "3 by 2 of 12 agents, the last near step 250",
            "12.5% of actions",
            "pooled with 75% of them",
            "5; it played K0 for 1% of actions",
            "5: 1 runaway, 4 overspent",
            "cost over K0's",
        ] {
            assert!(told.contains(part), "{part}: {told}");
        }
    }
}

#[test]
fn a_run_with_an_objective_shows_its_bands_limits_price_and_events() {
    let objective = json!({ "output_min": -1, "price": { "values": [1, 2], "hold": 30 }, "target": { "values": [[0, 0], [40, 0]], "hold": 200 } });
    let controller = json!({ "K0": [[-0.1, 0.0]], "input_min": -1, "input_max": 1, "algorithm": "fixed", "plan_steps": 4 });
    let mut results = simulate(&[
        ("objective", objective),
        ("controller", controller),
        ("trials", json!(1)),
        ("output.trends", json!(1)),
    ]);
    results.events[0].reason = HOSTILE.into();
    let page = check(&results);
    for part in [
        "Output 2: the last 200 steps",
        "Price of input 1",
        "\nband\n",
        "\nlimits\n",
        "\ntarget\n",
        "output 1: overshoot in %, from step 201",
        "input 1: travel per step",
        "worst excess",
        "4 limit_binds",
        "<script>",
    ] {
        assert!(page.contains(part), "{part}");
    }
    assert!(summary_text(&results).contains("excess over the band"));
    assert!(dolqr_report::comparison_text(std::slice::from_ref(&results)).contains("worst excess"));
    let files = run_files(&results);
    let table = file(&files, "trends.csv");
    assert!(
        table.starts_with("agent,channel,line,step,value\n0,y1,run,1,0\n")
            && table.ends_with("0,u1,max,400,1\n")
    );
}

#[test]
fn the_fleet_s_section_has_its_links_pools_changes_and_shared_limit() {
    let network = json!({ "agents": 3, "one_way": true, "joins": [{ "step": 50, "neighbors": [0] }], "leaves": [{ "step": 390, "agent": 1, "dead": true }] });
    let changes = [
        ("network", network),
        ("controller.shared_max", json!(9)),
        ("benchmark.kind", json!("informed")),
        ("trials", json!(1)),
    ];
    let results = simulate(&changes);
    let page = check(&results);
    for part in [
        "4 agents, 4 links, 3 one-way",
        "Who pools with whom",
        "Sum of input 1",
        "shared limit",
        "joins [0]",
        "dies",
    ] {
        assert!(page.contains(part), "{part}");
    }
    assert!(
        ["limit 9, passed in 0 steps", "mean size of a message"]
            .iter()
            .all(|part| summary_text(&results).contains(part))
    );
}
