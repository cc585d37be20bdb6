//! A lone agent with what real plants bring: dead time, gaps, upsets, loads and operators.

use crate::rig::{Plant, Rig, assert_beside_twin, assert_worst, lone, priced};
use crate::scalar;
use dolqr_agent::{Agent, Context, Controller, ControllerFactory, Engine, Fallible, Guarded, Method, Phase};
use dolqr_core::{Dynamics, Limits, Matrix, Neighborhood, Pid, Purpose, Seed, lqr};

fn lag_plant(dead_time: usize) -> Plant {
    Plant { dead_time, pole: 0.95, ..Plant::new(&[0.93], &[0.1], &[0.1]) }
}

fn lag(method: &Method, dead_time: usize, seed: u64) -> Rig {
    Rig::new(lone(method, &[-0.25], seed), lag_plant(dead_time), 0.02, seed)
}

fn cart(method: &Method, seed: u64) -> Rig {
    let plant = Plant::new(&[1.0, 0.1, 0.0, 1.0], &[0.005, 0.1], &[0.1; 2]);
    Rig::new(lone(method, &[-0.2, -0.4], seed), plant, 1.0, seed)
}

fn follow(mut rig: Rig, target: impl Fn(f64) -> f64) -> f64 {
    (0..10_000).map(|step| (rig.aim(target(f64::from(step))), rig.step()).1).sum()
}

#[test]
fn a_slow_lag_behind_a_long_dead_time_stays_near_k0() {
    assert_beside_twin("slow lag", 4, 1.5, |method, seed| {
        let plant = Plant { dead_time: 30, ..Plant::new(&[0.98], &[0.1], &[1.0]) };
        Rig::new(lone(method, &[-0.05], seed), plant, 0.1, seed).run(10_000)
    });
}

#[test]
fn a_swinging_target_leaves_the_guard_on() {
    assert_beside_twin("sine", 3, 1.5, |method, seed| {
        follow(lag(method, 45, seed), |t| 3.0 * (t / 50.0).sin())
    });
}

#[test]
fn a_creeping_target_leaves_the_guard_on() {
    assert_beside_twin("creep", 3, 1.5, |method, seed| follow(lag(method, 45, seed), |t| 1e-6 * t));
}

#[test]
fn a_dead_time_of_80_steps_is_found() {
    assert_worst("steps of dead time not found", 2, 0.0, |seed| {
        let mut rig = lag(&Method::Adaptive, 80, seed);
        rig.run(10_000);
        80.0 - rig.agent.record().past_actions as f64
    });
}

/// Plays its gain, and clips that itself to its limit.
#[derive(Clone, Copy)]
struct Proportional(f64, f64);

impl ControllerFactory for Proportional {
    fn name(&self) -> &str {
        "proportional"
    }

    fn make(&self, _: Context) -> Fallible<Box<dyn Controller>> {
        Ok(Box::new(*self))
    }
}

impl Controller for Proportional {
    fn act(&mut self, state: &[f64], action: &mut [f64]) -> Fallible<()> {
        action[0] = (self.0 * state[0]).clamp(-self.1, self.1);
        Ok(())
    }
}

fn guarded(controller: Proportional, seed: u64) -> Rig {
    let context = Context::new(&scalar(-0.01), Neighborhood::alone(0), 5000, Seed::new(seed, 0, 0));
    let agent = Agent::with_controller(&Guarded::new(controller), context).unwrap();
    Rig::new(agent, Plant::new(&[0.9], &[1.0], &[1.0]), 1.0, seed)
}

#[test]
fn a_guarded_controller_is_judged_by_its_clipped_action() {
    for seed in 1..=6 {
        let [wild, tame] = [f64::INFINITY, 0.5].map(|own_limit| {
            let mut rig = guarded(Proportional(-1e6, own_limit), seed);
            rig.limit(-0.5, 0.5);
            (rig.run(5000), rig.agent.record().guard_trips)
        });
        assert_eq!(wild, tame, "seed {seed}");
        assert!(wild.0 < guarded(Proportional(-0.01, f64::INFINITY), seed).run(5000), "seed {seed}");
    }
}

