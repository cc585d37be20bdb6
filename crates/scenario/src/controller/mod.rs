//! The `[controller]` table.

mod fallback;
mod fleet;
mod paper;
mod prior;
mod terms;

use crate::draft::section::Section;
use crate::plant::PlantTable;
use crate::{Algorithm, Error, Label, Labels, Result};
use dolqr_agent::{Assumptions, Engine, FleetSettings, Method, Prior};
use dolqr_core::{Compensator, Limits, Matrix, Plant, StrongStability, stabilizing_gain, strong_stability};
use dolqr_sdp::{Backend, Settings};
use paper::{assume, check_trace_bound, schedule};
use serde_json::Value;
use terms::{Terms, with_rest};

const BACKENDS: [&str; 3] = ["newton", "dykstra", "clarabel"];
const INPUT_SCALES: std::ops::RangeInclusive<f64> = 1e-30..=1e30;
const PAPER_NUMBERS: [&str; 7] = ["kappa0", "kappa", "gamma", "delta", "theta", "step_size", "nu"];

#[derive(Debug, Clone)]
pub(crate) struct Controller {
    pub(crate) algorithm: Algorithm,
    /// `None` for a user's controller.
    pub(crate) method: Option<Method>,
    pub(crate) assumptions: Option<Assumptions>,
    /// `K0`, which is a gain of zero if the scenario gives none.
    pub(crate) fallback: Compensator,
    pub(crate) has_initial_gain: bool,
    pub(crate) input_scale: Option<Vec<f64>>,
    pub(crate) prior: Option<Prior>,
    pub(crate) limits: Option<Limits>,
    pub(crate) excitation: Option<Vec<f64>>,
    pub(crate) rescue: bool,
    pub(crate) terms: Terms,
    pub(crate) fleet: FleetSettings,
    pub(crate) backend: Backend,
    pub(crate) settings: Settings,
}

pub(crate) fn read(
    top: &Section<'_>,
    plant: &PlantTable<'_>,
    horizon: u64,
    labels: &Labels,
    is_beside_paper: bool,
) -> Result<Controller> {
    let section = &top.table("controller")?;
    let names: Vec<_> = Algorithm::all().iter().map(|algorithm| algorithm.name()).collect();
    let named = if labels.controller.is_some() { None } else { named_algorithm(section)? };
    let algorithm = match &labels.controller {
        Some(label) => {
            note_label(section, "algorithm", label, &names)?;
            Algorithm::Custom
        }
        None => {
            let algorithm = named.unwrap_or_default();
            section.note("algorithm", algorithm.name());
            algorithm
        }
    };
    let input_scale = input_scale(section, plant.inputs)?;
    let (given, certificate) = fallback(section, plant, algorithm, input_scale.is_some())?;
    let given = with_rest(section, given, plant.inputs)?;
    let has_initial_gain = given.is_some();
    let fallback = given.unwrap_or_else(|| Compensator::gain(&Matrix::zeros(plant.inputs, plant.states)));
    let terms = Terms::read(section, plant)?;
    let (excitation, rescue) = (excitation(section, plant.inputs, algorithm)?, section.flag("rescue")?);
    let prior = prior::read(section, (plant.states, plant.inputs), terms.signals, terms.sample_time)?;
    let limits = limits(section, plant.inputs)?;
    terms.check(section, algorithm, (&fallback, limits.as_ref()))?;

    let mut tuned = false;
    for key in PAPER_NUMBERS {
        if let Some(value) = section.number(key)? {
            tuned = true;
            if value <= 0.0 && key != "nu" {
                return Err(section.error(key, format!("must be positive, but is {value}")));
            }
        }
    }
    let steps = (section.count("explore_steps", 1, u64::MAX)?, section.count("identify_steps", 0, u64::MAX)?);
    if let Some(nu) = section.number("nu")? {
        check_trace_bound(section, plant, nu, "is")?;
    }
    if named.is_none() && algorithm == Algorithm::Adaptive && (tuned || steps != (None, None)) {
        section.warn("[controller] has settings of the paper's algorithm, but names none, so `adaptive` runs and ignores them".into());
    }
    let mut assumptions = None;
    let method = match algorithm {
        Algorithm::Paper => {
            let assumptions = assumptions.insert(assume(section, plant, certificate, horizon)?);
            Some(Method::Paper(schedule(section, plant, assumptions, steps)?))
        }
        Algorithm::Known => Some(Method::Known(nominal(section, plant)?)),
        Algorithm::Riccati => Some(Method::Riccati),
        Algorithm::Fixed => Some(Method::Fixed),
        Algorithm::Adaptive | Algorithm::Centralized | Algorithm::Isolated => Some(Method::Adaptive),
        Algorithm::Custom => None,
    };

    let named = section.choice("backend", &BACKENDS)?;
    let backend = match &labels.backend {
        Some(label) => {
            note_label(section, "backend", label, &BACKENDS)?;
            Backend::Custom
        }
        None => {
            let name = section.or("backend", named, Backend::preferred().name());
            name.parse().map_err(|error| section.error("backend", error))?
        }
    };
    let mut settings = Settings::default();
    settings.tolerance = section.number("tolerance")?;
    settings.iteration_limit = section.count("iteration_limit", 1, 10_000_000)?.map(|limit| limit as u32);
    if backend != Backend::Custom && method.is_some() {
        Engine::with_backend(plant.states, plant.inputs, backend, &settings)
            .map_err(|error| blame(section, plant, error))?;
    }
    if !is_beside_paper {
        warn_of_retired(section, algorithm, labels.backend.is_some());
    }
    Ok(Controller {
        algorithm,
        method,
        assumptions,
        has_initial_gain,
        fallback,
        terms,
        fleet: fleet::read(section, plant.inputs)?,
        excitation,
        rescue: rescue.unwrap_or(true),
        input_scale,
        prior,
        limits,
        backend,
        settings,
    })
}

