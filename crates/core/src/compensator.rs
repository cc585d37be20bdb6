//! Linear controllers with state.

use crate::dense::{add_applied, apply};
use crate::{Cost, Dynamics, Error, Matrix, Result, lqr, matrix};
use serde::{Deserialize, Serialize};

/// A mode this near to the unit circle does not count as decaying.
const MARGIN: f64 = 1e-9;

/// A linear controller with state, on the error `e = y - target`:
///
/// ```text
/// u  = u0 + C x + D e
/// x' = A x + B e + L (clipped u - u)
/// ```
///
/// `u0` is zero unless [given](Self::with_rest), and `L` is the anti-windup gain. The caller keeps `x`, which starts as zero. [`Pid`](crate::Pid) builds the usual ones.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Compensator {
    a: Matrix,
    b: Matrix,
    c: Matrix,
    d: Matrix,
    anti_windup: Matrix,
    /// The last states remember past errors. This gives them for an error that has always been the same.
    settled: Matrix,
    /// `u0`, or empty.
    #[serde(default)]
    rest: Vec<f64>,
}

impl Compensator {
    /// `u = +K e`, which has no state.
    pub fn gain(gain: &Matrix) -> Self {
        let (k, d) = gain.shape();
        let [a, b, c, anti_windup, settled] =
            [(0, 0), (0, d), (k, 0), (0, k), (0, d)].map(|(rows, columns)| Matrix::zeros(rows, columns));
        Self { a, b, c, d: gain.clone(), anti_windup, settled, rest: Vec::new() }
    }

    /// Checks that `A` is `n x n`, `B` is `n x d`, `C` is `k x n` and `D` is `k x d`, and chooses `L`.
    ///
    /// While the input is clipped the state follows `A - L C`, so `L` is the first of these that makes
    /// that stable: `B D^+` (Hanus's conditioning, under which an integrator settles at the limit),
    /// zero, and the steady Kalman gain. Fails if none does.
    pub fn new(a: Matrix, b: Matrix, c: Matrix, d: Matrix) -> Result<Self> {
        check(&a, &b, &c, &d)?;
        if a.is_empty() {
            return Ok(Self::gain(&d));
        }
        let (anti_windup, settled) = (anti_windup(&a, &b, &c, &d)?, Matrix::zeros(0, d.ncols()));
        Ok(Self { a, b, c, d, anti_windup, settled, rest: Vec::new() })
    }

    /// As [`new`](Self::new), for `dx/dt = A x + B e`, sampled every `dt` with the error held in between.
    pub fn sampled(a: Matrix, b: Matrix, c: Matrix, d: Matrix, dt: f64) -> Result<Self> {
        check(&a, &b, &c, &d)?;
        if a.is_empty() {
            return Ok(Self::gain(&d));
        }
        let held = Dynamics::new(a, b)?.discretize(dt)?;
        Self::new(held.a().clone(), held.b().clone(), c, d)
    }

    /// The same with another `L`, which is `n x k`. Zero lets it wind up.
    pub fn with_anti_windup(mut self, gain: Matrix) -> Result<Self> {
        matrix::check("L", &gain, self.order(), self.d.nrows())?;
        self.anti_windup = gain;
        Ok(self)
    }

    /// The same with `u0`, its action at rest, which has an entry for each input.
    pub fn with_rest(mut self, rest: &[f64]) -> Result<Self> {
        let (found, inputs) = (rest.len(), self.d.nrows());
        if found != inputs {
            let cause = format!("must have {inputs} entries, one for each input, but has {found}");
            return Err(Error::invalid("u0", cause));
        }
        matrix::check("u0", &Matrix::from_column_slice(inputs, 1, rest), inputs, 1)?;
        self.rest = if rest.iter().any(|value| *value != 0.0) { rest.to_vec() } else { Vec::new() };
        Ok(self)
    }

