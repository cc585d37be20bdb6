//! A plant as the learner sees it.

use dolqr_core::{Error, Matrix, Purpose, Result, Seed, matrix};

/// How many models stand for the error of a fit. With 39, the second from each end are its 5% and 95% points.
const DRAWS: usize = 39;
/// The longest dead time.
const LONGEST_DELAY: usize = 1000;

/// An ARX model, with the error of its coefficients:
///
/// ```text
/// y[t+1] = sum_i measurements[i] y[t-i] + sum_j (actions[j] u + signals[j] s)[t-delay-j] + constant + w[t]
/// ```
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Model {
    /// One or more, each `d x d`.
    pub measurements: Vec<Matrix>,
    /// One or more, each `d x k`.
    pub actions: Vec<Matrix>,
    /// As many as `actions`, each with a column for every measured signal.
    pub signals: Vec<Matrix>,
    /// The steps that pass before an input begins to act.
    pub delay: usize,
    /// For the present load.
    pub constant: Vec<f64>,
    /// `W`, the covariance of `w`.
    pub noise: Matrix,
    /// `G`, such that the coefficients have the covariance `G ⊗ W`. Its order is the measurements from the newest back,
    /// and then each step's actions and signals. `None` if the model is taken as exact.
    pub covariance: Option<Matrix>,
    /// How many inputs have not yet shown any effect in the data. Their dead time may be longer than the model's.
    pub unseen_inputs: usize,
}

impl Model {
    /// An exact model with no signals, constant or noise.
    pub fn new(measurements: Vec<Matrix>, actions: Vec<Matrix>, delay: usize) -> Result<Self> {
        let d = measurements.first().map_or(0, Matrix::nrows);
        let (signals, noise) = (vec![Matrix::zeros(d, 0); actions.len()], Matrix::zeros(d, d));
        let model = Self {
            measurements,
            actions,
            signals,
            delay,
            constant: vec![0.0; d],
            noise,
            covariance: None,
            unseen_inputs: 0,
        };
        model.check().map(|()| model)
    }

    /// From coefficients in the order of [`covariance`](Self::covariance), which must have whole steps.
    #[doc(hidden)]
    pub fn of_regressors(
        coefficients: &Matrix,
        (measurements, delay): (usize, usize),
        (inputs, signals): (usize, usize),
    ) -> Self {
        let d = coefficients.nrows();
        let blocks = |starts: &mut dyn Iterator<Item = usize>, width: usize| {
            starts.map(|start| coefficients.columns(start, width).into_owned()).collect()
        };
        let steps = || (d * measurements..coefficients.ncols()).step_by(inputs + signals);
        Self {
            measurements: blocks(&mut (0..measurements).map(|lag| lag * d), d),
            actions: blocks(&mut steps(), inputs),
            signals: blocks(&mut steps().map(|start| start + inputs), signals),
            delay,
            constant: vec![0.0; d],
            noise: Matrix::zeros(d, d),
            covariance: None,
            unseen_inputs: 0,
        }
    }

    /// The numbers of outputs, inputs and signals.
    pub fn shape(&self) -> (usize, usize, usize) {
        let width = |blocks: &[Matrix]| blocks.first().map_or(0, Matrix::ncols);
        (width(&self.measurements), width(&self.actions), width(&self.signals))
    }

    /// Fails if its parts do not fit each other, or are not finite.
    pub(crate) fn check(&self) -> Result<()> {
        let (d, k, m) = self.shape();
        if d == 0 || k == 0 || self.signals.len() != self.actions.len() || self.delay > LONGEST_DELAY {
            let cause = format!(
                "must have measurements and actions, as many steps of signals as of actions, and a delay of at most {LONGEST_DELAY}"
            );
            return Err(Error::invalid("the model", cause));
        }
        check_all("the model's measurements", &self.measurements, d, d)?;
        check_all("the model's actions", &self.actions, d, k)?;
        check_all("the model's signals", &self.signals, d, m)?;
        check_list("the model's constant", &self.constant, d)?;
        matrix::check("the model's noise", &self.noise, d, d)?;
        let n = self.coefficients().ncols();
        check_all("the model's covariance", self.covariance.as_slice(), n, n)
    }