fn named_algorithm(section: &Section<'_>) -> Result<Option<Algorithm>> {
    let name = section.typed("algorithm", "an algorithm's name", Value::as_str)?;
    name.map(Algorithm::named).transpose().map_err(|cause| section.error("algorithm", cause))
}

fn input_scale(section: &Section<'_>, inputs: usize) -> Result<Option<Vec<f64>>> {
    let Some(scale) = section.vector("input_scale", inputs)? else { return Ok(None) };
    match scale.iter().find(|entry| !INPUT_SCALES.contains(*entry)) {
        Some(entry) => {
            let (least, most) = INPUT_SCALES.into_inner();
            Err(section.error(
                "input_scale",
                format!("must be positive, from {least:e} to {most:e}, but has {entry:?}"),
            ))
        }
        None => Ok(Some(scale.as_slice().to_vec())),
    }
}

fn warn_of_retired(section: &Section<'_>, algorithm: Algorithm, has_own_backend: bool) {
    if matches!(algorithm, Algorithm::Paper | Algorithm::Fixed | Algorithm::Custom) {
        return;
    }
    for key in ["backend", "tolerance", "iteration_limit"] {
        if section.has(key) || (key == "backend" && has_own_backend) {
            section
                .warn(format!("controller.{key} no longer applies to `{algorithm}`: only `paper` projects"));
        }
    }
}

fn excitation(section: &Section<'_>, inputs: usize, algorithm: Algorithm) -> Result<Option<Vec<f64>>> {
    let most = match section.get("excitation") {
        None | Some(Value::Bool(true)) => return Ok(None),
        Some(Value::Bool(false)) => vec![0.0; inputs],
        Some(_) => section.require("excitation", section.vector("excitation", inputs)?)?.as_slice().to_vec(),
    };
    if let Some(entry) = most.iter().find(|entry| **entry < 0.0) {
        return Err(section.error("excitation", format!("must be zero or more, but has {entry:?}")));
    }
    if algorithm == Algorithm::Paper {
        section.warn("controller.excitation has no effect on `paper`, which explores by its schedule".into());
    }
    section.note("excitation", most.clone());
    Ok(Some(most))
}

/// `K0` in either form, checked against the plant, and its certificate if it is a gain that has one.
fn fallback(
    section: &Section<'_>,
    plant: &PlantTable<'_>,
    algorithm: Algorithm,
    has_scale: bool,
) -> Result<(Option<Compensator>, Option<StrongStability>)> {
    let given = match section.get("K0") {
        Some(Value::Object(_)) => Some(fallback::read(section, plant)?),
        _ => initial_gain(section, plant, algorithm, has_scale)?.as_ref().map(Compensator::gain),
    };
    if section.has("dt") && plant.plant.is_some() && !section.get("K0").is_some_and(Value::is_object) {
        return Err(
            section.error("dt", "is for a K0 that is a PID or a system; a simulated plant has plant.dt")
        );
    }
    let certificate = match &given {
        None => None,
        Some(plain) if plain.order() == 0 => certify(section, "K0", plant, plain.d())?,
        Some(_) if algorithm == Algorithm::Paper => {
            return Err(section.error("K0", "has a state, but `paper` explores round a plain gain"));
        }
        Some(fallback) => fallback::check(section, plant, fallback).map(|()| None)?,
    };
    Ok((given, certificate))
}

/// `K0`, or `None` if the agents are to find a gain themselves.
fn initial_gain(
    section: &Section<'_>,
    plant: &PlantTable<'_>,
    algorithm: Algorithm,
    has_scale: bool,
) -> Result<Option<Matrix>> {
    if let Some(given) = section.array("K0")?.map_or_else(|| plant.array("K0"), |given| Ok(Some(given)))? {
        return section.matrix("K0", given, plant.inputs, plant.states).map(Some);
    }
    let hopeless = plant.plant.as_ref().is_some_and(|plant| stabilizing_gain(plant.dynamics()).is_err());
    let give = "give a gain that stabilises the plant with u = +K0 x (0 will do if A is stable)";
    let advice = match algorithm {
        _ if hopeless => "none would do, because (A, B) is not stabilisable".into(),
        Algorithm::Paper => format!("`paper` explores round it, so {give}"),
        _ if has_scale => return Ok(None),
        _ => format!("{give}, or give controller.input_scale, and the agents look for one"),
    };
    Err(section.error("K0", format!("is missing: {advice}")))
}

