//! A plant and up to three twins under fixed gains, each in a lane of a vector.

use crate::dense::{Number, form, widest};
use crate::{Cost, Dynamics, Matrix};

type Quad = [f64; 4];

/// The shape of the paper's plant, for which the loops are unrolled.
const UNROLLED: (usize, usize) = (3, 3);

/// What copies of one plant share. Lane 0 takes the caller's state and action, and the others follow their gains.
pub struct Copies {
    shape: (usize, usize),
    dynamics: Dynamics,
    /// By rows.
    gains: Vec<Quad>,
    /// The bits of lane 0. Given as a constant, they would make the compiler take the vectors apart.
    own_lane: [u64; 4],
}

/// What one step is given.
pub struct Drive<'a> {
    /// What every copy is charged.
    pub cost: &'a Cost,
    /// That of lane 0.
    pub state: &'a [f64],
    /// Likewise.
    pub action: &'a [f64],
    /// That of every copy.
    pub disturbance: &'a [f64],
}

impl Copies {
    /// The gains are `k x d`.
    pub fn new(dynamics: &Dynamics, gains: &[&Matrix]) -> Self {
        let (d, k) = (dynamics.states(), dynamics.inputs());
        let entry = |at: usize, lane: usize| Some(gains.get(lane.checked_sub(1)?)?[(at / d, at % d)]);
        Self {
            shape: (d, k),
            dynamics: dynamics.clone(),
            own_lane: [u64::MAX, 0, 0, 0],
            gains: (0..k * d).map(|at| std::array::from_fn(|lane| entry(at, lane).unwrap_or(0.0))).collect(),
        }
    }

    /// The states of copies at rest, and after them room to work in.
    pub fn memory(&self) -> Vec<Quad> {
        vec![[0.0; 4]; 2 * self.shape.0 + self.shape.1]
    }

    /// Moves every copy on, and gives what the step cost each. The cost's target is ignored.
    pub fn step(&self, memory: &mut [Quad], drive: &Drive<'_>) -> Quad {
        widest(
            #[inline(always)]
            || {
                let (states, room) = memory.split_at_mut(self.shape.0);
                if self.shape != UNROLLED {
                    return self.advance(self.shape, states, room, drive);
                }
                // Local arrays stay in registers.
                let (mut next, mut room) = ([[0.0; 4]; UNROLLED.0], [[0.0; 4]; UNROLLED.0 + UNROLLED.1]);
                next.copy_from_slice(states);
                let charged = self.advance(UNROLLED, &mut next, &mut room, drive);
                states.copy_from_slice(&next);
                charged
            },
        )
    }

    #[inline(always)]
    fn advance(
        &self,
        (d, k): (usize, usize),
        states: &mut [Quad],
        room: &mut [Quad],
        drive: &Drive<'_>,
    ) -> Quad {
        let (states, (now, actions)) = (&mut states[..d], room[..d + k].split_at_mut(d));
        for ((out, twins), own) in now.iter_mut().zip(&*states).zip(&drive.state[..d]) {
            *out = self.beside(*own, *twins);
        }
        for ((out, row), own) in
            actions.iter_mut().zip(self.gains[..k * d].chunks_exact(d)).zip(&drive.action[..k])
        {
            let mut sum = Quad::splat(0.0);
            for (gain, state) in row.iter().zip(&*now) {
                sum = sum.plus(*gain, *state);
            }
            *out = self.beside(*own, sum);
        }
        for (out, disturbance) in states.iter_mut().zip(&drive.disturbance[..d]) {
            *out = Quad::splat(*disturbance);
        }
        self.dynamics.advance(states, now, actions);
        let (of_state, of_input) =
            (form(drive.cost.state().as_slice(), now), form(drive.cost.input().as_slice(), actions));
        std::array::from_fn(|lane| of_state[lane] + of_input[lane])
    }

    /// `own` in lane 0, and `twins` in the others.
    #[inline(always)]
    fn beside(&self, own: f64, twins: Quad) -> Quad {
        let (own, mask) = (own.to_bits(), self.own_lane);
        std::array::from_fn(|lane| f64::from_bits(own & mask[lane] | twins[lane].to_bits() & !mask[lane]))
    }
}
