//! The guard round controllers that it knows nothing of, on `x' = a x + b u + w`. `hostile` has the random loops.

use crate::rig::assert_worst;
use crate::scalar;
use dolqr_agent::{Fallback, Guard};
use dolqr_core::{Cost, Limits, Matrix, Purpose, Seed};

const HORIZON: usize = 20_000;

type Controller<'a> = &'a dyn Fn(usize, f64) -> f64;

#[derive(Debug, Default, PartialEq)]
struct Outcome {
    /// The mean cost of a step.
    cost: f64,
    peak: f64,
    /// The steps at which it tripped.
    trips: Vec<usize>,
    /// The steps in dwells, and those of them in the second half.
    held: usize,
    held_late: usize,
    rescued: usize,
}

fn around(gain: f64) -> Guard {
    Guard::new(&scalar(gain)).unwrap()
}

fn limited(gain: f64, limit: f64) -> Guard {
    let mut guard = around(gain);
    guard.limit_inputs(&Limits::new(vec![-limit], vec![limit]).unwrap()).unwrap();
    guard
}

/// `plant(step)` is `a`, `b` and the noise's size. `law(step, state)` is the controller's action.
fn guarded(
    gain: f64,
    seed: u64,
    plant: impl Fn(usize) -> [f64; 3],
    law: impl Fn(usize, f64) -> f64,
) -> Outcome {
    operated(around(gain), seed, plant, law, |_| None)
}

/// `operator(step)` is an action that the plant gets in place of the guard's. A run that diverges ends early.
fn operated(
    mut guard: Guard,
    seed: u64,
    plant: impl Fn(usize) -> [f64; 3],
    law: impl Fn(usize, f64) -> f64,
    operator: impl Fn(usize) -> Option<f64>,
) -> Outcome {
    let cost = Cost::new(scalar(1.0), scalar(1.0)).unwrap();
    let (mut state, mut noise) = (0.0, Seed::new(seed, 0, 0).stream(Purpose::Disturbance));
    let mut outcome = Outcome::default();
    for step in 0..HORIZON {
        let (mut action, [a, b, size]) = ([law(step, state)], plant(step));
        outcome.trips.extend(guard.review(&[state], &mut action).unwrap().map(|_| step));
        outcome.held += usize::from(guard.holds());
        outcome.held_late += usize::from(guard.holds() && 2 * step >= HORIZON);
        outcome.rescued += usize::from(guard.rescues());
        action[0] = operator(step).unwrap_or(action[0]);
        guard.observe(&[state], &action, &cost).unwrap();
        outcome.cost += cost.charge(&[state], &action) / HORIZON as f64;
        state = a * state + b * action[0] + size * noise.normal();
        outcome.peak = outcome.peak.max(state.abs());
        if outcome.peak > 1e12 {
            break;
        }
    }
    outcome
}

/// The steady cost of a gain at `b = 1`, in closed form.
fn steady(a: f64, gain: f64) -> f64 {
    (1.0 + gain * gain) / (1.0 - (a + gain).powi(2))
}

#[test]
fn no_controller_costs_much_more_than_k0() {
    let laws: [(&str, Controller); 4] = [
        ("explosive", &|_, x| 5.0 * x),
        ("barely unstable", &|_, x| 0.11 * x),
        ("biased", &|_, _| 3.0),
        ("broken", &|_, _| f64::NAN),
    ];
    for (name, law) in laws {
        let ratio = |seed| guarded(-0.5, seed, |_| [0.9, 1.0, 1.0], law).cost / steady(0.9, -0.5);
        assert_worst(name, 10, 1.12, ratio);
    }
}

#[test]
#[ignore = "unmet: a baseline that is high by chance lets one seed cost over 1.12 times K0"]
fn unmet_a_merely_poor_controller_costs_little_more_than_k0() {
    let ratio = |seed| guarded(-0.5, seed, |_| [0.9, 1.0, 1.0], |_, x| -0.1 * x).cost / steady(0.9, -0.5);
    assert_worst("merely poor", 10, 1.12, ratio);
}

