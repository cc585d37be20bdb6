use crate::constraints::Constraints;
use crate::{Backend, Cause, Error, FeasibleSet, Policy, Result};
use dolqr_core::cache::Prefetch;
use dolqr_core::{Matrix, matrix};
use serde::{Deserialize, Serialize};

/// How a projection that converged went.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The backend's iterations.
    pub iterations: u32,
    /// What is left of the optimality conditions, relative to the size of the answer.
    pub residual: f64,
}

impl Report {
    /// A backend that counts no iterations, or measures no residual, gives zero.
    pub fn new(iterations: u32, residual: f64) -> Self {
        Self { iterations, residual: if residual.is_finite() { residual } else { f64::MAX } }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Status {
    Unsolved,
    Solved(Report),
    Failed(Backend, Report),
    WrongShape,
}

/// What one projection leaves for the next.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct WarmStart {
    /// Whether the policy's gain comes from an earlier answer.
    pub(crate) has_gain: bool,
    /// Whether that answer had a rank above `d`.
    pub(crate) off_face: bool,
    pub(crate) trace_multiplier: f64,
    /// How many more projections skip the cheap Newton step, and the length of the last such spell.
    pub(crate) exact_for: u32,
    pub(crate) last_spell: u32,
    /// The Gauss-Newton part of the Hessian on the face, by columns; empty until it is built.
    pub(crate) gram: Vec<f64>,
    /// Steps that it has served poorly.
    pub(crate) poor_steps: u32,
    /// The dual variable, in the orthonormal basis of the constraints. When the face hands a
    /// problem on, it leaves `svec` of its multiplier `L` here instead.
    pub(crate) dual: Vec<f64>,
}

#[cfg(feature = "newton")]
impl WarmStart {
    /// Ends a projection in which the cheap step, if it was tried, `was_slow` or not.
    #[inline(always)]
    pub(crate) fn note_spell(&mut self, was_slow: bool) {
        if self.exact_for > 0 {
            self.exact_for -= 1;
        } else {
            // Each failure in a row doubles the wait for its next chance.
            self.last_spell = if was_slow { (2 * self.last_spell + 1).min(1023) } else { 0 };
            self.exact_for = self.last_spell;
        }
    }
}

/// The most unknowns `k d` for which Newton's method on the face has a dense Hessian from the start.
pub(crate) const DENSE_UNKNOWNS: usize = 96;

/// What a backend prepares once per model. A copy starts without it.
#[derive(Default)]
pub(crate) struct Prepared {
    pub(crate) constraints: Option<Box<Constraints>>,
    #[cfg(feature = "clarabel")]
    pub(crate) solver: Option<Box<crate::conic::Prepared>>,
}

impl Prepared {
    /// The constraints of `set`. A solver that was set up for other constraints is dropped.
    pub(crate) fn refresh(&mut self, set: &FeasibleSet) -> &Constraints {
        let constraints = self.constraints.get_or_insert_with(|| Box::new(Constraints::new(set.shape())));
        if constraints.refresh(set) {
            #[cfg(feature = "clarabel")]
            self.solver.take();
        }
        constraints
    }
}

impl Clone for Prepared {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl std::fmt::Debug for Prepared {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Prepared")
    }
}

/// A set, a point to project on it, the last answer, and what that answer leaves as a warm start.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Problem {
    pub(crate) set: FeasibleSet,
    pub(crate) point: Matrix,
    pub(crate) solution: Matrix,
    pub(crate) policy: Policy,
    pub(crate) status: Status,
    pub(crate) warm: WarmStart,
    #[serde(skip)]
    pub(crate) prepared: Prepared,
    /// Why the last failure came about, if the backend broke.
    #[serde(skip)]
    pub(crate) cause: Option<Cause>,
}

impl Problem {
    /// A problem whose point is zero.
    pub fn new(set: FeasibleSet) -> Self {
        let (d, k) = set.shape();
        let gram = Vec::with_capacity(if k * d <= DENSE_UNKNOWNS { (k * d).pow(2) } else { 0 });
        Self {
            point: Matrix::zeros(d + k, d + k),
            solution: Matrix::zeros(d + k, d + k),
            policy: Policy::deterministic(set.anchor.clone()),
            status: Status::Unsolved,
            warm: WarmStart { gram, dual: vec![0.0; d * (d + 1) / 2], ..WarmStart::default() },
            prepared: Prepared::default(),
            cause: None,
            set,
        }
    }

