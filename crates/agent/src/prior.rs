//! What a user knows of the plant before the agent has seen it.

use crate::Result;
use dolqr_core::{Dynamics, Error, Matrix, matrix};
use dolqr_sysid::Identified;
use dolqr_sysid::online::{Estimator, Nominal, Structure};

/// Sums of so many samples stay far from overflow, and later data still register in them.
const MOST_WEIGHT: f64 = 1e12;
/// Steps within this factor of each other are the same, as a log's clock is not exact.
const SAME_STEP: f64 = 1.05;

/// A model to start from, for [`Agent::assume`](crate::Agent::assume). It counts only as far as the agent's own data agree.
///
/// ```
/// use dolqr_agent::{Agent, Method, Prior};
/// use dolqr_core::{Dynamics, Matrix, Neighborhood, Seed};
///
/// let one = Matrix::identity(1, 1);
/// let mut agent = Agent::new(&Method::Adaptive, &(&one * -0.1), Neighborhood::alone(0), Seed::new(1, 0, 0))?;
/// agent.assume(&Prior::new(&Dynamics::new(&one * 0.9, one.clone())?, 100.0)?)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Prior {
    /// Its regressors are `(x, u, s)`, in the order of [`Identified`].
    nominal: Nominal,
    lags: usize,
    inputs: usize,
    signals: usize,
    pub(crate) sample_time: Option<f64>,
}

impl Prior {
    /// A nominal `A` and `B` that are worth `weight` samples, so that `B` is known to about `1 / sqrt(weight)` of itself.
    pub fn new(dynamics: &Dynamics, weight: f64) -> Result<Self> {
        Self::with_lags(dynamics, &Matrix::zeros(dynamics.states(), 0), 0, weight)
    }

    /// What [`identify`](dolqr_sysid::identify) found, with any lags and measured signals, worth as many samples as it had.
    pub fn of_fit(fit: &Identified) -> Result<Self> {
        let dynamics = Dynamics::new(fit.a.clone(), fit.b.clone())?;
        let prior = Self::with_lags(&dynamics, &fit.e, fit.lags, fit.transitions as f64)?;
        prior.with_noise(&fit.noise)?.with_spread(&fit.second_moment)
    }

    /// As [`new`](Self::new), with the effects `E` of measured signals, for a state that holds past steps as [`Identified`]'s does.
    #[doc(hidden)]
    pub fn with_lags(dynamics: &Dynamics, effects: &Matrix, lags: usize, weight: f64) -> Result<Self> {
        if !(1.0..=MOST_WEIGHT).contains(&weight) {
            let cause = format!("must be from 1 to {MOST_WEIGHT:e} samples, but is {weight}");
            return Err(Error::invalid("weight", cause).into());
        }
        let (size, inputs, signals) = (dynamics.states(), dynamics.inputs(), effects.ncols());
        matrix::check("E", effects, size, signals)?;
        let measured = size.saturating_sub(lags.saturating_mul(inputs + signals));
        if measured == 0 || measured % (lags + 1) != 0 {
            return Err(
                Error::invalid("lags", format!("is {lags}, which does not fit an A of {size} rows")).into()
            );
        }
        let mut stacked = dynamics.stacked().resize_horizontally(size + inputs + signals, 0.0);
        stacked.columns_mut(size + inputs, signals).copy_from(effects);
        crate::check::values("[A B]", stacked.as_slice(), stacked.len())?;
        let coefficients = stacked.rows(0, measured / (lags + 1)).into();
        let nominal = Nominal { coefficients, weight, noise: None, spread: None };
        Ok(Self { nominal, lags, inputs, signals, sample_time: None })
    }

    /// Adds the covariance `W` of the disturbance. Without it, the agent measures it on its first few steps.
    pub fn with_noise(mut self, noise: &Matrix) -> Result<Self> {
        let d = self.nominal.coefficients.nrows();
        self.nominal.noise = Some(covariance("W", noise, self.size())?.resize(d, d, 0.0));
        Ok(self)
    }

