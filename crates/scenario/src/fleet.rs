//! The keys of `[controller]` for what a fleet shares.

use crate::section::Section;
use crate::terms::unbounded;
use crate::{Algorithm, Design, Result};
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

/// Refuses a network that the algorithm cannot run on, and a shared limit that cannot be kept.
pub(crate) fn check(top: &Section<'_>, design: &Design) -> Result<()> {
    let (algorithm, network) = (design.algorithm(), top.table("network")?);
    if algorithm == Algorithm::Paper && !design.network().is_two_way() {
        return Err(network.error("one_way", "is true, but `paper` needs every link to work both ways"));
    }
    if matches!(algorithm, Algorithm::Paper | Algorithm::Centralized) && design.roster().is_some() {
        let key = if network.has("joins") { "joins" } else { "leaves" };
        return Err(network.error(key, format!("changes the fleet, but that of `{algorithm}` is fixed")));
    }
    if design.roster().is_some() && !design.has_initial_gain() {
        return Err(top.error(
            "controller.K0",
            "is missing, and a plant runs under it while its agent is not in the fleet",
        ));
    }
    let Some((shared, limits)) = design.fleet().shared_max.as_ref().zip(design.limits()) else {
        return Ok(());
    };
    let agents = design.network().agents();
    let Some(input) = shared.iter().zip(limits.min()).position(|(most, least)| least * agents as f64 > *most)
    else {
        return Ok(());
    };
    let cause = format!(
        "is {} for input {}, which is less than input_min for each of {agents} agents",
        shared[input],
        input + 1
    );
    Err(top.error("controller.shared_max", cause))
}
