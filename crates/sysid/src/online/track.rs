//! One plant's own data: which of its measurements are samples, and when its load has shifted.

use super::evidence::{DECISIVE, evidence};
use super::{History, Layout, Level, Model, Pool, Regression, Structure};
use dolqr_core::dense::{add_scaled, copy, dot, inner, quadratic};
use dolqr_core::scratch::{Scratch, block};
use std::ops::Range;

/// The running means of the residuals, and of their size, span about this many steps.
const WINDOW: f64 = 16.0;
/// A sample with this much evidence against it is taken for a fault, not for a sign of a change.
const WILD: f64 = 4.0 * DECISIVE;

#[derive(Debug, Clone, PartialEq)]
pub struct Track {
    pub history: History,
    pub level: Level,
    /// Whether samples are centred on the level before they are pooled, as the load or the target is the plant's own.
    /// That costs some of what they show of slow modes.
    pub is_centered: bool,
    /// The first step of the plant as it is now, and the first that is not in the pool.
    pub start: usize,
    pub pooled: usize,
    /// The model's constant on this plant.
    pub constant: Scratch,
    /// The running mean of the residuals in units of the model's noise, and that of their variance.
    pub bias: Scratch,
    pub loudness: f64,
    /// How many of the latest samples in a row were outliers.
    pub outliers: u32,
}

impl Track {
    pub fn new(layout: Layout) -> Self {
        let zero = Scratch::zeros(layout.states, 1);
        Self {
            history: History::new(layout.states, layout.inputs),
            level: Level::new(layout),
            is_centered: false,
            start: 0,
            pooled: 0,
            constant: zero.clone(),
            bias: zero,
            loudness: 1.0,
            outliers: 0,
        }
    }

    /// Before the first step, says where the `first` and the `last` inputs have been for as long as a sample looks back, if not at zero.
    pub fn prime(&mut self, first: &[f64], last: &[f64]) {
        if first.is_empty() && last.is_empty() {
            return;
        }
        let steps = Layout::of_reach(1, 1, Layout::LONGEST_REACH).structure.actions;
        for step in 0..steps {
            self.history.push(true);
            let inputs = self.history.step_mut(step).1;
            let start = inputs.len() - last.len();
            inputs[..first.len()].copy_from_slice(first);
            inputs[start..].copy_from_slice(last);
        }
        (self.start, self.pooled) = (steps, steps);
    }

    /// Begins a step. A missing measurement is replaced by its prediction. True if the model needs a review at once.
    pub fn measure(&mut self, measured: Option<&[f64]>, follows: bool, model: Option<&Model>) -> bool {
        let step = self.history.steps;
        self.history.push(follows);
        let run = usize::from(self.history.mark(step).run);
        let Some(measured) = measured else {
            self.history.mark_mut(step).is_missed = true;
            if step > 0 {
                let last = Scratch::from_fn(self.history.states, 1, |i, _| self.history.step(step - 1).0[i]);
                copy(self.history.step_mut(step).0, last.as_slice());
                model
                    .filter(|model| self.leverage(model, step) < 1.0)
                    .inspect(|model| self.impute(model, step));
            }
            return false;
        };
        copy(self.history.step_mut(step).0, measured);
        // A plant that has not yet stirred shows nothing, not even that it is calm.
        if self.start + 1 == step && self.history.step(self.start).0 == measured && self.level.samples == 0.0
        {
            (self.start, self.pooled) = (step, step);
            return false;
        }
        // After a break, the actions that are still on their way are not known.
        let short = Layout::of_reach(1, 1, 0).structure;
        let structure = model.map_or(Structure::PLAIN, |model| model.layout.structure);
        let span = structure.measurements.max(1 + structure.past_actions()).min(short.measurements);
        // A sample that starts from a prediction is a poor one, and serves only where there are no others.
        let is_whole =
            |step: usize| !self.history.mark(step).is_missed && !self.history.mark(step - 1).is_missed;
        let is_useful =
            run > 0 && (is_whole(step) || !(step.saturating_sub(WINDOW as usize).max(1)..step).any(is_whole));
        self.history.mark_mut(step).is_sample = is_useful && (run >= span || run == step);
        match model.filter(|_| self.history.mark(step).is_sample) {
            Some(model) => self.screen(model, step),
            None => false,
        }
    }

    /// Takes the action that the plant got.
    pub fn apply(&mut self, action: &[f64]) {
        let newest = self.history.steps - 1;
        copy(&mut self.history.step_mut(newest).1[..action.len()], action);
    }

