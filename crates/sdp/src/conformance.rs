//! Tests any backend against what defines a projection. No test uses another backend.

use crate::{Error, Fallible, FeasibleSet, Problem, Projector, ProjectorFactory, Settings};
use dolqr_core::{Dynamics, Matrix, Purpose, Seed, Stream, lyapunov, matrix};

/// The numbers of states and inputs that are tried.
const SHAPES: [(usize, usize); 7] = [(1, 1), (2, 1), (1, 3), (3, 3), (4, 1), (4, 2), (5, 2)];
/// The trace bound over the least that works: one that often binds, and one that does not.
const ROOMS: [f64; 2] = [1.3, 50.0];
/// The plants' spectral radius, at which first-order methods converge too.
const RADIUS: f64 = 0.6;
/// Points projected in turn on each set, so that warm starts are tested.
const ROUNDS: usize = 6;
/// How many policies near each answer's are tried for a nearer point, and how far they stray.
const RIVALS: usize = 20;
const STRAY: f64 = 0.03;
/// Going from an answer to its policy and back magnifies its error by up to this much.
const ROUND_TRIP: f64 = 10.0;

/// What a projection must satisfy.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Property {
    /// The backend can be made, and gives an answer.
    Answers,
    /// The answer is in the set.
    Feasible,
    /// No other point of the set is nearer.
    Nearest,
    /// Two answers are no farther apart than their points.
    Nonexpansive,
    /// An answer is its own projection.
    Idempotent,
    /// The answer is the steady state of its policy.
    SteadyState,
    /// The answer is the known one, on a set without dynamics.
    ClosedForm,
    /// In a batch, each problem gets the answer that it gets alone.
    Batched,
}

/// A case in which a property did not hold.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// Which.
    pub property: Property,
    /// The case, and what was found.
    pub detail: String,
}

/// What [`conformance`] found, and how much it covered.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Conformance {
    /// Empty if the backend conforms.
    pub findings: Vec<Finding>,
    /// How many other feasible points the answers were compared with.
    pub rivals: usize,
    /// How many answers had a rank above `d`, and so a random policy.
    pub random_policies: usize,
    /// How many answers met the trace bound.
    pub on_the_bound: usize,
}

impl Conformance {
    /// Whether there is no finding.
    pub fn passed(&self) -> bool {
        self.findings.is_empty()
    }
}

impl std::fmt::Display for Conformance {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} finding(s)", self.findings.len())?;
        self.findings
            .iter()
            .try_for_each(|found| write!(formatter, "\n{:?}: {}", found.property, found.detail))
    }
}

/// Makes about 200 seeded projections of order up to 7, and lists every property that fails.
///
/// `accuracy` is the error allowed, relative to the answer's norm. `newton` meets `1e-8`, and
/// `dykstra` and `clarabel` meet `1e-6`.
pub fn conformance(backend: &dyn ProjectorFactory, accuracy: f64) -> Conformance {
    let stream = Seed::new(1, 0, 0).stream(Purpose::Internal);
    let mut suite = Suite { backend, accuracy, stream, case: String::new(), found: Conformance::default() };
    for (d, k) in SHAPES {
        for room in ROOMS {
            let case = format!("{d} state(s), {k} input(s), nu at {room} times the least");
            suite.run(case, |suite| suite.random_points(d, k, room));
        }
    }
    suite.run("A = B = 0".into(), Suite::closed_forms);
    suite.found
}

struct Suite<'a> {
    backend: &'a dyn ProjectorFactory,
    accuracy: f64,
    stream: Stream,
    case: String,
    found: Conformance,
}

