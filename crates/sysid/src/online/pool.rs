//! The data that an agent shares with those of its neighbours whose plants are like its own.

use super::evidence::STRONG;
use super::moments::{effective, worth};
use super::{Layout, Level, Moments, Regression, Structure};
use dolqr_core::scratch::Scratch;
use dolqr_core::{Neighborhood, Stream};

/// Long sums are sent only at every few steps, so that a step carries about this many numbers on average.
const BANDWIDTH: usize = 1024;

/// Tracks the average of the agents' [`Moments`] while new data keep arriving.
///
/// Averaging is linear, so its rate does not depend on the conditioning of the data. Whatever is lost or
/// late, an agent holds a weighted sum of true samples, so its estimate stays consistent.
#[derive(Debug, Clone, PartialEq)]
pub struct Pool {
    pub reach: usize,
    pub moments: Moments,
    pub probes: Stream,
    /// How many samples the agent itself has put in.
    pub contributed: f64,
    /// Whether the agent has found its plant to be changed, or unlike the others.
    pub has_restarted: bool,
    /// Whether each neighbour's data are refused. Empty until one has been heard.
    pub refused: Vec<bool>,
    /// The agent's own recent data, until the neighbours' have been compared with them.
    pub own: Option<Regression>,
}

impl Pool {
    /// `probes` must be independent between agents.
    pub fn new(states: usize, inputs: usize, probes: Stream) -> Self {
        let moments = Moments::new(Layout::of_reach(states, inputs, 0));
        Self {
            reach: 0,
            moments,
            probes,
            contributed: 0.0,
            has_restarted: false,
            refused: Vec::new(),
            own: None,
        }
    }

    pub fn layout_at(&self, reach: usize) -> Layout {
        Layout::of_reach(self.moments.layout.states, self.moments.layout.inputs, reach)
    }

    /// The shortest reach that holds more past steps than are `used`.
    pub(super) fn reach_for(&self, used: Structure) -> usize {
        let most = self.layout_at(Layout::LONGEST_REACH).structure.measurements;
        let has_room = |reach: &usize| {
            let held = self.layout_at(*reach).structure;
            used.past_actions() + 1 < held.actions
                && (used.measurements < held.measurements || held.measurements == most)
        };
        (0..Layout::LONGEST_REACH).find(has_room).unwrap_or(Layout::LONGEST_REACH)
    }

    pub(super) fn clear(&mut self, reach: usize) {
        if reach != self.reach {
            self.moments = Moments::new(self.layout_at(reach));
        }
        self.moments.sums.fill(0.0);
        (self.reach, self.contributed) = (reach, 0.0);
    }

    /// See [`Moments::add`].
    pub fn add(&mut self, data: &Regression, level: Option<&Level>) {
        self.contributed += level.map_or(data.samples, |level| level.samples);
        self.moments.add(data, level, &mut self.probes);
    }

    /// Lets `add` put in new samples, but with the light weight that averaging has left the others, for a fit to use.
    /// Gives what must be added to the sums after that.
    pub(super) fn add_evenly(&mut self, agents: usize, add: impl FnOnce(&mut Self)) -> Scratch {
        let share = worth(&self.moments.sums, self.most_worth(agents)).recip();
        let copy = |pool: &Self| Scratch::from_fn(pool.moments.sums.len(), 1, |at, _| pool.moments.sums[at]);
        let before = copy(self);
        add(self);
        let withheld = copy(self).plus(-1.0, before).scaled(1.0 - share);
        dolqr_core::dense::add_scaled(&mut self.moments.sums, -1.0, withheld.as_slice());
        withheld
    }

    /// Averaging with late messages leaves the pool lighter than the agent's own data, though it holds everyone's.
    fn most_worth(&self, agents: usize) -> f64 {
        agents as f64 * (self.contributed / self.moments.weight()).max(1.0)
    }

    /// The centred data, and their level.
    pub fn data(&self, agents: usize, structure: Structure) -> (Regression, Level) {
        effective(&self.moments.sums, self.moments.layout, self.most_worth(agents), structure)
    }

    /// Appends the reach, and the sums if this is a step at which they are sent.
    pub fn write_message(&self, step: u64, values: &mut Vec<f64>) {
        values.push(self.reach as f64);
        // Early on, every sample matters too much to wait.
        let period = self.moments.sums.len().div_ceil(BANDWIDTH).min(1 + step as usize / 64);
        if step.is_multiple_of(period as u64) {
            values.extend_from_slice(&self.moments.sums);
        }
    }

    /// The reach and the sums in what [`write_message`](Self::write_message) wrote.
    pub fn read_message<'a>(&self, values: &'a [f64]) -> Option<(usize, &'a [f64])> {
        let (told, sums) = values.split_first()?;
        let reach = (0..=Layout::LONGEST_REACH).find(|reach| *reach as f64 == *told)?;
        (sums.is_empty() || sums.len() == Moments::length(self.layout_at(reach))).then_some((reach, sums))
    }

    /// One round of averaging. Gives the longest reach of a neighbour that is not refused.
    pub(super) fn mix<'a>(
        &mut self,
        neighborhood: &Neighborhood,
        heard: impl Fn(usize) -> Option<&'a [f64]>,
    ) -> usize {
        let (mut longest, mut has_sums) = (self.reach, false);
        self.refused.resize(neighborhood.links.len(), false);
        for slot in 0..neighborhood.links.len() {
            let Some((reach, sums)) = heard(slot).and_then(|values| self.read_message(values)) else {
                continue;
            };
            if let (Some(own), false) = (&self.own, sums.is_empty()) {
                let theirs =
                    effective(sums, self.layout_at(reach), neighborhood.agents as f64, own.layout.structure)
                        .0;
                self.refused[slot] = own.conflict(&theirs).is_none_or(|evidence| evidence > STRONG);
            }
            has_sums |= !sums.is_empty();
            longest = if self.refused[slot] { longest } else { longest.max(reach) };
        }
        if has_sums {
            let admitted = |slot: usize| {
                let (reach, sums) = self.read_message(heard(slot)?)?;
                (reach == self.reach && !self.refused[slot] && self.spans_like(*sums.first()?))
                    .then_some(sums)
            };
            let mut mixed = Scratch::zeros(self.moments.sums.len(), 1);
            neighborhood.mix(mixed.as_mut_slice(), &self.moments.sums, admitted);
            self.moments.sums.copy_from_slice(mixed.as_slice());
            self.own = None;
        }
        longest
    }

    /// Whether sums of this weight cover about the same time as the agent's. One side of a change must not meet the other.
    fn spans_like(&self, weight: f64) -> bool {
        let own = self.moments.weight();
        2.0 * weight >= own && !(self.has_restarted && weight > 2.0 * own)
    }

    /// The share of its neighbours whose data agree with the agent's own.
    pub fn trust(&self) -> f64 {
        1.0 - self.refused.iter().filter(|refused| **refused).count() as f64
            / self.refused.len().max(1) as f64
    }
}