#[test]
fn a_guarded_controller_is_not_blamed_for_an_operator() {
    assert_worst("trips after an operator", 6, 0.0, |seed| {
        let mut rig = guarded(Proportional(-0.54, f64::INFINITY), seed);
        rig.run(3000);
        let before = rig.agent.record().guard_trips;
        for _ in 0..300 {
            rig.act(0.0);
            rig.action = vec![5.0];
            rig.agent.applied(&rig.action).unwrap();
            rig.finish(&[]);
        }
        rig.run(1000);
        (rig.agent.record().guard_trips - before) as f64
    });
}

#[test]
fn it_learns_though_every_seventh_measurement_is_lost() {
    assert_beside_twin("lost measurements", 4, 0.5, |method, seed| {
        let mut rig = lag(method, 0, seed);
        let step = |step| {
            if step % 7 == 6 {
                rig.action = rig.agent.miss().unwrap().into();
            } else {
                rig.act(0.0);
            }
            rig.finish(&[])
        };
        let cost = (0..7000).map(step).sum();
        assert_eq!(rig.agent.record().missed_steps, 1000);
        cost
    });
}

#[test]
fn it_learns_though_every_seventh_step_is_interrupted() {
    assert_beside_twin("interruptions", 4, 0.5, |method, seed| {
        let mut rig = lag(method, 0, seed);
        (0..1000).map(|_| (rig.run(7), rig.agent.interrupt()).0).sum()
    });
}

#[test]
fn the_regret_does_not_depend_on_a_start_at_exactly_zero() {
    // The Laplacian system of Dean, Mania, Matni, Recht and Tu, whose `K0` is the best gain for `10^4 R`.
    let a = [1.01, 0.01, 0.0, 0.01, 1.01, 0.01, 0.0, 0.01, 1.01];
    let plant = Plant::new(&a, Matrix::identity(3, 3).as_slice(), &[1.0; 3]);
    let dynamics = Dynamics::new(plant.a.clone(), plant.b.clone()).unwrap();
    let [poor, best] = [1e3, 0.1].map(|price| lqr(&dynamics, &priced((3, 3), price)).unwrap().gain);
    assert_worst("regret from 1e-9 and from 0, larger over smaller", 8, 1.2, |seed| {
        let cost = |method: &Method, gain: &Matrix, start: f64| {
            let mut agent = Agent::new(method, gain, Neighborhood::alone(0), Seed::new(seed, 0, 0)).unwrap();
            agent.scale_inputs(&[1.0; 3]).unwrap();
            let mut rig = Rig::new(agent, plant.clone(), 0.1, seed);
            rig.state.fill(start);
            10.0 * rig.run(2000)
        };
        let [zero, near] = [0.0, 1e-9]
            .map(|start| cost(&Method::Adaptive, &poor, start) - cost(&Method::Fixed, &best, start));
        println!("seed {seed}: the regret is {zero:.0} from 0, and {near:.0} from 1e-9");
        (near / zero).max(zero / near)
    });
}

#[test]
fn after_a_kick_it_still_leaves_a_good_k0_only_for_a_better_gain() {
    assert_beside_twin("kick", 6, 1.2, |method, seed| {
        // `K0` is the best gain.
        let mut rig = Rig::new(lone(method, &[-0.538], seed), Plant::new(&[0.9], &[1.0], &[1.0]), 1.0, seed);
        rig.run(2000);
        rig.state[0] += 30.0;
        rig.run(2000)
    });
}

#[test]
fn a_kick_to_a_hidden_state_is_not_taken_for_a_change_of_the_plant() {
    assert_worst("changes", 6, 0.0, |seed| {
        let lags = Plant::new(&[0.95, 0.05, 0.0, 0.9], &[0.0, 0.1], &[0.0, 0.1]);
        let plant = Plant { dead_time: 20, pole: 0.9, sensor_noise: 0.01, ..lags };
        let mut rig = Rig::new(lone(&Method::Adaptive, &[-0.7], seed), plant, 0.01, seed);
        rig.run(3000);
        let before = rig.agent.record().changes;
        rig.state[1] += 15.0;
        rig.run(500);
        assert!(rig.agent.record().past_actions >= 20, "{seed}");
        (rig.agent.record().changes - before) as f64
    });
}

