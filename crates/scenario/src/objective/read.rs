use super::rows::{self, Frame};
use super::{Inaccuracy, Outlook, Source};
use crate::Result;
use crate::draft::section::{Section, unbounded};
use dolqr_core::{Objective, Part};
use serde_json::Value;

/// As far as the longest plan reaches.
const FURTHEST: u64 = 1000;
/// How far an agent plans unless it is told.
const USUAL_PLAN: usize = 32;
/// A minimum and a maximum are compared for this many steps. A later conflict stops the run where it comes.
const MOST_COMPARED: u64 = 1_000_000;
const LARGEST: f64 = 1e30;

/// An empty outlook if there is no such table. `blank` gives its shape.
pub(crate) fn read(
    top: &Section<'_>,
    blank: Objective,
    agents: usize,
    horizon: u64,
    plan_steps: Option<usize>,
) -> Result<Outlook> {
    let (section, planned) = (&top.table("objective")?, plan_steps.unwrap_or(USUAL_PLAN));
    let ahead = section.count("ahead", 0, FURTHEST)?.map_or(planned, |steps| steps as usize);
    let steps_per_day = section.count("steps_per_day", 1, 86_400)?;
    if section.has("signals") && blank.width(Part::Signals) == 0 {
        return Err(section.error("signals", "needs plant.E, which says how each signal enters the plant"));
    }
    let mut sources = Vec::new();
    for part in Part::ALL.iter().copied().filter(|part| section.has(part.name())) {
        let frame = Frame { width: blank.width(part), horizon, ahead, steps_per_day };
        sources.push(checked(section, source(section, part, frame)?, agents)?);
    }
    // The least common multiple, unless that is more than the fleet.
    let fits = |kinds: &usize| sources.iter().all(|source| kinds.is_multiple_of(source.groups));
    let kinds = (1..agents).find(fits).unwrap_or(agents);
    for ends in [[Part::InputMin, Part::InputMax], [Part::OutputMin, Part::OutputMax]] {
        let mut pair = sources.iter_mut().filter(|source| ends.contains(&source.part));
        if let Some((min, max)) = pair.next().zip(pair.next()) {
            pair_up(section, [min, max], kinds, horizon)?;
        }
    }
    Ok(Outlook { blank, sources, kinds, plan_steps: planned })
}

fn source(objective: &Section<'_>, part: Part, frame: Frame) -> Result<Source> {
    let (name, width) = (part.name(), frame.width);
    let constant = |values| Source {
        part,
        width,
        groups: 1,
        values,
        hold: 1,
        repeats: false,
        ahead: 0,
        inaccuracy: None,
    };
    if !objective.get(name).is_some_and(Value::is_object) {
        return Ok(constant(objective.require(name, objective.vector(name, width)?)?.as_slice().to_vec()));
    }
    let section = &objective.inner_table(name, "objective.price")?;
    let ahead = section.count("ahead", 0, FURTHEST)?.map_or(frame.ahead, |steps| steps as usize);
    let rows::Rows { values, hold, repeats } = rows::read(section, Frame { ahead, ..frame })?;
    let (scale, offset) = (section.vector("scale", width)?, section.vector("offset", width)?);
    let columns = values.ncols().max(width);
    let value = |at: usize| {
        let (written, entry) = (values[(at / columns, at % values.ncols())], at % width);
        written * scale.as_ref().map_or(1.0, |scale| scale[entry])
            + offset.as_ref().map_or(0.0, |offset| offset[entry])
    };
    // A limit that is forecast wrongly could pass its other end.
    let inaccuracy = if part.neutral() == 0.0 { Inaccuracy::read(section, width)? } else { None };
    section.warn_of_unused(&format!("this {name}"));
    let mut shown = section.as_noted();
    section.get("file").into_iter().for_each(|path| shown["file"] = path.clone());
    objective.show(name, shown);
    let ahead = if values.nrows() == 1 && inaccuracy.is_none() { 0 } else { ahead };
    let values = (0..values.nrows() * columns).map(value).collect();
    Ok(Source { groups: columns / width, hold, repeats, ahead, inaccuracy, ..constant(values) })
}

fn checked(section: &Section<'_>, mut source: Source, agents: usize) -> Result<Source> {
    let (part, groups) = (source.part, source.groups);
    source.values.iter_mut().filter(|_| part.neutral() != 0.0).for_each(|value| *value = unbounded(*value));
    let is_sound = |value: &f64| {
        (value.abs() <= LARGEST || *value == part.neutral()) && (part != Part::InputRate || *value > 0.0)
    };
    if let Some(at) = source.values.iter().position(|value| !is_sound(value)) {
        let wanted = if part == Part::InputRate { "above zero and " } else { "" };
        let (value, step) =
            (source.values[at], ((at / (source.width * groups)) as u64).saturating_mul(source.hold));
        let cause = format!(
            "must be {wanted}within {LARGEST:e}, but is {value:?} in step {}",
            step.saturating_add(1)
        );
        return Err(section.error(part.name(), cause));
    }
    if groups > agents {
        section.warn(format!(
            "{} has columns for {groups} agents, but there are only {agents}",
            section.name(part.name())
        ));
    }
    Ok(source)
}

/// Checks the order of two limits, and lets both be known equally far: the held last row of one could pass the other.
fn pair_up(section: &Section<'_>, [min, max]: [&mut Source; 2], kinds: usize, horizon: u64) -> Result<()> {
    if min.rows() > 1 && max.rows() > 1 {
        min.ahead = min.ahead.min(max.ahead);
        max.ahead = min.ahead;
    }
    let may_cross =
        |entry: &usize| min.entries(*entry).reduce(f64::max) > max.entries(*entry).reduce(f64::min);
    for entry in (0..min.width).filter(may_cross) {
        let steps = 1..=(horizon + min.ahead.max(max.ahead) as u64).min(MOST_COMPARED / kinds as u64);
        for (step, agent) in steps.flat_map(|step| (0..kinds).map(move |agent| (step, agent))) {
            let (least, most) = (min.at(agent, step)[entry], max.at(agent, step)[entry]);
            if least > most {
                let (other, entry) = (max.part.name(), entry + 1);
                let cause = format!(
                    "is above {other} in step {step}, for entry {entry} of agent {agent}: {least} and {most}"
                );
                return Err(section.error(min.part.name(), cause));
            }
        }
    }
    Ok(())
}
