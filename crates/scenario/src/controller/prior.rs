//! `controller.prior`: what the user already knows of the plant.

use crate::Result;
use crate::draft::section::Section;
use crate::files::plant_file::{PlantFile, Sampling};
use dolqr_agent::Prior;
use dolqr_core::matrix::semidefinite;
use dolqr_core::{Dynamics, Matrix};
use dolqr_formats::Array;
use serde_json::Value;

/// The prior's table, with the file that supplies whatever the table leaves out.
struct Source<'a> {
    table: Section<'a>,
    file: Option<PlantFile>,
}

/// The prior for a plant with this many measurements, inputs and signals, and this step. A file's contents are recorded in its place.
pub(crate) fn read(
    controller: &Section<'_>,
    shape: (usize, usize),
    signals: usize,
    step: Option<f64>,
) -> Result<Option<Prior>> {
    let (table, path) = match controller.get("prior") {
        None => return Ok(None),
        Some(Value::String(_)) => (controller.empty_table("prior")?, controller.path("prior")?),
        Some(Value::Object(_)) => {
            let table = controller.inner_table("prior", "controller.prior")?;
            let path = table.path("file")?;
            (table, path)
        }
        Some(_) => {
            let cause = "must be the path of a file from `dolqr identify`, or a table with A, B and weight";
            return Err(controller.error("prior", cause));
        }
    };
    let file = path.map(|path| PlantFile::read(&path, Vec::new())).transpose();
    let source = Source { table, file: file.map_err(|error| controller.unreadable("prior", error))? };
    let prior = source.prior(shape, step)?;
    prior.check(shape, signals, step).map_err(|error| controller.blame(error))?;
    controller.show("prior", source.table.as_noted());
    Ok(Some(prior))
}