impl Suite<'_> {
    fn run(&mut self, case: String, test: impl FnOnce(&mut Self) -> Fallible<()>) {
        self.case = case;
        if let Err(error) = test(self) {
            self.note(Property::Answers, error);
        }
    }

    fn note(&mut self, property: Property, what: impl std::fmt::Display) {
        self.found.findings.push(Finding { property, detail: format!("{}: {what}", self.case) });
    }

    fn bound(&mut self, property: Property, error: f64, allowed: f64) {
        if error.partial_cmp(&allowed).is_none_or(std::cmp::Ordering::is_gt) {
            self.note(property, format!("the error is {error:.1e}, and {allowed:.1e} is allowed"));
        }
    }

    fn random_points(&mut self, d: usize, k: usize, room: f64) -> Fallible<()> {
        let set = self.random_set(d, k, room)?;
        let mut projector = self.backend.make(d, k, &Settings::default())?;
        let mut problem = Problem::new(set.clone());
        let mut last_point = Matrix::zeros(d + k, d + k);
        let mut last = project(&mut *projector, &mut problem, &last_point)?;
        for round in 0..ROUNDS {
            let point = if round % 2 == 0 { self.gradient_step(&last) } else { self.jump(&last) };
            let sigma = project(&mut *projector, &mut problem, &point)?;
            let slack = self.accuracy * sigma.norm();
            self.examine(&problem, slack);
            self.bound(
                Property::Nonexpansive,
                (&sigma - &last).norm() - (&point - &last_point).norm(),
                slack,
            );
            let again = project(&mut *projector, &mut Problem::new(set.clone()), &sigma)?;
            self.bound(Property::Idempotent, (again - &sigma).norm(), slack);
            (last_point, last) = (point, sigma);
        }
        Ok(())
    }

    /// Checks one answer by itself.
    fn examine(&mut self, problem: &Problem, slack: f64) {
        let (set, sigma, normal) = (problem.set(), problem.solution(), problem.point() - problem.solution());
        let (model, (d, k)) = (set.dynamics.stacked(), set.shape());
        let imbalance = sigma.view((0, 0), (d, d)) - &model * sigma * model.transpose() - set.noise();
        let outside = imbalance.norm().max(-matrix::eigen(sigma).0[0]).max(sigma.trace() - set.trace_bound());
        self.bound(Property::Feasible, outside, slack);

        let (gain, covariance) = (problem.policy().gain(), problem.policy().covariance());
        let gap = steady_state(set, gain, &covariance).map_or(f64::INFINITY, |own| (own - sigma).norm());
        self.bound(Property::SteadyState, gap, ROUND_TRIP * slack);
        self.found.random_policies += usize::from(covariance.trace() > 1e-3);
        self.found.on_the_bound += usize::from(sigma.trace() > set.trace_bound() - slack);

        // The set is convex, so no direction from the nearest point into it leads towards `Y`.
        let mut progress: f64 = 0.0;
        for _ in 0..RIVALS {
            let root = matrix::square_root(&covariance) + self.random(k, k) * STRAY;
            let rival = steady_state(set, &(gain + self.random(k, d) * STRAY), &(&root * root.transpose()));
            if let Some(rival) = rival.filter(|rival| rival.trace() <= set.trace_bound()) {
                progress = progress.max(normal.dot(&(rival - sigma)));
                self.found.rivals += 1;
            }
        }
        self.bound(Property::Nearest, progress, slack * normal.norm());
    }

    /// With `A = B = 0` the set is `{Sigma_xx = W, PSD}`, and a diagonal point is shifted and clipped.
    fn closed_forms(&mut self) -> Fallible<()> {
        let still = Dynamics::new(Matrix::zeros(1, 1), Matrix::zeros(1, 2))?;
        let set = FeasibleSet::new(still, &Matrix::identity(1, 1), 3.0)?;
        let diagonal =
            |entries: [f64; 3]| Matrix::from_fn(3, 3, |i, j| if i == j { entries[i] } else { 0.0 });
        let mut projector = self.backend.make(1, 2, &Settings::default())?;
        let (mut batch, mut alone) = (Vec::new(), Vec::new());
        for (point, expected) in [
            ([5.0, -1.0, 0.5], [1.0, 0.0, 0.5]),
            ([-2.0, 3.0, 2.0], [1.0, 1.5, 0.5]),
            ([0.0, -1.0, -1.0], [1.0, 0.0, 0.0]),
        ] {
            let mut problem = Problem::new(set.clone());
            problem.set_point(&diagonal(point))?;
            batch.push(problem.clone());
            projector.project(&mut problem)?;
            self.bound(Property::ClosedForm, (problem.solution() - diagonal(expected)).norm(), self.accuracy);
            alone.push(problem);
        }
        projector.project_all(&mut batch.iter_mut());
        for (batched, alone) in batch.iter().zip(&alone) {
            self.bound(Property::Batched, (batched.solution() - alone.solution()).norm(), self.accuracy);
        }
        Ok(())
    }

    fn random(&mut self, rows: usize, columns: usize) -> Matrix {
        Matrix::from_fn(rows, columns, |_, _| self.stream.normal())
    }

    fn random_set(&mut self, d: usize, k: usize, room: f64) -> Fallible<FeasibleSet> {
        let a = self.random(d, d);
        let b = self.random(d, k) / (d as f64).sqrt();
        let dynamics = Dynamics::new(&a * (RADIUS / matrix::spectral_radius(&a)), b)?;
        let root = self.random(d, d);
        let noise = &root * root.transpose() / d as f64 + Matrix::identity(d, d);
        match FeasibleSet::new(dynamics.clone(), &noise, 0.0) {
            Err(Error::Empty { least_trace, .. }) => {
                Ok(FeasibleSet::new(dynamics, &noise, room * least_trace)?)
            }
            other => Ok(other?),
        }
    }

    /// The point that an agent would ask for, under a random diagonal cost.
    fn gradient_step(&mut self, sigma: &Matrix) -> Matrix {
        sigma - sigma.map_with_location(|i, j, _| if i == j { self.stream.uniform() } else { 0.0 })
    }

    /// A point far off in any direction.
    fn jump(&mut self, sigma: &Matrix) -> Matrix {
        let entries = self.random(sigma.nrows(), sigma.nrows());
        sigma + (&entries + entries.transpose())
    }
}

fn project(projector: &mut dyn Projector, problem: &mut Problem, point: &Matrix) -> Fallible<Matrix> {
    problem.set_point(point)?;
    projector.project(problem)?;
    Ok(problem.solution().clone())
}

/// The steady state of `u ~ N(K x, V)`, computed without the projection.
fn steady_state(set: &FeasibleSet, gain: &Matrix, covariance: &Matrix) -> Option<Matrix> {
    let (model, (d, k)) = (set.dynamics(), set.shape());
    let forcing = set.noise() + model.b() * covariance * model.b().transpose();
    let state = lyapunov(&model.closed_loop(gain).ok()?, &forcing).ok()?;
    let lift = Matrix::from_fn(d + k, d, |i, j| if i < d { f64::from(i == j) } else { gain[(i - d, j)] });
    let mut sigma = &lift * state * lift.transpose();
    sigma.view_mut((d, d), (k, k)).zip_apply(covariance, |out, v| *out += v);
    Some(sigma)
}
