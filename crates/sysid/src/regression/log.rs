//! A recorded stretch, and where it came from.

use dolqr_core::Matrix;
use std::ops::Range;
use std::sync::Arc;

/// One unbroken stretch of a plant's life, with a row for each step.
#[derive(Debug, Clone, PartialEq)]
pub struct Log {
    pub(super) states: Matrix,
    pub(super) inputs: Matrix,
    /// How many of the last inputs are measured signals.
    pub(super) signals: usize,
    names: Vec<String>,
    pub(super) source: Option<Arc<Source>>,
    /// The place of its first row among those of the source, or of the log that it is part of.
    first: usize,
}

/// What messages say of the table that logs were cut from.
#[derive(Debug, Clone, Default, PartialEq)]
#[doc(hidden)]
pub struct Source {
    /// Its name.
    pub file: String,
    /// The line of each row.
    pub lines: Vec<usize>,
    /// The seconds between rows.
    pub step: Option<f64>,
    /// Whether the user wants even wild readings kept.
    pub is_trusted: bool,
}

impl Log {
    /// Row `t` of `inputs` takes row `t` of `states` to the next, so its last row may be left out.
    pub fn new(states: Matrix, inputs: Matrix) -> Self {
        Self { states, inputs, signals: 0, names: Vec::new(), source: None, first: 0 }
    }

    /// Names the columns, the states first, for messages.
    #[must_use]
    pub fn with_names(self, names: Vec<String>) -> Self {
        Self { names, ..self }
    }

    /// Says that its last `count` inputs are measured signals, such as the weather, which no controller sets.
    #[must_use]
    pub fn with_signals(self, count: usize) -> Self {
        Self { signals: count, ..self }
    }

    /// How many of its inputs are measured signals.
    pub fn signals(&self) -> usize {
        self.signals
    }

    /// Says that it starts at the row `first` of `source`.
    #[must_use]
    #[doc(hidden)]
    pub fn with_source(self, source: Arc<Source>, first: usize) -> Self {
        Self { source: Some(source), first, ..self }
    }

    /// Without its last `count` signals.
    #[doc(hidden)]
    pub fn without_signals(&self, count: usize) -> Self {
        let count = count.min(self.signals).min(self.inputs.ncols());
        let inputs = self.inputs.columns(0, self.inputs.ncols() - count).into();
        Self { inputs, signals: self.signals - count, ..self.clone() }
    }

    /// Its states and its inputs.
    #[doc(hidden)]
    pub fn matrices(&self) -> (&Matrix, &Matrix) {
        (&self.states, &self.inputs)
    }

    pub(super) fn name(&self, column: usize) -> String {
        match (self.heading(column), column.checked_sub(self.states.ncols())) {
            (Some(name), _) => format!("`{name}`"),
            (None, Some(input)) => match (input + self.signals).checked_sub(self.inputs.ncols()) {
                Some(signal) => format!("signal {}", signal + 1),
                None => format!("input {}", input + 1),
            },
            (None, None) => format!("state {}", column + 1),
        }
    }

    pub(super) fn heading(&self, column: usize) -> Option<String> {
        Some(self.names.get(column)?.replace(char::is_control, " "))
    }

    /// Where these rows are, for a message. `index` is the log's place among all, from 0.
    pub(super) fn place(&self, index: usize, rows: Range<usize>) -> String {
        let (first, last) = (self.first + rows.start, self.first + rows.end - 1);
        let lines = |source: &Source| Some((*source.lines.get(first)?, *source.lines.get(last)?));
        let (owner, unit, (first, last)) =
            match self.source.as_deref().and_then(|own| Some((own, lines(own)?))) {
                Some((source, lines)) => (source.file.clone(), "line", lines),
                None => (format!("log {}", index + 1), "row", (first + 1, last + 1)),
            };
        if first == last {
            format!("{owner}, {unit} {first}")
        } else {
            format!("{owner}, {unit}s {first} to {last}")
        }
    }

    /// A state, or past the states an input, at a step.
    pub(super) fn signal(&self, signal: usize, step: usize) -> f64 {
        match signal.checked_sub(self.states.ncols()) {
            Some(input) => self.inputs[(step, input)],
            None => self.states[(step, signal)],
        }
    }

    /// These rows as a log of their own.
    pub(super) fn part(&self, rows: Range<usize>) -> Self {
        Self {
            states: self.states.rows_range(rows.clone()).into(),
            inputs: self.inputs.rows_range(rows.start..rows.end.min(self.inputs.nrows())).into(),
            signals: self.signals,
            names: self.names.clone(),
            source: self.source.clone(),
            first: self.first + rows.start,
        }
    }
}
