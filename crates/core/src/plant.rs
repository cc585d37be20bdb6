use crate::cache::Prefetch;
use crate::dense::{apply, copy};
use crate::{Cost, Dynamics, Error, Matrix, Purpose, Result, Seed, Stream, lyapunov, matrix};
use serde::{Deserialize, Serialize};

/// The distribution of the disturbance. Each has zero mean and covariance `W`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Noise {
    /// Gaussian, as in the paper.
    #[default]
    Gaussian,
    /// Bounded: independent uniform components, coloured by a factor of `W`.
    Uniform,
    /// Heavy-tailed: independent Student's t components with these degrees of freedom, above 2.
    StudentT(f64),
}

/// The simulated truth, `x' = A x + B u + w`.
#[derive(Debug, Clone, PartialEq)]
pub struct Plant {
    dynamics: Dynamics,
    covariance: Matrix,
    noise: Noise,
}

impl Plant {
    /// Checks that the covariance `W` is `d x d` and positive semidefinite.
    pub fn new(dynamics: Dynamics, covariance: &Matrix, noise: Noise) -> Result<Self> {
        let covariance = matrix::semidefinite("W", covariance, dynamics.states())?;
        if let Noise::StudentT(freedom) = noise
            && !(freedom > 2.0 && freedom.is_finite())
        {
            let cause =
                format!("must be finite and above 2 for the noise to have a covariance, but is {freedom}");
            return Err(Error::invalid("degrees_of_freedom", cause));
        }
        Ok(Self { dynamics, covariance, noise })
    }

    /// `(A, B)`.
    pub fn dynamics(&self) -> &Dynamics {
        &self.dynamics
    }

    /// `W`.
    pub fn covariance(&self) -> &Matrix {
        &self.covariance
    }

    /// The distribution of `w`.
    pub fn noise(&self) -> Noise {
        self.noise
    }

    /// The disturbances that one agent's copy of the plant meets.
    pub fn disturbances(&self, seed: Seed) -> Disturbances {
        let size = self.dynamics.states();
        let student = match self.noise {
            Noise::StudentT(freedom) => {
                rand_distr::StudentT::new(freedom).ok().map(|t| (t, (1.0 - 2.0 / freedom).sqrt()))
            }
            _ => None,
        };
        Disturbances {
            stream: seed.stream(Purpose::Disturbance),
            factor: matrix::square_root(&self.covariance),
            uniform: self.noise == Noise::Uniform,
            student,
            draws: vec![0.0; 2 * size],
        }
    }

    /// `next = A state + B action + disturbance`. The slices have `d`, `k`, `d` and `d` entries.
    #[inline]
    pub fn step(&self, state: &[f64], action: &[f64], disturbance: &[f64], next: &mut [f64]) {
        copy(next, disturbance);
        self.dynamics.advance(next, state, action);
    }

    /// The steady-state cost per step of `u = +K x`. Fails if the gain does not stabilise.
    pub fn average_cost(&self, gain: &Matrix, cost: &Cost) -> Result<f64> {
        cost.check_shape(self.dynamics.states(), self.dynamics.inputs())?;
        let steady = lyapunov(&self.dynamics.closed_loop(gain)?, &self.covariance)?;
        Ok(steady.dot(&(cost.state() + gain.tr_mul(cost.input()) * gain)))
    }
}

/// One agent's sequence of disturbances.
#[derive(Debug, Clone)]
pub struct Disturbances {
    stream: Stream,
    factor: Matrix,
    uniform: bool,
    /// The distribution, and the scale that gives it unit variance.
    student: Option<(rand_distr::StudentT<f64>, f64)>,
    draws: Vec<f64>,
}

impl Disturbances {
    /// The next `w`.
    #[inline]
    pub fn draw(&mut self) -> &[f64] {
        let (white, colored) = self.draws.split_at_mut(self.factor.nrows());
        for white in white.iter_mut() {
            *white = match &self.student {
                Some((student, scale)) => scale * self.stream.sample(student),
                None if self.uniform => 12f64.sqrt() * (self.stream.uniform() - 0.5),
                None => self.stream.normal(),
            };
        }
        apply(colored, &self.factor, white);
        colored
    }
}

impl Prefetch for Disturbances {
    #[inline]
    fn prefetch(&self) {
        self.factor.prefetch();
        self.draws.prefetch();
    }
}
