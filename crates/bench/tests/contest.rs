//! The comparison measures what it says it does.

use dolqr_bench::contest::{NEWTON, entrants, measure, quantile};
use dolqr_bench::scenarios;
use dolqr_bench::workload::Workload;
use std::time::Duration;

#[test]
fn every_entrant_is_checked_against_the_references() {
    let mut workload = Workload::record("trace", scenarios::trace_bound(2).unwrap(), 5).unwrap();
    assert_eq!((workload.tracks.len(), workload.steps(), workload.size()), (20, 6, 2));
    let track = &workload.tracks[0];
    assert!(track.references.iter().all(|sigma| (sigma.trace() - track.set.trace_bound()).abs() < 1e-9));
    for entrant in entrants() {
        assert!(measure(entrant, &workload, Duration::ZERO).unwrap().error.unwrap() < 1e-4);
    }
    workload.tracks[7].references.iter_mut().for_each(|sigma| *sigma *= 2.0);
    assert!((measure(NEWTON, &workload, Duration::ZERO).unwrap().error.unwrap() - 0.5).abs() < 1e-6);
}

#[test]
fn quantiles_are_order_statistics() {
    let mut samples: Vec<f64> = (1..=200).rev().map(f64::from).collect();
    assert_eq!([0.5, 0.99].map(|share| quantile(&mut samples, share)), [100.0, 198.0]);
}
