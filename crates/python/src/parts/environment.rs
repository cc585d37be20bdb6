//! A plant, and a law to measure regret against.

use super::{Named, ask, entropy, fill};
use crate::arrays::Numbers;
use dolqr_core::{Limits, Matrix, Stream, dense, matrix};
use dolqr_runner::{Comparator, Environment, Episode, Fallible, Sight, Site, System};
use pyo3::prelude::*;

/// Its `make` takes `"plant"` or `"law"` and a site, and gives `None` for what is the scenario's.
#[derive(FromPyObject)]
pub(crate) struct Surroundings(Named);

/// The fields of `dolqr.Site`.
#[derive(IntoPyObject)]
struct Facts {
    id: usize,
    agents: usize,
    trial: usize,
    states: usize,
    inputs: usize,
    horizon: u64,
    #[pyo3(item("W"))]
    noise: Numbers,
    rng: [u64; 2],
}

impl From<&Site> for Facts {
    fn from(site: &Site) -> Self {
        let Site { agent: id, agents, trial, states, inputs, horizon, .. } = *site;
        let (noise, rng) = ((&site.noise).into(), entropy(&mut site.rng.clone()));
        Self { id, agents, trial, states, inputs, horizon, noise, rng }
    }
}

impl Environment for Surroundings {
    fn name(&self) -> &str {
        &self.0.name
    }

    fn version(&self) -> Option<&str> {
        self.0.version.as_deref()
    }

    fn plant(&self, site: Site) -> Fallible<Option<Box<dyn System>>> {
        let Some(adapter) = ask::<Option<Adapter>>(&self.0.make, ("plant", Facts::from(&site)))? else {
            return Ok(None);
        };
        let limits = adapter.limits.clone().map(|(min, max)| Limits::new(min, max)).transpose()?;
        let noise = adapter.is_disturbed.then(|| (matrix::square_root(&site.noise), site.rng));
        Ok(Some(Box::new(Plant { adapter, limits, noise })))
    }

    fn comparator(&self, site: Site) -> Fallible<Option<Box<dyn Comparator>>> {
        let law = ask::<Option<Py<PyAny>>>(&self.0.make, ("law", Facts::from(&site)))?;
        Ok(law.map(|law| Box::new(Law(law)) as Box<dyn Comparator>))
    }
}

#[derive(FromPyObject)]
struct Adapter {
    reset: Py<PyAny>,
    step: Py<PyAny>,
    measure: Option<Py<PyAny>>,
    limits: Option<(Vec<f64>, Vec<f64>)>,
    is_disturbed: bool,
}

struct Plant {
    adapter: Adapter,
    limits: Option<Limits>,
    /// The root of `W` and its stream, which give the disturbances of the scenario's own plant.
    noise: Option<(Matrix, Stream)>,
}

impl System for Plant {
    fn reset(&mut self, state: &mut [f64]) -> Fallible<()> {
        fill(state, &ask(&self.adapter.reset, ())?)
    }

    fn step(&mut self, state: &mut [f64], action: &mut [f64]) -> Fallible<Episode> {
        let (next, applied, ends): (Numbers, Option<Numbers>, bool) =
            ask(&self.adapter.step, (Numbers::from(&*state), Numbers::from(&*action)))?;
        fill(state, &next)?;
        applied.iter().try_for_each(|applied| fill(action, applied))?;
        if let Some((root, stream)) = &mut self.noise {
            let white: Vec<f64> = state.iter().map(|_| stream.normal()).collect();
            dense::add_applied(state, root, &white);
        }
        Ok(if ends { Episode::Ends } else { Episode::Continues })
    }

    fn measure(&mut self, measurement: &mut [f64]) -> Fallible<()> {
        let Some(measure) = &self.adapter.measure else { return Ok(()) };
        fill(measurement, &ask(measure, (Numbers::from(&*measurement),))?)
    }

    fn limits(&self) -> Option<Limits> {
        self.limits.clone()
    }
}

struct Law(Py<PyAny>);

impl Comparator for Law {
    fn act(&mut self, sight: &Sight<'_>, action: &mut [f64]) -> Fallible<()> {
        fill(
            action,
            &ask(&self.0, (Numbers::from(sight.measurement), sight.cost.target().map(Numbers::from)))?,
        )
    }
}
