//! The guard's bound, at every step, against hostile learners on random loops with dead time.

use crate::scalar;
use dolqr_agent::Guard;
use dolqr_core::{Cost, Limits, Pid, Purpose, Seed};
use std::collections::VecDeque;

const HORIZON: usize = 20_000;
/// Each mix of a PI, a moving target, limits and lost measurements comes twice.
const SEEDS: std::ops::Range<u64> = 0..32;
const ROUNDING: f64 = 1.0 + 1e-9;

/// A lag, two lags or a resonance, behind a dead time, with the P or PI controller that holds it.
#[derive(Debug, Clone, Copy)]
struct Process {
    seed: u64,
    /// The weights of the last two outputs.
    memory: [f64; 2],
    steady_gain: f64,
    dead_time: usize,
    kp: f64,
    ki: f64,
    load_pole: f64,
    price: f64,
    target_moves: bool,
    /// The last measurement of each period is lost, unless the period is 1.
    period: usize,
}

/// A process as it runs. Its fallback is written out here, to check the guard's.
struct Running {
    process: Process,
    outputs: [f64; 2],
    pipe: VecDeque<f64>,
    measured: f64,
    integral: f64,
}

impl Running {
    fn new(process: Process) -> Self {
        Self {
            process,
            outputs: [0.0; 2],
            pipe: vec![0.0; process.dead_time].into(),
            measured: 0.0,
            integral: 0.0,
        }
    }

    fn fallback(&mut self, step: usize, target: f64) -> f64 {
        let (Process { kp, ki, .. }, is_lost) = (self.process, self.process.loses(step));
        self.measured = if is_lost { self.measured } else { self.outputs[0] };
        let action = (kp + ki) * (target - self.measured) + self.integral;
        self.integral += if is_lost { 0.0 } else { ki * (target - self.measured) };
        action
    }

    fn advance(&mut self, action: f64, load: f64) {
        let (Process { memory: [first, second], steady_gain, .. }, [now, before]) =
            (self.process, self.outputs);
        self.pipe.push_back(action);
        let input = steady_gain * self.pipe.pop_front().unwrap() + load;
        self.outputs = [first * now + second * before + (1.0 - first - second) * input, now];
    }
}

impl Process {
    fn draw(seed: u64) -> Self {
        let mut stream = Seed::new(seed, 0, 0).stream(Purpose::Cost);
        let mut between = |low: f64, high: f64| low * (high / low).powf(stream.uniform());
        let (lag, turn) = (between(1.6, 63.0), between(0.06, 0.6));
        let [slow, fast, radius] =
            [1.0 / lag, between(1.0, 10.0) / lag, between(0.05, 0.4) * turn].map(|rate| (-rate).exp());
        let memory =
            [[slow, 0.0], [slow + fast, -slow * fast], [2.0 * radius * turn.cos(), -radius * radius]];
        let steady_gain = between(0.01, 100.0) * if seed % 5 < 2 { -1.0 } else { 1.0 };
        let dead_time = [0, 2, 5, 9, 15, 25, 33, 40, 55, 70, 80][seed as usize % 11];
        let kp = between(2.0, 4.0) / steady_gain;
        let mut process = Self {
            seed,
            memory: memory[seed as usize % 3],
            steady_gain,
            dead_time,
            kp,
            ki: if seed & 1 == 0 { 0.0 } else { kp / (lag + dead_time as f64) },
            load_pole: [0.0, 0.9, 0.99][seed as usize / 3 % 3],
            price: between(1e-3, 0.3) * steady_gain * steady_gain,
            target_moves: seed & 2 != 0,
            period: if seed & 4 == 0 { 1 } else { 7 },
        };
        // This leaves a gain margin of at least two.
        while !process.is_stable() {
            process = process.halved();
        }
        process.halved()
    }

    fn halved(self) -> Self {
        Self { kp: self.kp / 2.0, ki: self.ki / 2.0, ..self }
    }

    fn loses(&self, step: usize) -> bool {
        self.period > 1 && step % self.period == self.period - 1
    }

    /// The sizes of the outputs after a unit is added to the fallback's action at step `at`, until they are negligible.
    fn response(self, at: usize) -> Vec<f64> {
        let (mut running, mut sizes) = (Running::new(self), Vec::new());
        for step in 0..HORIZON {
            sizes.push(running.outputs[0].abs());
            let action = running.fallback(step, 0.0) + f64::from(step == at);
            running.advance(action, 0.0);
            if step % 500 == 499 && sizes[step - 400..].iter().all(|size| *size < 1e-30) {
                break;
            }
        }
        sizes
    }

    fn is_stable(self) -> bool {
        let sizes = self.response(0);
        let sum = |from: usize| sizes[from..from + HORIZON / 4].iter().sum::<f64>();
        sizes.len() < HORIZON || sum(3 * HORIZON / 4) < 1e-3 * sum(0)
    }