    /// The set.
    pub fn set(&self) -> &FeasibleSet {
        &self.set
    }

    /// The point `Y`.
    pub fn point(&self) -> &Matrix {
        &self.point
    }

    /// Sets the point `Y`, which must be finite, `(d + k) x (d + k)` and symmetric up to rounding.
    pub fn set_point(&mut self, point: &Matrix) -> Result<()> {
        self.point = matrix::symmetric("Y", point, self.point.nrows())?;
        self.status = Status::Unsolved;
        Ok(())
    }

    /// `Y`, for a caller that keeps its shape and symmetry, and the last answer.
    #[doc(hidden)]
    #[inline]
    pub fn stage(&mut self) -> (&mut Matrix, &Matrix) {
        self.status = Status::Unsolved;
        (&mut self.point, &self.solution)
    }

    /// Whether every part is for `d` states and `k` inputs, as that of a problem that was read may not be.
    #[doc(hidden)]
    pub fn fits(&self, d: usize, k: usize) -> bool {
        let Self { set, point, solution, policy, warm, .. } = self;
        let shapes = [
            (set.dynamics.a(), (d, d)),
            (set.dynamics.b(), (d, k)),
            (&set.noise, (d, d)),
            (&set.anchor, (k, d)),
            (point, (d + k, d + k)),
            (solution, (d + k, d + k)),
            (&policy.gain, (k, d)),
            (&policy.factor, (k, k)),
        ];
        shapes.iter().all(|(matrix, shape)| matrix.shape() == *shape)
            && policy.rank <= k
            && [0, (k * d).pow(2)].contains(&warm.gram.len())
            && warm.dual.len() == d * (d + 1) / 2
    }

    /// Drops the warm start, so that the next projection starts cold.
    pub fn forget(&mut self) {
        let WarmStart { mut gram, mut dual, .. } = std::mem::take(&mut self.warm);
        gram.clear();
        dual.fill(0.0);
        self.warm = WarmStart { gram, dual, ..WarmStart::default() };
    }

    /// How the projection of the current point went. It is an error if there has been none.
    #[inline]
    pub fn outcome(&self) -> Result<Report> {
        if let Status::Solved(report) = self.status { Ok(report) } else { Err(self.failure()) }
    }

    #[cold]
    fn failure(&self) -> Error {
        let invalid = |cause: &str| dolqr_core::Error::invalid("Y", cause).into();
        match self.status {
            Status::Failed(backend, Report { iterations, residual }) => self
                .cause
                .clone()
                .map_or(Error::NotConverged { backend, iterations, residual }, Error::Backend),
            Status::WrongShape => {
                invalid("belongs to a model of another shape than the projector was made for")
            }
            _ => invalid("has not been projected yet"),
        }
    }

    /// `Sigma`, from the last projection that converged; zero before the first.
    #[inline]
    pub fn solution(&self) -> &Matrix {
        &self.solution
    }

    /// The policy of [`solution`](Self::solution).
    #[inline]
    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    /// Whether the problem is `d` by `k`. If it is not, that becomes its outcome.
    #[inline]
    pub(crate) fn admit(&mut self, shape: (usize, usize)) -> bool {
        let fits = self.set.shape() == shape;
        if !fits {
            self.status = Status::WrongShape;
        }
        fits
    }

    pub(crate) fn not_converged(&mut self, backend: Backend, iterations: u32, residual: f64) {
        (self.status, self.cause) = (Status::Failed(backend, Report::new(iterations, residual)), None);
    }
}

impl Prefetch for Problem {
    #[inline]
    fn prefetch(&self) {
        let Self { set, point, solution, policy, warm, .. } = self;
        for matrix in [set.dynamics.a(), set.dynamics.b(), &set.noise, point, solution, &policy.gain] {
            matrix.prefetch();
        }
        if warm.exact_for > 0 {
            warm.gram.prefetch();
        }
    }
}
