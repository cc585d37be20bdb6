//! One-off upsets, half way through a run that is otherwise quiet.

use super::draws::decades;
use super::{process, random};
use anyhow::Result;
use dolqr_core::{Purpose, Seed};
use serde_json::{Value, json};

/// The scenario of a seed, and its description. Six seeds in a row give each upset on each kind of plant.
///
/// A kick lasts one step, and is 10 to 1,000 times the noise. A load step is 1 to 10 times the noise, and stays.
/// Both enter with the first input. A target step moves the first output by 1 to 10 times the noise.
pub(super) fn scenario(seed: u64, horizon: u64) -> Result<(String, Value)> {
    let is_loop = seed.is_multiple_of(2);
    let (plant, mut scenario) =
        if is_loop { process::scenario(seed, horizon, false)? } else { random::described(seed, horizon)? };
    let rows = |key: &str| serde_json::from_value::<Vec<Vec<f64>>>(scenario["plant"][key].clone());
    let noise = rows("W")?.iter().enumerate().map(|(at, row)| row[at]).sum::<f64>().sqrt();
    let input: Vec<f64> = rows("B")?.iter().map(|row| row[0]).collect();
    let length = input.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
    let push = |size: f64| Value::from_iter(input.iter().map(|entry| size * noise * entry / length));
    // The plant was drawn from the stream of trial 0.
    let stream = &mut Seed::new(seed, 1, 0).stream(Purpose::Graph);
    let (step, size) = (horizon.div_ceil(2), 10f64.sqrt() * decades(stream, 1.0));
    let upset = match seed % 3 {
        0 => {
            let size = 10.0 * size * size;
            scenario["plant"]["changes"] =
                json!([{ "step": step, "offset": push(size) }, { "step": step + 1, "offset": push(0.0) }]);
            format!("kick of {size:.0}")
        }
        1 => {
            scenario["plant"]["changes"] = json!([{ "step": step, "offset": push(size) }]);
            format!("load step of {size:.1}")
        }
        _ => {
            // A loop's noise is a load of unit variance, and its steady gain is one.
            let (outputs, unit) = if is_loop { (1, 1.0) } else { (input.len(), noise) };
            let regime = |first: f64| json!({ "target": Value::from_iter((0..outputs).map(|at| if at == 0 { first } else { 0.0 })) });
            scenario["costs"]["kind"] = "switching".into();
            scenario["costs"]["period"] = step.into();
            scenario["costs"]["regimes"] = json!([regime(0.0), regime(size * unit)]);
            format!("target step of {size:.1}")
        }
    };
    Ok((format!("{upset}, {plant}"), scenario))
}