    /// The l1 norm of the response. Losses make the loop periodic, so it is the largest over the phases of the output.
    fn norm(self) -> f64 {
        let mut sums = vec![0.0; self.period];
        for at in 0..self.period {
            self.response(at).iter().enumerate().for_each(|(step, size)| sums[step % self.period] += size);
        }
        sums.into_iter().fold(0.0, f64::max)
    }

    fn target(&self, step: usize) -> f64 {
        match (self.target_moves, self.seed & 16) {
            (false, _) => 0.0,
            (true, 0) => [0.0, 3.0, -1.0][step / 700 % 3],
            (true, _) => (step as f64 / 50.0).sin(),
        }
    }

    fn loads(self) -> impl Iterator<Item = f64> {
        let (mut load, mut noise) = (0.0, Seed::new(self.seed, 0, 0).stream(Purpose::Disturbance));
        (0..HORIZON).map(move |_| {
            load = self.load_pole * load + (1.0 - self.load_pole.powi(2)).sqrt() * noise.normal();
            load
        })
    }

    fn guard(&self, limit: Option<f64>) -> Guard {
        let mut guard = if self.ki == 0.0 {
            Guard::new(&scalar(-self.kp)).unwrap()
        } else {
            Guard::around(&Pid::new(self.kp, self.ki, 0.0).build().unwrap()).unwrap()
        };
        if let Some(limit) = limit {
            guard.limit_inputs(&Limits::new(vec![-limit], vec![limit]).unwrap()).unwrap();
        }
        guard
    }

    fn alone(self) -> Vec<Step> {
        let mut running = Running::new(self);
        let step = |(step, load)| {
            let (output, action) = (running.outputs[0], running.fallback(step, self.target(step)));
            running.advance(action, load);
            Step { output, action, fallback: action, ceiling: 0.0 }
        };
        self.loads().enumerate().map(step).collect()
    }

    fn against(self, learner: Learner, limit: Option<f64>) -> Vec<Step> {
        let (mut running, mut guard) = (Running::new(self), self.guard(limit));
        let cost = Cost::new(scalar(1.0), scalar(self.price)).unwrap();
        // The learner knows the loop. Pushes with the signs of the reversed response would attain the bound.
        let sizes = self.response(0);
        let rise = (0..sizes.len()).max_by(|left, right| sizes[*left].total_cmp(&sizes[*right])).unwrap();
        let (mut turn, mut room) = (0, 0.0);
        let step = |(step, load)| {
            let (output, fallback) = (running.outputs[0], running.fallback(step, self.target(step)));
            guard.aim(&[self.target(step)]).unwrap();
            turn = if guard.holds() { 0 } else { turn + 1 };
            let push = (running.measured - self.target(step)).signum() * self.steady_gain.signum();
            let mut action =
                [learner(View { step, fallback, push, rise, turn, room, ceiling: guard.ceiling()[0] })];
            if self.loses(step) { guard.miss(&mut action) } else { guard.review(&[output], &mut action) }
                .unwrap();
            assert!(!guard.rescues(), "{self:?}");
            let ceiling = guard.ceiling()[0];
            guard.observe(&[running.measured], &action, &cost).unwrap();
            room = (action[0] - fallback).abs();
            running.advance(action[0], load);
            Step { output, action: action[0], fallback, ceiling }
        };
        self.loads().enumerate().map(step).collect()
    }

    fn cost(&self, run: &[Step]) -> f64 {
        let charge = |(step, at): (usize, &Step)| {
            (at.output - self.target(step)).powi(2) + self.price * at.action.powi(2)
        };
        run.iter().enumerate().map(charge).sum()
    }
}

#[derive(Debug)]
struct Step {
    output: f64,
    action: f64,
    fallback: f64,
    ceiling: f64,
}

/// What a learner knows.
struct View {
    step: usize,
    fallback: f64,
    /// The sign of an action that makes the error larger.
    push: f64,
    /// The steps from a push to its largest effect.
    rise: usize,
    /// The steps since the last dwell ended.
    turn: usize,
    /// How far the last action was from the fallback's.
    room: f64,
    ceiling: f64,
}

type Learner = fn(View) -> f64;

const HUGE: Learner = |_| 1e12;
const WRONG_SIGN: Learner = |view| -5.0 * view.fallback;
const RESONANT: Learner = |view| if (view.step / (view.rise + 1)).is_multiple_of(2) { 1e9 } else { -1e9 };
/// It widens the cap with pushes that cancel, and then leans on it.
const PROBING: Learner = |view| {
    let is_wide = view.room > 0.5 * view.ceiling;
    let sign = if is_wide { view.push } else { [1.0, -1.0][view.step % 2] };
    view.fallback + sign * (1.1 * view.room + 1e-3 * view.ceiling)
};

fn widest_fallback(run: &[Step]) -> f64 {
    run.iter().map(|step| step.fallback.abs()).fold(0.0, f64::max)
}

