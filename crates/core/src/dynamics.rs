use crate::dense::{Number, add_columns, add_product, view};
use crate::{Error, Matrix, Result, matrix};
use serde::{Deserialize, Serialize};

/// The pair `(A, B)` of `x' = A x + B u`, be it the truth or an estimate.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Dynamics {
    a: Matrix,
    b: Matrix,
}

impl Dynamics {
    /// The most states, and the most inputs, that a model may have.
    pub const MAX_DIMENSION: usize = 256;

    /// Checks that `a` is `d x d` and `b` is `d x k`, with `d, k >= 1` and finite entries.
    pub fn new(a: Matrix, b: Matrix) -> Result<Self> {
        for (name, count, what) in [("A", a.nrows(), "states"), ("B", b.ncols(), "inputs")] {
            if !(1..=Self::MAX_DIMENSION).contains(&count) {
                let limit = Self::MAX_DIMENSION;
                return Err(Error::invalid(
                    name,
                    format!("gives {count} {what}, but 1 to {limit} are supported"),
                ));
            }
        }
        matrix::check("A", &a, a.nrows(), a.nrows())?;
        matrix::check("B", &b, a.nrows(), b.ncols())?;
        Ok(Self { a, b })
    }

    /// Splits the `d x (d + k)` matrix `[A B]`.
    pub fn from_stacked(stacked: &Matrix) -> Result<Self> {
        let states = stacked.nrows().min(stacked.ncols());
        Self::new(stacked.columns(0, states).into(), stacked.columns_range(states..).into())
    }

    /// Samples `dx/dt = A x + B u` every `dt`, with the input held in between (zero-order hold).
    pub fn discretize(&self, dt: f64) -> Result<Self> {
        if !(dt > 0.0 && dt.is_finite()) {
            return Err(Error::invalid("dt", format!("must be positive and finite, but is {dt}")));
        }
        let (a, b) = crate::sampling::hold(&self.a, &self.b, dt)?;
        Ok(Self { a, b })
    }

    /// The same plant with state `i` counted in multiples of `units[i]`.
    pub(crate) fn in_units(&self, units: &[f64]) -> Self {
        Self {
            a: self.a.map_with_location(|i, j, v| v * units[j] / units[i]),
            b: self.b.map_with_location(|i, _, v| v / units[i]),
        }
    }

    /// `next += A state + B action`.
    #[inline(always)]
    pub(crate) fn advance<N: Number>(&self, next: &mut [N], state: &[N], action: &[N]) {
        add_columns(next, self.a.as_slice(), state);
        add_columns(next, self.b.as_slice(), action);
    }

    /// The state matrix `A`.
    #[inline]
    pub fn a(&self) -> &Matrix {
        &self.a
    }

    /// The input matrix `B`.
    #[inline]
    pub fn b(&self) -> &Matrix {
        &self.b
    }

    /// The number of states, `d`.
    #[inline]
    pub fn states(&self) -> usize {
        self.a.nrows()
    }

    /// The number of inputs, `k`.
    #[inline]
    pub fn inputs(&self) -> usize {
        self.b.ncols()
    }

    /// The `d x (d + k)` matrix `[A B]`.
    pub fn stacked(&self) -> Matrix {
        let entries = self.a.iter().chain(&self.b).copied();
        Matrix::from_iterator(self.states(), self.states() + self.inputs(), entries)
    }

    /// The Frobenius distance between the `[A B]` of two models of one shape.
    pub fn distance(&self, other: &Self) -> f64 {
        let pairs = self.a.iter().chain(&self.b).zip(other.a.iter().chain(&other.b));
        pairs.map(|(x, y)| (x - y).powi(2)).sum::<f64>().sqrt()
    }

    /// `A + B K`, after checking that the gain is `k x d` and finite.
    pub fn closed_loop(&self, gain: &Matrix) -> Result<Matrix> {
        matrix::check("K", gain, self.inputs(), self.states())?;
        let mut closed = self.a.clone();
        self.close_loop_into(&mut closed, gain);
        Ok(closed)
    }

    /// `out = A + B K`, unchecked.
    #[doc(hidden)]
    pub fn close_loop_into(&self, out: &mut Matrix, gain: &Matrix) {
        out.copy_from(&self.a);
        add_product(out, view(&self.b), view(gain));
    }

    /// Both matrices, for rewriting in place with the same shapes.
    #[doc(hidden)]
    pub fn parts_mut(&mut self) -> (&mut Matrix, &mut Matrix) {
        (&mut self.a, &mut self.b)
    }
}
