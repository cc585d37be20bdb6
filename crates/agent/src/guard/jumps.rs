//! Jumps in the error that are none of the controller's doing: a target that moves or will, a reset, and an operator's leaving.

use super::ledger::{FAR, TRANSIENT};
use super::{Divergence, Guard, difference};
use crate::terms::Terms;
use dolqr_core::Matrix;
use dolqr_core::dense::{add_applied, quadratic};
use dolqr_core::scratch::Scratch;

impl Guard {
    /// Says that an operator has left the plant, so that where it is now is none of the controller's doing.
    pub(crate) fn take_over(&mut self) {
        if !self.dwell.is_opening() {
            self.admit_jump(&difference(&self.measurement, &self.target), false);
        }
    }

    /// Makes room to set out early for targets and limits that are forecast. Gives what a step may cost for that.
    ///
    /// That is the cost of being where they are, and of what the fallback's own target would violate. Small moves are part of the baseline.
    pub(super) fn foresee(&mut self, terms: Terms<'_>) -> f64 {
        let (target, mut dearest) = (Scratch::vector(&self.target), 0.0_f64);
        terms.coming_moves(target.as_slice(), TRANSIENT as usize, |jump| {
            dearest = dearest.max(self.make_room(jump, true))
        });
        let unavoidable = FAR * terms.violation(&self.target, &self.cost, self.fallback.d());
        (dearest + unavoidable - FAR * self.usual()).max(0.0)
    }

    /// Widens the cap for a jump in the error, and gives its cost.
    fn make_room(&mut self, jump: &Matrix, is_given: bool) -> f64 {
        let mut answer = Scratch::zeros(self.command.len(), 1);
        add_applied(answer.as_mut_slice(), self.fallback.d(), jump.as_slice());
        self.cap.admit(answer.as_slice(), is_given);
        quadratic(self.cost.state(), jump.as_slice()) + quadratic(self.cost.input(), answer.as_slice())
    }

    /// Gives the cost of the jump.
    pub(super) fn admit_jump(&mut self, jump: &Matrix, is_given: bool) -> f64 {
        let cost = self.make_room(jump, is_given);
        self.ledger.grant(cost / self.usual());
        self.divergence = Divergence::from(self.divergence.cost.max(cost));
        cost
    }
}
