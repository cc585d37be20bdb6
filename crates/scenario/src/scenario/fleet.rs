//! What must hold between the network and the controller.

use super::Design;
use crate::draft::section::Section;
use crate::{Algorithm, Result};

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
