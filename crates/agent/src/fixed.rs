//! The baseline that plays the fallback for ever.

use crate::algorithm::{Algorithm, Lesson, Turn};
use crate::{Law, Phase, Result};
use dolqr_core::{Compensator, Matrix, Playback};

#[derive(Debug, Clone)]
pub(crate) struct Fixed {
    pub(crate) fallback: Compensator,
    /// One for each plant, unless the fallback is a plain gain.
    pub(crate) loops: Vec<Playback>,
}

impl Fixed {
    pub(crate) fn new(fallback: Compensator) -> Self {
        let mut fixed = Self { fallback, loops: Vec::new() };
        fixed.add_plant();
        fixed
    }

    pub(crate) fn needs_playback(&self) -> bool {
        self.fallback.order() > 0 || self.fallback.rest().is_some()
    }
}

impl Algorithm for Fixed {
    fn act(&mut self, Turn { plant, station, target, .. }: Turn<'_>) -> Result<()> {
        let follows = station.follows();
        let (state, _, action) = station.decision();
        match self.loops.get_mut(plant) {
            Some(playback) => action.copy_from_slice(playback.act(&self.fallback, state, target, follows)),
            None => crate::law::apply_about(action, self.fallback.d(), state, target),
        }
        Ok(())
    }

    /// Without a measurement the state stands still, so an integrator does not add up a stale error.
    fn learn(&mut self, lesson: Lesson<'_, '_>) -> Result<()> {
        for (playback, station) in self.loops.iter_mut().zip(lesson.stations) {
            if station.acted && !station.missed {
                playback.advance(&self.fallback, station.current().1);
            }
        }
        Ok(())
    }

    fn add_plant(&mut self) {
        if self.needs_playback() {
            self.loops.push(Playback::new(&self.fallback));
        }
    }

    fn can_freeze(&self) -> bool {
        true
    }

    fn gain(&self) -> &Matrix {
        self.fallback.d()
    }

    fn law(&self, target: &[f64]) -> Law {
        Law::of_fallback(&self.fallback, target)
    }

    fn phase(&self) -> Phase {
        Phase::Holding
    }

    fn duplicate(&self) -> Box<dyn Algorithm> {
        Box::new(self.clone())
    }
}