    fn residual(&self, model: &Model, step: usize) -> Scratch {
        let mut sample = Scratch::zeros(model.layout.length(), 1);
        self.history.sample(model.layout, step, sample.as_mut_slice());
        model.residual(sample.as_slice()).plus(-1.0, &self.constant)
    }

    /// The variance of the prediction of a step, over that of the noise.
    fn leverage(&self, model: &Model, step: usize) -> f64 {
        let mut sample = Scratch::zeros(model.layout.length(), 1);
        self.history.sample(model.layout, step, sample.as_mut_slice());
        let moved = sample.plus(-1.0, self.level.mean_for(model.layout));
        quadratic(&model.covariance, &moved.as_slice()[..model.layout.regressors()])
    }

    fn impute(&mut self, model: &Model, step: usize) {
        let residual = self.residual(model, step);
        add_scaled(self.history.step_mut(step).0, -1.0, residual.as_slice());
    }

    /// Drops a wild sample. If the next is wild too unless that reading is replaced, it was the sensor's fault.
    fn screen(&mut self, model: &Model, step: usize) -> bool {
        let whitened = |track: &Self| track.residual(model, step).whitened(&model.noise_factor);
        let (mut residual, d) = (whitened(self), self.history.states as f64);
        if self.outliers == 1 && self.history.mark(step - 1).is_wild {
            let reading = Scratch::from_fn(residual.len(), 1, |i, _| self.history.step(step - 1).0[i]);
            self.impute(model, step - 1);
            let repaired = whitened(self);
            if evidence(d * inner(&residual, &residual) / inner(&repaired, &repaired), d) > DECISIVE {
                (residual, self.outliers) = (repaired, 0);
            } else {
                copy(self.history.step_mut(step - 1).0, reading.as_slice());
            }
        }
        // What a kick leaves in hidden states shows for as long as the model looks back.
        let mut behind = (step + 1).saturating_sub(model.layout.structure.measurements)..step;
        if self.outliers > 0 && behind.any(|step| self.history.mark(step).is_wild) {
            self.history.mark_mut(step).is_sample = false;
            return false;
        }
        let (size, loudness) = (inner(&residual, &residual), self.loudness);
        let is_outlier = model.is_surprised(size, loudness, DECISIVE);
        // One outlier must not hide the next.
        if !is_outlier || self.outliers > 0 {
            self.loudness +=
                ((size / d).min(2.0 * DECISIVE * self.loudness.max(1.0)) - self.loudness) / WINDOW;
        }
        if is_outlier {
            // What happens often is the plant's noise, as the steps of a coarse sensor are.
            let earlier = step.saturating_sub((WINDOW * WINDOW) as usize)..step;
            let dropped = earlier.map(|step| self.history.mark(step)).filter(|mark| mark.is_wild).count();
            // The first sample in a new direction is a surprise because the model is unsure there.
            let widening = if self.outliers == 0 { 1.0 + self.leverage(model, step) } else { 1.0 };
            let mark = self.history.mark_mut(step);
            mark.is_wild = model.is_surprised(size, loudness, WILD)
                && model.is_surprised(size / widening, self.loudness, DECISIVE)
                && dropped < WINDOW as usize / 2;
            (mark.is_sample, self.outliers) = (!mark.is_wild, self.outliers.saturating_add(1));
            // A wrong reading makes two outliers, and a kick one. More in a row are the plant's doing.
            for earlier in (step + 1).saturating_sub(self.burst()).max(1)..=step {
                let mark = self.history.mark_mut(earlier);
                (mark.is_sample, mark.is_wild) = (mark.is_sample || mark.is_wild, false);
            }
            return self.outliers > 1;
        }
        self.outliers = 0;
        let pairs = self.bias.as_mut_slice().iter_mut().zip(residual.as_slice());
        pairs.for_each(|(bias, residual)| *bias += (residual - *bias) / WINDOW);
        // A mean in the residuals is no part of their noise, or a large one would hide itself.
        let drift = inner(&self.bias, &self.bias);
        model.is_surprised(2.0 * WINDOW * drift, self.loudness - drift / d, DECISIVE)
    }

    /// How many of the latest samples in a row were outliers, if more than a fault explains.
    pub(super) fn burst(&self) -> usize {
        if self.outliers > 2 { (self.outliers as usize).min(WINDOW as usize) } else { 0 }
    }

    /// The steps of the plant as it is now that are still kept.
    pub(super) fn recent(&self) -> Range<usize> {
        self.start.max(self.history.oldest())..self.history.steps
    }

