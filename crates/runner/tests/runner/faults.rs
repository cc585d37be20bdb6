//! Errors and bad output of a user's code.

use crate::parts::{Holds, Setting, bent, mine, scalar, try_run};
use dolqr_core::{Cost, Matrix};
use dolqr_runner::*;
use dolqr_scenario::Algorithm;
use dolqr_sdp::{Backend, Problem, Projector, ProjectorFactory, Report, Settings};
use serde_json::{Value, json};

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("broke with code {0}")]
struct Broke(u32);

fn fault(changes: &Value, parts: &Parts, options: &Options) -> Fault {
    match try_run(changes, parts, options) {
        Err(Error::User(fault)) => *fault,
        other => panic!("{other:?}"),
    }
}

/// Agent 2 breaks at step 7, in trial 2 and later.
struct Brittle(Site, u64);

impl System for Brittle {
    fn step(&mut self, _: &mut [f64], _: &mut [f64]) -> Fallible<Episode> {
        self.1 += 1;
        if self.0.trial >= 2 && (self.0.agent, self.1) == (2, 7) {
            Err(Broke(42).into())
        } else {
            Ok(Episode::Continues)
        }
    }
}

#[test]
fn an_error_comes_back_whole_with_its_place_and_the_earlier_trials() {
    let brittle = Setting { plant: Some(|site| Box::new(Brittle(site, 0))), ..Setting::default() };
    let (parts, folder) = (Parts::default().environment(brittle), tempfile::tempdir().unwrap());
    let mut options = Options::default();
    (options.folder, options.threads) = (Some(folder.path().into()), 4.try_into().ok());
    let found = fault(&json!({ "trials": 6 }), &parts, &options);
    assert_eq!(found.to_string(), "the plant of rig failed in trial 2, agent 2, step 7: broke with code 42");
    assert_eq!(found.finished.as_ref().map(|run| run.summary.trials), Some(2));
    assert_eq!(found.finished, load(&[folder.path()]).ok());
    let error = Error::User(Box::new(found));
    assert_eq!(std::error::Error::source(&error).unwrap().downcast_ref(), Some(&Broke(42)));
}

/// Projects as the preferred backend does, but treats each problem of a batch by its place.
#[derive(Clone, Copy)]
struct Relay(fn(usize, &mut Problem));

impl ProjectorFactory for Relay {
    fn name(&self) -> &str {
        "relay"
    }

    fn make(&self, _: usize, _: usize, _: &Settings) -> Fallible<Box<dyn Projector>> {
        Ok(Box::new(*self))
    }
}

impl Projector for Relay {
    fn project_all(&mut self, problems: &mut dyn Iterator<Item = &mut Problem>) {
        problems.enumerate().for_each(|(place, problem)| self.0(place, problem));
    }
}

fn solve(problem: &mut Problem) {
    let mut copy = problem.clone();
    let report = Backend::preferred().projector(2, 1).unwrap().project(&mut copy).unwrap();
    problem.answer(copy.solution(), report);
}

#[test]
fn a_user_s_backend_is_used_and_its_errors_stop_the_run() {
    let changes = json!({ "trials": 1, "network.drop_rate": 0, "controller.explore_steps": 100, "controller.identify_steps": 10, "controller.nu": 1000 });
    let (paper, options) = (Parts::default().algorithm(Algorithm::Paper), Options::default());
    let on = |treat| paper.clone().backend(Relay(treat));
    let own = try_run(&changes, &paper, &options).unwrap().summary;
    let relayed = try_run(&changes, &on(|_, problem| solve(problem)), &options).unwrap().summary;
    assert!((relayed.average_cost.unwrap() / own.average_cost.unwrap() - 1.0).abs() < 1e-6);
    assert!(relayed.projections > 100 && serde_json::to_value(&relayed).unwrap()["backend"] == "relay");

    let uneven = on(|place, problem| match place {
        1 => problem.stop_short(Report::new(1, 1.0)),
        3 => problem.fail(Broke(3)),
        _ => solve(problem),
    });
    let found = fault(&changes, &uneven, &options);
    assert_eq!((found.role, found.agent, found.cause.downcast_ref()), (Role::Backend, 3, Some(&Broke(3))));
    assert!(found.step > 110 && found.finished.is_none());
    assert!(fault(&changes, &on(|_, _| {}), &options).to_string().contains("without an answer"));
    let hopeless = try_run(&changes, &on(|_, problem| problem.stop_short(Report::new(1, 1.0))), &options);
    assert!(hopeless.unwrap_err().to_string().starts_with("relay did not converge"));
}

#[test]
fn bad_output_is_a_clear_error_or_a_divergence() {
    struct Writes(f64);
    impl System for Writes {
        fn step(&mut self, state: &mut [f64], _: &mut [f64]) -> Fallible<Episode> {
            state[0] = self.0;
            Ok(Episode::Continues)
        }
        fn measure(&mut self, measurement: &mut [f64]) -> Fallible<()> {
            measurement[0] = measurement[0].sqrt();
            Ok(())
        }
    }
    struct Misshapen;
    impl CostProcess for Misshapen {
        fn draw(&mut self, _: u64) -> Fallible<Cost> {
            Ok(Cost::zero(3, 3))
        }
    }
    impl Controller for Misshapen {
        fn act(&mut self, _: &[f64], _: &mut [f64]) -> Fallible<()> {
            Ok(())
        }
        fn gain(&self) -> Fallible<Option<Matrix>> {
            Ok(Some(Matrix::zeros(3, 3)))
        }
    }
    let plant = |make| Parts::default().environment(Setting { plant: Some(make), ..bent() });
    let law = |make| Parts::default().environment(Setting { comparator: Some(make), ..bent() });
    let holds = |gain| mine(move |_| Holds(Matrix::from_element(1, 1, gain))).environment(bent());
    let (changes, options) = (scalar(), Options::default());
    for (parts, role, words) in [
        (holds(f64::NAN), Role::Controller, "entry 1 of its action is NaN"),
        (mine(|_| Misshapen).environment(bent()), Role::Controller, "its gain must be 1 x 1"),
        (plant(|_| Box::new(Writes(-1.0))), Role::Plant, "its measurement is not finite"),
        (
            Parts::default().environment(Setting { costs: Some(|_| Box::new(Misshapen)), ..bent() }),
            Role::Costs,
            "Q must be 1 x 1",
        ),
        (law(|_| Box::new(Matrix::zeros(2, 2))), Role::Comparator, "its gain must be 1 x 1"),
        (law(|_| Box::new(Matrix::from_element(1, 1, 9.0))), Role::Comparator, "diverge"),
    ] {
        let found = fault(&changes, &parts, &options);
        assert!(found.role == role && found.to_string().contains(words), "{found}");
    }
    for parts in [holds(9.0), plant(|_| Box::new(Writes(f64::NAN)))] {
        assert_eq!(try_run(&changes, &parts, &options).unwrap().summary.diverged_trials, 3);
    }
    let bare = try_run(&changes, &Parts::default().environment(Setting::default()), &options);
    assert!(
        bare.is_err_and(|error| error.is_bad_input() && error.to_string().contains("plant.A is missing"))
    );
}
