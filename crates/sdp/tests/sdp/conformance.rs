use crate::*;
use dolqr_sdp::{Fallible, ProjectorFactory, Property, Report, conformance};

impl ProjectorFactory for Path {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn make(&self, states: usize, inputs: usize, settings: &Settings) -> Fallible<Box<dyn Projector>> {
        let mut settings = *settings;
        settings.simd = self.1;
        self.0.make(states, inputs, &settings)
    }
}

#[test]
fn every_backend_conforms() {
    for path in Path::all() {
        let found = conformance(&path, path.accuracy());
        assert!(found.passed(), "{path:?}: {found}");
        assert!(found.rivals > 800 && found.random_policies > 5 && found.on_the_bound > 5, "{found:?}");
    }
}

/// A backend written with the public interface alone.
#[derive(Clone, Copy)]
struct Outsider(fn(&mut Problem));

impl Projector for Outsider {
    fn project_all(&mut self, problems: &mut dyn Iterator<Item = &mut Problem>) {
        problems.for_each(self.0);
    }
}

impl ProjectorFactory for Outsider {
    fn name(&self) -> &str {
        "outsider"
    }

    fn make(&self, _: usize, _: usize, _: &Settings) -> Fallible<Box<dyn Projector>> {
        Ok(Box::new(*self))
    }
}

/// Answers with the true projection of `scale` times the point.
fn answer_for(problem: &mut Problem, scale: f64) {
    let set = problem.set().clone();
    let (mut projector, mut inner) = (Path::all()[0].projector(&set), Problem::new(set));
    inner.set_point(&(problem.point() * scale)).unwrap();
    match projector.project(&mut inner) {
        Ok(_) => problem.answer(inner.solution(), Report::new(1, 0.0)),
        Err(error) => problem.fail(error),
    }
}

#[test]
fn the_suite_tells_right_backends_from_wrong_ones() {
    let broken = |solve: fn(&mut Problem)| -> Vec<_> {
        conformance(&Outsider(solve), 1e-6).findings.iter().map(|finding| finding.property).collect()
    };
    assert_eq!(broken(|problem| answer_for(problem, 1.0)), []);
    let feasible = broken(|problem| answer_for(problem, 0.9));
    assert!(
        [Property::Nearest, Property::Idempotent, Property::ClosedForm].iter().all(|p| feasible.contains(p))
    );
    assert!(!feasible.contains(&Property::Feasible));
    let sloppy = broken(|problem| {
        answer_for(problem, 1.0);
        problem.answer(&(problem.solution() * 1.001), Report::new(1, 0.0));
    });
    assert!(sloppy.contains(&Property::Feasible));
    let silent = broken(|_| {});
    assert!(!silent.is_empty() && silent.iter().all(|property| *property == Property::Answers));
}

#[test]
fn wrong_answers_and_failures_have_a_cause_and_keep_the_last_answer() {
    let model = Dynamics::new(Matrix::identity(2, 2) * 0.5, Matrix::from_element(2, 1, 1.0)).unwrap();
    let mut problem = Problem::new(FeasibleSet::new(model, &Matrix::identity(2, 2), 5.0).unwrap());
    answer_for(&mut problem, 1.0);
    let good = problem.solution().clone();
    let mut lopsided = good.clone();
    lopsided[(0, 1)] += 1.0;
    for (wrong, cause) in [
        (Matrix::zeros(2, 2), "must be 3 x 3"),
        (&good * f64::NAN, "not finite"),
        (lopsided, "not symmetric"),
        (&good * 0.5, "misses Sigma_xx"),
    ] {
        problem.answer(&wrong, Report::new(1, 0.0));
        let error = problem.outcome().unwrap_err();
        assert!(matches!(error, Error::Backend(_)) && error.to_string().contains(cause), "{error}");
    }
    problem.fail(std::fmt::Error);
    assert!(std::error::Error::source(&problem.outcome().unwrap_err()).unwrap().is::<std::fmt::Error>());
    problem.stop_short(Report::new(7, 0.5));
    assert!(matches!(problem.outcome(), Err(Error::NotConverged { iterations: 7, .. })));
    assert_eq!(problem.solution(), &good);
}

#[test]
fn sampled_actions_have_the_policy_s_mean_and_covariance() {
    let mut stream = stream(2);
    let set = random_set(2, 3, 0.5, 100.0, &mut stream);
    let mut problem = Problem::new(set.clone());
    let root = random(5, 5, &mut stream);
    project(&mut *Path::all()[0].projector(&set), &mut problem, &(&root * root.transpose()));
    let (policy, mut action, mut second) = (problem.policy(), Matrix::zeros(3, 1), Matrix::zeros(3, 3));
    for _ in 0..50_000 {
        policy.sample(&[1.0, 0.0], &mut stream, action.as_mut_slice());
        let noise = &action - policy.gain().column(0);
        second += &noise * noise.transpose() / 5e4;
    }
    assert!((second - policy.covariance()).norm() < 0.03 * policy.covariance().norm());
}

#[test]
fn failure_is_reported_and_keeps_the_last_answer() {
    let mut stream = stream(3);
    let set = random_set(3, 2, 0.9, 5.0, &mut stream);
    for path in Path::all() {
        let mut problem = Problem::new(set.clone());
        assert!(problem.outcome().is_err());
        let before = project(&mut *path.projector(&set), &mut problem, &Matrix::zeros(5, 5));
        let mut settings = Settings::default();
        settings.iteration_limit = Some(1);
        problem.set_point(&(random_symmetric(5, &mut stream) * 30.0)).unwrap();
        let outcome = path.0.projector_with(3, 2, &settings).unwrap().project(&mut problem);
        assert!(matches!(outcome, Err(Error::NotConverged { residual, .. }) if residual > 1e-9), "{path:?}");
        problem.stage().0.fill(f64::NAN);
        assert!(path.projector(&set).project(&mut problem).is_err());
        assert!(
            path.0.projector(2, 3).unwrap().project(&mut problem).unwrap_err().to_string().contains("shape")
        );
        assert_eq!(problem.solution(), &before);
    }
}

#[test]
fn empty_sets_are_refused_with_a_bound_that_works() {
    let one = Matrix::identity(1, 1);
    let golden = Dynamics::new(one.clone(), one.clone()).unwrap();
    let message = FeasibleSet::new(golden.clone(), &one, 1.6).unwrap_err().to_string();
    assert!(message.ends_with("the least that works is 1.618035"), "{message}");
    let set = FeasibleSet::new(golden, &one, 1.618035).unwrap();
    for path in Path::all().into_iter().filter(|path| path.0 == Backend::Newton) {
        let mut problem = Problem::new(set.clone());
        project(&mut *path.projector(&set), &mut problem, &Matrix::identity(2, 2));
        assert!((problem.policy().gain()[0] + 0.618).abs() < 2e-3);
    }
    assert_eq!(
        FeasibleSet::new(Dynamics::new(&one * 2.0, &one * 0.0).unwrap(), &one, 1e9),
        Err(Error::NotStabilizable)
    );
}

#[test]
fn a_missing_backend_names_its_feature() {
    for backend in [Backend::Newton, Backend::Dykstra, Backend::Clarabel] {
        match backend.projector(1, 1) {
            Ok(_) => assert!(Backend::compiled().contains(&backend)),
            Err(error) => assert!(error.to_string().contains(&format!("--features {backend}"))),
        }
    }
}