    /// The samples of these `steps`, centred on a `level`. They are taken from the newest back if `backwards`.
    pub(super) fn gather(&self, steps: Range<usize>, backwards: bool, level: &mut Level) -> Regression {
        let length = level.layout.length();
        let (mut samples, mut count) = (Scratch::zeros(length, steps.len()), 0);
        for at in 0..steps.len() {
            let step = if backwards { steps.end - 1 - at } else { steps.start + at };
            let (mark, sample) =
                (self.history.mark(step), &mut samples.as_mut_slice()[count * length..][..length]);
            if mark.is_shift && !backwards {
                *level = Level::new(level.layout);
            }
            if mark.is_sample {
                self.history.sample(level.layout, step, sample);
                count += usize::from(level.center(sample));
            }
            if mark.is_shift && backwards {
                *level = Level::new(level.layout);
            }
        }
        let samples = block(&samples, 0..length, 0..count);
        let scatter = dolqr_core::scratch::times(samples, samples.transpose());
        Regression { layout: level.layout, scatter, samples: count as f64 }
    }

    /// Puts the samples that are not yet in the `pool` there.
    pub(super) fn flush(&mut self, pool: &mut Pool) {
        let steps = self.pooled.max(self.history.oldest())..self.history.steps;
        self.pooled = self.pooled.max(steps.end);
        if self.is_centered {
            let mut level = self.level.clone();
            pool.add(&self.gather(steps, false, &mut level), None);
            self.level = level;
        } else {
            let mut level = Level::new(self.level.layout);
            pool.add(&self.gather(steps, false, &mut level), Some(&level));
            self.level.samples += level.samples;
            let share = level.samples / self.level.samples.max(1.0);
            self.level.mean = level.mean.scaled(share).plus(1.0 - share, &self.level.mean);
        }
    }

    /// Makes the samples from step `start` on new again, in this layout.
    pub(super) fn rewind(&mut self, start: usize, layout: Layout) {
        (self.start, self.pooled, self.level) = (start, start, Level::new(layout));
    }

    /// Looks for a step from which on the residuals have another mean, and starts a new level there.
    pub(super) fn find_shift(&mut self, model: &Model) -> bool {
        let (recent, layout) = (self.recent(), model.layout);
        let (d, n) = (layout.states, layout.regressors());
        let earliest = self.pooled.saturating_sub(recent.len() / 4).max(recent.start);
        let steps = (earliest..recent.end)
            .rev()
            .take_while(|step| !self.history.mark(*step).is_shift)
            .filter(|step| self.history.mark(*step).is_sample);
        let mut samples = Scratch::zeros(n + d, steps.clone().count());
        for (step, sample) in steps.clone().zip(samples.as_mut_slice().chunks_exact_mut(n + d)) {
            self.history.sample(layout, step, sample);
        }
        let residuals = model.whitened_residuals(&samples, &self.constant);

        let (mean, mut likeliest, mut is_sure) = (self.level.mean_for(layout), (0.0, 0), false);
        let (mut sum, mut total) = (Scratch::zeros(d, 1), Scratch::zeros(n + d, 1));
        let (mut count, mut squares) = (0.0, 0.0);
        let columns = samples.as_slice().chunks_exact(n + d).zip(residuals.as_slice().chunks_exact(d));
        for (step, (sample, residual)) in steps.zip(columns) {
            add_scaled(sum.as_mut_slice(), 1.0, residual);
            add_scaled(total.as_mut_slice(), 1.0, sample);
            (count, squares) = (count + 1.0, squares + dot(residual, residual));
            let size = dot(sum.as_slice(), sum.as_slice()) / count;
            let loudness = (squares - size) / (d as f64 * (count - 1.0));
            if count > 1.0 && model.is_surprised(size, loudness, DECISIVE) {
                // The constant and the coefficients have errors too, which weigh more on a long stretch.
                let moved = total.clone().plus(-count, &mean);
                let widening = 1.0
                    + count / self.level.samples
                    + quadratic(&model.covariance, &moved.as_slice()[..n]) / count;
                is_sure |= model.is_surprised(size / widening, loudness, DECISIVE);
                likeliest = if size > likeliest.0 { (size, step) } else { likeliest };
            }
        }
        if !is_sure {
            return false;
        }
        let step = likeliest.1;
        (self.history.mark_mut(step).is_shift, self.is_centered) = (true, true);
        if step < self.pooled {
            let mut level = Level::new(self.level.layout);
            self.gather(step..self.pooled, false, &mut level);
            self.level = level;
        }
        true
    }
}
