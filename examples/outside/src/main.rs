//! Tests and times a backend, runs a controller on three nodes, and races it against `adaptive` and `fixed` on a pendulum.

mod backend;
mod controller;
mod nodes;
mod plant;

use dolqr::prelude::*;

fn main() -> Fallible<()> {
    let found = dolqr::sdp::conformance(&backend::Admm, 1e-6);
    if !found.passed() {
        return Err(format!("admm does not conform: {found}").into());
    }
    println!("{}", dolqr::bench::compare(&[&backend::Admm], &Default::default())?);

    for node in nodes::run()? {
        let heard_all = node.neighbors.iter().all(|neighbor| neighbor.missed == 0);
        if node.diverged || !heard_all || node.record.guarded_steps == 0 {
            return Err(format!("a node did not run as it should: {node:?}").into());
        }
        println!("On node {}, the guard took {} actions.", node.agent, node.record.guarded_steps);
    }

    let draft = Draft::parse(include_str!("../pendulum.toml"), "pendulum.toml")?;
    let pendulums = Parts::default().environment(plant::Pendulums);
    let entrants = [
        pendulums.clone().algorithm(Algorithm::Adaptive),
        pendulums.clone().algorithm(Algorithm::Fixed),
        pendulums.controller(controller::RandomSearch),
    ];
    let folder = std::env::args().nth(1).unwrap_or("results/pendulum".into());
    let mut options = Options::default();
    (options.folder, options.resume) = (Some(folder.clone().into()), true);
    let runs = compare(&draft, &entrants, &options, |_progress| true)?;
    write_comparison(&folder, &runs)?;
    println!("{}\nOpen {folder}/report.html", comparison_text(&runs));
    Ok(())
}
