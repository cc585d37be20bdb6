//! A second model, fitted at the log's own step, on which a law must hold too.
//!
//! Under feedback, a fit is unbiased only if it sees all that the controller saw. One at a longer step does not, so it takes
//! the controller's answers to a load for that load's cause, and its error bands say nothing of this.

use crate::data::{Data, Stretch};
use crate::feedback::regress;
use dolqr_commission::Model;
use dolqr_core::Matrix;
use dolqr_core::dense::add_scaled;
use dolqr_core::scratch::{Scratch, block, transposed};

/// The most past steps of the outputs, past values of the inputs and signals, and samples that a fit has.
const MOST_ORDER: usize = 12;
const MOST_VALUES: usize = 160;
const MOST_SAMPLES: usize = 20_000;

/// How many past outputs a fit has, the dead time, and how many past inputs it has beyond as many.
type Structure = [usize; 3];

/// The sum of `v v'`, where `v` is 1, the past outputs, the past inputs and signals, and the next outputs.
struct Scatter {
    sums: Matrix,
    samples: usize,
    shape: (usize, usize, usize),
    order: usize,
    reach: usize,
}

impl Scatter {
    fn new(data: &Data, stretches: &[Stretch], order: usize, reach: usize) -> Self {
        let (d, k, m) = data.shape;
        let (size, mut samples) = (1 + (order + 1) * d + reach * (k + m), 0);
        let (mut sums, total) =
            (Matrix::zeros(size, size), stretches.iter().map(|own| own.inputs.nrows()).sum::<usize>());
        for Stretch { outputs, inputs, .. } in stretches {
            // The newest first, and near zero so that no digits are lost.
            let [y, u] = [(outputs, 0), (inputs, d)].map(|(rows, first)| {
                let row =
                    |step: usize| (0..rows.ncols()).map(move |at| rows[(step, at)] - data.ends[first + at].0);
                Vec::from_iter((0..rows.nrows()).rev().flat_map(row))
            });
            for age in (0..(inputs.nrows() + 1).saturating_sub(reach)).step_by(total / MOST_SAMPLES + 1) {
                let (next, past) = y[age * d..].split_at(d);
                let sample =
                    [&[1.0], &past[..order * d], &u[age * (k + m)..][..reach * (k + m)], next].concat();
                for (column, value) in sums.as_mut_slice().chunks_mut(size).zip(&sample) {
                    add_scaled(column, *value, &sample);
                }
                samples += 1;
            }
        }
        Self { sums, samples, shape: data.shape, order, reach }
    }

    /// The Cholesky factor of the part that a structure uses: 1, outputs, signals, inputs and the next outputs.
    fn factor(&self, [order, delay, more]: Structure) -> Option<Scratch> {
        let ((d, k, m), size) = (self.shape, self.sums.nrows());
        let step = |lag: usize| 1 + self.order * d + lag * (k + m);
        let signals = (0..order).flat_map(|lag| step(lag) + k..step(lag + 1));
        let inputs = (delay..delay + order + more).flat_map(|lag| step(lag)..step(lag) + k);
        let places = Vec::from_iter((0..=order * d).chain(signals).chain(inputs).chain(size - d..size));
        let (sums, count) = (self.sums.as_slice(), places.len());
        (delay + order + more <= self.reach && 3 * count <= self.samples).then(|| {
            Scratch::from_fn(count, count, |i, j| sums[places[j] * size + places[i]]).factor(1e-12)
        })?
    }

    /// The Bayesian information criterion.
    fn score(&self, structure: Structure) -> f64 {
        let (d, samples) = (self.shape.0, self.samples as f64);
        self.factor(structure).map_or(f64::INFINITY, |factor| {
            let regressors = factor.nrows() - d;
            let errors: f64 = (regressors..regressors + d).map(|at| factor[(at, at)].ln()).sum();
            2.0 * samples * errors + (d * regressors) as f64 * samples.ln()
        })
    }

