//! One fitted model, and what the data can vouch for in it.

use super::fit::{Fit, Signal, Solution, Term, transitions};
use super::{HeldOut, Log};
use dolqr_core::{Cost, Dynamics, Error, Matrix, Purpose, Result, Seed, lqr, matrix, stabilizing_gain};

/// An effect of fewer standard errors than this may be none.
const SIGNIFICANT: f64 = 3.0;
/// One of fewer than this may have either sign.
const SIGNED: f64 = 2.0;
/// An input follows the other columns if they leave less than this share of its variation unexplained.
const FOLLOWS: f64 = 0.2;
/// How many models are drawn from the estimate's distribution, and how many of them a gain may fail.
const DRAWS: (usize, usize) = (40, 4);

const ADD_EXCITATION: &str = "log with excitation added to the inputs";

/// The fit of the next states to the present and to `lags` past steps.
pub(super) struct Model<'a> {
    logs: &'a [Log],
    signals: &'a [Signal],
    states: usize,
    pub(super) lags: usize,
    pub(super) fit: Fit,
    pub(super) solution: Solution,
    pub(super) held_out: Option<HeldOut>,
}

impl<'a> Model<'a> {
    pub(super) fn new(logs: &'a [Log], signals: &'a [Signal], intercept: bool, lags: usize) -> Result<Self> {
        let (d, width) = (logs[0].states.ncols(), signals.len());
        let all =
            |lag, signals: std::ops::Range<usize>| signals.map(move |signal| Term::Past { signal, lag });
        // The present inputs come last, so that feedback of any kind shows as their collinearity.
        let past = all(0, 0..d).chain((1..=lags).flat_map(|lag| all(lag, 0..width))).chain(all(0, d..width));
        let terms: Vec<Term> = intercept.then_some(Term::One).into_iter().chain(past).collect();
        let count = transitions(logs, lags).count();
        if count <= terms.len() {
            let cause =
                format!("have {count} transitions, but this model needs at least {}", terms.len() + 1);
            return Err(Error::invalid("the logs", cause));
        }
        let (mut early, training) = (Fit::new(terms, d, signals), count - count / 5);
        early.add(transitions(logs, lags).take(training));
        let mut fit = early.clone();
        fit.add(transitions(logs, lags).skip(training));
        // In exact data a past state can follow from other past steps. It then adds nothing.
        while let Some(at) = fit.first_collinear() {
            if !matches!(fit.terms[at], Term::Past { signal, lag: 1.. } if signal < d)
                && !is_redundant_input(&fit, at, d)
            {
                return Err(collinear(&fit, at, &logs[0], ""));
            }
            let others = || (0..fit.regressors).filter(|other| *other != at);
            (early, fit) = (early.with_regressors(others()), fit.with_regressors(others()));
        }
        if let Some(at) =
            (fit.regressors + d - width..fit.regressors).find(|at| is_rounded_sum(&fit, *at, signals))
        {
            return Err(collinear(&fit, at, &logs[0], " up to rounding"));
        }
        let solution = fit.solve().ok_or_else(|| Error::invalid("the logs", "do not determine a model"))?;
        let held_out = early.solve().filter(|_| training < count);
        let held_out =
            held_out.map(|early| hold_out(&early.model, &fit.terms, transitions(logs, lags).skip(training)));
        Ok(Self { logs, signals, states: d, lags, fit, solution, held_out })
    }

    /// The length of `z = (x, x and u one step ago, x and u two steps ago, ...)`.
    pub(super) fn size(&self) -> usize {
        self.states + self.lags * self.signals.len()
    }

    /// How many inputs a controller sets. The others are measured.
    pub(super) fn inputs(&self) -> usize {
        self.signals.len() - self.states - self.logs[0].signals
    }

    /// The place of a signal in `(z, u)`.
    fn place(&self, signal: usize, lag: usize) -> usize {
        match lag {
            0 if signal < self.states => signal,
            0 => self.size() + signal - self.states,
            _ => self.states + (lag - 1) * self.signals.len() + signal,
        }
    }

    /// Values that go with the regressors, as the `A`, `B` and `c` of `z`.
    pub(super) fn spread_out(&self, values: &Matrix) -> (Matrix, Matrix, Option<Vec<f64>>) {
        let (size, inputs) = (self.size(), self.signals.len() - self.states);
        let (mut stacked, mut offset) = (Matrix::zeros(size, size + inputs), None);
        for (term, column) in self.fit.terms.iter().zip(values.column_iter()) {
            match *term {
                Term::Past { signal, lag } => {
                    stacked.view_mut((0, self.place(signal, lag)), (self.states, 1)).copy_from(&column)
                }
                _ => offset = Some((0..size).map(|i| column.get(i).copied().unwrap_or(0.0)).collect()),
            }
        }
        (stacked.columns(0, size).into(), stacked.columns(size, inputs).into(), offset)
    }

