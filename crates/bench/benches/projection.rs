//! Criterion benchmarks: one projection by each backend, beside one whole agent step.
#![allow(missing_docs, reason = "Criterion's macros make undocumented functions")]

use criterion::{Criterion, criterion_group, criterion_main};
use dolqr_bench::contest::{Replay, entrants};
use dolqr_bench::scenarios;
use dolqr_bench::workload::{Workload, settle};
use std::time::Instant;

fn projections(criterion: &mut Criterion) {
    for (name, draft) in [("paper", scenarios::paper(6)), ("cart-pole", scenarios::cart_pole())] {
        let workload = Workload::record(name, draft.unwrap(), 200).unwrap();
        let mut group = criterion.benchmark_group(name);
        group.sample_size(20);
        for entrant in entrants() {
            let mut replay = Replay::new(entrant, &workload).unwrap();
            group.bench_function(entrant.name, |bencher| {
                bencher.iter_custom(|count| (0..count).map(|_| replay.advance()).sum())
            });
        }
    }
}

fn agent_step(criterion: &mut Criterion) {
    let scenario = scenarios::paper(6).unwrap().resolve().unwrap();
    let mut simulation = settle(&scenario).unwrap();
    let mut step = || {
        if simulation.steps() == scenario.design().horizon() {
            simulation = settle(&scenario).unwrap();
        }
        let start = Instant::now();
        assert!(simulation.step().unwrap());
        start.elapsed() / simulation.agents().len() as u32
    };
    criterion.bench_function("paper/whole agent step", |bencher| {
        bencher.iter_custom(|count| (0..count).map(|_| step()).sum())
    });
}

criterion_group!(benches, projections, agent_step);
criterion_main!(benches);
