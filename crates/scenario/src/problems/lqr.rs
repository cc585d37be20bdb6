//! A Riccati problem, from a plant file, a scenario or matrices.

use crate::draft::section::Section;
use crate::files::plant_file::{Sampling, TAKEN_AS_DISCRETE};
use crate::files::shaped;
use crate::plant::PlantTable;
use crate::problems::projection::File;
use crate::{Draft, Result, costs};
use dolqr_core::{Cost, Dynamics, Lqr, Matrix, Time, regulator};
use dolqr_formats::{Array, Error};
use std::cell::RefCell;
use std::path::Path;

/// A Riccati problem, as a file gives it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LqrProblem {
    /// `(A, B)`, in the problem's `time`.
    pub dynamics: Dynamics,
    /// `Q` and `R`.
    pub cost: Cost,
    /// `N` of the cost `x'Qx + u'Ru + 2 x'Nu`, which is zero unless given.
    pub cross: Matrix,
    /// Always discrete from [`read_lqr_problem`].
    pub time: Time,
    /// The step at which a continuous-time model was sampled to give `dynamics`.
    pub sampled_at: Option<f64>,
    /// What is allowed but perhaps not meant.
    pub warnings: Vec<String>,
}

impl LqrProblem {
    /// The optimal gain, for `u = +K x`.
    pub fn solve(&self) -> dolqr_core::Result<Lqr> {
        regulator(&self.dynamics, &self.cost, &self.cross, self.time)
    }
}

/// What to take as given instead of what a file says.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct LqrOptions {
    /// Whether `A` and `B` are in continuous time. If so, and without `dt`, so is the problem.
    pub continuous: Option<bool>,
    /// Takes `A` and `B` as continuous-time, and samples them at this step. With 0 they are not sampled.
    pub dt: Option<f64>,
    /// Keys such as `A`, each with the variable to take for it. An empty name leaves the key out.
    pub variables: Vec<(String, String)>,
}

/// Reads `A`, `B`, `Q`, `R` and `N` from a plant file, where `Q` and `R` default to the identity, or from a
/// scenario, where they are the mean over agents and time. A scenario needs no `K0` for this.
///
/// A continuous-time model with no `dt` is refused; [`LqrOptions::read`] takes one.
pub fn read_lqr_problem(path: impl AsRef<Path>) -> Result<LqrProblem> {
    let problem = LqrOptions::default().read(&path)?;
    if problem.time == Time::Continuous {
        let error = Error::new("dt is missing, and a continuous-time plant needs it");
        return Err(error.in_file(path.as_ref().display()).into());
    }
    Ok(problem)
}

impl LqrOptions {
    /// As [`read_lqr_problem`]. A continuous-time model with no step gives a continuous-time problem.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<LqrProblem> {
        let path = path.as_ref();
        if let Some(draft) = Draft::read(path).ok().filter(|draft| draft.value["plant"].is_object()) {
            return self.read_scenario(draft);
        }
        let file = File::read(path, self.variables.clone())?;
        let dynamics = file.dynamics("Q")?;
        let (d, k) = (dynamics.states(), dynamics.inputs());
        let cost =
            Cost::new(file.square("Q", d)?, file.square("R", k)?).map_err(|error| file.error(error))?;
        let rivals = [("A", None), ("B", None), ("Q", Some(d)), ("R", Some(k))]
            .map(|(key, size)| file.0.rivals(key, size));
        let mut warnings: Vec<String> = rivals.into_iter().flatten().chain(file.0.ignored(true)).collect();
        let cross = cross_term(&file, (d, k), &mut warnings)?;

