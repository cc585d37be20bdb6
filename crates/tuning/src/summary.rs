//! What was found, as tables, text and JSON.

use crate::Tuned;
use dolqr_commission::{Margins, Names, StepResponse};
use dolqr_report::{Cell, Table};
use serde_json::{Value, json};

/// Three significant digits.
pub(crate) fn rough(value: f64) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    match rounded.abs() {
        size if size.is_infinite() => if value > 0.0 { "no limit" } else { "no lower limit" }.into(),
        size if size == 0.0 || (1e-3..1e6).contains(&size) => (rounded + 0.0).to_string(),
        _ => format!("{rounded:e}"),
    }
}

fn between(range: Option<[f64; 2]>) -> Cell {
    range
        .map(
            |[low, high]| if low == high { rough(low) } else { format!("{} to {}", rough(low), rough(high)) },
        )
        .into()
}

pub(crate) fn margins_table(own: &Margins, present: Option<&Margins>) -> Table {
    let mut table = Table::new(
        ["margin", "on the model", "5% to 95%"].into_iter().chain(present.map(|_| "present controller")),
    );
    for (at, (name, value, range)) in own.rows().into_iter().enumerate() {
        let theirs = present.map(|present| rough(present.rows()[at].1).into());
        table.push([name.into(), rough(value).into(), between(range)].into_iter().chain(theirs));
    }
    table
}

pub(crate) fn verdict(margins: &Margins) -> String {
    if !margins.determined {
        return "NOT DETERMINED: an input has shown no effect yet, so these are only what the data vouch for.".into();
    }
    let on_model = if margins.stable { "stable" } else { "UNSTABLE" };
    let chance = margins.ranges.as_ref().map_or(String::new(), |_| {
        format!(", and unstable on {:.0}% of the models that the data allow", 100.0 * margins.chance_unstable)
    });
    format!("The loop is {on_model} on the model{chance}.")
}

pub(crate) fn input_name(names: &Names, input: usize) -> &str {
    names.inputs.iter().chain(&names.signals).nth(input).map_or("", String::as_str)
}

/// `dt` is the length of a step in this `unit`.
pub(crate) fn responses_table(responses: &[StepResponse], names: &Names, (dt, unit): (f64, &str)) -> Table {
    let times = ["dead time", "time constant"].map(|name| format!("{name} ({unit})"));
    let mut table =
        Table::new(["from", "to", "steady gain", "5% to 95%"].map(String::from).into_iter().chain(times));
    for own in responses {
        table.push([
            input_name(names, own.input).into(),
            names.outputs[own.output].as_str().into(),
            own.gain.map_or("does not settle".into(), rough).into(),
            between(own.gain_range),
            rough(own.dead_time * dt).into(),
            own.time_constant.map(|steps| rough(steps * dt)).into(),
        ]);
    }
    table
}

/// A model's responses and a law's margins on it, for a terminal. Times are in steps.
pub fn describe(margins: &Margins, responses: &[StepResponse], names: &Names) -> String {
    let (model, table) = (responses_table(responses, names, (1.0, "steps")), margins_table(margins, None));
    format!("{}\n{}\n{}\n", model.to_text(), table.to_text(), verdict(margins))
}

impl Tuned {
    /// The law's sample time.
    pub fn dt(&self) -> f64 {
        self.data.step(self.rows_per_step)
    }

    /// What was chosen, in sentences.
    pub(crate) fn choices(&self) -> String {
        let count = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let (data, held) = (&self.data, self.data.names.outputs[..self.data.held()].join(", "));
        format!(
            "Run the law every {} {}, which is {} of the log. It holds {held} at any target within reach, by integral action.\n\
             The model looks back {}, and was fitted to {} steps. A move of an input weighs {} times an error, each over its range in the log.",
            self.dt(),
            data.unit(),
            count(self.rows_per_step, "row"),
            count(self.fit.lags + 1, "step"),
            self.fit.transitions,
            rough(self.move_weight),
        )
    }

    pub(crate) fn held_out_table(&self) -> Table {
        let ahead = format!(
            "held-out error, {} {} ahead",
            rough(self.dt() * self.validation.horizon as f64),
            self.data.unit()
        );
        let mut table = Table::new(["output", &ahead, "for predicting no change"]);
        for (name, (own, plain)) in self.data.names.outputs.iter().zip(&self.validation.errors) {
            table.push([name.as_str().into(), rough(*own).into(), rough(*plain).into()]);
        }
        table
    }

    pub(crate) fn model_table(&self) -> Table {
        responses_table(&self.responses, &self.data.names, (self.dt(), self.data.unit()))
    }

    pub(crate) fn margins_table(&self) -> Table {
        margins_table(&self.margins, self.present().map(|(_, margins)| margins))
    }

    pub(crate) fn present(&self) -> Option<&([Vec<f64>; 3], Margins)> {
        self.contenders.last()?.pid.as_ref()
    }

    pub(crate) fn steps_table(&self) -> Table {
        let [settling, integral] =
            ["within 5% after", "integral of the error"].map(|name| format!("{name} ({})", self.data.unit()));
        let mut table = Table::new(["step in the target of", "under", "overshoot (%)", &settling, &integral]);
        for output in 0..self.data.held() {
            for own in &self.contenders {
                let figures = own.steps[output].figures(output, self.dt());
                table.push([
                    self.data.names.outputs[output].as_str().into(),
                    own.name.into(),
                    rough((1000.0 * figures.overshoot).round() / 10.0).into(),
                    figures.settling_time.map(rough).into(),
                    rough(figures.error_integral).into(),
                ]);
            }
        }
        table
    }

    /// The report's tables, for a terminal.
    pub fn to_text(&self) -> String {
        let tables = [self.model_table(), self.held_out_table(), self.margins_table(), self.steps_table()];
        format!(
            "{}\n\n{}\n{}\n",
            self.choices(),
            tables.map(|table| table.to_text()).join("\n"),
            verdict(&self.margins)
        )
    }

    /// The report's figures. `dt` and the times under `held_out` and `predicted` are in seconds, and the others in steps.
    pub fn to_json(&self) -> Value {
        let (names, dt) = (&self.data.names, self.dt());
        let (own, plain): (Vec<f64>, Vec<f64>) = self.validation.errors.iter().copied().unzip();
        let responses = self.responses.iter().map(|own| {
            json!({
                "output": own.output, "input": own.input, "gain": own.gain, "gain_range": own.gain_range,
                "dead_time": own.dead_time, "time_constant": own.time_constant,
            })
        });
        let predicted = self.contenders.iter().map(|own| {
            let steps = own.steps.iter().enumerate().map(|(output, path)| path.figures(output, dt));
            json!({ "controller": own.name, "steps": steps.collect::<Vec<_>>() })
        });
        json!({
            "outputs": names.outputs, "inputs": names.inputs, "signals": names.signals, "held": self.data.held(),
            "dt": dt, "rows_per_step": self.rows_per_step, "lags": self.fit.lags, "move_weight": self.move_weight,
            "held_out": { "horizon": self.validation.horizon as f64 * dt, "rms_error": own, "no_change_rms_error": plain },
            "responses": responses.collect::<Vec<_>>(), "margins": self.margins, "predicted": predicted.collect::<Vec<_>>(),
            "present": self.present().map(|([kp, ki, kd], margins)| json!({ "kp": kp, "ki": ki, "kd": kd, "margins": margins })),
            "warnings": self.warnings,
        })
    }
}