    /// The fit whose structure scores best, as far as a search along each of its numbers in turn can tell.
    fn fit(&self) -> Option<Model> {
        let spans = std::iter::successors(Some(0), |more| Some(more + 1 + more / 3));
        let choices = [
            Vec::from_iter(1..=self.order),
            Vec::from_iter(0..self.reach),
            Vec::from_iter(spans.take_while(|more| *more < self.reach)),
        ];
        let mut best = (f64::INFINITY, [self.order.min(4), 0, 0]);
        for at in [1, 0, 2, 1, 0, 2] {
            for choice in &choices[at] {
                let mut structure = best.1;
                structure[at] = *choice;
                let score = self.score(structure);
                best = if score < best.0 { (score, structure) } else { best };
            }
        }
        let ((d, k, m), [order, delay, more], factor) = (self.shape, best.1, self.factor(best.1)?);
        let n = factor.nrows() - d;
        let mut solution = Scratch::of(block(&factor, n..n + d, 0..n).transpose());
        dolqr_core::dense::solve_lower_transposed(
            &Scratch::of(block(&factor, 0..n, 0..n)),
            solution.as_mut_slice(),
        );
        let coefficients = Scratch::of(transposed(&solution));
        let blocks = |first: usize, width: usize, count: usize| {
            (0..count).map(|lag| coefficients.columns(first + lag * width, width).into()).collect()
        };
        Model::new(blocks(1, d, order), blocks(1 + order * (d + m), k, order + more), delay).ok()
    }
}

/// The same plant, for inputs that are held and outputs that are read at every so many `rows`.
fn slowed(model: &Model, rows: usize, data: &Data) -> Option<Model> {
    let ((d, k, _), order) = (model.shape(), model.measurements.len());
    // From these past outputs, and with this input held for the first step.
    let response = |mut outputs: Vec<Vec<f64>>, pulsed: Option<usize>, steps: usize| {
        let mut inputs = vec![vec![0.0; k]];
        for row in 0..steps * rows {
            inputs.push((0..k).map(|at| f64::from(row < rows && Some(at) == pulsed)).collect());
            outputs.push(model.predict(&outputs, &inputs));
        }
        Vec::from_iter(outputs.into_iter().skip(order - 1).step_by(rows))
    };
    // The new polynomial of the outputs is the one that every free response obeys.
    let free = Vec::from_iter((0..order * d).map(|place| {
        let start = |lag: usize| (0..d).map(|at| f64::from(lag * d + at == place) * data.range(at)).collect();
        response((0..order).map(start).collect(), None, order)
    }));
    let mut measurements = vec![Matrix::zeros(d, d); order];
    for output in 0..d {
        let sample = |path: &Vec<Vec<f64>>| {
            path[..order].iter().rev().flatten().chain([&path[order][output]]).copied().collect()
        };
        let found = regress(free.iter().map(sample))?.0;
        found.into_iter().enumerate().for_each(|(at, gain)| measurements[at / d][(output, at % d)] = gain);
    }
    // That of the inputs is what this leaves of the response to a pulse.
    let steps = (model.delay + model.actions.len()).div_ceil(rows) + order;
    let pulses = Vec::from_iter((0..k).map(|input| response(vec![vec![0.0; d]; order], Some(input), steps)));
    let pulse = |step: usize| Matrix::from_fn(d, k, |output, input| pulses[input][step][output]);
    let left = |step: usize| {
        (0..step).rev().zip(&measurements).fold(pulse(step), |left, (then, gain)| left - gain * pulse(then))
    };
    let actions = (1..=steps).map(left).collect();
    Model::new(measurements, actions, 0).ok()
}

pub(crate) struct Reference {
    model: Model,
    rows: usize,
}

impl Reference {
    /// For a law that acts at every so many `rows`, on a plant that shows an input's effect within this many of its `steps`.
    ///
    /// If that is too far to reach at the log's own step, the fit has the shortest step that will do. `None` if that is the law's.
    pub(crate) fn fit(data: &Data, rows: usize, steps: usize) -> Option<Self> {
        let (d, k, m) = data.shape;
        let will_do =
            |finer: &usize| rows.is_multiple_of(*finer) && steps * rows / finer * (k + m) <= MOST_VALUES;
        let finer = (1..rows).find(will_do)?;
        let stretches = data.thinned(finer);
        let longest = stretches.iter().map(|own| own.inputs.nrows()).max()?;
        let order = MOST_ORDER.min(MOST_VALUES / (d + k + m)).min(longest / 4).max(1);
        let reach = (steps * rows / finer + order).min(longest / 2).max(order);
        Some(Self { model: Scatter::new(data, &stretches, order, reach).fit()?, rows: finer })
    }

    /// As a law sees it that acts at every so many `rows`, if that is a whole number of its steps.
    pub(crate) fn at(&self, rows: usize, data: &Data) -> Option<Model> {
        rows.is_multiple_of(self.rows).then(|| slowed(&self.model, rows / self.rows, data))?
    }
}
