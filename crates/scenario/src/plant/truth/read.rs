//! The keys of `[plant]` that the paper's plant lacks, with `[[plant.variants]]` and `[[plant.changes]]`.

use super::condition::Patch;
use super::{Change, Condition, Signal, Truth, Variant};
use crate::Result;
use crate::draft::section::{Section, whole};
use crate::files::plant_file::PlantFile;
use crate::plant::source::{read_file, read_noise};
use dolqr_core::{Dynamics, Matrix, Noise, matrix};
use dolqr_formats::Array;
use serde_json::Value;
use std::sync::Arc;

const DEPARTURES: [&str; 15] = [
    "delay",
    "sensor_noise",
    "C",
    "offset",
    "noise_correlation",
    "initial_state",
    "disturbance",
    "state_limit",
    "variants",
    "changes",
    "E",
    "G",
    "load_mean",
    "load_noise",
    "resolution",
];
/// The actions under way are states of the closed loop, whose eigenvalues are computed.
const MOST_DELAYED_INPUTS: usize = 512;
const MOST_VARIANTS: usize = 1000;
const MOST_CHANGES: usize = 200;
const MOST_ENTRIES: usize = 4_000_000;

/// `plant.C`, which decides how many numbers an agent measures.
pub(crate) fn read_sensor(section: &Section<'_>, states: usize) -> Result<Option<Matrix>> {
    let Some(array) = section.array("C")? else { return Ok(None) };
    let rows = match &array {
        Array::Scalar(_) => states,
        Array::Vector(list) if states == 1 => list.len(),
        Array::Vector(_) => 1,
        Array::Matrix(matrix) => matrix.nrows(),
    };
    if !(1..=Dynamics::MAX_DIMENSION).contains(&rows) {
        let cause = format!("has {rows} rows, but the limit is 1 to {}", Dynamics::MAX_DIMENSION);
        return Err(section.error("C", cause));
    }
    section.matrix("C", array, rows, states).map(Some)
}

/// How many columns `plant.E` or `plant.G` has, which is none if it is left out.
fn columns(section: &Section<'_>, key: &str, states: usize) -> Result<usize> {
    let columns = match section.array(key)? {
        None => return Ok(0),
        given => crate::files::dimensions(None, given.as_ref(), Some(states), None).1,
    };
    if !(1..=Dynamics::MAX_DIMENSION).contains(&columns) {
        return Err(section.error(
            key,
            format!("has {columns} columns, but the limit is 1 to {}", Dynamics::MAX_DIMENSION),
        ));
    }
    Ok(columns)
}

/// `nominal` is `(A, B)` as written, with the step at which it is sampled. Without it there is no truth.
pub(crate) fn read(
    section: &Section<'_>,
    nominal: Option<(Dynamics, Option<f64>)>,
    covariance: &Matrix,
    noise: Noise,
    sensor: Option<&Matrix>,
) -> Result<Option<Truth>> {
    let departures: Vec<_> = DEPARTURES.into_iter().filter(|key| section.has(key)).collect();
    let Some((dynamics, dt)) = nominal else {
        let cause = "describes the simulated plant, so it needs plant.A and plant.B; agents are not told it";
        return departures.first().map_or(Ok(None), |key| Err(section.error(key, cause)));
    };
    let states = dynamics.states();
    let sensor = sensor.cloned().unwrap_or_else(|| Matrix::identity(states, states));
    let sizes = [columns(section, "E", states)?, columns(section, "G", states)?];
    let condition = Condition::plain(dynamics, covariance.clone(), sensor, sizes);
    let mut base = Variant { condition, dt, noise, initial_state: vec![0.0; states] };
    // Its own A, B and W have been read, perhaps from its file.
    base.amend(section, &patch(section, &base.condition, |_| Ok(None))?)?;

    let mut variants = list(section, "variants", MOST_VARIANTS, &base, |_, table| variant(table, &base))?;
    let mut changes = list(section, "changes", MOST_CHANGES, &base, |at, table| change(at, table, &base))?;
    changes.sort_by_key(|change| change.step);
    let listed = |key: &&str| match *key {
        "variants" => !variants.is_empty(),
        "changes" => !changes.is_empty(),
        _ => true,
    };
    let departures = departures.into_iter().filter(listed).collect();
    if section.has("disturbance") {
        section.show("disturbance", section.inner_table("disturbance", "plant.disturbance")?.as_noted());
    }
    if variants.is_empty() {
        variants.push(base);
    }
    Ok(Some(Truth { variants, changes, departures }))
}

