//! The law as C and as structured text.

use super::Export;
use super::tables::Table;
use super::template::{Template, as_comment, listed};
use crate::{FrozenLaw, Names};
use dolqr_core::{Error, Result};

/// Stands for no limit. It is finite in `float` too, with room for sums.
const UNLIMITED: f64 = 1e37;
/// A measurement beyond this counts as not finite, so that no product overflows in `double` or in `float`.
const LARGEST: [f64; 2] = [1e30, 1e18];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Language {
    C,
    StructuredText,
}

/// How numbers are written.
#[derive(Clone, Copy)]
pub(super) struct Style {
    pub(super) language: Language,
    pub(super) is_single: bool,
}

impl Style {
    fn real(self) -> &'static str {
        [["double", "float"], ["LREAL", "REAL"]][self.language as usize][usize::from(self.is_single)]
    }

    /// The shortest text that gives the same number back, with the point that structured text needs.
    pub(super) fn number(self, value: f64) -> String {
        let value = if value.is_infinite() { UNLIMITED.copysign(value) } else { value };
        let text = match value as f32 {
            single if self.is_single => format!("{:?}", if single.is_normal() { single } else { 0.0 }),
            _ => format!("{:?}", if value.is_normal() { value } else { 0.0 }),
        };
        let text = if text.contains('.') { text } else { text.replace('e', ".0e") };
        match self.language {
            Language::C if self.is_single => text + "f",
            Language::C => text,
            Language::StructuredText => text.to_uppercase(),
        }
    }

    /// Declares a list of this `name` with the table's values.
    pub(super) fn declare(self, name: &str, table: &Table) -> Result<String> {
        let is_too_large = |value: &&f64| self.is_single && value.is_finite() && value.abs() > UNLIMITED;
        if let Some(value) = table.values.iter().find(is_too_large) {
            return Err(Error::invalid("float", format!("cannot hold {value:e}, which is in {name}")));
        }
        let entry = |value: &f64| if table.is_whole { value.to_string() } else { self.number(*value) };
        let (entries, count): (Vec<_>, _) = (table.values.iter().map(entry).collect(), table.values.len());
        Ok(match self.language {
            Language::C => {
                let kind = if table.is_whole { "unsigned long" } else { "real" };
                format!("static const {kind} {name}[{count}] = {{{}}};\n", listed(&entries, ""))
            }
            Language::StructuredText => {
                let (kind, last) = (if table.is_whole { "UDINT" } else { self.real() }, count - 1);
                format!("    {name} : ARRAY[0..{last}] OF {kind} := [{}];\n", listed(&entries, "    "))
            }
        })
    }
}

/// The gaps that every file of code has.
pub(super) fn template(law: &FrozenLaw, names: &Names, options: &Export, style: Style) -> Template {
    let (mut template, (d, k), order) = (Template::default(), law.shape(), law.fallback.order());
    let settled = law.fallback.settled().nrows();
    template.set("version", env!("CARGO_PKG_VERSION"));
    template.set("prefix", &options.prefix);
    template.set("PREFIX", options.prefix.to_uppercase());
    template.set("real", style.real());
    template.set("largest", style.number(LARGEST[usize::from(style.is_single)]));
    template.set("first_settled", order - settled);
    for (name, last, count) in [
        ("d", "d_last", d),
        ("k", "k_last", k),
        ("order", "order_last", order),
        ("y_length", "y_last", law.memory.measurements.len()),
        ("u_length", "u_last", law.memory.actions.len()),
    ] {
        template.set(name, count);
        template.set(last, count.saturating_sub(1));
    }
    let period =
        law.sample_time.map(|dt| format!("at every sample time of {dt} {}", as_comment(&names.time)));
    template.set(
        "period",
        period.as_deref().map(str::trim_end).unwrap_or("at the sample time at which the law was learned"),
    );
    law.sample_time.inspect(|dt| template.set("sample_time", style.number(*dt)));
    if let Some(cap) = &law.cap {
        template.set("growth", style.number(cap.growth));
        template.set("room", style.number(cap.room));
    }
    let outputs =
        names.outputs.iter().enumerate().map(|(at, name)| format!(" *   y[{at}]  {}\n", as_comment(name)));
    let inputs = names.inputs.iter().enumerate().map(|(at, name)| {
        let (low, high, _) = law.limits(at);
        format!(" *   u[{at}]  {}, from {low} to {high}\n", as_comment(name))
    });
    template.set("legend", outputs.chain(inputs).collect::<String>());
    for (tag, is_on) in [
        ("timed", law.sample_time.is_some()),
        ("order", order > 0),
        ("settled", settled > 0),
        ("fallback", law.runs_fallback()),
        ("stateless", law.runs_fallback() && order == 0),
        ("cap", law.cap.is_some()),
        ("aim", law.keeps_target()),
        ("lead", law.uses_past_target()),
        ("switch", law.switches()),
        ("warm", law.memory.follows),
        ("cold", !law.memory.follows),
    ] {
        template.tag(tag, is_on);
    }
    template
}

/// The source and the header.
pub(super) fn c(law: &FrozenLaw, names: &Names, options: &Export) -> Result<[String; 2]> {
    let style = Style { language: Language::C, is_single: options.float };
    let mut template = template(law, names, options, style);
    let tables = law.constants().into_iter().chain(law.first_values().into_iter().map(|(table, _)| table));
    template
        .set("tables", tables.map(|table| style.declare(table.name, &table)).collect::<Result<String>>()?);
    Ok([include_str!("law.c"), include_str!("law.h")].map(|text| template.fill(text)))
}

pub(super) fn structured_text(law: &FrozenLaw, names: &Names, options: &Export) -> Result<String> {
    let style = Style { language: Language::StructuredText, is_single: options.float };
    let (mut template, first) = (template(law, names, options, style), law.first_values());
    let constants = law.constants().into_iter().map(|table| style.declare(table.name, &table));
    template.set("tables", constants.collect::<Result<String>>()?);
    let memory = first.iter().flat_map(|(table, names)| names.iter().map(|name| style.declare(name, table)));
    template.set("memory", memory.collect::<Result<String>>()?.trim_end());
    Ok(template.fill(include_str!("law.st")))
}
