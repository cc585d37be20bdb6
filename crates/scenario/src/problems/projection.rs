//! A point to project, and its feasible set.

use crate::files::plant_file::{PlantFile, how_to_choose};
use crate::files::{rows_of, shaped, shaped_dynamics};
use crate::{Error, Result};
use dolqr_core::{Dynamics, Matrix};
use dolqr_formats::Array;
use dolqr_sdp::{FeasibleSet, Problem};
use std::path::Path;

/// A plant file whose variables are given their shapes.
pub(crate) struct File(pub(crate) PlantFile);

impl File {
    pub(crate) fn read(path: &Path, chosen: Vec<(String, String)>) -> Result<Self> {
        Ok(Self(PlantFile::read(path, chosen)?))
    }

    pub(crate) fn error(&self, cause: impl ToString) -> Error {
        self.0.error(cause).into()
    }

    fn required(&self, name: &str) -> Result<Array> {
        let choice = if matches!(name, "A" | "B") {
            format!("; for `lqr`, {}", how_to_choose(name, "NAME"))
        } else {
            String::new()
        };
        self.0
            .get(name)?
            .ok_or_else(|| self.error(format!("{name} is missing; {}{choice}", self.0.listing())))
    }

    fn matrix(&self, name: &str, array: Array, rows: usize, columns: usize) -> Result<Matrix> {
        shaped(name, array, rows, columns).map_err(|error| self.error(error))
    }

    /// A square matrix that is the identity unless given.
    pub(crate) fn square(&self, name: &str, size: usize) -> Result<Matrix> {
        self.matrix(name, self.0.get(name)?.unwrap_or(Array::Scalar(1.0)), size, size)
    }

    /// `sized_like` names the `d x d` matrix that gives the size if `A` and `B` are mere numbers.
    pub(crate) fn dynamics(&self, sized_like: &str) -> Result<Dynamics> {
        let (a, b) = (self.required("A")?, self.required("B")?);
        shaped_dynamics(a, b, self.0.get(sized_like)?.as_ref().and_then(rows_of))
            .map_err(|error| self.error(error))
    }
}

/// Reads `A`, `B`, `W`, `nu` and the point `Y`. `W` defaults to the identity. An empty set is refused.
pub fn read_projection_problem(path: impl AsRef<Path>) -> Result<Problem> {
    let file = File::read(path.as_ref(), Vec::new())?;
    let (mut dynamics, sampling) = (file.dynamics("W")?, file.0.sampling()?);
    if sampling.continuous.or(sampling.implied) == Some(true) {
        let dt =
            sampling.step.ok_or_else(|| file.error("dt is missing, and a continuous-time plant needs it"))?;
        dynamics = dynamics.discretize(dt).map_err(|error| file.error(error))?;
    }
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