#[test]
fn one_wild_reading_early_on_does_no_lasting_harm() {
    assert_beside_twin("wild reading", 5, 1.2, |method, seed| {
        let mut rig = cart(method, seed);
        rig.limit(-3.0, 3.0);
        rig.run(20);
        rig.act(32767.0);
        rig.finish(&[]);
        rig.run(1979);
        rig.run(3000)
    });
}

#[test]
fn a_kick_after_an_exact_rest_is_met_as_well_as_by_k0() {
    assert_beside_twin("kick after rest", 3, 1.2, |method, seed| {
        let mut rig = cart(method, seed);
        rig.plant.noise.fill(0.0);
        rig.run(20_000);
        rig.state[0] += 1.0;
        rig.run(4000)
    });
}

#[test]
fn one_huge_weight_does_no_lasting_harm() {
    assert_beside_twin("huge weight", 5, 1.2, |method, seed| {
        let mut rig = cart(method, seed);
        rig.run(2000);
        rig.cost = priced((2, 1), 1e9);
        rig.step();
        rig.cost = priced((2, 1), 1.0);
        rig.run(1500)
    });
}

#[test]
fn one_wrong_report_of_the_action_does_no_lasting_harm() {
    assert_beside_twin("wrong report", 5, 1.2, |method, seed| {
        let mut rig = cart(method, seed);
        rig.limit(-3.0, 3.0);
        rig.run(2000);
        rig.act(0.0);
        rig.agent.applied(&[100.0]).unwrap();
        rig.finish(&[]);
        rig.run(3000)
    });
}

/// The equations of `tclab.TCLabModel`, at steps of a second.
#[test]
fn two_heaters_stay_at_their_targets_when_the_step_is_short() {
    assert_worst("settled error in degrees", 3, 2.0, |seed| {
        let (seed, gain, target) = (Seed::new(seed, 0, 0), Matrix::identity(2, 2) * -2.0, [50.0, 40.0]);
        let mut agent = Agent::new(&Method::Adaptive, &gain, Neighborhood::alone(0), seed).unwrap();
        agent.limit_inputs(&Limits::new(vec![0.0; 2], vec![100.0; 2]).unwrap()).unwrap();
        agent.aim(&target).unwrap();
        let (mut engine, cost, mut noise) =
            (Engine::new(2, 2).unwrap(), priced((2, 2), 1e-3), seed.stream(Purpose::Disturbance));
        let (mut heaters, mut sensors, mut worst) = ([21.0; 2], [21f64; 2], 0f64);
        for step in 0..6000 {
            let reading = sensors.map(|sensor| ((sensor + 0.043 * noise.normal()) / 0.3223).floor() * 0.3223);
            let action = agent.act(&reading).unwrap().to_vec();
            agent.observe(&cost).unwrap();
            engine.update(&mut agent, |_| None).unwrap();
            for _ in 0..5 {
                let flow = (heaters[0] - heaters[1]) / 100.0;
                let gains = [200.0 * action[0] / 5720.0 - flow, 100.0 * action[1] / 5720.0 + flow];
                for ((heater, sensor), gain) in heaters.iter_mut().zip(&mut sensors).zip(gains) {
                    *sensor += 0.2 * (*heater - *sensor) / 140.0;
                    *heater += 0.2 * (gain + (21.0 - *heater) / 20.0);
                }
            }
            if step >= 3000 {
                worst = worst.max((sensors[0] - target[0]).abs()).max((sensors[1] - target[1]).abs());
            }
        }
        worst
    });
}

/// The mean error of the last 2,000 steps at a target of 20, of which `K0` alone reaches under two thirds.
fn steady_error(price: f64, seed: u64) -> f64 {
    let plant = Plant { noise: vec![0.01], ..lag_plant(8) };
    let mut rig = Rig::new(lone(&Method::Adaptive, &[-0.25], seed), plant, price, seed);
    rig.charge_moves(0.5);
    rig.aim(20.0);
    let error = |step| {
        rig.step();
        rig.state[0] += if step > 5000 { 0.5 } else { 0.0 };
        if step >= 8000 { (rig.state[0] - 20.0) / 2000.0 } else { 0.0 }
    };
    (0..10_000).map(error).sum::<f64>().abs()
}