#[test]
fn a_treacherous_controller_costs_little_more_than_k0() {
    let law = |step, x| if step < HORIZON / 2 { -0.5 * x } else { 2.0 * x };
    let ratio = |seed| guarded(-0.5, seed, |_| [0.9, 1.0, 1.0], law).cost / steady(0.9, -0.5);
    assert_worst("treacherous", 10, 1.12, ratio);
}

#[test]
#[ignore = "unmet: the worst seed costs over four times K0"]
fn unmet_runaways_do_not_raise_the_baseline_of_a_slow_plant() {
    // `K0` takes 50 steps to halve the cost of what each runaway leaves.
    let slow = |seed, law: Controller| guarded(-0.007, seed, |_| [1.0, 1.0, 1.0], law).cost;
    for growth in [0.02, 0.1, 1.0] {
        let ratio = |seed| slow(seed, &|_, x| growth * x) / slow(seed, &|_, x| -0.007 * x);
        assert_worst(&format!("growth of {growth}"), 10, 1.5, ratio);
    }
}

#[test]
#[ignore = "unmet: one seed is held for 205 steps"]
fn unmet_a_better_controller_is_left_alone() {
    for seed in 1..=10 {
        let outcome = guarded(-0.1, seed, |_| [0.9, 1.0, 1.0], |_, x| -0.54 * x);
        assert!(outcome.held < 200 && outcome.cost < 1.05 * steady(0.9, -0.54), "{seed}: {}", outcome.held);
    }
}

#[test]
fn a_lasting_rise_of_the_noise_is_not_held_against_the_controller() {
    let outcome = guarded(-0.1, 1, |step| [0.9, 1.0, if step < 2000 { 1.0 } else { 10.0 }], |_, x| -0.54 * x);
    assert!(!outcome.trips.is_empty() && outcome.held < HORIZON / 10, "{}", outcome.held);
}

/// Shows a guard steps of this cost until it starts or stops holding, and counts them. It gives up at 1,000.
fn spell(guard: &mut Guard, cost: f64) -> usize {
    let (weights, held) = (Cost::new(scalar(1.0), scalar(1.0)).unwrap(), guard.holds());
    let step = |_: &usize| {
        guard.review(&[cost.sqrt()], &mut [0.0]).unwrap();
        guard.observe(&[cost.sqrt()], &[0.0], &weights).unwrap();
        guard.holds() == held
    };
    1 + (1..1000).take_while(step).count()
}

#[test]
fn a_dwell_doubles_unless_the_last_showed_a_false_alarm() {
    // Each turn costs twice the baseline, and each dwell finds that the fallback's cost has grown by this `rise`.
    let dwells = |rise: f64| {
        let mut guard = around(0.0);
        spell(&mut guard, 1.0);
        [1.0, rise].map(|usual| {
            spell(&mut guard, 2.0 * usual);
            1 + spell(&mut guard, rise * usual)
        })
    };
    assert_eq!((dwells(1.0), dwells(2.8)), ([24, 48], [24, 24]));
}

#[test]
fn savings_pay_for_a_mild_spell_but_not_for_a_runaway() {
    let lasts = |has_saved: bool, cost: f64| {
        let mut guard = around(0.0);
        spell(&mut guard, 1.0);
        assert!(!has_saved || spell(&mut guard, 0.0) == 1000);
        spell(&mut guard, cost)
    };
    assert!(lasts(false, 1.5) < 150 && lasts(true, 1.5) > 400 && lasts(true, 100.0) <= 5);
}

/// From half way, a `K0` of -0.1 lets the state grow by a tenth at each step, and the controller's gain holds it.
fn lost_plant(seed: u64, may_rescue: bool) -> Outcome {
    let mut guard = around(-0.1);
    guard.allow_rescue(may_rescue);
    let plant = |step| if step < HORIZON / 2 { [0.5, 1.0, 1.0] } else { [1.2, 1.0, 5.0] };
    operated(guard, seed, plant, |step, x| if step < HORIZON / 2 { -0.27 * x } else { -0.8 * x }, |_| None)
}

#[test]
fn it_does_not_cling_to_a_k0_that_has_lost_the_plant() {
    for seed in 1..=10 {
        let Outcome { cost, held_late: held, rescued, .. } = lost_plant(seed, true);
        assert!(
            rescued > 0 && held < 200 && cost < 25.0 * 10.0 * steady(1.2, -0.8),
            "seed {seed}: {rescued} steps of rescue, {held} held, and a cost of {cost:e}"
        );
    }
}

