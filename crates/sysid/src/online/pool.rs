//! The data that an agent shares with those of its neighbours whose plants are like its own.

use super::moments::{effective, worth};
use super::{Fit, Layout, Level, Moments, Regression, Structure};
use dolqr_core::Stream;
use dolqr_core::scratch::Scratch;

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
    /// The agent's own recent data at the last review, which its neighbours' must agree with.
    pub own: Option<Fit>,
    /// The steps of pooling since it started again, which set how often it is sent, and whether it has taken over a much longer record.
    pub age: u64,
    pub has_inherited: bool,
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
            age: 0,
            has_inherited: false,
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
        (self.reach, self.contributed, self.age, self.has_inherited) = (reach, 0.0, 0, false);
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
        let copy = |pool: &Self| Scratch::vector(&pool.moments.sums);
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

    /// Whether sums of this weight cover a much longer time than the agent's, as a fleet's do beside a newcomer's.
    pub(super) fn is_dwarfed_by(&self, weight: f64) -> bool {
        weight > 2.0 * (self.moments.weight() + self.moments.layout.length() as f64)
    }

    /// How many steps older its data are than the agent's own.
    pub fn seniority(&self) -> u64 {
        if self.has_inherited { (self.moments.weight() - self.contributed) as u64 } else { 0 }
    }

    /// Whether sums of this weight cover about the same time as the agent's. One side of a change must not meet the other.
    pub(super) fn spans_like(&self, weight: f64) -> bool {
        let own = self.moments.weight();
        2.0 * weight >= own && !(self.has_restarted && weight > 2.0 * own)
    }

    /// The share of its neighbours whose data agree with the agent's own.
    pub fn trust(&self) -> f64 {
        1.0 - self.refused.iter().filter(|refused| **refused).count() as f64
            / self.refused.len().max(1) as f64
    }
}