impl Source<'_> {
    fn prior(&self, (d, k): (usize, usize), plant_step: Option<f64>) -> Result<Prior> {
        let blame = |error| match error {
            dolqr_agent::Error::Invalid(error) => self.table.blame(error),
            other => self.table.error("A", format!("cannot be used: {other}")),
        };
        let (lags, signals) = (self.lags(d)?, self.signals(d)?);
        let size = d + lags * (d + k + signals);
        let (continuous, own_step) = self.sampling(plant_step)?;
        let (dynamics, effects) = self.dynamics((size, k, signals), own_step.filter(|_| continuous))?;
        let mut prior = Prior::with_lags(&dynamics, &effects, lags, self.weight()?).map_err(blame)?;
        if let Some(noise) = self.matrix("W", size, size)? {
            prior = prior.with_noise(&noise).map_err(blame)?;
        }
        let regressors = size + k + signals;
        if let Some(moment) = self.matrix("second_moment", regressors, regressors)? {
            let moment = semidefinite("second_moment", &moment, regressors)
                .map_err(|error| self.table.blame(error))?;
            prior = prior.with_spread(&moment).map_err(blame)?;
        }
        match self.table.number("sample_time")?.or(own_step) {
            Some(dt) => prior.with_sample_time(dt).map_err(blame),
            None => Ok(prior),
        }
    }

    /// How many past steps its state holds. A plant that is this very model measures them all, and then none are lags.
    fn lags(&self, d: usize) -> Result<usize> {
        let lags = self.table.number("lags")?.or(self.number_in_file("lags")?).unwrap_or(0.0);
        if lags == 0.0 || !matches!(self.array("A")?, Some(Array::Matrix(a)) if a.nrows() != d) {
            return Ok(0);
        }
        if lags.fract() != 0.0 || !(0.0..=Dynamics::MAX_DIMENSION as f64).contains(&lags) {
            return Err(self.table.error("lags", format!("must be a whole number of steps, but is {lags}")));
        }
        self.table.note("lags", lags as u64);
        Ok(lags as usize)
    }

    /// How many measured signals it has. Only in a file from `identify` is `E` sure to be their effect.
    fn signals(&self, d: usize) -> Result<usize> {
        if !self.table.has("E") && self.in_file("transitions")?.is_none() {
            return Ok(0);
        }
        Ok(match self.array("E")? {
            None => 0,
            Some(Array::Matrix(effects)) => effects.ncols(),
            Some(Array::Vector(effects)) if d == 1 => effects.len(),
            Some(_) => 1,
        })
    }

    /// `(A, B)` and `E`, sampled at this `step` if they are in continuous time.
    fn dynamics(
        &self,
        (size, k, signals): (usize, usize, usize),
        step: Option<f64>,
    ) -> Result<(Dynamics, Matrix)> {
        let required = |key, columns| {
            let listing = self.file.as_ref().map(|file| format!("; {}", file.listing())).unwrap_or_default();
            self.matrix(key, size, columns)?
                .ok_or_else(|| self.table.error(key, format!("is missing{listing}")))
        };
        let (a, mut inputs) = (required("A", size)?, required("B", k)?.resize_horizontally(k + signals, 0.0));
        if signals > 0 {
            inputs.columns_mut(k, signals).copy_from(&required("E", signals)?);
        }
        let split = |written: Dynamics| {
            let all = step.map_or(Ok(written.clone()), |dt| written.discretize(dt))?;
            Ok((
                Dynamics::new(all.a().clone(), all.b().columns(0, k).into())?,
                all.b().columns(k, signals).into(),
            ))
        };
        Dynamics::new(a, inputs).and_then(split).map_err(|error| self.table.blame(error))
    }

    /// Whether the model is in continuous time, and its step, at which it must then be sampled.
    fn sampling(&self, plant_step: Option<f64>) -> Result<(bool, Option<f64>)> {
        let in_file = self.file.as_ref().filter(|_| !self.table.has("A")).map(PlantFile::sampling);
        let Sampling { continuous, implied, step, .. } =
            in_file.transpose().map_err(|error| self.table.unreadable("file", error))?.unwrap_or_default();
        let (dt, stated) = (self.table.number("dt")?, self.table.flag("continuous")?);
        if !stated.or(continuous).or(implied).unwrap_or(dt.is_some()) {
            return match dt {
                Some(_) => {
                    Err(self.table.error("dt", "samples a continuous-time model, but this one is discrete"))
                }
                None => Ok((false, step)),
            };
        }
        let missing = || self.table.error("dt", "is missing, and a continuous-time model needs it");
        let dt = dt.or(step).or(plant_step).ok_or_else(missing)?;
        self.table.note("continuous", true);
        self.table.note("dt", dt);
        Ok((true, Some(dt)))
    }

    fn weight(&self) -> Result<f64> {
        let missing = || {
            let advice =
                "say how many steps of data the model is worth, as in { file = \"plant.json\", weight = 50 }";
            self.table.error("weight", format!("is missing: {advice}"))
        };
        let weight = match self.table.number("weight")? {
            Some(weight) => weight,
            None => {
                self.number_in_file("weight")?.or(self.number_in_file("transitions")?).ok_or_else(missing)?
            }
        };
        self.table.note("weight", weight);
        Ok(weight)
    }

    fn in_file(&self, key: &str) -> Result<Option<Array>> {
        let Some(file) = &self.file else { return Ok(None) };
        file.get(key).map_err(|error| self.table.unreadable(key, error))
    }

    fn number_in_file(&self, key: &str) -> Result<Option<f64>> {
        let number = |array| crate::shaped(key, array, 1, 1).map_err(|error| self.table.blame(error));
        Ok(self.in_file(key)?.map(number).transpose()?.map(|number| number[0]))
    }

    fn array(&self, key: &str) -> Result<Option<Array>> {
        self.table.array(key)?.map_or_else(|| self.in_file(key), |given| Ok(Some(given)))
    }

    fn matrix(&self, key: &str, rows: usize, columns: usize) -> Result<Option<Matrix>> {
        self.array(key)?.map(|array| self.table.matrix(key, array, rows, columns)).transpose()
    }
}
