//! The estimate of a trial's memory, against what is really allocated.

use dolqr_runner::Simulation;
use dolqr_scenario::{Draft, Scenario};
use serde_json::json;

/// A stable chain of `d` states, which `k` inputs drive in turn.
fn chain(algorithm: &str, shape: [usize; 3], agents: usize) -> dolqr_scenario::Result<Scenario> {
    draft(algorithm, shape, agents)?.resolve()
}

fn draft(algorithm: &str, [d, k, delay]: [usize; 3], agents: usize) -> dolqr_scenario::Result<Draft> {
    let rows = |width: usize, entry: &dyn Fn(usize, usize) -> f64| -> Vec<Vec<f64>> {
        (0..d).map(|i| (0..width).map(|j| entry(i, j)).collect()).collect()
    };
    let a = rows(d, &|i, j| 0.5 * f64::from(i == j) + 0.1 * f64::from(i + 1 == j));
    let scenario = json!({
        "horizon": 300,
        "plant": { "A": a, "B": rows(k, &|i, j| f64::from(i % k == j)), "delay": (delay > 0).then_some(delay) },
        "network": { "agents": agents },
        "costs": { "kind": "scaled" },
        "controller": { "K0": 0, "algorithm": algorithm, "explore_steps": 280, "identify_steps": 15, "nu": 1000 },
        "output": { "points": 2 },
    });
    Draft::parse(&scenario.to_string(), "chain.json")
}

/// On a thread of its own, whose free list of matrices starts empty.
fn peak(scenario: &Scenario) -> f64 {
    let simulate = || {
        let mut simulation = Simulation::new(scenario, 0).unwrap();
        while simulation.step().unwrap() {}
    };
    std::thread::scope(|scope| {
        scope.spawn(|| allocation_counter::measure(simulate).bytes_max).join().unwrap()
    }) as f64
}

#[test]
fn each_further_agent_takes_about_the_memory_that_is_estimated() {
    for algorithm in ["adaptive", "isolated", "centralized", "known", "paper", "fixed"] {
        for shape in [[1, 1, 0], [1, 1, 60], [3, 2, 6], [8, 8, 0], [24, 4, 0]] {
            // The one learner's own workspace varies with its model, by as much as 40 plants take.
            let most = if algorithm == "centralized" { 200 } else { 40 };
            let [few, many] = [8, most].map(|agents| chain(algorithm, shape, agents).unwrap());
            let [small, large] = [&few, &many].map(|scenario| scenario.outline().memory);
            let (usual, most, real) =
                (large.usual - small.usual, large.most - small.most, peak(&many) - peak(&few));
            let case = format!("{algorithm}, {shape:?}: {real} bytes, against {usual} to {most}");
            // Vectors grow by doubling, so a sum of their lengths is right only within a factor.
            assert!((usual / 2.0..1.5 * most).contains(&real), "{case}");
        }
    }
}

#[test]
fn a_planner_is_counted() {
    for (algorithm, shape, steps) in
        [("adaptive", [1, 1, 0], 100), ("known", [3, 2, 0], 60), ("fixed", [3, 2, 0], 60)]
    {
        let [few, many] = [2, 4].map(|agents| {
            let mut draft = draft(algorithm, shape, agents).unwrap();
            draft.set("controller.plan_steps", steps.into()).unwrap();
            draft.set("objective", json!({ "price": 1, "output_min": -1 })).unwrap();
            draft.resolve().unwrap()
        });
        let (estimate, real) =
            (many.outline().memory.usual - few.outline().memory.usual, peak(&many) - peak(&few));
        assert!((0.5..2.0).contains(&(real / estimate)), "{algorithm}: {real} bytes, against {estimate}");
    }
}

#[test]
fn a_fleet_that_cannot_fit_is_refused_and_one_that_may_not_is_warned_of() {
    let refusal = chain("adaptive", [8, 8, 0], 100_000).unwrap_err().to_string();
    assert!(refusal.contains("network.agents would need about"), "{refusal}");
    let warnings = chain("adaptive", [8, 8, 0], 10_000).unwrap().design().warnings().concat();
    assert!(warnings.contains("GB of memory"), "{warnings}");
}
