//! What a backend implements.

use crate::{Fallible, Problem, Report, Result, Settings};

/// Projects points on feasible sets of one shape.
pub trait Projector: Send {
    /// Projects the point of each problem, and leaves the answer and [`Problem::outcome`] there.
    ///
    /// An implementation reads [`Problem::set`] and [`Problem::point`], and ends each problem with
    /// [`Problem::answer`], [`Problem::stop_short`] or [`Problem::fail`]. [`Problem::solution`] is a
    /// good start. One projector serves many agents, so it should keep nothing of any problem.
    fn project_all(&mut self, problems: &mut dyn Iterator<Item = &mut Problem>);

    /// Projects the point of one problem. On failure the problem keeps its previous answer.
    fn project(&mut self, problem: &mut Problem) -> Result<Report> {
        self.project_all(&mut std::iter::once(&mut *problem));
        problem.outcome()
    }
}

/// A backend: a name, and a way to make projectors. Each trial of a run gets its own.
pub trait ProjectorFactory: Send + Sync {
    /// What results call it.
    fn name(&self) -> &str;

    /// Change it when the answers change, so that a stored run is not resumed with other code.
    fn version(&self) -> Option<&str> {
        None
    }

    /// A projector for models with this many states and inputs, which need not be the plant's.
    fn make(&self, states: usize, inputs: usize, settings: &Settings) -> Fallible<Box<dyn Projector>>;
}
