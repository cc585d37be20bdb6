//! The keys of `[controller]` for planning, actuators and commissioning.

use crate::draft::section::{Section, unbounded, whole};
use crate::plant::PlantTable;
use crate::{Algorithm, Result};
use dolqr_agent::{Context, Method, Mode};
use dolqr_core::{Actuators, Compensator, Limits, Neighborhood, Seed};
use serde_json::Value;

/// The fields mean what those of a [`Context`] do.
#[derive(Debug, Clone)]
pub(crate) struct Terms {
    pub(crate) plan_steps: Option<usize>,
    pub(crate) signals: usize,
    pub(crate) input_rate: Option<Vec<f64>>,
    pub(crate) on_off: Option<Vec<u32>>,
    gain_margin: Option<f64>,
    pub(crate) sample_time: Option<f64>,
    mode: Mode,
}

impl Terms {
    pub(crate) fn read(section: &Section<'_>, plant: &PlantTable<'_>) -> Result<Self> {
        let count = |key| section.count(key, 0, u32::MAX.into()).map(|count| count.map(|n| n as usize));
        let rates = section.vector("input_rate", plant.inputs)?;
        let mode = section.choice("mode", &["auto", "frozen", "manual"])?.map(str::parse).transpose();
        let of_fallback = section.get("K0").and_then(|table| table["dt"].as_f64());
        let entering = plant.truth.as_ref().map(|truth| truth.signals()).filter(|count| *count > 0);
        let signals = match (count("signals")?, entering) {
            (Some(given), Some(entering)) if given != entering => {
                return Err(
                    section.error("signals", format!("is {given}, but plant.E has {entering} columns"))
                );
            }
            (None, Some(entering)) => section.or("signals", None, entering),
            (given, _) => given.unwrap_or(0),
        };
        Ok(Self {
            plan_steps: count("plan_steps")?,
            signals,
            input_rate: rates.map(|rates| rates.iter().copied().map(unbounded).collect()),
            on_off: least_runs(section, plant.inputs)?,
            gain_margin: section.number("gain_margin")?,
            sample_time: plant.sample_time().or(section.number("dt")?).or(of_fallback),
            mode: mode.map_err(|error| section.blame(error))?.unwrap_or_default(),
        })
    }

    pub(crate) fn tell(&self, context: &mut Context) {
        (context.plan_steps, context.signals) = (self.plan_steps, self.signals);
        (context.input_rate, context.on_off) = (self.input_rate.clone(), self.on_off.clone());
        (context.gain_margin, context.sample_time) = (self.gain_margin, self.sample_time);
        context.mode = self.mode;
    }

    /// An agent knows which values it takes, so one is made. Refuses or warns of what the algorithm has no use for.
    pub(crate) fn check(
        &self,
        section: &Section<'_>,
        algorithm: Algorithm,
        (fallback, limits): (&Compensator, Option<&Limits>),
    ) -> Result<()> {
        let mut context = Context::new(fallback.d(), Neighborhood::alone(0), 1, Seed::new(0, 0, 0));
        context.limits = limits.cloned();
        self.tell(&mut context);
        // The size of `K0` is checked with the backend's limits.
        if let Err(dolqr_agent::Error::Invalid(error)) = context.agent(&Method::Fixed)
            && !matches!(&error, dolqr_core::Error::Invalid { name, .. } if name == "K0")
        {
            return Err(section.blame(error));
        }
        if self.mode == Mode::Frozen && matches!(algorithm, Algorithm::Paper | Algorithm::Custom) {
            return Err(section.error("mode", "is \"frozen\", but this algorithm would go on learning"));
        }
        if algorithm == Algorithm::Paper && fallback.rest().is_some() {
            return Err(section.error("u0", "is given, but `paper` explores round zero"));
        }
        Ok(())
    }

    /// The inputs of one plant before its first step.
    pub(crate) fn actuators(
        &self,
        fallback: &Compensator,
        limits: Option<&Limits>,
    ) -> dolqr_core::Result<Actuators> {
        let mut actuators = Actuators::at(fallback.rest().unwrap_or(&vec![0.0; fallback.d().nrows()]));
        limits.into_iter().try_for_each(|limits| actuators.limit(limits))?;
        self.input_rate.iter().try_for_each(|rates| actuators.limit_rates(rates))?;
        self.on_off.iter().try_for_each(|runs| actuators.switch(runs))?;
        Ok(actuators)
    }
}

/// `K0` with `u0`.
pub(crate) fn with_rest(
    section: &Section<'_>,
    fallback: Option<Compensator>,
    inputs: usize,
) -> Result<Option<Compensator>> {
    let Some(rest) = section.vector("u0", inputs)? else { return Ok(fallback) };
    let fallback =
        fallback.ok_or_else(|| section.error("u0", "is the action of K0 at rest, so it needs K0"))?;
    fallback.with_rest(rest.as_slice()).map(Some).map_err(|error| section.blame(error))
}

fn least_runs(section: &Section<'_>, inputs: usize) -> Result<Option<Vec<u32>>> {
    let run = |value: &Value| value.as_bool().map(u32::from).or_else(|| whole(value)?.try_into().ok());
    let runs = section.typed("on_off", "a least run time in whole steps, or a list of them", |value| {
        value
            .as_array()
            .map_or_else(|| Some(vec![run(value)?; inputs]), |list| list.iter().map(run).collect())
    })?;
    Ok(runs.inspect(|runs: &Vec<u32>| section.note("on_off", runs.clone())))
}
