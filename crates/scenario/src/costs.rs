//! The `[costs]` table.

use crate::Result;
use crate::plant::PlantTable;
use crate::section::{Section, whole};
use dolqr_core::matrix::to_rows;
use dolqr_core::{Cost, CostModel, Weighted};
use dolqr_formats::{Array, Column, Decimal, Table, TableOptions, read_bytes};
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
    let path = section.require("file", section.path("file")?)?;
    let unreadable = |error: dolqr_formats::Error| section.unreadable("file", error.in_file(path.display()));
    let table = Table::read(&path, &table_options(section)?).map_err(unreadable)?;
    section.identify("file", crate::scenario::digest(&read_bytes(&path).map_err(unreadable)?));
    section.show("file", section.get("file").cloned());
    let selection = table.select(&columns(section, &table)?).map_err(unreadable)?;
    section.note("columns", selection.columns.clone());

    let weighted = match section.or("applies_to", section.choice("applies_to", &["R", "Q"])?, "R") {
        "Q" => Weighted::State,
        _ => Weighted::Input,
    };
    let (scale, floor) = (section.or("scale", section.number("scale")?, 1.0), section.number("floor")?);
    if !(0.0..=1e30).contains(&scale) {
        return Err(section.error("scale", format!("must not be negative, nor above 1e30, but is {scale:?}")));
    }
    let at = |message: String, row: usize, column: usize| {
        let line = selection.lines.get(row).copied().unwrap_or(1);
        unreadable(dolqr_formats::Error::new(message).at_line(line).at_column(selection.columns[column]))
    };
    let length = selection.rows.len();
    if (length as u64) < horizon {
        return Err(at(
            format!(
                "the series ends here, after {length} rows, which is shorter than the horizon of {horizon}"
            ),
            length.saturating_sub(1),
            0,
        ));
    }
    let mut weights = vec![Vec::new(); selection.columns.len().min(agents)];
    for (row, values) in selection.rows[..horizon as usize].iter().enumerate() {
        for (column, (weights, value)) in weights.iter_mut().zip(values).enumerate() {
            let floored = floor.map_or(*value, |floor| value.max(floor));
            if floored < 0.0 {
                return Err(at(
                    format!(
                        "the weight {value} is negative; set costs.floor to 0 or more to raise such values"
                    ),
                    row,
                    column,
                ));
            }
            weights.push(scale * floored);
        }
    }
    if selection.columns.len() > agents {
        section.warn(format!(
            "costs.columns names {} columns, but the {agents} agents use only the first {agents}",
            selection.columns.len()
        ));
    }
    if let Some(row) = (1..horizon as usize).find(|row| selection.after_gap[*row]) {
        section.warn(format!(
            "{}, line {}: the series goes on after a gap, which takes up no steps",
            path.display(),
            selection.lines[row]
        ));
    }
    if let Ok(Some(time)) = table.time_column()
        && 2 * time.seconds.windows(2).filter(|pair| pair[1] < pair[0]).count() > length
    {
        section.warn(format!(
            "{}: {:?} runs backwards, but rows are used from the top",
            path.display(),
            time.name
        ));
    }
    CostModel::series(base(section, plant)?, weights, weighted).map_err(|error| section.blame(error))
}

fn table_options(section: &Section<'_>) -> Result<TableOptions> {
    let mut options = TableOptions::default();
    let character = |value: &Value| TableOptions::parse_delimiter(value.as_str()?);
    options.delimiter = section.typed("delimiter", "one character, \"tab\" or \"space\"", character)?;
    options.delimiter.inspect(|delimiter| section.note("delimiter", delimiter.to_string()));
    options.decimal = section.choice("decimal", &[".", ",", "point", "comma"])?.and_then(Decimal::parse);
    Ok(options)
}

fn columns(section: &Section<'_>, table: &Table) -> Result<Vec<Column>> {
    let column = |value: &Value| match value {
        Value::String(name) => Some(Column::Name(name.clone())),
        number => usize::try_from(whole(number)?).ok().map(Column::Number),
    };
    let list = |value: &Value| match value {
        Value::String(text) => Column::parse_list(text).ok(),
        Value::Array(items) => {
            items.iter().map(column).collect::<Option<Vec<_>>>().filter(|list| !list.is_empty())
        }
        number => column(number).map(|column| vec![column]),
    };
    match section.typed("columns", "a list of column names, or of column numbers counted from 1", list)? {
        Some(columns) => Ok(columns),
        None if table.names().len() == 1 => Ok(vec![Column::Number(1)]),
        None => {
            let names: Vec<String> = table.names().iter().take(20).map(|name| format!("{name:?}")).collect();
            Err(section.error("columns", format!("is missing: choose among {}", names.join(", "))))
        }
    }
}
