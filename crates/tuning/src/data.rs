//! The logs, checked, and at slower rates.

use dolqr_commission::Names;
use dolqr_core::{Error, Matrix, Result, matrix};
use dolqr_scenario::Logs;
use dolqr_sysid::{Lags, Log, Source, identify_with_lags, without_wild_readings};
use std::sync::Arc;

/// Readings are at odds with the rest if they cost this much, as twice the logarithm of the likelihood: seven standard deviations.
const CONTRADICTED: f64 = 50.0;

/// One unbroken stretch, with a row for each step.
#[derive(Debug, Clone)]
pub(crate) struct Stretch {
    pub(crate) outputs: Matrix,
    /// The actions and then the signals. Each row lasts until the next, so there is one fewer.
    pub(crate) inputs: Matrix,
    /// Empty unless they were logged.
    pub(crate) targets: Matrix,
}

#[derive(Debug, Clone)]
pub(crate) struct Data {
    /// Without wild readings and targets.
    pub(crate) stretches: Vec<Stretch>,
    /// As they were logged.
    pub(crate) logged: Vec<Stretch>,
    /// The numbers of outputs, inputs and signals.
    pub(crate) shape: (usize, usize, usize),
    pub(crate) names: Names,
    /// The least and greatest value of each output, input and signal.
    pub(crate) ends: Vec<(f64, f64)>,
    /// Between rows, in seconds.
    pub(crate) dt: Option<f64>,
}

/// Whether a model with lags fits `all` the readings as well as the `sound` ones.
///
/// A controller's kick at a step of its target can look wild, and is what a closed-loop log tells most by.
fn are_explained(all: &[Log], sound: &[Log]) -> bool {
    let fit = |logs: &[Log]| {
        let trusted: Vec<_> = logs.iter().map(|log| log.clone().with_source(trust(), 0)).collect();
        identify_with_lags(&trusted, true, Lags::Auto).ok()
    };
    fit(all).zip(fit(sound)).is_some_and(|(all, sound)| {
        let loss = |at: usize| all.transitions as f64 * (all.noise[(at, at)] / sound.noise[(at, at)]).ln();
        (0..all.noise.nrows().min(sound.noise.nrows()))
            .filter(|at| all.noise[(*at, *at)] > 0.0)
            .all(|at| loss(at) < CONTRADICTED)
    })
}

fn trust() -> Arc<Source> {
    Arc::new(Source { is_trusted: true, ..Source::default() })
}