        let Sampling { continuous, implied, step, warnings: doubts, .. } = file.0.sampling()?;
        let in_file = continuous.or(implied);
        let timing = match (self.continuous, self.dt) {
            (None, None) => {
                warnings.extend(doubts);
                warnings.extend(
                    (in_file.is_none() && step.is_some())
                        .then(|| TAKEN_AS_DISCRETE.to_owned() + " (--dt, --continuous or --discrete)"),
                );
                Self { continuous: in_file, dt: step.filter(|_| in_file == Some(true)), ..Self::default() }
            }
            (None, Some(_)) if in_file == Some(false) => {
                return Err(file.error(
                    "the file says that its model is already sampled; if it is not, add --continuous",
                ));
            }
            _ => self.clone(),
        };
        let problem = timing.problem(dynamics, cost, cross).map_err(|error| file.error(error))?;
        Ok(LqrProblem { warnings, ..problem })
    }

    /// The problem for these matrices, in the time that the options give.
    #[doc(hidden)]
    pub fn problem(&self, dynamics: Dynamics, cost: Cost, cross: Matrix) -> dolqr_core::Result<LqrProblem> {
        let (time, sampled_at) = self.timing()?;
        let dynamics = match sampled_at {
            Some(dt) => dynamics.discretize(dt)?,
            None => dynamics,
        };
        Ok(LqrProblem { dynamics, cost, cross, time, sampled_at, warnings: Vec::new() })
    }

    fn timing(&self) -> dolqr_core::Result<(Time, Option<f64>)> {
        Ok(match (self.continuous, self.dt) {
            (Some(false), Some(_)) => {
                return Err(dolqr_core::Error::invalid(
                    "dt",
                    "samples a continuous-time model, but this one is given as discrete",
                ));
            }
            (Some(true), None) | (_, Some(0.0)) => (Time::Continuous, None),
            (_, dt) => (Time::Discrete, dt),
        })
    }

    fn read_scenario(&self, mut draft: Draft) -> Result<LqrProblem> {
        let (time, dt) = self.timing().map_err(|error| Error::new(error.to_string()))?;
        if self.continuous.is_some() || self.dt.is_some() {
            draft.set("plant.continuous", dt.is_some().into())?;
            draft.set("plant.dt", dt.into())?;
        }
        if !self.variables.is_empty() {
            let mut chosen = draft.value["plant"]["variables"].as_object().cloned().unwrap_or_default();
            chosen.extend(self.variables.iter().map(|(key, name)| (key.clone(), name.clone().into())));
            draft.set("plant.variables", chosen.into())?;
        }
        let notes = RefCell::default();
        let top = Section::top(&draft, &notes)?;
        let table = PlantTable::read(&top)?;
        let dynamics = table.section().require("A", table.plant.as_ref())?.dynamics().clone();
        let mut cost = costs::base(&top.table("costs")?, &table)?;
        if top.table("costs")?.has("kind") && top.has("network") && top.has("horizon") {
            let (horizon, seed) = crate::scenario::horizon_and_seed(&top)?;
            let agents = crate::network::read(&top, horizon, seed)?.0.agents();
            let total = costs::read(&top, &table, agents, horizon)?.expected_total(agents, horizon);
            cost.blend(0.0, (agents as f64).recip(), &total);
        }
        let (notes, cross) = (notes.take(), Matrix::zeros(dynamics.states(), dynamics.inputs()));
        let plant = notes.resolved.get("plant").filter(|plant| plant["continuous"] == true);
        let sampled_at = plant.and_then(|plant| plant["dt"].as_f64());
        Ok(LqrProblem { dynamics, cost, cross, time, sampled_at, warnings: notes.warnings })
    }
}

/// `N`, unless its shape shows that it is something else, such as a horizon.
fn cross_term(file: &File, (d, k): (usize, usize), warnings: &mut Vec<String>) -> Result<Matrix> {
    let given = file.0.get("N").map_err(|error| error.message().to_owned());
    let shape = |array| shaped("N", array, d, k).map_err(|error| error.to_string());
    match given.and_then(|array| shape(array.unwrap_or(Array::Scalar(0.0)))) {
        Ok(cross) => Ok(cross),
        Err(cause) if file.0.is_chosen("N") => Err(file.error(cause)),
        Err(cause) => {
            warnings.push(format!("the plant file's `N` is not used as a cross term: {cause}"));
            Ok(Matrix::zeros(d, k))
        }
    }
}
