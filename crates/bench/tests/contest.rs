//! The comparison measures what it says it does.

use dolqr_bench::contest::{NEWTON, entrants, measure, quantile};
use dolqr_bench::scenarios;
use dolqr_bench::workload::Workload;
use dolqr_sdp::{Backend, Fallible, Problem, Projector, ProjectorFactory, Settings};
use std::time::Duration;

#[test]
fn every_entrant_is_checked_against_the_references() {
    let mut workload = Workload::record("trace", scenarios::trace_bound(2).unwrap(), 5).unwrap();
    assert_eq!((workload.tracks.len(), workload.steps(), workload.size()), (20, 6, 2));
    let track = &workload.tracks[0];
    assert!(track.references.iter().all(|sigma| (sigma.trace() - track.set.trace_bound()).abs() < 1e-9));
    for entrant in entrants() {
        assert!(measure(&[entrant], &workload, Duration::ZERO, || Ok(())).unwrap()[0].error.unwrap() < 1e-4);
    }
    workload.tracks[7].references.iter_mut().for_each(|sigma| *sigma *= 2.0);
    assert!(
        (measure(&[NEWTON], &workload, Duration::ZERO, || Ok(())).unwrap()[0].error.unwrap() - 0.5).abs()
            < 1e-6
    );
}

#[test]
fn quantiles_are_order_statistics() {
    let mut samples: Vec<f64> = (1..=200).rev().map(f64::from).collect();
    assert_eq!([0.5, 0.99].map(|share| quantile(&mut samples, share)), [100.0, 198.0]);
}

/// It projects the point times a factor, and breaks if that is zero.
#[derive(Clone, Copy)]
struct Scaled(&'static str, f64);

impl ProjectorFactory for Scaled {
    fn name(&self) -> &str {
        self.0
    }

    fn make(&self, _states: usize, _inputs: usize, _settings: &Settings) -> Fallible<Box<dyn Projector>> {
        Ok(Box::new(*self))
    }
}

impl Projector for Scaled {
    fn project_all(&mut self, problems: &mut dyn Iterator<Item = &mut Problem>) {
        for problem in problems {
            if self.1 == 0.0 {
                problem.fail("out of order");
                continue;
            }
            let (mut other, model) = (Problem::new(problem.set().clone()), problem.set().dynamics());
            other.set_point(&(problem.point() * self.1)).unwrap();
            let mut projector = Backend::preferred().projector(model.states(), model.inputs()).unwrap();
            let report = projector.project(&mut other).unwrap();
            problem.answer(other.solution(), report);
        }
    }
}

#[test]
fn a_users_backend_gets_its_row() {
    let mut options = dolqr_bench::Options::default();
    (options.scenario, options.budget) = (Some(scenarios::paper(2).unwrap()), Duration::ZERO);
    let (right, wrong, broken) = (Scaled("right", 1.0), Scaled("wrong", -1.0), Scaled("broken", 0.0));
    let standings = dolqr_bench::compare(&[&right, &wrong, &broken], &options).unwrap();
    let [right, wrong, broken, ours @ ..] = &standings.rows[..] else { panic!("{standings}") };
    assert!(right.error.unwrap() < 1e-7 && wrong.error.unwrap() > 1e-3, "{standings}");
    assert_eq!((broken.failed, broken.error, ours.len()), (1.0, None, entrants().len()));
    assert!(standings.to_string().contains("broken on scenario: out of order"));

    let twice = dolqr_bench::compare(&[&Scaled("same", 1.0), &Scaled("same", 1.0)], &options);
    assert!(matches!(twice, Err(dolqr_bench::Error::Refused(_))));
}