    fn coefficients(&self) -> Matrix {
        let inputs = self.actions.iter().zip(&self.signals).flat_map(|(actions, signals)| [actions, signals]);
        side_by_side(self.shape().0, self.measurements.iter().chain(inputs))
    }

    /// Models that the data allow, which are the same at every call. An exact model has none.
    pub(crate) fn draws(&self) -> Vec<Self> {
        let Some(covariance) = &self.covariance else { return Vec::new() };
        let ((d, k, m), mean) = (self.shape(), self.coefficients());
        let (left, right) = (matrix::square_root(&self.noise), matrix::square_root(covariance).transpose());
        let mut stream = Seed::new(0, 0, 0).stream(Purpose::Internal);
        let draw = |_| {
            let error = &left * Matrix::from_fn(d, mean.ncols(), |_, _| stream.normal()) * &right;
            Self::of_regressors(&(&mean + error), (self.measurements.len(), self.delay), (k, m))
        };
        (0..DRAWS).map(draw).collect()
    }

    /// Whether every output settles when the inputs stand still.
    pub(crate) fn is_stable(&self) -> bool {
        let (d, n) = (self.shape().0, self.shape().0 * self.measurements.len());
        let mut companion = Matrix::from_fn(n, n, |i, j| f64::from(i == j + d));
        companion.rows_mut(0, d).copy_from(&side_by_side(d, &self.measurements));
        matrix::spectral_radius(&companion) < 1.0 - 1e-9
    }

    /// The next measurement without noise. The past steps end with the newest, and any before the first count as that.
    /// A step of `inputs` is its action, and then its signals unless they are zero.
    #[doc(hidden)]
    pub fn predict(&self, measurements: &[Vec<f64>], inputs: &[Vec<f64>]) -> Vec<f64> {
        let mut next = self.constant.clone();
        let mut add = |gain: &Matrix, values: &[f64]| {
            for (column, value) in gain.column_iter().zip(values) {
                next.iter_mut().zip(column).for_each(|(next, gain)| *next += gain * value);
            }
        };
        for (lag, gain) in self.measurements.iter().enumerate() {
            add(gain, &measurements[measurements.len().saturating_sub(lag + 1)]);
        }
        for (lag, (actions, signals)) in self.actions.iter().zip(&self.signals).enumerate() {
            let step = &inputs[inputs.len().saturating_sub(self.delay + lag + 1)];
            add(actions, step);
            add(signals, &step[actions.ncols()..]);
        }
        next
    }
}

/// The 5% and 95% points of a figure over the [draws](Model::draws), widened to hold its `estimate`.
pub(crate) fn range(estimate: f64, drawn: impl Iterator<Item = f64>) -> [f64; 2] {
    let mut drawn: Vec<f64> = drawn.collect();
    drawn.sort_by(f64::total_cmp);
    let tail = drawn.len() / 20;
    let [low, high] = [drawn.get(tail), drawn.iter().nth_back(tail)].map(|end| *end.unwrap_or(&estimate));
    [low.min(estimate), high.max(estimate)]
}

pub(crate) fn side_by_side<'a>(rows: usize, blocks: impl IntoIterator<Item = &'a Matrix>) -> Matrix {
    let entries: Vec<f64> = blocks.into_iter().flatten().copied().collect();
    Matrix::from_vec(rows, entries.len() / rows, entries)
}

pub(crate) fn check_all(name: &str, blocks: &[Matrix], rows: usize, columns: usize) -> Result<()> {
    blocks.iter().try_for_each(|block| matrix::check(name, block, rows, columns))
}

pub(crate) fn check_list(name: &str, values: &[f64], length: usize) -> Result<()> {
    if values.len() != length {
        return Err(Error::invalid(name, format!("must have {length} entries, but has {}", values.len())));
    }
    match values.iter().position(|value| value.is_nan() || value.abs() > 1e100) {
        Some(at) => Err(Error::invalid(name, format!("is not finite: entry {} is {:e}", at + 1, values[at]))),
        None => Ok(()),
    }
}
