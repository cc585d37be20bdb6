//! The plants of a folder, and the sizes by which departures are scaled to each.

use crate::Refusal;
use anyhow::{Context, Result};
use dolqr_core::{Cost, Matrix, lqr, lyapunov};
use dolqr_scenario::Draft;
use serde_json::{Value, json};
use std::path::Path;

pub(super) struct Plant {
    pub(super) name: String,
    /// As `[plant]`, with `A`, `B`, `Q`, `R` and `K0`. `W` is the identity.
    pub(super) table: Value,
    /// `B` and `R`.
    pub(super) input: Matrix,
    pub(super) input_cost: Matrix,
    /// `A`, and `B K0`.
    open_loop: Matrix,
    feedback: Matrix,
    /// The standard deviations of the states and of the inputs under the Riccati gain.
    pub(super) state_spread: Vec<f64>,
    pub(super) input_spread: Vec<f64>,
}

/// The JSON files that have a `K0`, in the order of their names. With `words`, a name must hold one of them.
pub(super) fn read(folder: &Path, words: &[String]) -> Result<Vec<Plant>> {
    let entries =
        std::fs::read_dir(folder).map_err(|error| Refusal(format!("{}: {error}", folder.display())))?;
    let mut plants = Vec::new();
    for entry in entries {
        let path = entry?.path();
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let is_wanted = words.is_empty() || words.iter().any(|word| name.contains(word));
        if is_wanted && path.extension().is_some_and(|extension| extension == "json") {
            plants.extend(read_one(&path, &name).with_context(|| path.display().to_string())?);
        }
    }
    plants.sort_by(|left, right| left.name.cmp(&right.name));
    let unmet = words.iter().find(|word| plants.iter().all(|plant| !plant.name.contains(*word)));
    if plants.is_empty() || unmet.is_some() {
        let named = unmet.map(|word| format!(" and with {word:?} in its name")).unwrap_or_default();
        return Err(Refusal(format!("{} has no JSON file with a K0{named}", folder.display())).into());
    }
    Ok(plants)
}

fn read_one(path: &Path, name: &str) -> Result<Option<Plant>> {
    let file: Value = serde_json::from_slice(&std::fs::read(path)?)?;
    (!file["K0"].is_null()).then(|| Plant::new(name, &file)).transpose()
}

impl Plant {
    /// Takes `A`, `B`, `Q`, `R` and `K0` from `file`, and nothing else.
    pub(super) fn new(name: &str, file: &Value) -> Result<Self> {
        let table: Value =
            ["A", "B", "Q", "R", "K0"].into_iter().map(|key| (key, file[key].clone())).collect();
        let alone = json!({ "horizon": 1, "plant": table, "network": { "agents": 1 }, "costs": { "kind": "constant" } });
        let scenario = Draft::from_value(alone, "").resolve()?;
        let (plant, cost): (_, Cost) = (scenario.plant(), scenario.costs().expected_total(1, 1));
        let gain = lqr(plant.dynamics(), &cost)?.gain;
        let steady = lyapunov(&plant.dynamics().closed_loop(&gain)?, plant.covariance())?;
        let spread =
            |covariance: &Matrix| covariance.diagonal().iter().map(|variance| variance.sqrt()).collect();
        Ok(Self {
            name: name.into(),
            table,
            input: plant.dynamics().b().clone(),
            input_cost: cost.input().clone(),
            open_loop: plant.dynamics().a().clone(),
            feedback: plant.dynamics().b() * scenario.design().initial_gain(),
            state_spread: spread(&steady),
            input_spread: spread(&(&gain * &steady * gain.transpose())),
        })
    }

    /// Whether `K0` holds it with inputs that are this many times as strong.
    pub(super) fn is_held_at(&self, strength: f64) -> bool {
        dolqr_core::matrix::spectral_radius(&(&self.open_loop + &self.feedback * strength)) < 1.0
    }
}