impl Data {
    pub(crate) fn new(logs: &Logs, has_targets: bool, warnings: &mut Vec<String>) -> Result<Self> {
        let is_usable = |log: &&Log| log.matrices().0.nrows() > 1;
        let usable = || logs.logs.iter().filter(is_usable);
        let first = usable().next().ok_or_else(|| Error::invalid("the logs", "have no two rows in a row"))?;
        let (d, width) = (first.matrices().0.ncols(), first.matrices().1.ncols());
        let k = width.saturating_sub(first.signals());
        let targets = if has_targets { k } else { 0 };
        if d == 0 || k == 0 || first.signals() < targets {
            let cause = "must have outputs and inputs, and a target for each input if they have any";
            return Err(Error::invalid("the logs", cause));
        }
        let m = first.signals() - targets;
        let stretch = |log: &Log, width: usize| {
            let (outputs, inputs) = log.matrices();
            let rows = outputs.nrows();
            matrix::check("the outputs", outputs, rows, d)?;
            matrix::check("the inputs", inputs, if inputs.nrows() == rows { rows } else { rows - 1 }, width)?;
            let [inputs, targets] =
                [0..k + m, k + m..width].map(|part| inputs.view_range(..rows - 1, part).into());
            Ok(Stretch { outputs: outputs.clone(), inputs, targets })
        };
        let logged = usable().map(|log| stretch(log, width)).collect::<Result<_>>()?;
        let plants: Vec<Log> = usable().map(|log| log.without_signals(targets)).collect();
        let (mut sound, notes) = without_wild_readings(&plants)?;
        if notes.is_empty() || are_explained(&plants, &sound) {
            sound = plants;
        } else {
            warnings.extend(notes);
        }
        let stretches =
            sound.iter().filter(is_usable).map(|log| stretch(log, k + m)).collect::<Result<Vec<_>>>()?;
        let ends = |at: usize| {
            let columns = stretches
                .iter()
                .map(|own| if at < d { own.outputs.column(at) } else { own.inputs.column(at - d) });
            columns.fold((f64::MAX, f64::MIN), |(low, high), column| {
                (low.min(column.min()), high.max(column.max()))
            })
        };
        let mut names = Names::default();
        (names.outputs, names.inputs) = (logs.states.clone(), logs.inputs.clone());
        names.signals = logs.signals.iter().take(m).cloned().collect();
        names.time = if logs.sample_time.is_some() { "s" } else { "rows of the log" }.into();
        let data = Self {
            ends: (0..d + k + m).map(ends).collect(),
            stretches,
            shape: (d, k, m),
            names: names.complete((d, k, m))?,
            dt: logs.sample_time,
            logged,
        };
        match (0..d + k + m).find(|at| data.range(*at) <= 0.0) {
            Some(at) => Err(crate::undetermined(format!("`{}` never changes", data.headings()[at]))),
            None => Ok(data),
        }
    }

    fn headings(&self) -> Vec<String> {
        [&self.names.outputs[..], &self.names.inputs, &self.names.signals].concat()
    }

    /// Of an output, or past those of an input.
    pub(crate) fn range(&self, at: usize) -> f64 {
        self.ends[at].1 - self.ends[at].0
    }

    /// How many of the first outputs can be held at a target.
    pub(crate) fn held(&self) -> usize {
        self.shape.0.min(self.shape.1)
    }

    /// The time that this many rows take. A clock's jitter is rounded away.
    pub(crate) fn step(&self, rows: usize) -> f64 {
        let rounded = |value: f64, digits: usize| format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
        let dt = self.dt.unwrap_or(1.0);
        let plain = if (rounded(dt, 2) / dt - 1.0).abs() < 0.002 { rounded(dt, 2) } else { dt };
        rounded(plain * rows as f64, 9)
    }

    pub(crate) fn unit(&self) -> &'static str {
        if self.dt.is_some() { "s" } else { "rows" }
    }

    /// What a law that acts at every so many `rows` would have seen: the outputs at those instants, and the mean inputs between.
    pub(crate) fn thinned(&self, rows: usize) -> Vec<Stretch> {
        let thin = |Stretch { outputs, inputs, .. }: &Stretch| {
            let steps = inputs.nrows() / rows;
            (steps > 0).then(|| Stretch {
                outputs: Matrix::from_fn(steps + 1, outputs.ncols(), |step, at| outputs[(step * rows, at)]),
                inputs: Matrix::from_fn(steps, inputs.ncols(), |step, at| {
                    inputs.view((step * rows, at), (rows, 1)).mean()
                }),
                targets: Matrix::zeros(0, 0),
            })
        };
        self.stretches.iter().filter_map(thin).collect()
    }

    /// The first `steps` of these stretches, to be fitted. They have been screened already.
    pub(crate) fn logs(&self, stretches: &[Stretch], mut steps: usize) -> Vec<Log> {
        let log = |own: &Stretch| {
            let taken = own.inputs.nrows().min(steps);
            steps -= taken;
            let log = Log::new(own.outputs.rows(0, taken + 1).into(), own.inputs.rows(0, taken).into());
            (taken > 0)
                .then(|| log.with_names(self.headings()).with_signals(self.shape.2).with_source(trust(), 0))
        };
        stretches.iter().filter_map(log).collect()
    }
}