    /// `u0`, unless that is zero.
    #[inline]
    pub fn rest(&self) -> Option<&[f64]> {
        (!self.rest.is_empty()).then_some(&self.rest)
    }

    /// Adds the term `outputs (inputs e - x)`, where `x' = pole x + (1 - pole) inputs e` starts settled.
    pub(crate) fn with_washout(self, pole: f64, outputs: &Matrix, inputs: &Matrix) -> Result<Self> {
        let ((k, d), n, m) = (self.d.shape(), self.order(), inputs.nrows());
        let mut a = self.a.resize(n + m, n + m, 0.0);
        a.view_mut((n, n), (m, m)).fill_diagonal(pole);
        let (mut b, mut c) = (self.b.resize(n + m, d, 0.0), self.c.resize(k, n + m, 0.0));
        b.rows_mut(n, m).copy_from(&(inputs * (1.0 - pole)));
        c.columns_mut(n, m).copy_from(&-outputs);
        let (d, anti_windup) = (self.d + outputs * inputs, self.anti_windup.resize(n + m, k, 0.0));
        check(&a, &b, &c, &d).map(|()| Self {
            a,
            b,
            c,
            d,
            anti_windup,
            settled: inputs.clone(),
            rest: self.rest,
        })
    }

    /// `A`.
    pub fn a(&self) -> &Matrix {
        &self.a
    }

    /// `B`.
    pub fn b(&self) -> &Matrix {
        &self.b
    }

    /// `C`.
    pub fn c(&self) -> &Matrix {
        &self.c
    }

    /// `D`, the `k x d` gain on the newest error.
    pub fn d(&self) -> &Matrix {
        &self.d
    }

    /// `L`.
    pub fn anti_windup(&self) -> &Matrix {
        &self.anti_windup
    }

    /// What gives its last states for an error that has always been the same.
    #[doc(hidden)]
    pub fn settled(&self) -> &Matrix {
        &self.settled
    }

    /// `n`, the length of its state.
    pub fn order(&self) -> usize {
        self.a.nrows()
    }

    /// Call it before [`output`](Self::output) when `error` does not follow from the last: at the first
    /// step, and after a gap. A PID's derivative then gives no kick. Integrators keep their values.
    ///
    /// # Panics
    /// This, `output` and `advance` panic if a slice has the wrong length.
    pub fn start(&self, state: &mut [f64], error: &[f64]) {
        self.check_lengths(state, error, self.d.nrows());
        if !self.settled.is_empty() {
            apply(&mut state[self.order() - self.settled.nrows()..], &self.settled, error);
        }
    }

    /// `action = u0 + C state + D error`. It allocates nothing.
    pub fn output(&self, state: &[f64], error: &[f64], action: &mut [f64]) {
        self.check_lengths(state, error, action.len());
        apply(action, &self.d, error);
        if self.order() > 0 {
            add_applied(action, &self.c, state);
        }
        action.iter_mut().zip(&self.rest).for_each(|(action, rest)| *action += rest);
    }

    /// `state = A state + B error + L excess`, where `excess` is the clipped action less the output.
    /// It allocates nothing.
    pub fn advance(&self, state: &mut [f64], error: &[f64], excess: &[f64]) {
        self.check_lengths(state, error, excess.len());
        if self.order() > 0 {
            let next = &mut [0.0; Dynamics::MAX_DIMENSION][..state.len()];
            for (gain, values) in [(&self.a, &*state), (&self.b, error), (&self.anti_windup, excess)] {
                add_applied(next, gain, values);
            }
            state.copy_from_slice(next);
        }
    }

    /// Whether every part is for `d` errors and `k` inputs, as that of one that was read may not be.
    #[doc(hidden)]
    pub fn fits(&self, d: usize, k: usize) -> bool {
        let n = self.order();
        check(&self.a, &self.b, &self.c, &self.d).is_ok()
            && (self.d.shape(), self.anti_windup.shape(), self.settled.ncols()) == ((k, d), (n, k), d)
            && self.settled.nrows() <= n
            && [0, k].contains(&self.rest.len())
    }

