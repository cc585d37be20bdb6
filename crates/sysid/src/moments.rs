use dolqr_core::dense::{add_scaled, cholesky, product, solve_lower, solve_lower_transposed, view};
use dolqr_core::{Dynamics, Matrix, Result};
use serde::{Deserialize, Serialize};

/// The sufficient statistics of least squares: the sum of `v v'` over transitions `v = (x, u, x')`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Moments {
    states: usize,
    inputs: usize,
    /// The lower triangle by columns.
    packed: Vec<f64>,
}

impl Moments {
    /// No data yet.
    pub fn new(states: usize, inputs: usize) -> Self {
        Self { states, inputs, packed: vec![0.0; packed_length(2 * states + inputs)] }
    }

    /// Adds one transition: the state, the action and the next state, end to end.
    #[inline]
    pub fn record(&mut self, transition: &[f64]) {
        add_outer(&mut self.packed, &transition[..2 * self.states + self.inputs]);
    }

    /// `sum z z' + ridge I` and `sum x' z'`, where `z = (x, u)`.
    pub(crate) fn normal_equations(&self, ridge: f64) -> (Matrix, Matrix) {
        let (d, n) = (self.states, self.states + self.inputs);
        let mut full = Matrix::zeros(n + d, n + d);
        unpack(&self.packed, &mut full);
        full.fill_upper_triangle_with_lower_triangle();
        (full.view((0, 0), (n, n)) + Matrix::identity(n, n) * ridge, full.view((n, 0), (d, n)).into())
    }
}

pub(crate) fn packed_length(size: usize) -> usize {
    size * (size + 1) / 2
}

#[inline]
pub(crate) fn add_outer(mut packed: &mut [f64], mut vector: &[f64]) {
    while let [first, rest @ ..] = vector {
        let (column, later) = packed.split_at_mut(vector.len());
        add_scaled(column, *first, vector);
        (packed, vector) = (later, rest);
    }
}

fn unpack(mut packed: &[f64], lower: &mut Matrix) {
    let size = lower.nrows();
    for (j, column) in lower.as_mut_slice().chunks_exact_mut(size).enumerate() {
        let (own, later) = packed.split_at(size - j);
        column[j..].copy_from_slice(own);
        packed = later;
    }
}

/// A least-squares model with its uncertainty, and the memory to refit it without allocating.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Estimate {
    /// `(A, B)`.
    pub dynamics: Dynamics,
    /// `W`, positive definite.
    pub noise: Matrix,
    /// `G`, such that the error of `[A B]` is distributed as `W^(1/2) Z G^(1/2)` for a standard Gaussian `Z`.
    pub uncertainty: Matrix,
    /// The mean of `x x'` over the data.
    pub state_moment: Matrix,
    /// How many equally weighted samples would be as informative.
    pub samples: f64,
    /// The sum of the weights: the number of samples that the average agent has recorded.
    pub weight: f64,
    joint: Matrix,
    regressors: Matrix,
    inverse: Matrix,
    coefficients: Matrix,
}

impl Estimate {
    /// Room for a model of this shape. Fails if the shape is out of range.
    pub fn new(states: usize, inputs: usize) -> Result<Self> {
        let (d, n) = (states, states + inputs);
        Ok(Self {
            dynamics: Dynamics::new(Matrix::zeros(d, d), Matrix::zeros(d, inputs))?,
            noise: Matrix::zeros(d, d),
            uncertainty: Matrix::zeros(n, n),
            state_moment: Matrix::zeros(d, d),
            samples: 0.0,
            weight: 0.0,
            joint: Matrix::zeros(n + d, n + d),
            regressors: Matrix::zeros(n, n),
            inverse: Matrix::zeros(n, n),
            coefficients: Matrix::zeros(n, d),
        })
    }

    /// Fits moments whose samples have weights with this sum and this sum of squares.
    ///
    /// One Cholesky factor of the joint moments gives the coefficients and the residual together,
    /// and its accuracy does not depend on units. False if the data do not yet suffice.
    pub(crate) fn fit(&mut self, packed: &[f64], weight: f64, squared_weight: f64) -> bool {
        let (d, n) = (self.dynamics.states(), self.regressors.nrows());
        (self.weight, self.samples) = (weight, weight * weight / squared_weight);
        if !(weight > 0.0 && self.samples >= 1.5 * (n + d) as f64) {
            return false;
        }
        unpack(packed, &mut self.joint);
        self.state_moment.zip_apply(&self.joint.view((0, 0), (d, d)), |out, v| *out = v / weight);
        self.state_moment.fill_upper_triangle_with_lower_triangle();
        // A state that no noise reaches would otherwise make the moments singular.
        (0..n + d).for_each(|i| self.joint[(i, i)] = self.joint[(i, i)] * (1.0 + 1e-12) + 1e-100);
        if !cholesky(&mut self.joint) {
            return false;
        }
        self.regressors.copy_from(&self.joint.view((0, 0), (n, n)));
        self.coefficients.tr_copy_from(&self.joint.view((n, 0), (d, n)));
        solve_lower_transposed(&self.regressors, self.coefficients.as_mut_slice());
        let (a, b) = self.dynamics.parts_mut();
        a.tr_copy_from(&self.coefficients.rows(0, d));
        b.tr_copy_from(&self.coefficients.rows(d, n - d));

        let residual = view(&self.joint).submatrix(n, n, d, d);
        product(&mut self.noise, residual, residual.transpose());
        self.noise /= weight * (1.0 - n as f64 / self.samples);
        for i in 0..d {
            // A state with no noise of its own would have no scale in the agent's coordinates.
            if self.noise[(i, i)] < 1e-9 * self.state_moment[(i, i)] {
                self.noise[(i, i)] += 1e-7 * self.state_moment[(i, i)];
            }
        }
        self.inverse.fill_with_identity();
        solve_lower(&self.regressors, self.inverse.as_mut_slice());
        product(&mut self.uncertainty, view(&self.inverse).transpose(), view(&self.inverse));
        self.uncertainty *= squared_weight / weight;
        true
    }
}
