//! The `[costs]` table.

use crate::Result;
use crate::draft::section::{Section, whole};
use crate::plant::PlantTable;
use dolqr_core::matrix::to_rows;
use dolqr_core::{Cost, CostModel, Matrix, Weighted};
use dolqr_formats::Array;
use serde_json::{Value, json};

const KINDS: [&str; 5] = ["uniform-diagonal", "constant", "scaled", "switching", "series"];

pub(crate) struct Costs {
    pub(crate) model: CostModel,
    /// Every target of the model, as a column.
    pub(crate) targets: Vec<Matrix>,
    /// Whether the weights are drawn afresh at each step.
    pub(crate) are_drawn: bool,
    sensor: Option<Matrix>,
}

impl Costs {
    /// The network's mean cost, with `Q` on the plant's states.
    pub(crate) fn expected_total(&self, agents: usize, horizon: u64) -> Cost {
        on_states(self.model.expected_total(agents, horizon), self.sensor.as_ref())
    }
}

/// A cost of `y = C x` as one of `x`, without its target.
pub(crate) fn on_states(cost: Cost, sensor: Option<&Matrix>) -> Cost {
    let Some(sensor) = sensor else { return cost };
    let mut pulled = Cost::zero(sensor.ncols(), cost.input().nrows());
    let [state, input] = pulled.weights_mut();
    state.copy_from_slice((sensor.tr_mul(cost.state()) * sensor).as_slice());
    input.copy_from_slice(cost.input().as_slice());
    pulled
}

pub(crate) fn read(top: &Section<'_>, plant: &PlantTable<'_>, agents: usize, horizon: u64) -> Result<Costs> {
    let section = &top.table("costs")?;
    top.require("costs", section.is_present().then_some(()))?;
    let missing = || section.error("kind", format!("is missing: it is one of {}", KINDS.join(", ")));
    let kind = section.choice("kind", &KINDS)?.ok_or_else(missing)?;
    let (common, mut targets) = (section.vector("target", plant.states)?, Vec::new());
    let model = match kind {
        "uniform-diagonal" => CostModel::uniform_diagonal(
            plant.states,
            plant.inputs,
            section.require("trace_bound", section.number("trace_bound")?)?,
        ),
        "constant" => Ok(CostModel::constant(stated(section, plant)?)),
        "scaled" => {
            CostModel::scaled(stated(section, plant)?, range(section, "q_scale")?, range(section, "r_scale")?)
        }
        "switching" => Ok(switching(section, plant, &mut targets)?),
        _ => Ok(series(section, plant, agents, horizon)?),
    };
    let moves = section.array("move")?.map(|given| section.matrix("move", given, plant.inputs, plant.inputs));
    let model = moves.transpose()?.iter().fold(model, |model, weight| model?.with_move(weight));
    section.warn_of_unused(&format!("kind = \"{kind}\""));
    // An agent holds a target until it gets another, so if one regime has a target, all need one.
    let default = common.or_else(|| targets.first().map(|own| own * 0.0));
    let aimed = default.iter().fold(model, |model, target| model?.with_target(target.as_slice()));
    targets.extend(default);
    let are_drawn = matches!(kind, "uniform-diagonal" | "scaled");
    let model = aimed.map_err(|error| section.blame(error))?;
    Ok(Costs { model, targets, are_drawn, sensor: plant.sensor.clone() })
}

/// The stated weights, with `Q` on the plant's states.
pub(crate) fn base(section: &Section<'_>, plant: &PlantTable<'_>) -> Result<Cost> {
    Ok(on_states(stated(section, plant)?, plant.sensor.as_ref()))
}

/// `Q` and `R` from the table, or else from the plant, or else the identity.
fn stated(section: &Section<'_>, plant: &PlantTable<'_>) -> Result<Cost> {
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

/// `targets` gets those of the regimes.
fn switching(section: &Section<'_>, plant: &PlantTable<'_>, targets: &mut Vec<Matrix>) -> Result<CostModel> {
    let tables = section.tables("regimes")?;
    if tables.len() > 1000 || tables.len() * (plant.states + plant.inputs).pow(2) > 4_000_000 {
        return Err(section.error("regimes", "is past the limit of 1000 regimes and 4 million entries"));
    }
    let default = |key: &str| section.array(key)?.map_or_else(|| plant.array(key), |given| Ok(Some(given)));
    let regime = |table: &Section<'_>| {
        let cost = weights(table, plant, default)?;
        let Some(target) = table.vector("target", plant.states)? else { return Ok(cost) };
        targets.push(target.clone());
        cost.with_target(target.as_slice()).map_err(|error| table.blame(error))
    };
    let regimes = tables.iter().map(regime).collect::<Result<Vec<_>>>()?;
    let shown = |cost: &Cost| {
        let mut shown = json!({ "Q": to_rows(cost.state()), "R": to_rows(cost.input()) });
        cost.target().into_iter().for_each(|target| shown["target"] = target.into());
        shown
    };
    section.show("regimes", regimes.iter().map(shown).collect::<Value>());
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
    CostModel::series(stated(section, plant)?, weights, weighted).map_err(|error| section.blame(error))
}
