//! Random search: each agent plays its gain plus a random change, then minus it, and moves towards
//! whichever kept the state smaller. Neighbours average their gains.

use dolqr::prelude::*;

/// The steps for which each sign is tried, and the relative size of a change.
const SPELL: u64 = 25;
const REACH: f64 = 0.05;

pub struct RandomSearch;

impl ControllerFactory for RandomSearch {
    fn name(&self) -> &str {
        "random-search"
    }

    fn make(&self, context: Context) -> Fallible<Box<dyn Controller>> {
        let Context { initial_gain: gain, rng, .. } = context;
        Ok(Box::new(Searcher { change: &gain * 0.0, gain, rng, step: 0, excess: 0.0 }))
    }
}

struct Searcher {
    gain: Matrix,
    change: Matrix,
    rng: Stream,
    step: u64,
    /// The sum of `|x|^2` with the change added, less that with it taken away.
    excess: f64,
}

impl Controller for Searcher {
    fn message(&mut self) -> Fallible<Option<Packet>> {
        Ok(Some(Box::new(self.gain.clone())))
    }

    fn act(&mut self, state: &[f64], action: &mut [f64]) -> Fallible<()> {
        let state = Matrix::from_column_slice(state.len(), 1, state);
        let sign = if self.step < SPELL { 1.0 } else { -1.0 };
        self.excess += sign * state.norm_squared();
        action.copy_from_slice(((&self.gain + &self.change * sign) * state).as_slice());
        Ok(())
    }

    fn update(&mut self, messages: &[Received<'_>]) -> Fallible<()> {
        let own = self.gain.clone();
        for message in messages {
            self.gain += (message.content::<Matrix>().ok_or("expected a gain")? - &own) * message.weight;
        }
        self.step = (self.step + 1) % (2 * SPELL);
        if self.step == 0 {
            self.gain -= &self.change * std::mem::take(&mut self.excess).signum();
            self.change = self.gain.map(|entry| REACH * entry * self.rng.normal());
        }
        Ok(())
    }
}
