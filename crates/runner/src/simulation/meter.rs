//! The sum of each input over the fleet, for a shared limit or cost.

use super::rig::Rig;
use super::world::World;
use crate::record::ROUNDING;
use crate::results::Envelope;
use crate::{SharedTrend, SharedUse};
use dolqr_scenario::Design;

struct Input {
    used: SharedUse,
    weight: f64,
    /// Of the run and of `K0`.
    lines: [Envelope; 2],
}

pub(crate) struct Meter(Vec<Input>);

impl Meter {
    pub(crate) fn new(design: &Design) -> Option<Self> {
        let entry = |list: &Option<Vec<f64>>, input: usize| {
            Some(list.as_ref()?[input]).filter(|value| value.is_finite())
        };
        let input = |input| Input {
            used: SharedUse {
                limit: entry(&design.fleet().shared_max, input),
                mean: 0.0,
                peak: f64::MIN,
                steps_over: 0,
                steps: 0,
            },
            weight: entry(&design.fleet().shared_cost, input).unwrap_or(0.0),
            lines: Default::default(),
        };
        design.is_coupled().then(|| Self((0..design.shape().1).map(input).collect()))
    }

    /// Ends a step, and charges every plant the shared cost. `draws(plant)` says whether that plant is in the fleet.
    pub(crate) fn read(&mut self, world: &World, rigs: &mut [Rig], draws: impl Fn(usize) -> bool) {
        let mut charges = [0.0; 3];
        for (at, Input { used, weight, lines }) in self.0.iter_mut().enumerate() {
            let (mut sums, mut size) = ([0.0; 3], 0.0);
            for (plant, rig) in rigs.iter().enumerate() {
                let counts = [draws(plant), world.is_member(plant), world.is_member(plant)];
                // A twin that is lost has no action, and its sum is then no number.
                let actions = rig.readings().map(|side| side.map_or(f64::NAN, |reading| reading.action[at]));
                (0..3).filter(|copy| counts[*copy]).for_each(|copy| sums[copy] += actions[copy]);
                size += actions[0].abs();
            }
            let is_over = used.limit.is_some_and(|limit| sums[0] > limit + ROUNDING * size);
            *used = used.join(SharedUse {
                mean: sums[0],
                peak: sums[0],
                steps_over: is_over.into(),
                steps: 1,
                ..*used
            });
            lines.iter_mut().zip([sums[0], sums[2]]).for_each(|(line, sum)| line.push(world.step, sum));
            charges
                .iter_mut()
                .zip(sums)
                .filter(|(_, sum)| sum.is_finite())
                .for_each(|(charge, sum)| *charge += *weight * sum * sum);
        }
        rigs.iter_mut().for_each(|rig| rig.surcharge(world, charges));
    }

    pub(crate) fn uses(&self) -> Vec<SharedUse> {
        self.0.iter().map(|input| input.used).filter(|used| used.steps > 0).collect()
    }

    pub(crate) fn trends(&self) -> Vec<SharedTrend> {
        let trend = |Input { lines, .. }: &Input| {
            Some(SharedTrend { run: lines[0].line()?, fallback: lines[1].line() })
        };
        self.0.iter().filter_map(trend).collect()
    }
}
