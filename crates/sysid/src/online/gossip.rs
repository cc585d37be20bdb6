use super::{Layout, Sums};
use dolqr_core::Neighborhood;

/// After a lost or late message, momentum stays off for this many rounds. Each switch distorts
/// the weights of the samples on their way, so under steady loss it should stay off.
const CALM_ROUNDS: u32 = 1000;
/// With more weight of its own than this, an agent's samples would still get a negative weight two hops away.
const USEFUL_SELF_WEIGHT: f64 = 0.375;

/// Tracks the average of the agents' [`Sums`] while new data keep arriving.
///
/// Averaging is linear, so its rate does not depend on the conditioning of the data. Whatever is
/// lost or late, an agent holds a weighted sum of true samples, so its estimate stays consistent.
#[derive(Debug, Clone, PartialEq)]
pub struct Gossip {
    pub current: Sums,
    pub previous: Sums,
    /// Rounds until momentum is used again.
    pub disturbed_for: u32,
}

impl Gossip {
    pub(super) fn new(layout: &Layout) -> Self {
        Self { current: Sums::new(layout), previous: Sums::new(layout), disturbed_for: 0 }
    }

    /// Starts again from these data alone.
    pub(super) fn restart<'a>(&mut self, pages: impl IntoIterator<Item = &'a Sums>) {
        self.current.clear();
        pages.into_iter().for_each(|page| self.current.add(1.0, page));
        self.previous.0.copy_from_slice(&self.current.0);
    }

    /// One round. `punctual` says that every neighbour's message is of this very round.
    pub(super) fn mix<'a>(
        &mut self,
        neighborhood: &Neighborhood,
        heard: impl Fn(usize) -> Option<&'a [f64]>,
        punctual: bool,
    ) {
        if neighborhood.links.is_empty() {
            return;
        }
        let length = self.current.0.len();
        let heard = |slot| heard(slot).filter(|theirs| theirs.len() == length);
        let complete = (0..neighborhood.links.len()).all(|slot| heard(slot).is_some());
        self.disturbed_for =
            if complete && punctual { self.disturbed_for.saturating_sub(1) } else { CALM_ROUNDS };
        let momentum = if self.disturbed_for == 0 { momentum(neighborhood) } else { 0.0 };
        neighborhood.mix_with_momentum(&mut self.previous.0, &self.current.0, heard, momentum);
        std::mem::swap(&mut self.current, &mut self.previous);
    }
}

/// The heavy ball's optimum, capped where an agent's own samples would get a negative weight.
fn momentum(neighborhood: &Neighborhood) -> f64 {
    let root = (1.0 - neighborhood.beta.powi(2)).sqrt();
    let own = neighborhood.least_self_weight.min(USEFUL_SELF_WEIGHT);
    ((1.0 - root) / (1.0 + root)).min(own / (1.0 - own))
}
