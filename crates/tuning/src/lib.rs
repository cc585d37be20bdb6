//! From a plant's log to a control law and its report, without touching the plant.
//!
//! ```
//! use dolqr_core::{Matrix, Purpose, Seed};
//! use dolqr_tuning::{Brief, tune};
//!
//! let mut noise = Seed::new(1, 0, 0).stream(Purpose::Disturbance);
//! let inputs = Matrix::from_fn(600, 1, |step, _| (step / 50 % 2) as f64);
//! let mut outputs = Matrix::zeros(600, 1);
//! for t in 1..600 {
//!     outputs[t] = 0.9 * outputs[t - 1] + 0.2 * inputs[t - 1] + 0.01 * noise.normal();
//! }
//! let mut logs = dolqr_scenario::Logs::default();
//! logs.logs.push(dolqr_sysid::Log::new(outputs, inputs));
//! let tuned = tune(&logs, &Brief::default())?;
//! assert!(tuned.margins.gain_up > 2.0 && (tuned.responses[0].gain.unwrap() - 2.0).abs() < 0.1);
//! # Ok::<(), dolqr_core::Error>(())
//! ```

mod brief;
mod candidate;
mod data;
mod design;
mod feedback;
mod gains;
mod prediction;
mod reference;
mod report;
mod summary;

pub use brief::Brief;
#[doc(hidden)]
pub use summary::describe;

use candidate::{Candidate, Validation};
use data::Data;
use design::Design;
use dolqr_commission::{Margins, Model, Snapshot, StepResponse};
use dolqr_core::{Actuators, Error, Result};
use dolqr_scenario::Logs;
use dolqr_sysid::Identified;
use prediction::Contender;
use reference::Reference;

/// A law from a log, with all that speaks for and against it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Tuned {
    /// The model and the law. The law has integral action, and its sample time is in seconds, or in rows of a log with no clock.
    pub snapshot: Snapshot,
    /// The same model as [`dolqr_sysid::identify`] gives it, which serves as a prior.
    pub fit: Identified,
    /// How many rows of the log make one step of the law.
    pub rows_per_step: usize,
    /// Of the law on the model.
    pub margins: Margins,
    /// Of the model.
    pub responses: Vec<StepResponse>,
    /// What the user should know.
    pub warnings: Vec<String>,
    data: Data,
    validation: Validation,
    move_weight: f64,
    /// The law, and then what it would replace.
    contenders: Vec<Contender>,
}

/// Fits a model to the logs, at a sample time that they support, and designs a law that holds a target on it.
///
/// With more outputs than inputs, the first are held. Fails, with the cause, if the logs cannot determine a model that is good enough.
pub fn tune(logs: &Logs, brief: &Brief) -> Result<Tuned> {
    let mut warnings = Vec::new();
    let data = Data::new(logs, brief.has_targets, &mut warnings)?;
    let actuators = brief.actuators(&data, &mut warnings)?;
    feedback::check_excitation(&data, &data.logged)?;
    feedback::check_excitation(&data, &data.stretches)?;
    let mut refusal = None;
    for candidate in candidate::ranked(&data, brief.rows_per_step(&data)?, &mut warnings)? {
        match candidate.check(&data).and_then(|()| design_on(candidate, &data, &actuators, brief)) {
            Ok((candidate, design)) => return conclude(data, brief, candidate, design, warnings),
            Err(error) => refusal = refusal.or(Some(error)),
        }
    }
    Err(refusal.unwrap_or_else(|| undetermined("they are too short to hold any part out")))
}

/// A model that the reference disputes is biased by its step, so those of shorter steps then compete with it, on the reference.
fn design_on(
    candidate: Candidate,
    data: &Data,
    actuators: &Actuators,
    brief: &Brief,
) -> Result<(Candidate, Design)> {
    let (rows, reference) =
        (candidate.rows, Reference::fit(data, candidate.rows, candidate.model.actions.len()));
    let design = |candidate: Candidate, reference: Option<Model>| {
        design::robust((&candidate.model, reference.as_ref()), data, actuators, brief)
            .map(|design| (candidate, design))
    };
    let mut best = design(candidate, reference.as_ref().and_then(|reference| reference.at(rows, data)));
    let is_disputed = brief.dt.is_none() && !best.as_ref().is_ok_and(|(_, design)| !design.is_disputed);
    let Some(reference) = reference.filter(|_| is_disputed) else { return best };
    let rank = |(candidate, design): &(Candidate, Design)| {
        (!design.is_safe, design.errors * candidate.rows.pow(2) as f64)
    };
    for rows in candidate::ladder().take_while(|shorter| *shorter < rows) {
        let rival = reference.at(rows, data).and_then(|reference| {
            let candidate =
                Candidate::new(data, rows).ok().filter(|candidate| candidate.check(data).is_ok())?;
            design(candidate, Some(reference)).ok()
        });
        if let Some(rival) = rival.filter(|rival| !best.as_ref().is_ok_and(|best| rank(best) <= rank(rival)))
        {
            best = Ok(rival);
        }
    }
    best
}

fn undetermined(cause: impl std::fmt::Display) -> Error {
    let advice = "Log for longer, with larger steps in each input or in its target, one at a time";
    Error::invalid("the logs", format!("cannot determine the model: {cause}. {advice}"))
}

fn conclude(
    data: Data,
    brief: &Brief,
    candidate: Candidate,
    design: Design,
    mut warnings: Vec<String>,
) -> Result<Tuned> {
    if candidate.misses_late_effect() {
        let why =
            "the model's errors follow inputs that are older than its lags, as behind a longer dead time";
        warnings.push(format!("{why}, so its margins may be wrong: try a longer dt"));
    }
    let Candidate { rows, fit, model, validation, .. } = candidate;
    warnings.extend(design.warnings(brief));
    let Design { mut law, margins, move_weight, .. } = design;
    let dt = data.step(rows);
    law.sample_time = Some(dt);
    // What `identify` says of its own gain does not concern this one.
    warnings.extend(fit.warnings.iter().filter(|warning| !warning.contains("there is no K0")).cloned());
    warnings.extend(validation.warnings(&data));
    let responses = model.step_responses(None)?;
    let present = match brief.present(&data, dt)? {
        Some(given) => Some(given),
        None => feedback::present_pid(&data, dt, &mut warnings),
    };
    let contenders = prediction::contenders(&model, &law, present, &data)?;
    let mut snapshot = Snapshot::new(Some(model), Some(law));
    snapshot.names = data.names.clone();
    Ok(Tuned {
        snapshot,
        fit,
        rows_per_step: rows,
        margins,
        responses,
        warnings,
        data,
        validation,
        move_weight,
        contenders,
    })
}
