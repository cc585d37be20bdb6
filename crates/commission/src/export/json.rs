//! The law and its model as data. A matrix is a list of rows, and a limit that is infinite is null.

use crate::{FrozenLaw, Model, Names};
use dolqr_core::Matrix;
use dolqr_core::matrix::to_rows;
use serde_json::{Value, json};

const FORMAT: u32 = 1;

fn each(blocks: &[Matrix]) -> Value {
    blocks.iter().map(to_rows).collect()
}

impl Model {
    /// Its fields as JSON, with each matrix as a list of rows.
    #[doc(hidden)]
    pub fn to_json(&self) -> Value {
        json!({
            "measurements": each(&self.measurements), "actions": each(&self.actions), "signals": each(&self.signals),
            "delay": self.delay, "constant": self.constant, "noise": to_rows(&self.noise),
            "covariance": self.covariance.as_ref().map(to_rows),
        })
    }
}

impl FrozenLaw {
    /// Its fields as JSON, with each matrix as a list of rows.
    #[doc(hidden)]
    pub fn to_json(&self) -> Value {
        let ((d, k), fallback, memory) = (self.shape(), &self.fallback, &self.memory);
        let inputs = |of: &dyn Fn(usize) -> Value| (0..k).map(of).collect::<Value>();
        json!({
            "sample_time": self.sample_time,
            "measurements": each(&self.measurements), "actions": each(&self.actions),
            "fallback_state": to_rows(&self.fallback_state), "target_gain": to_rows(&self.target_gain), "bias": self.bias,
            "past_target_gain": to_rows(&self.past_target_gain),
            "input_min": inputs(&|input| self.limits(input).0.into()),
            "input_max": inputs(&|input| self.limits(input).1.into()),
            "input_rate": inputs(&|input| self.limits(input).2.into()),
            "on_off": inputs(&|input| self.actuators.least_run(input).into()),
            "fallback": {
                "A": to_rows(fallback.a()), "B": to_rows(fallback.b()), "C": to_rows(fallback.c()), "D": to_rows(fallback.d()),
                "anti_windup": to_rows(fallback.anti_windup()), "start": to_rows(fallback.settled()),
                "u0": fallback.rest().map_or(vec![0.0; k], <[f64]>::to_vec),
            },
            "cap": self.cap.as_ref().map(|cap| {
                json!({ "now": cap.now, "ceiling": cap.ceiling, "growth": cap.growth, "room": cap.room })
            }),
            "memory": {
                "measurements": memory.measurements.chunks(d).collect::<Vec<_>>(),
                "actions": memory.actions.chunks(k).collect::<Vec<_>>(),
                "fallback": memory.fallback, "target": memory.target, "follows": memory.follows,
                "held": inputs(&|input| self.actuators.last(input).1.into()),
                "owed": inputs(&|input| self.actuators.owed(input).into()),
            },
        })
    }
}

pub(super) fn text(law: &FrozenLaw, model: Option<&Model>, names: &Names) -> String {
    let whole = json!({
        "format": FORMAT, "outputs": names.outputs, "inputs": names.inputs, "signals": names.signals,
        "law": law.to_json(), "model": model.map(Model::to_json),
    });
    format!("{whole:#}\n")
}