    /// The plant in `z` that has these coefficients. Its other rows move each signal a step into the past.
    pub(super) fn dynamics(&self, coefficients: &Matrix) -> Result<Dynamics> {
        let (mut a, mut b, _) = self.spread_out(coefficients);
        for (lag, signal) in
            (0..self.lags).flat_map(|lag| (0..self.signals.len()).map(move |signal| (lag, signal)))
        {
            let (to, from) = (self.place(signal, lag + 1), self.place(signal, lag));
            match from.checked_sub(self.size()) {
                Some(input) => b[(to, input)] = 1.0,
                None => a[(to, from)] = 1.0,
            }
        }
        Dynamics::new(a, b.columns(0, self.inputs()).into())
    }

    pub(super) fn standard_errors(&self) -> Matrix {
        let noise = self.fit.noise_root();
        Matrix::from_fn(self.states, self.fit.regressors, |i, j| {
            noise.row(i).norm() * self.solution.spread.row(j).norm()
        })
    }

    /// Warns of each input whose effect may be none. False if that is for lack of excitation, or if no
    /// input has an effect.
    pub(super) fn determines_inputs(&self, warnings: &mut Vec<String>) -> bool {
        let (errors, mut is_determined, mut has_effect) = (self.standard_errors(), true, false);
        for input in self.states..self.signals.len() {
            let is_own =
                |at: &usize| matches!(self.fit.terms[*at], Term::Past { signal, .. } if signal == input);
            let shows = |by: f64| {
                let exceeds =
                    |at| (0..self.states).any(|i| self.solution.model[(i, at)].abs() > by * errors[(i, at)]);
                (0..self.fit.regressors).filter(is_own).any(exceeds)
            };
            let is_measured = input >= self.states + self.inputs();
            has_effect |= !is_measured && shows(SIGNED);
            if shows(SIGNIFICANT) {
                continue;
            }
            let (name, at) = (self.logs[0].name(input), self.fit.regressors + input - self.signals.len());
            if is_measured {
                warnings.push(format!("the effect of {name} is within {SIGNIFICANT} standard errors of none, so its part of E is poorly determined"));
                continue;
            }
            let follows = self.solution.spread.row(at).norm().recip() < FOLLOWS * self.fit.variation(at);
            warnings.push(match follows {
                true => format!("{name} follows the other columns, as under feedback, so B is not determined and there is no K0: {ADD_EXCITATION}"),
                false => format!("the effect of {name} is within {SIGNIFICANT} standard errors of none, so its part of B is poorly determined: log for longer, or move it more"),
            });
            is_determined &= !follows;
        }
        if is_determined && !has_effect {
            warnings.push("not even the sign of B is known, so there is no K0".into());
        }
        is_determined && has_effect
    }

    /// `Q` and `R` by Bryson's rule, which does not depend on units.
    pub(super) fn weights(&self) -> (Matrix, Matrix) {
        let weights = |size, signals: &[Signal]| {
            Matrix::from_fn(size, size, |i, j| {
                signals.get(i).filter(|_| i == j).map_or(0.0, |signal| signal.range.powi(-2))
            })
        };
        let (states, inputs) = self.signals.split_at(self.states);
        (weights(self.size(), states), weights(self.inputs(), inputs))
    }

    /// The mean of `(z, u) (z, u)'`. With an intercept it is about their mean, as only that part of the
    /// data tells of `A` and `B`.
    pub(super) fn second_moment(&self) -> Matrix {
        let size = self.size() + self.signals.len() - self.states;
        let (mut moment, products) = (Matrix::zeros(size, size), self.fit.mean_products());
        let places = || {
            self.fit.terms[..self.fit.regressors].iter().enumerate().filter_map(|(at, term)| match *term {
                Term::Past { signal, lag } => Some((at, self.place(signal, lag))),
                _ => None,
            })
        };
        for ((i, row), (j, column)) in places().flat_map(|row| places().map(move |column| (row, column))) {
            moment[(row, column)] = products[(i, j)];
        }
        moment
    }

