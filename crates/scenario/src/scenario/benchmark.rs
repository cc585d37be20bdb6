//! The `[benchmark]` table.

use crate::draft::section::Section;
use crate::plant::PlantTable;
use crate::{Result, Situation, controller, costs};
use dolqr_core::{Cost, Matrix, lqr};
use serde::Serialize;

/// What regret is measured against.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Benchmark {
    /// `benchmark.K`, or else the best fixed gain in hindsight.
    Fixed,
    /// The controller that knows the plant and the costs in force.
    Informed,
    /// The predictive controller that knows the plant, and is given the agents' forecasts and limits.
    Planner,
}

/// The kind if it is settled, and `benchmark.K`.
///
/// `usual` is the kind that the costs and the limits call for. `expected` is the network's mean cost, if
/// no user's environment may replace it.
pub(super) fn read(
    top: &Section<'_>,
    table: &PlantTable<'_>,
    situations: &[Situation],
    usual: Benchmark,
    expected: Option<&Cost>,
) -> Result<(Option<Benchmark>, Option<Matrix>)> {
    let section = top.table("benchmark")?;
    let (named, given) = (section.choice("kind", &["fixed", "informed", "planner"])?, section.array("K")?);
    let has_best_gain =
        usual == Benchmark::Fixed && table.truth.as_ref().is_none_or(|truth| truth.is_nominal());
    let knowing = named.filter(|kind| *kind != "fixed");
    if let Some(given) = given {
        if let Some(kind) = knowing {
            return Err(
                section.error("K", format!("is a fixed gain, but benchmark.kind is {kind:?}: leave one out"))
            );
        }
        let gain = section.matrix("K", given, table.inputs, table.states)?;
        controller::certify(&section, "K", table, &gain)?;
        return Ok((Some(Benchmark::Fixed), Some(gain)));
    }
    let Some(plant) = &table.plant else {
        let unknown = |kind| section.error("kind", format!("is {kind:?}, which needs plant.A and plant.B"));
        return knowing.map_or(Ok((None, None)), |kind| Err(unknown(kind)));
    };
    if named.map_or(usual == Benchmark::Planner, |kind| kind == "planner") {
        section.note("kind", "planner");
        return Ok((Some(Benchmark::Planner), None));
    }
    if named.map_or(!has_best_gain, |kind| kind == "informed") {
        section.note("kind", "informed");
        expected.into_iter().for_each(|expected| warn_of_uninformed(&section, table, situations, expected));
        return Ok((Some(Benchmark::Informed), None));
    }
    if table.sensor.is_some() {
        return Err(section.error("K", "is needed for a fixed benchmark, as plant.C leaves no Riccati gain"));
    }
    if !has_best_gain {
        section.warn(
            "the benchmark is the Riccati gain of plant.A and plant.B, which need not be the best fixed gain \
             on this plant, or with targets, limits or a cost of moves"
                .into(),
        );
    }
    if let Some(error) = expected.and_then(|expected| lqr(plant.dynamics(), expected).err()) {
        return Err(
            section.error("K", format!("is needed, because these costs have no best fixed gain: {error}"))
        );
    }
    Ok((named.map(|_| Benchmark::Fixed), None))
}

fn warn_of_uninformed(section: &Section<'_>, table: &PlantTable<'_>, situations: &[Situation], cost: &Cost) {
    let failure = |situation: &Situation| {
        let outputs = table.truth.as_ref()?.variant(situation.agent).outputs();
        let error =
            lqr(&situation.condition.dynamics, &costs::on_states(cost.clone(), Some(outputs))).err()?;
        Some(format!(
            "the informed benchmark has no gain for {situation}, so it keeps its last one, or K0: {error}"
        ))
    };
    situations.iter().find_map(failure).into_iter().for_each(|warning| section.warn(warning));
}
