//! Newton's method on the face of rank `d`, for several problems at once.
//!
//! On that face `Sigma = G X G'`, where `G = [I; K]` and `X = F X F' + W` with `F = A + B K`. So
//! every iterate is feasible, the only unknown is `K`, and no eigenvalue is ever computed.
//! With `M = Sigma - Y + mu I`, where `mu` is the multiplier of the trace bound, let
//!
//! ```text
//! L = F' L F + G' M G,    g = M_ux + M_uu K + B' L F,    H = M_uu + B' L B.
//! ```
//!
//! `Sigma` is the projection exactly when `g = 0` and `H` is positive semidefinite. More usefully,
//! if `H` is, then `Sigma` is the exact projection of a point within `2 |g| sqrt(1 + |K|^2)` of `Y`,
//! which bounds the error. If `H` is not, the answer has a higher rank, and the caller takes over from `L`.
//!
//! [`state`] evaluates those quantities. A [`sprint`] comes first, and on a well-damped plant it is all
//! that is needed. Otherwise [`step`] solves for Newton steps, and [`search`] makes each problem's decisions.
//! For one state and one input, [`scalar`] stands in for the sprint. Where the last answer was very well
//! damped, the sprint evaluates by [`sweeps`].

mod quick;
mod scalar;
mod search;
mod sprint;
mod state;
mod step;
mod sweeps;
mod transfer;

use super::kernels::{Kernels, add_scaled, copy_where};
use super::lanes::{Lanes, MAX_WIDTH};
use super::shape::Shape;
use crate::problem::Status;
use crate::{Backend, Problem, Report};
use search::{Search, Values};
use sprint::Sprint;
use state::State;
use step::Step;
use transfer::seat;

/// The iterations spent so far in each lane whose problem is still open.
type Open = [Option<u32>; MAX_WIDTH];

/// A [`Face`] with its instruction set and shape erased.
pub(super) trait FaceSolver: Send {
    fn width(&self) -> usize;

    /// Solves from one to `width` problems, and marks as failed those whose answer it cannot certify.
    fn solve(&mut self, batch: &mut [Option<&mut Problem>]);
}

pub(super) struct Face<T: Lanes, S: Shape> {
    state: State<T, S>,
    sprint: Sprint<T, S>,
    step: Step<T>,
    /// The last accepted gain, and the direction that the line search follows from it.
    base: Vec<T>,
    direction: Vec<T>,
    tolerance: f64,
    iteration_limit: u32,
}

impl<T: Lanes, S: Shape> Face<T, S> {
    pub(super) fn new(zero: T, shape: S, (tolerance, iteration_limit): (f64, u32)) -> Self {
        let (d, k) = shape.get();
        Self {
            state: State::new(Kernels { zero, shape }, tolerance),
            sprint: Sprint::new(Kernels { zero, shape }),
            step: Step::new(zero, (d, k)),
            base: vec![zero; k * d],
            direction: vec![zero; k * d],
            tolerance,
            iteration_limit,
        }
    }

    #[inline(always)]
    fn sprint(&mut self, batch: &mut [Option<&mut Problem>], open: &mut Open) {
        let Self { state, sprint, tolerance, iteration_limit, .. } = self;
        let Some(seats) = seat(batch) else { return };
        let is_scalar = state.unknowns() == 1;
        let takes_part = |lane: usize| {
            seats[lane].warm.exact_for == 0 && (is_scalar || seats[lane].warm.trace_multiplier == 0.0)
        };
        let alive = state.kernels.zero.tabulate(|lane| f64::from(takes_part(lane)));
        if !alive.any_positive() {
            return;
        }
        state.load(&seats);
        let zero = alive.splat(0.0);
        // The last sprint of these was slow.
        let on_probation = alive.tabulate(|lane| f64::from(seats[lane].warm.last_spell > 0));
        let is_warm = alive * alive.tabulate(|lane| f64::from(seats[lane].warm.has_gain && !is_scalar));
        let damped = if is_warm.any_positive() { state.prepare_sweeps(is_warm) } else { zero };
        // About what exact steps would cost, in evaluations.
        let affordable = 7 + (state.kernels.shape.get().1.pow(3) / 32) as u32;
        // The compiler must not unroll this loop, as its body is most of the solver.
        for by_sweeps in std::hint::black_box(&[true, false][..]) {
            let alive = if *by_sweeps { damped } else { alive - damped };
            if !alive.any_positive() {
                continue;
            }
            let finish = if is_scalar {
                state.solve_scalar(alive, *tolerance, *iteration_limit)
            } else {
                sprint.run(state, [alive, on_probation], *by_sweeps, *tolerance, *iteration_limit)
            };
            state.store(finish.solved, batch);
            let residual = finish.residual_squared.sqrt();
            for (lane, problem) in batch.iter_mut().flatten().enumerate().take(T::WIDTH) {
                let iterations = finish.evaluations.lanes()[lane] as u32;
                if finish.solved.lanes()[lane] > 0.0 {
                    problem.warm.note_spell(iterations > affordable);
                    record(problem, iterations, residual.lanes()[lane], finish.multiplier.lanes()[lane]);
                    open[lane] = None;
                } else if finish.off_face.lanes()[lane] > 0.0 {
                    problem.not_converged(Backend::Newton, iterations, f64::MAX);
                    state.store_multiplier(lane, problem);
                    open[lane] = None;
                } else if alive.lanes()[lane] > 0.0 {
                    open[lane] = Some(iterations);
                }
            }
        }
    }