/// Reads each table of a list that may be absent, and shows them in the resolved scenario.
fn list<T>(
    section: &Section<'_>,
    key: &str,
    most: usize,
    base: &Variant,
    read: impl Fn(usize, &Section<'_>) -> Result<T>,
) -> Result<Vec<T>> {
    if !section.has(key) {
        return Ok(Vec::new());
    }
    let (tables, Condition { dynamics, sensor, .. }) = (section.tables(key)?, &base.condition);
    let most = most.min(MOST_ENTRIES / (dynamics.states() + dynamics.inputs() + sensor.nrows()).pow(2));
    if tables.len() > most {
        return Err(section.error(key, format!("has {} entries, past the limit of {most}", tables.len())));
    }
    let items = tables.iter().enumerate().map(|(at, table)| read(at, table)).collect::<Result<_>>()?;
    // An empty table notes nothing, and yet it takes its turn.
    section.identify(key, tables.len());
    section.show(key, tables.iter().map(Section::as_noted).collect::<Value>());
    Ok(items)
}

impl Variant {
    fn amend(&mut self, section: &Section<'_>, patch: &Patch) -> Result<()> {
        patch.apply(&mut self.condition, 1.0);
        if let Some(first) = section.vector("initial_state", self.initial_state.len())? {
            self.initial_state = first.as_slice().to_vec();
        }
        Ok(())
    }
}

fn variant(section: &Section<'_>, base: &Variant) -> Result<Variant> {
    let (file, mut variant) = (read_file(section)?, base.clone());
    let array = |key: &str| match (section.array(key)?, &file) {
        (None, Some(file)) => file.get(key).map_err(|error| section.unreadable("file", error)),
        (given, _) => Ok(given),
    };
    let patch = patch(section, &base.condition, array)?;
    if let Some(file) = file.as_ref().filter(|_| patch.a.is_none() && patch.b.is_none()) {
        return Err(section.error("file", format!("has neither A nor B; {}", file.listing())));
    }
    variant.amend(section, &patch)?;
    variant.dt = sampling_step(section, file.as_ref(), base.dt)?;
    variant.noise = match (section.has("noise"), base.noise) {
        (false, Noise::StudentT(freedom)) => {
            Noise::StudentT(section.number("degrees_of_freedom")?.unwrap_or(freedom))
        }
        (false, inherited) if !section.has("degrees_of_freedom") => inherited,
        (false, _) => return Err(section.error("degrees_of_freedom", "needs noise = \"student-t\"")),
        (true, _) => read_noise(section)?,
    };
    let Condition { dynamics, covariance, .. } = &variant.condition;
    let sampled = variant.dt.map_or_else(|| Ok(dynamics.clone()), |dt| dynamics.discretize(dt));
    sampled
        .and_then(|sampled| dolqr_core::Plant::new(sampled, covariance, variant.noise))
        .map_err(|error| section.blame(error))?;
    Ok(variant)
}

/// A variant is in the same time as `[plant]`, unless it or its file says otherwise.
fn sampling_step(section: &Section<'_>, file: Option<&PlantFile>, base: Option<f64>) -> Result<Option<f64>> {
    let in_file =
        file.map(PlantFile::sampling).transpose().map_err(|error| section.unreadable("file", error))?;
    let said = in_file.and_then(|sampling| sampling.continuous.or(sampling.implied));
    match (section.flag("continuous")?.or(said), base) {
        (None | Some(true), Some(dt)) => Ok(Some(section.number("dt")?.unwrap_or(dt))),
        (None, None) if !section.has("dt") => Ok(None),
        _ => {
            let step = crate::plant::sampling::step(section, file)?;
            section.note("continuous", step.is_some());
            Ok(step)
        }
    }
}

fn change(number: usize, section: &Section<'_>, base: &Variant) -> Result<Change> {
    let step = section.require("step", section.count("step", 0, u64::MAX)?)?;
    let ramp = section.count("ramp", 0, u64::MAX)?.unwrap_or(0);
    let agent = |value: &Value| usize::try_from(whole(value)?).ok();
    let mut agents = section.typed("agents", "a list of agents' numbers, from 0", |value| {
        value.as_array()?.iter().map(agent).collect::<Option<Vec<_>>>().filter(|list| !list.is_empty())
    })?;
    if let Some(agents) = &mut agents {
        agents.sort_unstable();
        section.note("agents", agents.clone());
    }
    let patch = patch(section, &base.condition, |key| section.array(key))?;
    Ok(Change { number, step, ramp, agents, patch })
}

/// The keys that `[plant]`, a variant and a change have in common. `array` gives `A`, `B` and `W`.
fn patch(
    section: &Section<'_>,
    like: &Condition,
    array: impl Fn(&str) -> Result<Option<Array>>,
) -> Result<Patch> {
    let ((d, n), k) = (like.sensor.shape(), like.dynamics.inputs());
    let shaped = |key: &str, array: Option<Array>, rows, columns| {
        array.map(|array| section.matrix(key, array, rows, columns)).transpose()
    };
    let covariance = |key: &str, array: Option<Array>, size| {
        let checked = shaped(key, array, size, size)?.map(|given| matrix::semidefinite(key, &given, size));
        checked.transpose().map_err(|error| section.blame(error))
    };
    let correlation = section.number("noise_correlation")?;
    if let Some(value) = correlation.filter(|value| value.abs() >= 1.0) {
        return Err(section.error("noise_correlation", format!("must lie between -1 and 1, but is {value}")));
    }
    let state_limit = section.vector("state_limit", n)?;
    if let Some(least) = state_limit.as_ref().map(Matrix::min).filter(|least| *least <= 0.0) {
        return Err(section.error("state_limit", format!("must be positive, but has the value {least}")));
    }
    let (signals, loads) = (like.signal_gain.ncols(), like.load[0].ncols());
    for (key, size, needed) in
        [("E", signals, "E"), ("G", loads, "G"), ("load_mean", loads, "G"), ("load_noise", loads, "G")]
    {
        if size == 0 && section.has(key) {
            return Err(section.error(key, format!("needs {needed} in [plant] itself")));
        }
    }
    let resolution = section.vector("resolution", d)?;
    if let Some(bad) = resolution.iter().flatten().find(|step| **step != 0.0 && **step < 1e-60) {
        return Err(section.error("resolution", format!("must be zero, or at least 1e-60, but has {bad:?}")));
    }
    let signal = || Signal::read(&section.inner_table("disturbance", "plant.disturbance")?, n);
    Ok(Patch {
        a: shaped("A", array("A")?, n, n)?,
        b: shaped("B", array("B")?, n, k)?,
        covariance: covariance("W", array("W")?, n)?,
        correlation,
        sensor: shaped("C", section.array("C")?, d, n)?,
        sensor_noise: covariance("sensor_noise", section.array("sensor_noise")?, d)?,
        offset: section.vector("offset", n)?,
        disturbance: section.has("disturbance").then(signal).transpose()?.map(Arc::new),
        delay: section.count("delay", 0, (MOST_DELAYED_INPUTS / k) as u64)?.map(|delay| delay as usize),
        state_limit,
        signal_gain: shaped("E", section.array("E")?, n, signals)?,
        resolution,
        load: [
            shaped("G", section.array("G")?, n, loads)?,
            section.vector("load_mean", loads)?,
            covariance("load_noise", section.array("load_noise")?, loads)?,
        ],
    })
}
