//! Stacks of projections, dealt to a pool of problems so that they fill the SIMD lanes.

use crate::arrays::Numbers;
use crate::errors::{ConvergenceError, bad_input, guard};
use dolqr_core::Matrix;
use dolqr_sdp::{Backend, FeasibleSet, Problem, Settings};
use pyo3::prelude::*;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// The problems that the widest vectors take at once.
const LANES: usize = 8;
/// A stack up to this long, of matrices up to this size, is taken for a fleet's: each place in it
/// keeps a problem, and so a warm start, of its own. Larger ones would take too much memory.
const FLEET: (usize, usize) = (64, 32);
const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(50);

/// The backend's name, the tolerance and the iteration limit.
pub(crate) type Options = (Option<String>, Option<f64>, Option<u32>);

pub(crate) fn settings((backend, tolerance, iteration_limit): &Options) -> PyResult<(Backend, Settings)> {
    let backend = backend.as_deref().map_or(Ok(Backend::preferred()), str::parse).map_err(bad_input)?;
    let mut settings = Settings::default();
    (settings.tolerance, settings.iteration_limit) = (*tolerance, *iteration_limit);
    Ok((backend, settings))
}

#[pyclass(frozen, module = "dolqr._native")]
pub(crate) struct Projector {
    set: FeasibleSet,
    backend: Backend,
    pool: Mutex<Pool>,
}

struct Pool {
    projector: Box<dyn dolqr_sdp::Projector>,
    problems: Vec<Problem>,
}

/// One call's work. Each problem takes a stretch of consecutive points, which are likely to be close.
struct Stack {
    points: Vec<f64>,
    leading: Vec<usize>,
    size: usize,
    stretch: usize,
    rounds_done: usize,
    /// `Sigma`, then, if asked for, `K`, `V`, the iterations and the residual.
    answers: Vec<Numbers>,
}

#[pymethods]
impl Projector {
    #[new]
    fn new(a: Numbers, b: Numbers, noise: Numbers, trace_bound: f64, options: Options) -> PyResult<Self> {
        guard(|| {
            let (backend, settings) = settings(&options)?;
            let dynamics = crate::models::dynamics(a, b, &noise)?;
            let (d, k) = (dynamics.states(), dynamics.inputs());
            let projector = backend.projector_with(d, k, &settings).map_err(bad_input)?;
            let set = FeasibleSet::new(dynamics, &noise.square("W", d)?, trace_bound).map_err(bad_input)?;
            Ok(Self { set, backend, pool: Pool { projector, problems: Vec::new() }.into() })
        })
    }

    fn project(&self, py: Python<'_>, points: Numbers, details: bool) -> PyResult<Vec<Numbers>> {
        guard(|| {
            let mut stack = self.stack(points, details)?;
            while !py.detach(|| self.advance(&mut stack))? {
                py.check_signals()?;
            }
            Ok(stack.answers)
        })
    }

    fn reset(&self, py: Python<'_>) {
        py.detach(|| self.pool().problems.clear());
    }

    fn describe(&self) -> String {
        let (d, k) = self.shape();
        format!("{d} states, {k} inputs, {}", self.backend)
    }
}

impl Projector {
    fn shape(&self) -> (usize, usize) {
        (self.set.dynamics().states(), self.set.dynamics().inputs())
    }

    fn pool(&self) -> MutexGuard<'_, Pool> {
        self.pool.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn stack(&self, points: Numbers, details: bool) -> PyResult<Stack> {
        let (d, k) = self.shape();
        let size = d + k;
        let Numbers { shape, values: points } =
            if points.shape.len() < 2 { Numbers::from(&points.square("Y", size)?) } else { points };
        let (leading, each) = shape.split_at(shape.len() - 2);
        if each != [size, size] {
            return Err(bad_input(format!("Y must be {size} x {size}, but is {} x {}", each[0], each[1])));
        }
        let count = points.len() / (size * size);
        let stretch = match self.backend {
            Backend::Newton if count <= FLEET.0 && size <= FLEET.1 => count.min(1),
            Backend::Newton => count.div_ceil(LANES),
            _ => count,
        };
        let shapes: [&[usize]; 5] = [each, &[k, d], &[k, k], &[], &[]];
        let room = |each: &&[usize]| Numbers {
            shape: [leading, each].concat(),
            values: vec![0.0; count * each.iter().product::<usize>()],
        };
        let answers = shapes[..if details { shapes.len() } else { 1 }].iter().map(room).collect();
        Ok(Stack { points, leading: leading.to_vec(), size, stretch, rounds_done: 0, answers })
    }

    /// Works on the stack for a short while. True once it is done.
    fn advance(&self, stack: &mut Stack) -> PyResult<bool> {
        let Pool { projector, problems } = &mut *self.pool();
        let (count, started) = (stack.points.len() / stack.size.pow(2), Instant::now());
        let mut point = Matrix::zeros(stack.size, stack.size);
        while stack.rounds_done < stack.stretch {
            if started.elapsed() > BETWEEN_SIGNAL_CHECKS {
                return Ok(false);
            }
            let round = (stack.rounds_done..count).step_by(stack.stretch);
            if problems.len() < round.len() {
                problems.resize_with(round.len(), || Problem::new(self.set.clone()));
            }
            for (problem, index) in problems.iter_mut().zip(round.clone()) {
                stack.read(index, &mut point);
                problem.set_point(&point).map_err(|error| stack.blame(index, error))?;
            }
            projector.project_all(&mut problems.iter_mut().take(round.len()));
            problems.iter().zip(round).try_for_each(|(problem, index)| stack.write(index, problem))?;
            stack.rounds_done += 1;
        }
        Ok(true)
    }
}

impl Stack {
    fn read(&self, index: usize, point: &mut Matrix) {
        let length = point.len();
        point.copy_from_slice(&self.points[index * length..][..length]);
        point.transpose_mut();
    }

    fn write(&mut self, index: usize, problem: &Problem) -> PyResult<()> {
        let report = problem.outcome().map_err(|error| self.blame(index, error))?;
        // It is symmetric, so its columns are its rows.
        let solution = problem.solution().as_slice();
        let put = |answer: &mut Numbers, values: &[f64]| {
            answer.values[index * values.len()..][..values.len()].copy_from_slice(values);
        };
        put(&mut self.answers[0], solution);
        if let [_, gain, covariance, iterations, residual] = &mut self.answers[..] {
            put(gain, problem.policy().gain().transpose().as_slice());
            put(covariance, problem.policy().covariance().as_slice());
            put(iterations, &[report.iterations.into()]);
            put(residual, &[report.residual]);
        }
        Ok(())
    }

    /// The error, with the place in the stack of the point that caused it.
    fn blame(&self, mut index: usize, error: dolqr_sdp::Error) -> PyErr {
        let mut place = Vec::new();
        for length in self.leading.iter().rev() {
            place.insert(0, index % length);
            index /= length;
        }
        let message = if place.is_empty() { error.to_string() } else { format!("Y{place:?}: {error}") };
        match error {
            dolqr_sdp::Error::NotConverged { .. } => ConvergenceError::new_err(message),
            _ => bad_input(message),
        }
    }
}
