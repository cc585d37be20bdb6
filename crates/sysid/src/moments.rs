use dolqr_core::Matrix;
use dolqr_core::dense::add_outer;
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
        add_outer([&mut self.packed], &transition[..2 * self.states + self.inputs]);
    }

    /// Whether they are of this many states and inputs, as those that were read may not be.
    #[doc(hidden)]
    pub fn fits(&self, states: usize, inputs: usize) -> bool {
        (self.states, self.inputs, self.packed.len()) == (states, inputs, packed_length(2 * states + inputs))
    }

    /// The sum of `v v'`.
    #[doc(hidden)]
    pub fn sums(&self) -> Matrix {
        let size = 2 * self.states + self.inputs;
        let mut full = Matrix::zeros(size, size);
        unpack(&self.packed, &mut full);
        full.fill_upper_triangle_with_lower_triangle();
        full
    }

    /// `sum z z' + ridge I` and `sum x' z'`, where `z = (x, u)`.
    pub(crate) fn normal_equations(&self, ridge: f64) -> (Matrix, Matrix) {
        let (d, n, full) = (self.states, self.states + self.inputs, self.sums());
        (full.view((0, 0), (n, n)) + Matrix::identity(n, n) * ridge, full.view((n, 0), (d, n)).into())
    }
}

fn packed_length(size: usize) -> usize {
    size * (size + 1) / 2
}

fn unpack(mut packed: &[f64], lower: &mut Matrix) {
    let size = lower.nrows();
    for (j, column) in lower.as_mut_slice().chunks_exact_mut(size).enumerate() {
        let (own, later) = packed.split_at(size - j);
        column[j..].copy_from_slice(own);
        packed = later;
    }
}
