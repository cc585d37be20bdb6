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
//! [`state`] evaluates those quantities and [`step`] solves for the Newton step, both on whole
//! vectors. [`search`] makes the decisions, one problem at a time.

mod search;
mod state;
mod step;

use super::kernels::{Kernels, Shape, add_scaled, copy, copy_where};
use super::lanes::{Lanes, MAX_WIDTH};
use crate::Problem;
use search::Search;
use state::State;
use step::Step;

/// A [`Face`] with its instruction set and shape erased.
pub(super) trait FaceSolver: Send {
    fn width(&self) -> usize;

    /// Solves from one to `width` problems, and marks as failed those whose answer it cannot certify.
    fn solve(&mut self, batch: &mut [Option<&mut Problem>]);
}

pub(super) struct Face<T, S> {
    state: State<T, S>,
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
            step: Step::new(zero, (d, k)),
            base: vec![zero; k * d],
            direction: vec![zero; k * d],
            tolerance,
            iteration_limit: iteration_limit.min(60 + (k * d).min(500) as u32 / 2),
        }
    }

    #[inline(always)]
    fn run(&mut self, batch: &mut [Option<&mut Problem>]) {
        let Self { state, step, base, direction, tolerance, iteration_limit } = self;
        let Some(first) = batch[0].as_deref() else { return };
        let zero = state.kernels.zero.splat(0.0);
        let unknowns = state.unknowns();
        // Idle lanes repeat the first problem, which keeps their arithmetic finite and short.
        let problems: [&Problem; MAX_WIDTH] =
            std::array::from_fn(|lane| batch.get(lane).and_then(Option::as_deref).unwrap_or(first));
        let problems = &problems[..T::WIDTH];
        state.load(problems);
        let mut searches = [Search::idle(); MAX_WIDTH];
        let searches = &mut searches[..T::WIDTH];
        for (search, problem) in searches.iter_mut().zip(problems).take(batch.len()) {
            *search = Search::new(problem, *tolerance, *iteration_limit);
        }
        copy(base, &state.gain, unknowns);
        direction[..unknowns].fill(zero);
        step.begin();

        loop {
            let values = state.evaluate(zero.tabulate(|lane| searches[lane].multiplier));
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
            copy(&mut step.gain_change, base, unknowns);
            add_scaled(&mut step.gain_change[..unknowns], length, &direction[..unknowns]);
            let active = zero.tabulate(|lane| f64::from(searches[lane].is_active()));
            copy_where(active, &mut state.gain, &step.gain_change, unknowns);
        }

        for (lane, (problem, search)) in batch.iter_mut().flatten().zip(&*searches).enumerate() {
            if search.conclude(problem) {
                state.store(lane, problem);
            } else if search.is_handed_on() {
                state.store_multiplier(lane, problem);
            } else {
                problem.warm.dual.fill(0.0);
            }
            if search.built_gram {
                step.store_gram(lane, problem);
            }
        }
    }
}

impl<T: Lanes, S: Shape> FaceSolver for Face<T, S> {
    fn width(&self) -> usize {
        T::WIDTH
    }

    fn solve(&mut self, batch: &mut [Option<&mut Problem>]) {
        self.state.kernels.zero.enable(
            #[inline(always)]
            || self.run(batch),
        );
    }
}
