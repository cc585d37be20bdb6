//! The nodes' status in Prometheus's text format.

use serde_json::Value;

/// Where a family's samples are in a node's status, by JSON pointer.
enum Place {
    One(&'static str),
    /// A sample for each item of a list: the list, the label, and the keys of the item's name and value.
    Each(&'static str, &'static str, [&'static str; 2]),
    /// A sample for each key of a table, and the label.
    Keys(&'static str, &'static str),
    /// A sample for each state, which is 1 for the present one.
    States(&'static str, &'static [&'static str]),
}
use Place::{Each, Keys, One, States};

/// A family is a counter if its name ends in `_total`, and otherwise a gauge.
#[rustfmt::skip]
const FAMILIES: &[(&str, Place, &str)] = &[
    ("steps_total", One("/record/steps"), "Steps completed."),
    ("idle_seconds", One("/idle_seconds"), "The time since the last action."),
    ("mode", States("/mode", &["auto", "frozen", "manual"]), "Who chooses the actions."),
    ("guard", States("/guard", &["none", "watching", "holding", "rescuing"]), "What the guard is doing."),
    ("measurement", Each("/outputs", "output", ["name", "value"]), "The last measurement."),
    ("target", Each("/outputs", "output", ["name", "target"]), "The present target."),
    ("action", Each("/inputs", "input", ["name", "value"]), "The last action that the plant got."),
    ("share", Each("/inputs", "input", ["name", "share"]), "The agent's share of the fleet's limit."),
    ("fallbacks_total", Keys("/record/fallback_counts", "cause"), "Returns to the fallback."),
    ("guarded_steps_total", One("/record/guarded_steps"), "Actions that the guard took itself."),
    ("steps_at_limits_total", One("/record/steps_at_limits"), "Actions that were cut to the limits."),
    ("missed_steps_total", One("/record/missed_steps"), "Steps with no measurement."),
    ("plant_changes_total", One("/record/changes"), "Changes of the plant that the agent noticed."),
    ("gain_margin_up", One("/margins/gain_up"), "The factor by which the gain may rise, on the learned model."),
    ("gain_margin_down", One("/margins/gain_down"), "The factor to which the gain may fall."),
    ("phase_margin_degrees", One("/margins/phase"), "The phase margin."),
    ("delay_margin_steps", One("/margins/delay"), "The delay margin."),
    ("neighbor_up", Each("/neighbors", "neighbor", ["agent", "up"]), "Whether a neighbour is heard."),
    ("neighbor_missed_total", Each("/neighbors", "neighbor", ["agent", "missed"]), "Rounds without its message."),
    ("sent_bytes_total", One("/traffic/bytes_sent"), "Bytes sent to all neighbours."),
    ("dropped_frames_total", Keys("/traffic/dropped", "cause"), "Frames that no round used."),
    ("failed_saves_total", One("/failed_saves"), "Saves of the state file that failed."),
];

pub(super) fn text(nodes: &[Value]) -> String {
    let mut text = String::new();
    for (name, place, help) in FAMILIES {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        text += &format!("# HELP dolqr_{name} {help}\n# TYPE dolqr_{name} {kind}\n");
        for node in nodes.iter().filter(|node| node["agent"].is_u64()) {
            let own = label("agent", &node["agent"]) + "," + &label("run", &node["run"]);
            for (more, value) in samples(node, name, place) {
                let Some(value) = value.as_f64().or(value.as_bool().map(f64::from)) else { continue };
                text += &format!(
                    "dolqr_{name}{{{own}{}{more}}} {value}\n",
                    if more.is_empty() { "" } else { "," }
                );
            }
        }
    }
    text
}

/// Each sample's further label, and its value. One that is not a number is left out.
fn samples(node: &Value, name: &str, place: &Place) -> Vec<(String, Value)> {
    let at = |pointer| node.pointer(pointer).unwrap_or(&Value::Null);
    match *place {
        One(pointer) => vec![(String::new(), at(pointer).clone())],
        Each(pointer, key, [name, value]) => {
            let items = at(pointer).as_array().into_iter().flatten();
            items.map(|item| (label(key, &item[name]), item[value].clone())).collect()
        }
        Keys(pointer, key) => {
            let entries = at(pointer).as_object().into_iter().flatten();
            entries.map(|(name, value)| (label(key, &name.as_str().into()), value.clone())).collect()
        }
        States(pointer, states) => states
            .iter()
            .map(|state| (label(name, &(*state).into()), (at(pointer) == state).into()))
            .collect(),
    }
}

fn label(key: &str, value: &Value) -> String {
    let text = value.as_str().map_or_else(|| value.to_string(), String::from);
    format!("{key}=\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n"))
}