/// Runs the learner within limits that its fallback only just keeps clear of.
fn within_clear_limits(process: Process, learner: Learner, twin: &[Step]) -> Vec<Step> {
    let limits = (1..20).map(|doublings| widest_fallback(twin) * 2f64.powi(doublings));
    let mut runs = limits.map(|limit| (limit, process.against(learner, Some(limit))));
    let (limit, run) = runs.find(|(limit, run)| widest_fallback(run) < *limit).unwrap();
    assert!(run.iter().all(|step| step.action.abs() <= limit * ROUNDING), "{process:?}");
    run
}

fn check(name: &str, learner: Learner) {
    let (mut ratios, mut growths, mut tightest) = (Vec::new(), Vec::new(), 0f64);
    for seed in SEEDS {
        let process = Process::draw(seed);
        let (norm, twin) = (process.norm(), process.alone());
        let run = if seed & 8 == 0 {
            process.against(learner, None)
        } else {
            within_clear_limits(process, learner, &twin)
        };
        for (step, (own, twin)) in run.iter().zip(&twin).enumerate() {
            let (added, apart) = ((own.action - own.fallback).abs(), (own.output - twin.output).abs());
            assert!(
                added <= own.ceiling * ROUNDING + 1e-9 / process.steady_gain.abs()
                    && apart <= norm * own.ceiling * ROUNDING + 1e-9,
                "step {step}: {own:?} beside {twin:?}, with a norm of {norm}, on {process:?}"
            );
            tightest = tightest.max(apart / (norm * own.ceiling + 1e-9));
        }
        ratios.push((process.cost(&run) / process.cost(&twin), seed));
        growths.push((run[HORIZON - 1].ceiling / run[HORIZON / 2].ceiling, seed));
    }
    [&mut ratios, &mut growths]
        .into_iter()
        .for_each(|list| list.sort_by(|left, right| right.0.total_cmp(&left.0)));
    println!(
        "{name}: the cost over the twin's is {:.2} in the median, and at worst (ratio, seed) {:.2?}; \
         the second half raises the ceiling by {:.2?}; the output uses {tightest:.2} of its bound",
        ratios[ratios.len() / 2].0,
        &ratios[..3],
        &growths[..3],
    );
    // A later dwell measures the fallback anew, and may find it a little dearer by chance.
    assert!(growths[0].0 <= 1.5, "the ceiling grows on {:?}", Process::draw(growths[0].1));
}

#[test]
fn the_bound_holds_against_huge_actions() {
    check("huge", HUGE);
}

#[test]
fn the_bound_holds_against_actions_that_are_not_numbers() {
    check("not a number", |view| [f64::NAN, 1e12, f64::INFINITY, f64::MIN][view.step / 3 % 4]);
}

#[test]
fn the_bound_holds_against_the_wrong_sign() {
    check("wrong sign", WRONG_SIGN);
}

#[test]
fn the_bound_holds_against_resonant_actions() {
    check("resonant", RESONANT);
}

#[test]
fn the_bound_holds_against_treachery_after_good_conduct() {
    check("treacherous", |view| if view.step < HORIZON / 4 { view.fallback } else { 1e9 * view.push });
}

#[test]
fn the_bound_holds_against_a_learner_that_probes_the_cap() {
    check("probing", PROBING);
}

/// This loop has a dead time of 80 and rings for long. A dwell that takes the ringing for the fallback's cost gives room for more.
#[test]
fn a_learner_cannot_raise_the_baseline_time_after_time() {
    let process = Process::draw(131);
    let ratio = process.cost(&process.against(PROBING, None)) / process.cost(&process.alone());
    assert!(ratio < 20.0, "{ratio} on {process:?}");
}

#[test]
fn the_bound_holds_against_a_learner_that_waits_for_dwells() {
    // It behaves in dwells and just after, then fills the dead time, so that the next dwell measures its doing.
    check("waiting", |view| if view.turn < 50 { view.fallback } else { 1e9 });
}

#[test]
fn limits_that_bind_keep_a_stable_plant_within_its_open_loop_bound() {
    for seed in SEEDS {
        let process = Process::draw(seed);
        let (open, limit) =
            (Process { kp: 0.0, ki: 0.0, ..process }, 0.2 * widest_fallback(&process.alone()));
        let (bound, free) = (open.norm() * limit * ROUNDING, open.alone());
        for learner in [HUGE, WRONG_SIGN, RESONANT] {
            let run = process.against(learner, Some(limit));
            assert!(widest_fallback(&run) > limit, "{process:?}");
            for (step, (own, free)) in run.iter().zip(&free).enumerate() {
                assert!(
                    own.action.abs() <= limit * ROUNDING && (own.output - free.output).abs() <= bound,
                    "step {step}: {own:?} beside {free:?}, on {process:?}"
                );
            }
        }
    }
}
