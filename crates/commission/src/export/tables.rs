//! The numbers of a law, as every exported language lists them.

use crate::FrozenLaw;
use crate::model::side_by_side;
use dolqr_core::Matrix;

/// A named list. A matrix is listed by rows.
pub(super) struct Table {
    pub(super) name: &'static str,
    pub(super) values: Vec<f64>,
    /// Whether it holds counts of steps.
    pub(super) is_whole: bool,
}

impl Table {
    pub(super) fn list(name: &'static str, values: impl IntoIterator<Item = f64>) -> Self {
        Self { name, values: values.into_iter().collect(), is_whole: false }
    }

    pub(super) fn matrix(name: &'static str, matrix: &Matrix) -> Self {
        Self::list(name, matrix.transpose().iter().copied())
    }

    pub(super) fn counts(name: &'static str, counts: impl Iterator<Item = u32>) -> Self {
        Self { is_whole: true, ..Self::list(name, counts.map(f64::from)) }
    }
}

impl FrozenLaw {
    pub(super) fn switches(&self) -> bool {
        (0..self.shape().1).any(|input| self.actuators.least_run(input) > 0)
    }

    /// Whether anything depends on the fallback.
    pub(super) fn runs_fallback(&self) -> bool {
        self.cap.is_some() || self.fallback.order() > 0
    }

    pub(super) fn keeps_target(&self) -> bool {
        self.cap.is_some() || self.uses_past_target()
    }

    /// What never changes. A part that it does not use is left out.
    pub(super) fn constants(&self) -> Vec<Table> {
        let (k, fallback) = (self.shape().1, &self.fallback);
        let limits = || (0..k).map(|input| self.limits(input));
        let on_actions = side_by_side(k, &self.actions).resize_horizontally(self.memory.actions.len(), 0.0);
        let mut tables = vec![
            Table::matrix("gain_y", &side_by_side(k, &self.measurements)),
            Table::matrix("gain_u", &on_actions),
            Table::matrix("gain_target", &self.target_gain),
            Table::matrix("gain_fallback", &self.fallback_state),
            Table::list("bias", self.bias.clone()),
            Table::list("input_min", limits().map(|limits| limits.0)),
            Table::list("input_max", limits().map(|limits| limits.1)),
            Table::list("input_rate", limits().map(|limits| limits.2)),
        ];
        if self.uses_past_target() {
            tables.push(Table::matrix("gain_past_target", &self.past_target_gain));
        }
        if self.switches() {
            tables.push(Table::counts("least_run", (0..k).map(|input| self.actuators.least_run(input))));
        }
        if self.runs_fallback() {
            tables.extend([
                Table::matrix("fallback_a", fallback.a()),
                Table::matrix("fallback_b", fallback.b()),
                Table::matrix("fallback_c", fallback.c()),
                Table::matrix("fallback_d", fallback.d()),
                Table::list("fallback_rest", fallback.rest().map_or(vec![0.0; k], <[f64]>::to_vec)),
                Table::matrix("fallback_start", fallback.settled()),
                Table::matrix("anti_windup", fallback.anti_windup()),
            ]);
        }
        tables.retain(|table| !table.values.is_empty());
        tables
    }

    /// Where it starts: each table under the name that it has as a constant in C, and those of the variables that start as it.
    pub(super) fn first_values(&self) -> Vec<(Table, &'static [&'static str])> {
        let (memory, inputs) = (&self.memory, 0..self.shape().1);
        let mut tables: Vec<(Table, &[&str])> = vec![
            (Table::list("first_y", memory.measurements.clone()), &["past_y"]),
            (Table::list("first_u", memory.actions.clone()), &["past_u"]),
            (Table::list("first_fallback", memory.fallback.clone()), &["fallback"]),
        ];
        if self.keeps_target() {
            tables.push((Table::list("first_target", memory.target.clone()), &["past_target"]));
        }
        if let Some(cap) = &self.cap {
            tables.push((Table::list("first_cap", cap.now.clone()), &["cap"]));
            tables.push((Table::list("first_ceiling", cap.ceiling.clone()), &["ceiling"]));
        }
        if self.switches() {
            let held = |input: usize| self.actuators.last(input).1.min(self.actuators.least_run(input));
            let last = Table::list("first_last", inputs.clone().map(|input| self.actuators.last(input).0));
            tables.push((last, &["last_u", "wanted"]));
            tables.push((Table::counts("first_held", inputs.clone().map(held)), &["held"]));
            tables
                .push((Table::list("first_owed", inputs.map(|input| self.actuators.owed(input))), &["owed"]));
        }
        tables.retain(|(table, _)| !table.values.is_empty());
        tables
    }
}