    /// Adds the mean of `[x; u] [x; u]'` over the samples that the model came from, which tells where it is sure.
    pub fn with_spread(mut self, spread: &Matrix) -> Result<Self> {
        self.nominal.spread = Some(covariance("spread", spread, self.nominal.coefficients.ncols())?);
        Ok(self)
    }

    /// Says how long its step is. An agent takes it for its own, and refuses it if it [has another](crate::Agent::set_sample_time).
    pub fn with_sample_time(self, dt: f64) -> Result<Self> {
        if !(dt > 0.0 && dt.is_finite()) {
            return Err(
                Error::invalid("sample_time", format!("must be positive and finite, but is {dt:?}")).into()
            );
        }
        Ok(Self { sample_time: Some(dt), ..self })
    }

    /// The length of its `x`.
    fn size(&self) -> usize {
        self.nominal.coefficients.ncols() - self.inputs - self.signals
    }

    /// Fails unless it is for a plant with these outputs, inputs and signals, and this step. Either may be without signals.
    #[doc(hidden)]
    pub fn check(&self, (d, k): (usize, usize), signals: usize, dt: Option<f64>) -> dolqr_core::Result<()> {
        let (states, inputs) = (self.nominal.coefficients.nrows(), self.inputs);
        let cause = if (d, k) != (states, inputs) {
            format!("has {states} states and {inputs} inputs, but the plant has {d} and {k}")
        } else if signals > 0 && ![0, signals].contains(&self.signals) {
            format!("has {} measured signals, but the plant has {signals}", self.signals)
        } else if let Some((own, dt)) = self.sample_time.zip(dt).filter(differs) {
            format!(
                "has a sample time of {own}, but the plant's is {dt}: fit it again with `--resample` at the plant's step, \
                 or if only their units differ, give the prior's `sample_time` in the plant's"
            )
        } else if self.lags > 0 && (self.nominal.noise.is_none() || self.nominal.spread.is_none()) {
            "has lags, so it needs W and second_moment too, as `identify` gives them".into()
        } else {
            return Ok(());
        };
        Err(Error::invalid("prior", cause))
    }

    /// The root mean square of an input in its samples, if that is known.
    pub(crate) fn input_size(&self, input: usize) -> Option<f64> {
        Some(self.nominal.spread.as_ref()?[(self.size() + input, self.size() + input)].sqrt())
    }

    /// Hands it over in the estimator's order. It says nothing of signals that it lacks.
    pub(crate) fn give_to(&self, estimator: &mut Estimator) {
        let (d, width) = (self.nominal.coefficients.nrows(), self.inputs + self.signals);
        let first_of = |lag: usize| d + (lag - 1) * (d + width);
        let measurements = (0..=self.lags).flat_map(|lag| {
            (0..d).map(move |output| Some(output + if lag == 0 { 0 } else { first_of(lag) }))
        });
        let wanted = estimator.tracks[0].history.inputs;
        let inputs = (0..=self.lags).flat_map(|lag| {
            let first = if lag == 0 { self.size() } else { first_of(lag) + d };
            (0..wanted).map(move |input| (input < width).then_some(first + input))
        });
        let places: Vec<Option<usize>> = measurements.chain(inputs).collect();
        let (own, n) = (&self.nominal, places.len());
        let coefficients = Matrix::from_fn(d, n, |i, j| places[j].map_or(0.0, |j| own.coefficients[(i, j)]));
        let spread = own.spread.as_ref().map(|spread| {
            Matrix::from_fn(n, n, |i, j| places[i].zip(places[j]).map_or(0.0, |at| spread[at]))
        });
        let structure = Structure { measurements: self.lags + 1, delay: 0, actions: self.lags + 1 };
        estimator.assume(Nominal { coefficients, spread, ..own.clone() }, structure);
    }
}

fn covariance(name: &str, given: &Matrix, size: usize) -> Result<Matrix> {
    let checked = matrix::semidefinite(name, given, size)?;
    crate::check::values(name, checked.as_slice(), size * size)?;
    Ok(checked)
}

/// Whether two sample times are further apart than a clock's jitter explains.
pub(crate) fn differs((own, dt): &(f64, f64)) -> bool {
    (own / dt).max(dt / own) > SAME_STEP
}
