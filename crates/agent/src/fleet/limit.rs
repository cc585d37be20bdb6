//! How a shared limit and a shared cost bind one agent.

use super::Membership;
use dolqr_core::scratch::Scratch;
use dolqr_core::{Objective, Part};

impl Membership {
    pub(crate) fn read_caps(&mut self, plants: usize) {
        let Some((escrow, limits)) = self.escrow.as_ref().zip(self.settings.shared_max.as_ref()) else {
            return;
        };
        self.caps.clear();
        self.caps.resize(limits.len(), f64::INFINITY);
        escrow.caps(plants).for_each(|(input, cap)| self.caps[input] = cap);
    }

    /// Works out the objective that binds this step on each of so many `plants`: the agent's `own`, with what the fleet adds.
    ///
    /// The plan takes the present share to last, as that moves slowly.
    #[inline]
    pub(crate) fn bind(&mut self, own: &Objective, plants: usize) {
        if !self.is_coupled() {
            return;
        }
        self.unspoiled = None;
        self.read_caps(plants);
        let (outputs, k, signals) = own.shape();
        let bound = self.bound.get_or_insert_with(|| Objective::new(outputs, k, signals).into());
        if bound.shape() != own.shape() {
            **bound = Objective::new(outputs, k, signals);
        }
        let priced = self.load.as_ref().zip(self.settings.shared_cost.as_ref());
        for part in Part::ALL.iter().copied() {
            let rows = own.rows(part).len() / k;
            let changed = |rows: usize, change: &dyn Fn(f64, usize, usize) -> f64| {
                Some(Scratch::from_fn(k, rows, |input, step| {
                    change(own.value(part, step, input), step, input)
                }))
            };
            let changed = match (part, priced) {
                (Part::InputMin, _) if !self.caps.is_empty() => {
                    changed(rows, &|least, _, input| least.min(self.caps[input]))
                }
                (Part::InputMax, _) if !self.caps.is_empty() => {
                    changed(rows.max(1), &|most, _, input| most.min(self.caps[input]))
                }
                (Part::Price, Some((load, weights))) => {
                    changed(rows.max(super::load::ROWS), &|price, step, input| {
                        let others = load.others[step.min(super::load::ROWS - 1) * k + input];
                        (price + 2.0 * weights[input] * others).clamp(-1e100, 1e100)
                    })
                }
                _ => None,
            };
            match changed.as_ref().map_or(own.rows(part), |rows| rows.as_slice()) {
                [] => bound.clear(part),
                rows => bound.set(part, rows).expect("they lie between numbers that were checked"),
            }
        }
    }

    /// What [`bind`](Self::bind) has made of the agent's `own` objective.
    #[inline]
    pub(crate) fn bound<'a>(&'a self, own: Option<&'a Objective>) -> Option<&'a Objective> {
        self.bound.as_deref().or(own)
    }

    /// Whether the fleet has a shared limit or cost.
    #[inline]
    pub(crate) fn is_coupled(&self) -> bool {
        self.escrow.is_some() || self.load.is_some()
    }

    /// Takes the action that the algorithm would play.
    #[inline]
    pub(crate) fn note_wish(&mut self, action: &[f64]) {
        if self.escrow.is_some() {
            self.wish.clear();
            self.wish.extend(action.iter().map(|value| if value.is_finite() { *value } else { 0.0 }));
        }
    }
}