    /// The Riccati gain for [`weights`](Self::weights). A zero gain would be too bold for a model that is
    /// stable only by the error of its estimate.
    pub(super) fn initial_gain(&self, dynamics: &Dynamics) -> Option<Matrix> {
        let (state, input) = self.weights();
        let optimal = Cost::new(state, input).and_then(|cost| lqr(dynamics, &cost));
        optimal.map(|optimal| optimal.gain).or_else(|_| stabilizing_gain(dynamics)).ok()
    }

    /// Whether a gain on the first entries of `z` stabilises the plant with these coefficients.
    pub(super) fn is_held_by(&self, gain: &Matrix, coefficients: &Matrix) -> bool {
        let gain = gain.clone().resize_horizontally(self.size(), 0.0);
        let closed = self.dynamics(coefficients).and_then(|dynamics| dynamics.closed_loop(&gain));
        closed.is_ok_and(|closed| matrix::spectral_radius(&closed) < 1.0)
    }

    /// Whether the gain also stabilises nearly all the models that the data allow.
    pub(super) fn vouches_for(&self, gain: &Matrix) -> bool {
        let (Solution { model, spread }, noise) = (&self.solution, self.fit.noise_root());
        let mut stream = Seed::new(0, 0, 0).stream(Purpose::Internal);
        let draw = |_| {
            model
                + &noise
                    * Matrix::from_fn(model.nrows(), model.ncols(), |_, _| stream.normal())
                    * spread.transpose()
        };
        (0..DRAWS.0).map(draw).filter(|drawn| !self.is_held_by(gain, drawn)).nth(DRAWS.1).is_none()
    }
}

/// Whether a past input is collinear only by the plant's own law, which ties it to a later state.
/// If earlier inputs and states alone explain it, the logs lack excitation.
fn is_redundant_input(fit: &Fit, at: usize, states: usize) -> bool {
    let Term::Past { lag: own @ 1.., .. } = fit.terms[at] else { return false };
    partners(fit, at)
        .any(|other| matches!(fit.terms[other], Term::Past { signal, lag } if signal < states && lag < own))
}

/// Whether all that sets a column apart from a sum of earlier ones is the rounding of their digits.
fn is_rounded_sum(fit: &Fit, at: usize, signals: &[Signal]) -> bool {
    let rounding = |column: usize| match fit.terms[column] {
        Term::Past { signal, .. } => signals[signal].rounding,
        _ => 0.0,
    };
    let weights = fit.explanation(at).into_iter().chain([1.0]).enumerate();
    let variance: f64 = weights.map(|(column, weight)| (weight * rounding(column)).powi(2)).sum();
    fit.unexplained(at, at) < (2.0 * (variance * fit.count as f64).sqrt()).min(FOLLOWS * fit.variation(at))
}

/// The earlier columns that help to explain a collinear one.
fn partners(fit: &Fit, at: usize) -> impl Iterator<Item = usize> {
    let (weights, least) =
        (fit.explanation(at), (1e3 * fit.negligible(at)).max(2.0 * fit.unexplained(at, at)));
    (0..at).filter(move |other| weights[*other].abs() * fit.variation(*other) > least)
}

fn collinear(fit: &Fit, at: usize, log: &Log, nearly: &str) -> Error {
    let name = |column: usize| match fit.terms[column] {
        Term::Past { signal, lag: 0 } => log.name(signal),
        Term::Past { signal, lag } => format!("{} at lag {lag}", log.name(signal)),
        _ => "the intercept".into(),
    };
    Error::invalid(
        partners(fit, at).chain([at]).map(name).collect::<Vec<_>>().join(", "),
        format!(
            "are collinear{nearly}, as under feedback, so their effects are not determined: leave one out, or {ADD_EXCITATION}"
        ),
    )
}

fn hold_out<'a>(model: &Matrix, terms: &[Term], rest: impl Iterator<Item = (&'a Log, usize)>) -> HeldOut {
    let states = model.nrows();
    let (mut transitions, mut fitted, mut unchanged) = (0, vec![0.0; states], vec![0.0; states]);
    for (log, step) in rest {
        transitions += 1;
        for i in 0..states {
            let predicted: f64 =
                model.row(i).iter().zip(terms).map(|(weight, term)| weight * term.at(log, step)).sum();
            fitted[i] += (log.signal(i, step + 1) - predicted).powi(2);
            unchanged[i] += (log.signal(i, step + 1) - log.signal(i, step)).powi(2);
        }
    }
    let root_mean = |sums: Vec<f64>| sums.iter().map(|sum| (sum / transitions as f64).sqrt()).collect();
    HeldOut { transitions, rms_error: root_mean(fitted), no_change_rms_error: root_mean(unchanged) }
}