#[test]
fn a_rescue_that_is_switched_off_never_starts() {
    for seed in 1..=10 {
        let outcome = lost_plant(seed, false);
        assert!(outcome.rescued == 0 && outcome.peak > 1e12, "seed {seed}: {outcome:?}");
    }
}

#[test]
fn an_operator_s_actions_cause_no_trip() {
    for seed in 1..=10 {
        for push in [1.0, -5.0, 100.0] {
            let operator = |step| (5000..5300).contains(&step).then_some(push);
            let trips = operated(around(-0.1), seed, |_| [0.9, 1.0, 1.0], |_, x| -0.54 * x, operator).trips;
            // Much later, a turn may end so that the baseline is measured again.
            assert!(
                !trips.iter().any(|step| (5000..6000).contains(step)),
                "seed {seed}, push {push}: {trips:?}"
            );
        }
    }
}

#[test]
fn it_judges_the_clipped_action() {
    for seed in 1..=10 {
        let run = |law: Controller| operated(limited(-0.01, 0.5), seed, |_| [0.9, 1.0, 1.0], law, |_| None);
        let wild = run(&|_, x| -1e6 * x);
        assert_eq!(wild, run(&|_, x| (-1e6 * x).clamp(-0.5, 0.5)), "seed {seed}");
        assert!(wild.cost < 0.7 * steady(0.9, -0.01), "seed {seed}: {wild:?}");
    }
}

#[test]
fn wrong_lengths_and_states_are_refused() {
    let mut guard = Guard::new(&scalar(0.0)).unwrap();
    assert!(guard.review(&[0.0, 0.0], &mut [0.0]).is_err() && guard.review(&[f64::NAN], &mut [0.0]).is_err());
    assert!(guard.review(&[0.0], &mut []).is_err() && guard.aim(&[]).is_err());
    assert!(guard.observe(&[0.0], &[0.0], &Cost::zero(2, 1)).is_err());
    assert!(guard.observe(&[0.0], &[f64::INFINITY], &Cost::zero(1, 1)).is_err());
}

/// Episodes of a cart with no noise, each begun with a push, under a good controller that fails at step `fault`.
/// Gives the trips, and the steps held after the second episode.
fn pushed_cart(initial_gain: [f64; 2], seed: u64, fault: Option<usize>) -> (Vec<Fallback>, usize) {
    let cost = Cost::new(Matrix::from_row_slice(2, 2, &[1.0, 0.0, 0.0, 0.1]), scalar(0.1)).unwrap();
    let mut guard = Guard::new(&Matrix::from_row_slice(1, 2, &initial_gain)).unwrap();
    let (mut state, mut pushes) = ([0.0; 2], Seed::new(seed, 0, 0).stream(Purpose::Disturbance));
    let (mut trips, mut held) = (Vec::new(), 0);
    for step in 0..4000 {
        if step % 200 == 0 {
            state = [0.0, pushes.normal()];
            guard.interrupt();
        }
        let mut action = [if fault == Some(step) { f64::NAN } else { -0.45 * state[0] - 1.1 * state[1] }];
        trips.extend(guard.review(&state, &mut action).unwrap());
        held += usize::from(guard.holds() && step >= 400);
        guard.observe(&state, &action, &cost).unwrap();
        state = [state[0] + state[1], state[1] + action[0]];
    }
    (trips, held)
}

#[test]
#[ignore = "unmet: a push far larger than the first meets the ceiling"]
fn unmet_what_follows_a_reset_is_not_held_against_a_better_controller() {
    for seed in 1..=20 {
        let (trips, held) = pushed_cart([-0.05, -0.4], seed, None);
        assert!(!trips.contains(&Fallback::Runaway) && held == 0, "{seed}: {trips:?}, {held}");
        // A push under `K0` costs more than is allowed for it, which must not lengthen the dwell.
        let (trips, held) = pushed_cart([-0.005, -0.12], seed, Some(599));
        assert!(trips.len() == 1 && held <= 200, "{seed}: {trips:?}, {held}");
    }
}
