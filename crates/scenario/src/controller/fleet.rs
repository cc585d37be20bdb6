//! The keys of `[controller]` for what a fleet shares.

use crate::Result;
use crate::draft::section::{Section, unbounded};
use dolqr_agent::{FleetSettings, Share};
use serde_json::Value;

pub(crate) fn read(section: &Section<'_>, inputs: usize) -> Result<FleetSettings> {
    let list =
        |key| section.vector(key, inputs).map(|list| Some(list?.iter().copied().map(unbounded).collect()));
    let names = section.typed("share", "a list of \"data\" and \"costs\"", |value| {
        value.as_array()?.iter().map(Value::as_str).collect::<Option<Vec<_>>>()
    })?;
    let mut settings = FleetSettings::default();
    if let Some(names) = names {
        settings.share = Share::from_names(names).map_err(|error| section.blame(error))?;
        section.note("share", settings.share.names());
    }
    (settings.shared_max, settings.shared_cost) = (list("shared_max")?, list("shared_cost")?);
    settings.cost_spread = section.number("cost_spread")?.map_or(settings.cost_spread, unbounded);
    settings.thin = section.flag("thin")?.unwrap_or(settings.thin);
    settings.check(inputs).map_err(|error| section.blame(error))?;
    Ok(settings)
}