#[test]
fn with_a_move_cost_and_free_actions_a_load_leaves_no_steady_error() {
    assert_worst("steady error, R = 0", 3, 0.05, |seed| steady_error(0.0, seed));
}

#[test]
fn with_a_move_cost_and_priced_actions_a_load_leaves_no_steady_error() {
    assert_worst("steady error, R > 0", 3, 0.05, |seed| steady_error(0.02, seed));
}

#[test]
fn excitation_keeps_to_its_cap_and_can_be_switched_off() {
    // The plant never stirs, so all of the action is excitation.
    let size = |cap: f64, seed: u64| {
        let mut rig =
            Rig::new(lone(&Method::Adaptive, &[-0.25], seed), Plant::new(&[0.9], &[0.0], &[0.0]), 1.0, seed);
        rig.agent.scale_inputs(&[1.0]).unwrap();
        rig.agent.limit_excitation(&[cap]).unwrap();
        (rig.run(1000) / 1000.0).sqrt()
    };
    for seed in 1..=4 {
        let [free, capped, off] = [f64::INFINITY, 0.01, 0.0].map(|cap| size(cap, seed));
        assert!(
            free > 0.03 && capped > 0.0 && capped < 0.011 && off == 0.0,
            "seed {seed}: {free}, {capped}, {off}"
        );
    }
}

#[test]
fn with_little_or_no_excitation_it_stays_near_k0() {
    for cap in [0.01, 0.0] {
        assert_beside_twin(&format!("excitation of {cap}"), 3, 1.1, |method, seed| {
            let mut rig = lag(method, 2, seed);
            rig.agent.limit_excitation(&[cap]).unwrap();
            rig.run(4000)
        });
    }
}

#[test]
fn a_pi_is_improved_on_and_its_target_is_held() {
    assert_beside_twin("PI", 3, 0.95, |method, seed| {
        let pi = Pid::new(0.5, 0.03, 0.0).build().unwrap();
        let agent = Agent::with_fallback(method, &pi, Neighborhood::alone(0), Seed::new(seed, 0, 0)).unwrap();
        let mut rig = Rig::new(agent, lag_plant(3), 1e-3, seed);
        rig.aim(5.0);
        let early = rig.run(4000);
        let late = Vec::from_iter((0..4000).map(|_| (rig.step(), rig.state[0] - 5.0)));
        let error = late.iter().map(|step| step.1).sum::<f64>() / 4000.0;
        assert!(error.abs() < 0.1, "seed {seed}: a mean error of {error}");
        early + late.iter().map(|step| step.0).sum::<f64>()
    });
}

/// The agent after its plant has turned unstable under `K0`, whether it showed a rescue, and the last state.
fn lose_plant(may_rescue: bool, seed: u64) -> (Agent, bool, f64) {
    let mut rig =
        Rig::new(lone(&Method::Adaptive, &[-0.1], seed), Plant::new(&[0.5], &[1.0], &[1.0]), 1.0, seed);
    rig.agent.allow_rescue(may_rescue);
    rig.run(2000);
    assert_eq!(rig.agent.record().rescues, 0, "seed {seed}");
    rig.plant = Plant::new(&[1.2], &[1.0], &[5.0]);
    let mut has_shown = false;
    while rig.agent.record().steps < 2300 && rig.state[0].abs() < 1e12 {
        rig.step();
        has_shown |= rig.agent.phase() == Phase::Rescuing;
    }
    (rig.agent, has_shown, rig.state[0])
}

#[test]
fn a_rescue_shows_and_brings_the_plant_back() {
    for seed in 1..=3 {
        let (agent, has_shown, state) = lose_plant(true, seed);
        let record = agent.record();
        assert!(has_shown && record.rescues > 0 && state.abs() < 100.0, "seed {seed}: {state:e}, {record:?}");
    }
}

#[test]
fn an_agent_that_may_not_rescue_never_does() {
    for seed in 1..=2 {
        let (agent, has_shown, _) = lose_plant(false, seed);
        assert!(!has_shown && agent.record().rescues == 0, "seed {seed}");
    }
}
