use crate::dense::{copy, quadratic};
use crate::scratch::Scratch;
use crate::{Matrix, Result, matrix};
use serde::{Deserialize, Serialize};

/// One step's cost `(x - target)' Q (x - target) + u'Ru`. `Q` and `R` are positive semidefinite, and
/// the target is zero unless one is given. It may also charge for [moving the input](Self::with_move).
///
/// A fleet adds up its weights, but not its targets: each plant is charged about its own agent's.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Cost {
    pub(crate) state: Matrix,
    pub(crate) input: Matrix,
    /// Empty if there is none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    target: Vec<f64>,
    #[serde(default, rename = "move", skip_serializing_if = "Option::is_none")]
    pub(crate) moves: Option<Box<Matrix>>,
}

impl Cost {
    /// Checks that `Q` and `R` are symmetric and positive semidefinite, up to rounding.
    pub fn new(state: Matrix, input: Matrix) -> Result<Self> {
        Ok(Self {
            state: matrix::semidefinite("Q", &state, state.nrows())?,
            input: matrix::semidefinite("R", &input, input.nrows())?,
            target: Vec::new(),
            moves: None,
        })
    }

    /// The cost that charges nothing.
    pub fn zero(states: usize, inputs: usize) -> Self {
        Self {
            state: Matrix::zeros(states, states),
            input: Matrix::zeros(inputs, inputs),
            target: Vec::new(),
            moves: None,
        }
    }

    /// The same weights about a set-point, which must be finite and have an entry for each state.
    pub fn with_target(mut self, target: &[f64]) -> Result<Self> {
        let (found, states) = (target.len(), self.state.nrows());
        if found != states {
            let cause = format!("must have {states} entries, one for each state, but has {found}");
            return Err(crate::Error::invalid("target", cause));
        }
        matrix::check("target", &Matrix::from_column_slice(states, 1, target), states, 1)?;
        self.target = target.to_vec();
        Ok(self)
    }

    /// Adds `(u - last u)' S (u - last u)`, where the last `u` is zero before the first step.
    /// `S` is `k x k` and positive semidefinite.
    pub fn with_move(mut self, weight: Matrix) -> Result<Self> {
        self.moves = Some(Box::new(matrix::semidefinite("move", &weight, self.input.nrows())?));
        Ok(self)
    }

    /// `S`, if moves are charged.
    #[inline]
    pub fn move_weight(&self) -> Option<&Matrix> {
        self.moves.as_deref()
    }

    /// `Q`.
    #[inline]
    pub fn state(&self) -> &Matrix {
        &self.state
    }

    /// `R`.
    #[inline]
    pub fn input(&self) -> &Matrix {
        &self.input
    }

    /// The set-point, if there is one.
    #[inline]
    pub fn target(&self) -> Option<&[f64]> {
        (!self.target.is_empty()).then_some(&self.target)
    }

    /// Checks that the cost fits a plant with this many states and inputs.
    #[inline]
    pub fn check_shape(&self, states: usize, inputs: usize) -> Result<()> {
        if (self.state.nrows(), self.input.nrows()) == (states, inputs) {
            return Ok(());
        }
        matrix::check("Q", &self.state, states, states)?;
        matrix::check("R", &self.input, inputs, inputs)
    }

    /// What it costs to move the input from `last` to `action`.
    #[inline]
    pub fn charge_move(&self, last: &[f64], action: &[f64]) -> f64 {
        self.move_weight().map_or(0.0, |weight| {
            quadratic(weight, Scratch::from_fn(action.len(), 1, |i, _| action[i] - last[i]).as_slice())
        })
    }

    /// What the step costs, but for [the move](Self::charge_move).
    #[inline]
    pub fn charge(&self, state: &[f64], action: &[f64]) -> f64 {
        self.charge_about(self.target(), state, action)
    }

    /// What the step costs with these weights and another target.
    #[doc(hidden)]
    #[inline]
    pub fn charge_about(&self, target: Option<&[f64]>, state: &[f64], action: &[f64]) -> f64 {
        let deviation = match target.filter(|target| target.iter().any(|value| *value != 0.0)) {
            None => quadratic(&self.state, state),
            Some(target) => {
                let errors = Scratch::from_fn(state.len(), 1, |i, _| state[i] - target[i]);
                quadratic(&self.state, errors.as_slice())
            }
        };
        deviation + quadratic(&self.input, action)
    }

    /// `self = keep * self + weight * other`, for weights that are not negative. The target stays.
    #[doc(hidden)]
    #[inline]
    pub fn blend(&mut self, keep: f64, weight: f64, other: &Self) {
        for (own, other) in [(&mut self.state, &other.state), (&mut self.input, &other.input)] {
            let entries = own.as_mut_slice().iter_mut().zip(other.as_slice());
            if keep == 0.0 {
                entries.for_each(|(own, other)| *own = weight * other);
            } else {
                entries.for_each(|(own, other)| *own = keep * *own + weight * other);
            }
        }
        self.blend_moves(keep, weight, other);
    }

    /// With `keep` zero, it has a move weight only if `other` has.
    #[inline]
    fn blend_moves(&mut self, keep: f64, weight: f64, other: &Self) {
        #[cold]
        fn blend(own: &mut Option<Box<Matrix>>, keep: f64, weight: f64, other: Option<&Matrix>) {
            match (own.as_deref_mut(), other) {
                (Some(own), Some(other)) => {
                    own.zip_apply(other, |own, other| *own = keep * *own + weight * other)
                }
                (Some(own), None) if keep != 0.0 => *own *= keep,
                _ => *own = other.map(|other| Box::new(other * weight)),
            }
        }
        if self.moves.is_some() || other.moves.is_some() {
            blend(&mut self.moves, keep, weight, other.move_weight());
        }
    }

    /// `Q` and `R`, for a caller that keeps them positive semidefinite.
    #[doc(hidden)]
    pub fn weights_mut(&mut self) -> [&mut [f64]; 2] {
        [self.state.as_mut_slice(), self.input.as_mut_slice()]
    }

    /// Copies a cost of the same shape. It allocates only for the first target and move weight that it meets.
    #[doc(hidden)]
    #[inline]
    pub fn assign(&mut self, other: &Self) {
        copy(self.state.as_mut_slice(), other.state.as_slice());
        copy(self.input.as_mut_slice(), other.input.as_slice());
        self.assign_target(other);
        self.blend_moves(0.0, 1.0, other);
    }

    /// Sets `S`, for a caller that keeps it positive semidefinite.
    #[doc(hidden)]
    pub fn set_move_weight(&mut self, weight: Option<&Matrix>) {
        match (self.moves.as_deref_mut(), weight) {
            (Some(own), Some(weight)) => own.copy_from(weight),
            _ => self.moves = weight.cloned().map(Box::new),
        }
    }

    /// Leaves it without a target.
    #[doc(hidden)]
    pub fn clear_target(&mut self) {
        self.target.clear();
    }

    /// Takes the target of a cost of the same shape.
    #[doc(hidden)]
    #[inline]
    pub fn assign_target(&mut self, other: &Self) {
        if !(self.target.is_empty() && other.target.is_empty()) {
            self.target.clone_from(&other.target);
        }
    }

    /// `S` is scaled with `R`.
    #[inline]
    pub(crate) fn set_scaled(&mut self, base: &Self, state_weight: f64, input_weight: f64) {
        self.state.zip_apply(&base.state, |own, base| *own = state_weight * base);
        self.input.zip_apply(&base.input, |own, base| *own = input_weight * base);
        self.assign_target(base);
        self.blend_moves(0.0, input_weight, base);
    }
}
