//! The mean that samples are centred on.

use super::Layout;
use dolqr_core::scratch::Scratch;

/// The mean of the samples since the load last shifted.
#[derive(Debug, Clone, PartialEq)]
pub struct Level {
    pub layout: Layout,
    pub mean: Scratch,
    pub samples: f64,
}

impl Level {
    pub fn new(layout: Layout) -> Self {
        Self { layout, mean: Scratch::zeros(layout.length(), 1), samples: 0.0 }
    }

    pub fn mean_for(&self, layout: Layout) -> Scratch {
        let mut mean = Scratch::zeros(layout.length(), 1);
        for (start, places) in layout.shared_with(self.layout) {
            mean.as_mut_slice()[start..][..places.len()].copy_from_slice(&self.mean.as_slice()[places]);
        }
        mean
    }

    /// Without its last inputs.
    pub fn with_inputs(&self, inputs: usize) -> Self {
        let layout = Layout { inputs, ..self.layout };
        let entry = |at: usize| layout.place_with(self.layout.inputs, at).map_or(0.0, |at| self.mean[at]);
        Self { layout, mean: Scratch::from_fn(layout.length(), 1, |at, _| entry(at)), ..*self }
    }

    /// Takes in a sample, and replaces it by its Helmert contrast, which is independent of those before. The first has none.
    pub(super) fn center(&mut self, sample: &mut [f64]) -> bool {
        self.samples += 1.0;
        let (share, scale) = (self.samples.recip(), (1.0 - self.samples.recip()).sqrt());
        for (mean, value) in self.mean.as_mut_slice().iter_mut().zip(sample) {
            let deviation = *value - *mean;
            (*mean, *value) = (*mean + share * deviation, scale * deviation);
        }
        self.samples > 1.0
    }
}
