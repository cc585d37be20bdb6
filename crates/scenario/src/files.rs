//! Files that hold one problem rather than a scenario.

use crate::plant::{
    PlantTable, TAKEN_AS_DISCRETE, check_dimensions, dimensions, miscased, rows_of, sampling,
};
use crate::section::{Section, shaped};
use crate::{Draft, Error, Result, costs};
use dolqr_core::{Cost, Dynamics, Matrix};
use dolqr_formats::{Array, Variables, read_variables};
use dolqr_sdp::{FeasibleSet, Problem};
use std::cell::RefCell;
use std::path::Path;

/// `A` and `B` in any of the forms that files allow. `states` gives the size if both are mere numbers.
#[doc(hidden)]
pub fn shaped_dynamics(a: Array, b: Array, states: Option<usize>) -> dolqr_core::Result<Dynamics> {
    let (d, k) = dimensions(Some(&a), Some(&b), rows_of(&b).or(states), None);
    check_dimensions(d, k)?;
    Dynamics::new(shaped("A", a, d, d)?, shaped("B", b, d, k)?)
}

struct File<'a> {
    path: &'a Path,
    variables: Variables,
}

impl File<'_> {
    fn error(&self, cause: impl ToString) -> Error {
        dolqr_formats::Error::new(cause.to_string()).in_file(self.path.display()).into()
    }

    fn required(&self, name: &str) -> Result<Array> {
        self.variables.get(name)?.ok_or_else(|| self.error(format!("{name} is missing")))
    }

    fn matrix(&self, name: &str, array: Array, rows: usize, columns: usize) -> Result<Matrix> {
        shaped(name, array, rows, columns).map_err(|error| self.error(error))
    }

    /// A square matrix that is the identity unless given.
    fn square(&self, name: &str, size: usize) -> Result<Matrix> {
        self.matrix(name, self.variables.get(name)?.unwrap_or(Array::Scalar(1.0)), size, size)
    }

    /// `sized_like` names the `d x d` matrix that gives the size if `A` and `B` are mere numbers.
    fn dynamics(&self, sized_like: &str) -> Result<Dynamics> {
        let (a, b) = (self.required("A")?, self.required("B")?);
        let dynamics = shaped_dynamics(a, b, self.variables.get(sized_like)?.as_ref().and_then(rows_of));
        match sampling(&self.variables).map_err(|error| error.in_file(self.path.display()))? {
            (Some(true), Some(dt)) => dynamics.and_then(|dynamics| dynamics.discretize(dt)),
            (Some(true), None) => {
                return Err(self.error("dt is missing, and a continuous-time plant needs it"));
            }
            _ => dynamics,
        }
        .map_err(|error| self.error(error))
    }
}

/// A Riccati problem, as a file gives it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LqrProblem {
    /// `(A, B)`, in discrete time.
    pub dynamics: Dynamics,
    /// `Q` and `R`.
    pub cost: Cost,
    /// What is allowed but perhaps not meant.
    pub warnings: Vec<String>,
}

/// Reads `A`, `B`, `Q` and `R` from a plant file, where `Q` and `R` default to the identity, or from a
/// scenario, where they are the mean over agents and time. A scenario needs no `K0` for this.
pub fn read_lqr_problem(path: impl AsRef<Path>) -> Result<LqrProblem> {
    let path = path.as_ref();
    if let Some(draft) = Draft::read(path).ok().filter(|draft| draft.value["plant"].is_object()) {
        return from_scenario(&draft);
    }
    let file = File { path, variables: read_variables(path)? };
    let dynamics = file.dynamics("Q")?;
    let cost = Cost::new(file.square("Q", dynamics.states())?, file.square("R", dynamics.inputs())?);
    let mut warnings: Vec<_> = ["Q", "R"].iter().filter_map(|name| miscased(&file.variables, name)).collect();
    if matches!(sampling(&file.variables), Ok((None, Some(_)))) {
        warnings.push(TAKEN_AS_DISCRETE.into());
    }
    Ok(LqrProblem { dynamics, cost: cost.map_err(|error| file.error(error))?, warnings })
}

fn from_scenario(draft: &Draft) -> Result<LqrProblem> {
    let notes = RefCell::default();
    let top = Section::top(draft, &notes)?;
    let table = PlantTable::read(&top)?;
    let dynamics = table.section().require("A", table.plant.as_ref())?.dynamics().clone();
    let mut cost = costs::base(&top.table("costs")?, &table)?;
    if top.table("costs")?.has("kind") && top.has("network") && top.has("horizon") {
        let (horizon, seed) = crate::scenario::horizon_and_seed(&top)?;
        let agents = crate::network::read(&top, seed)?.0.agents();
        let total = costs::read(&top, &table, agents, horizon)?.expected_total(agents, horizon);
        cost.blend(0.0, (agents as f64).recip(), &total);
    }
    Ok(LqrProblem { dynamics, cost, warnings: notes.take().warnings })
}

/// Reads `A`, `B`, `W`, `nu` and the point `Y`. `W` defaults to the identity. An empty set is refused.
pub fn read_projection_problem(path: impl AsRef<Path>) -> Result<Problem> {
    let file = File { path: path.as_ref(), variables: read_variables(&path)? };
    let dynamics = file.dynamics("W")?;
    let size = dynamics.states() + dynamics.inputs();
    let (noise, point) =
        (file.square("W", dynamics.states())?, file.matrix("Y", file.required("Y")?, size, size)?);
    let trace_bound = match file.required("nu")? {
        Array::Scalar(nu) => nu,
        other => file.matrix("nu", other, 1, 1)?[0],
    };
    let mut problem =
        Problem::new(FeasibleSet::new(dynamics, &noise, trace_bound).map_err(|error| file.error(error))?);
    problem.set_point(&point).map_err(|error| file.error(error))?;
    Ok(problem)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_flat_lists_take_the_shape_that_fits() {
        let column = shaped_dynamics(Array::Scalar(0.5), Array::Vector(vec![1.0, 2.0]), Some(7)).unwrap();
        assert_eq!(column.stacked(), Matrix::from_row_slice(2, 3, &[0.5, 0.0, 1.0, 0.0, 0.5, 2.0]));
        let square = |states| shaped_dynamics(Array::Scalar(0.5), Array::Scalar(1.0), Some(states));
        assert_eq!(square(3).unwrap().b(), &Matrix::identity(3, 3));
        assert!(square(1 << 30).unwrap_err().to_string().starts_with("A gives 1073741824 states"));
    }
}
