//! The `[costs]` table.

use crate::Result;
use crate::plant::PlantTable;
use crate::section::{Section, whole};
use dolqr_core::matrix::to_rows;
use dolqr_core::{Cost, CostModel, Weighted};
use dolqr_formats::Array;
use serde_json::{Value, json};

const KINDS: [&str; 5] = ["uniform-diagonal", "constant", "scaled", "switching", "series"];

pub(crate) fn read(
    top: &Section<'_>,
    plant: &PlantTable<'_>,
    agents: usize,
    horizon: u64,
) -> Result<CostModel> {
    let section = &top.table("costs")?;
    top.require("costs", section.is_present().then_some(()))?;
    let missing = || section.error("kind", format!("is missing: it is one of {}", KINDS.join(", ")));
    let kind = section.choice("kind", &KINDS)?.ok_or_else(missing)?;
    let model = match kind {
        "uniform-diagonal" => CostModel::uniform_diagonal(
            plant.states,
            plant.inputs,
            section.require("trace_bound", section.number("trace_bound")?)?,
        ),
        "constant" => Ok(CostModel::constant(base(section, plant)?)),
        "scaled" => {
            CostModel::scaled(base(section, plant)?, range(section, "q_scale")?, range(section, "r_scale")?)
        }
        "switching" => Ok(switching(section, plant)?),
        _ => Ok(series(section, plant, agents, horizon)?),
    };
    section.warn_of_unused(&format!("kind = \"{kind}\""));
    model.map_err(|error| section.blame(error))
}

/// `Q` and `R` from the table, or else from the plant, or else the identity.
pub(crate) fn base(section: &Section<'_>, plant: &PlantTable<'_>) -> Result<Cost> {
    weights(section, plant, |key| plant.array(key))
}

fn weights(
    section: &Section<'_>,
    plant: &PlantTable<'_>,
    default: impl Fn(&str) -> Result<Option<Array>>,
) -> Result<Cost> {
    let weight = |key: &str, size: usize| {
        let array = section.array(key)?.map_or_else(|| default(key), |given| Ok(Some(given)))?;
        section.matrix(key, array.unwrap_or(Array::Scalar(1.0)), size, size)
    };
    Cost::new(weight("Q", plant.states)?, weight("R", plant.inputs)?).map_err(|error| section.blame(error))
}

fn range(section: &Section<'_>, key: &str) -> Result<[f64; 2]> {
    let pair = |value: &Value| match value {
        Value::Array(pair) if pair.len() == 2 => Some([pair[0].as_f64()?, pair[1].as_f64()?]),
        other => other.as_f64().map(|factor| [factor; 2]),
    };
    let range = section.typed(key, "[low, high]", pair)?.unwrap_or([0.0, 2.0]);
    section.note(key, range.to_vec());
    Ok(range)
}

fn switching(section: &Section<'_>, plant: &PlantTable<'_>) -> Result<CostModel> {
    let tables = section.tables("regimes")?;
    if tables.len() > 1000 || tables.len() * (plant.states + plant.inputs).pow(2) > 4_000_000 {
        return Err(section.error("regimes", "is past the limit of 1000 regimes and 4 million entries"));
    }
    let default = |key: &str| section.array(key)?.map_or_else(|| plant.array(key), |given| Ok(Some(given)));
    let regimes = tables.iter().map(|table| weights(table, plant, default)).collect::<Result<Vec<_>>>()?;
    section.show(
        "regimes",
        regimes
            .iter()
            .map(|cost| json!({ "Q": to_rows(cost.state()), "R": to_rows(cost.input()) }))
            .collect::<Vec<_>>(),
    );
    let period = section.require("period", section.count("period", 1, u64::MAX)?)?;
    let cycle = |value: &Value| {
        value.as_array()?.iter().map(|index| usize::try_from(whole(index)?).ok()).collect::<Option<Vec<_>>>()
    };
    let given = section.typed("schedules", "a list of lists of regime numbers", |value| {
        value.as_array()?.iter().map(cycle).collect::<Option<Vec<_>>>()
    })?;
    let schedules = match given {
        Some(schedules) => {
            section.note("schedules", schedules.clone());
            schedules
        }
        None if section.or("stagger", section.flag("stagger")?, false) => {
            (0..regimes.len()).map(|first| (first..regimes.len()).chain(0..first).collect()).collect()
        }
        None => Vec::new(),
    };
    CostModel::switching(regimes, period, schedules).map_err(|error| section.blame(error))
}

fn series(section: &Section<'_>, plant: &PlantTable<'_>, agents: usize, horizon: u64) -> Result<CostModel> {
    let weights = crate::series::weights(section, agents, horizon)?;
    let weighted = match section.or("applies_to", section.choice("applies_to", &["R", "Q"])?, "R") {
        "Q" => Weighted::State,
        _ => Weighted::Input,
    };
    CostModel::series(base(section, plant)?, weights, weighted).map_err(|error| section.blame(error))
}