    #[inline(always)]
    fn search(&mut self, batch: &mut [Option<&mut Problem>], open: &Open) {
        let Self { state, step, base, direction, tolerance, iteration_limit, .. } = self;
        let Some(seats) = seat(batch) else { return };
        let (zero, unknowns, problems) =
            (state.kernels.zero.splat(0.0), state.unknowns(), &seats[..T::WIDTH]);
        state.load(&seats);
        let mut searches = [Search::idle(); MAX_WIDTH];
        let searches = &mut searches[..T::WIDTH];
        for ((search, problem), spent) in searches.iter_mut().zip(problems).zip(open) {
            let Some(spent) = *spent else { continue };
            let limit = (spent + 60 + unknowns.min(500) as u32 / 2).min(*iteration_limit);
            *search = Search::new(problem, *tolerance, spent, limit);
        }
        state.kernels.copy(base, &state.gain, unknowns);
        direction[..unknowns].fill(zero);
        step.begin();

        loop {
            let values =
                Values::of(state, zero.tabulate(|lane| searches[lane].multiplier), &mut step.slopes[0]);
            let mut wanted = false;
            for (lane, search) in searches.iter_mut().enumerate() {
                wanted |= search.judge(&values.lane(lane));
            }
            if wanted {
                let accepted = zero.tabulate(|lane| f64::from(searches[lane].wants_step()));
                let (decrease, multiplier) = step.compute(state, &values, searches, problems);
                copy_where(accepted, base, &state.gain, unknowns);
                copy_where(accepted, direction, &step.gain_change, unknowns);
                for (lane, search) in searches.iter_mut().enumerate() {
                    search.follow(&values.lane(lane), decrease.lanes()[lane], multiplier.lanes()[lane]);
                }
                if std::mem::take(&mut step.wants_dense) {
                    searches[0].go_dense();
                }
            }
            // A step overwrites `L`, so a lane that hands it on needs one more evaluation.
            if !searches.iter().any(|search| search.is_active() || (wanted && search.is_handed_on())) {
                break;
            }
            // Finished lanes keep their gain, so the last evaluation holds every lane's answer.
            let length = zero.tabulate(|lane| searches[lane].length);
            state.kernels.copy(&mut step.gain_change, base, unknowns);
            add_scaled(&mut step.gain_change[..unknowns], length, &direction[..unknowns]);
            let active = zero.tabulate(|lane| f64::from(searches[lane].is_active()));
            copy_where(active, &mut state.gain, &step.gain_change, unknowns);
        }

        let mut solved = zero;
        for (lane, (problem, search)) in batch.iter_mut().flatten().zip(&*searches).enumerate() {
            if open[lane].is_none() {
                continue;
            }
            if search.conclude(problem) {
                solved.lanes_mut()[lane] = 1.0;
            } else if search.is_handed_on() {
                state.store_multiplier(lane, problem);
            } else {
                problem.warm.dual.fill(0.0);
            }
            if search.built_gram {
                step.store_gram(lane, problem);
            }
        }
        state.store(solved, batch);
    }
}

/// Marks a problem as solved on the face.
#[inline(always)]
fn record(problem: &mut Problem, iterations: u32, residual: f64, multiplier: f64) {
    (problem.warm.has_gain, problem.warm.trace_multiplier) = (true, multiplier);
    problem.status = Status::Solved(Report { iterations, residual });
}

impl<T: Lanes, S: Shape> FaceSolver for Face<T, S> {
    fn width(&self) -> usize {
        T::WIDTH
    }

    fn solve(&mut self, batch: &mut [Option<&mut Problem>]) {
        let (zero, mut open) =
            (self.state.kernels.zero, std::array::from_fn(|lane| (lane < batch.len()).then_some(0)));
        zero.enable(
            #[inline(always)]
            || self.sprint(batch, &mut open),
        );
        if open.iter().any(Option::is_some) {
            zero.enable(
                #[inline(always)]
                || self.search(batch, &open),
            );
        }
    }
}