    fn check_lengths(&self, state: &[f64], error: &[f64], inputs: usize) {
        assert_eq!((state.len(), (inputs, error.len())), (self.order(), self.d.shape()), "wrong lengths");
    }
}

fn check(a: &Matrix, b: &Matrix, c: &Matrix, d: &Matrix) -> Result<()> {
    let (n, (inputs, errors), most) = (a.nrows(), d.shape(), Dynamics::MAX_DIMENSION);
    if n > most {
        return Err(Error::invalid("A", format!("gives {n} states, but at most {most} are supported")));
    }
    if d.is_empty() || inputs.max(errors) > most {
        let cause = format!("must have from 1 to {most} rows and columns, but is {inputs} x {errors}");
        return Err(Error::invalid("D", cause));
    }
    matrix::check("A", a, n, n)?;
    matrix::check("B", b, n, errors)?;
    matrix::check("C", c, inputs, n)?;
    matrix::check("D", d, inputs, errors)
}

fn anti_windup(a: &Matrix, b: &Matrix, c: &Matrix, d: &Matrix) -> Result<Matrix> {
    let (k, n) = c.shape();
    let conditioning = matrix::solve_semidefinite(&(d * d.transpose()), &(d * b.transpose())).transpose();
    let decays = |gain: &Matrix| matrix::spectral_radius(&(a - gain * c)) < 1.0 - MARGIN;
    if let Some(gain) = [conditioning, Matrix::zeros(n, k)].into_iter().find(decays) {
        return Ok(gain);
    }
    // With `C` scaled to one, the gain does not depend on the units of the state.
    let scale = c.amax().max(f64::MIN_POSITIVE);
    let dual = Dynamics::new(a.transpose(), c.transpose() / scale)?;
    let kalman = lqr(&dual, &Cost::new(Matrix::identity(n, n), Matrix::identity(k, k))?);
    let hidden =
        "has a mode that does not decay and that C does not show: remove the states that have no effect";
    kalman.map(|found| found.gain.transpose() / -scale).map_err(|_| Error::invalid("A", hidden))
}

/// A [`Compensator`] in one loop: its state, and what it keeps between its action and the end of the step.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Playback {
    state: Vec<f64>,
    error: Vec<f64>,
    /// The output, and once the step has ended the excess.
    output: Vec<f64>,
}

impl Playback {
    /// Before the first step.
    pub fn new(compensator: &Compensator) -> Self {
        let (k, d) = compensator.d.shape();
        Self { state: vec![0.0; compensator.order()], error: vec![0.0; d], output: vec![0.0; k] }
    }

    /// Whether it has the lengths for this compensator.
    #[doc(hidden)]
    pub fn fits(&self, compensator: &Compensator) -> bool {
        (self.state.len(), (self.output.len(), self.error.len()))
            == (compensator.order(), compensator.d.shape())
    }

    /// The compensator's state.
    pub fn state(&self) -> &[f64] {
        &self.state
    }

    /// The action. `follows` says that the last step had a measurement too. An empty target is zero.
    pub fn act(
        &mut self,
        compensator: &Compensator,
        measured: &[f64],
        target: &[f64],
        follows: bool,
    ) -> &[f64] {
        self.error.copy_from_slice(measured);
        self.error.iter_mut().zip(target).for_each(|(error, wanted)| *error -= wanted);
        if !follows {
            compensator.start(&mut self.state, &self.error);
        }
        compensator.output(&self.state, &self.error, &mut self.output);
        &self.output
    }

    /// Ends the step, with the action that the plant got.
    pub fn advance(&mut self, compensator: &Compensator, applied: &[f64]) {
        self.output.iter_mut().zip(applied).for_each(|(output, applied)| *output = applied - *output);
        compensator.advance(&mut self.state, &self.error, &self.output);
    }
}
