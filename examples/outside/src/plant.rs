//! A pendulum to hold upright, with a motor of limited torque. The state is its angle and its speed.

use dolqr::prelude::*;

/// In seconds, and for a unit mass on an arm of one metre.
const TIME_STEP: f64 = 0.05;
const GRAVITY: f64 = 9.81;
const MOST_TORQUE: f64 = 6.0;
/// Beyond this angle it has fallen, and is stood up again.
const FALLEN: f64 = 1.0;

pub struct Pendulums;

impl Environment for Pendulums {
    fn name(&self) -> &str {
        "pendulum"
    }

    fn plant(&self, site: Site) -> Fallible<Option<Box<dyn System>>> {
        if (site.states, site.inputs) != (2, 1) {
            return Err("a pendulum has 2 states and 1 input".into());
        }
        Ok(Some(Box::new(Pendulum { rng: site.rng })))
    }
}

struct Pendulum {
    rng: Stream,
}

impl System for Pendulum {
    fn step(&mut self, state: &mut [f64], action: &mut [f64]) -> Fallible<Episode> {
        state[1] += TIME_STEP * (GRAVITY * state[0].sin() + action[0]) + 0.02 * self.rng.normal();
        state[0] += TIME_STEP * state[1] + 0.005 * self.rng.normal();
        Ok(if state[0].abs() > FALLEN { Episode::Ends } else { Episode::Continues })
    }

    fn limits(&self) -> Option<Limits> {
        Limits::new(vec![-MOST_TORQUE], vec![MOST_TORQUE]).ok()
    }
}