fn limits(section: &Section<'_>, inputs: usize) -> Result<Option<Limits>> {
    let (min, max) = (section.vector("input_min", inputs)?, section.vector("input_max", inputs)?);
    if min.is_none() && max.is_none() {
        return Ok(None);
    }
    let end =
        |given: Option<Matrix>, none: f64| given.map_or(vec![none; inputs], |end| end.as_slice().to_vec());
    let limits = Limits::new(end(min, f64::NEG_INFINITY), end(max, f64::INFINITY));
    limits.map(Some).map_err(|error| section.blame(error))
}

/// What `known` is told.
fn nominal(section: &Section<'_>, plant: &PlantTable<'_>) -> Result<Plant> {
    let refuse = |cause: &str| section.error("algorithm", format!("is \"known\", which {cause}"));
    let (nominal, truth) =
        plant.plant.clone().zip(plant.truth.as_ref()).ok_or_else(|| refuse("needs plant.A and plant.B"))?;
    if plant.sensor.is_some() {
        return Err(refuse("is told A and B, so it must measure the state itself: leave out plant.C"));
    }
    if !truth.is_nominal() {
        let keys: Vec<_> = truth.departures().iter().copied().filter(|key| *key != "initial_state").collect();
        let keys = keys.join(", ");
        section.warn(format!("`known` is told only plant.A, plant.B and plant.W, and nothing of {keys}"));
    }
    Ok(nominal)
}

/// Records a user's part under `key`, and its version if it has one.
pub(crate) fn note_label(section: &Section<'_>, key: &str, label: &Label, taken: &[&str]) -> Result<()> {
    let Label { name, version } = label;
    let refuse = |cause: &str| {
        Err(dolqr_formats::Error::new(format!("your {key} cannot be named {name:?}: {cause}")).into())
    };
    if taken.contains(&name.as_str()) {
        return refuse("dolqr has one of that name");
    }
    if name.is_empty() || name.chars().any(char::is_control) {
        return refuse("a name is one line of text");
    }
    if key == "algorithm" && !Label::suits_a_folder(name) {
        return refuse(Label::FOLDER_RULE);
    }
    section.note(key, name.as_str());
    version.iter().for_each(|version| section.note(&format!("{key}_version"), version.as_str()));
    Ok(())
}

fn blame(section: &Section<'_>, plant: &PlantTable<'_>, error: dolqr_agent::Error) -> Error {
    match error {
        dolqr_agent::Error::Invalid(error)
        | dolqr_agent::Error::Projection(dolqr_sdp::Error::Invalid(error)) => match &error {
            dolqr_core::Error::Invalid { name, .. } if name == "W" || name == "[A B]" => {
                plant.section().blame(error)
            }
            _ => section.blame(error),
        },
        other => section.error("backend", format!("cannot be used: {other}")),
    }
}

/// Certifies the gain under `key` on the nominal plant, or says why it does not stabilise and what would.
///
/// There is no certificate without a plant, nor for a gain that holds only the real plants.
pub(crate) fn certify(
    section: &Section<'_>,
    key: &str,
    plant: &PlantTable<'_>,
    gain: &Matrix,
) -> Result<Option<StrongStability>> {
    let Some((nominal, truth)) = plant.plant.as_ref().zip(plant.truth.as_ref()) else { return Ok(None) };
    let (dynamics, through) = (nominal.dynamics(), if plant.sensor.is_some() { " C" } else { "" });
    let on_states = plant.sensor.as_ref().map_or_else(|| gain.clone(), |sensor| gain * sensor);
    let certificate = strong_stability(dynamics, &on_states);
    if certificate.is_err() && !truth.is_nominal() && truth.starts_held_by(&Compensator::gain(gain)) {
        return Ok(None);
    }
    certificate.map(Some).map_err(|error| {
        let dolqr_core::Error::Unstable { radius } = error else { return section.blame(error) };
        let hint = if strong_stability(dynamics, &-on_states).is_ok() {
            format!(
                ", but -{key} would: the law here is u = +K x, while MATLAB and python-control use u = -K x"
            )
        } else if stabilizing_gain(dynamics).is_err() {
            ", and no gain does: (A, B) is not stabilisable".into()
        } else if plant.sensor.is_some() {
            String::new()
        } else {
            "; `dolqr lqr` computes a gain that does".into()
        };
        section.error(
            key,
            format!(
                "does not stabilise the plant (A + B {key}{through} has spectral radius {radius:.6}){hint}"
            ),
        )
    })
}
