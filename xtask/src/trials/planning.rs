//! Random plants with limits and forecasts, beside a planner that knows them.

use super::Sheet;
use super::draws::{between, decades, pick};
use super::runs::{in_parallel, median_and_worst, shown};
use anyhow::{Context, Result};
use dolqr_agent::{Agent, Engine, Method};
use dolqr_core::matrix::spectral_radius;
use dolqr_core::{Cost, Dynamics, Limits, Matrix, Neighborhood, Objective, Part, Purpose, Seed, Stream, lqr};
use dolqr_plan::{Planner, Setup};
use dolqr_report::{Cell, Table};
use std::ops::Range;

/// The steps of a plan and of a forecast.
const AHEAD: usize = 20;
/// A run has diverged if an output is this far out. No target is beyond 2.
const FAR_OUT: f64 = 1e3;

/// A stable plant of 1 to 4 outputs and up to 2 inputs, 0 to 3 steps late, whose steady gain is about one.
///
/// Its targets step between steady states, some of them out of reach. Its inputs have ranges and rates, its first output a band,
/// and a measured signal drives it. Half of the jobs have a price. `K0` is a timid Riccati gain that holds it.
struct Job {
    name: String,
    /// The actions on their way come after the outputs.
    dynamics: Dynamics,
    signal: Matrix,
    noise: f64,
    cost: Cost,
    gain: Matrix,
    limits: Limits,
    rates: Vec<f64>,
    band: f64,
    /// The target, the price and the signal, with a row for each step.
    forecasts: [(Part, Vec<f64>); 3],
}

/// What one controller did.
#[derive(Clone, Copy)]
struct Run {
    /// The mean cost, and that of the second half. Both are infinite if it diverged.
    cost: f64,
    late_cost: f64,
    /// The mean excess over the band in the second half, as a share of its half-width.
    late_excess: f64,
    /// The steps that broke a range or a rate.
    broken: usize,
}

fn gaussian(stream: &mut Stream, rows: usize, columns: usize) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| stream.normal())
}

impl Job {
    fn draw(seed: u64, steps: usize) -> Result<Self> {
        let stream = &mut Seed::new(seed, 0, 0).stream(Purpose::Graph);
        let (d, k, delay) = (pick(stream, [1, 2, 3, 4]), pick(stream, [1, 2]), pick(stream, [0, 0, 1, 3]));
        let a = Matrix::identity(d, d) + gaussian(stream, d, d) * 0.2;
        let a = &a * (between(stream, 0.6, 0.98) / spectral_radius(&a));
        let settle =
            (Matrix::identity(d, d) - &a).try_inverse().context("a stable plant has a steady state")?;
        let [b, e] = [k, 1].map(|columns| {
            let drawn = gaussian(stream, d, columns);
            &drawn / (&settle * &drawn).norm()
        });
        let n = d + k * delay;
        let mut stacked = Matrix::zeros(n, n + k);
        stacked.view_mut((0, 0), (d, d)).copy_from(&a);
        stacked.view_mut((0, d), (d, k)).copy_from(&b);
        (d..n).for_each(|row| stacked[(row, row + k)] = 1.0);
        let dynamics = Dynamics::from_stacked(&stacked)?;

        let (mut held, mut targets, price) = (Matrix::zeros(k, 1), Vec::new(), pick(stream, [0.0, 0.05]));
        let (period, hold) = (between(stream, 5.0, 30.0), pick(stream, [40, 90, 200]));
        for step in 0..steps + AHEAD + 1 {
            held = if step % hold == 0 {
                Matrix::from_fn(k, 1, |_, _| between(stream, -1.0, 1.0))
            } else {
                held
            };
            targets.extend((&settle * &b * &held).iter());
        }
        let wave = |step: usize, period: f64| (step as f64 / period).sin();
        let prices = (0..(steps + AHEAD + 1) * k).map(|at| price * (1.0 + wave(at / k, 8.0))).collect();
        let signals =
            (0..steps + AHEAD + 1).map(|step| 0.3 * wave(step, period) + 0.1 * stream.normal()).collect();

        let weight = 0.02 * decades(stream, 2.0);
        let cost = |factor: f64| Cost::new(Matrix::identity(d, d), Matrix::identity(k, k) * factor);
        let holds = |gain: &Matrix| {
            dynamics
                .closed_loop(&gain.clone().resize(k, n, 0.0))
                .is_ok_and(|closed| spectral_radius(&closed) < 0.99)
        };
        let mut gain = lqr(&Dynamics::new(a, b.clone())?, &cost(1.0)?)?.gain;
        while !holds(&(&gain * 2.0)) {
            gain *= 0.5;
        }
        let (most, band) =
            (between(stream, 0.6, 1.5), between(stream, 0.6, 1.2) * (&settle * &b).row(0).norm());
        Ok(Self {
            name: format!("seed {seed}, {d} output(s), {k} input(s), dead time {delay}, price {price}"),
            signal: e.resize_vertically(n, 0.0),
            noise: 0.05 * decades(stream, 1.0) * b.norm(),
            cost: cost(weight)?,
            limits: Limits::new(vec![-most; k], vec![most; k])?,
            rates: (0..k).map(|_| between(stream, 0.1, 1.0)).collect(),
            forecasts: [(Part::Target, targets), (Part::Price, prices), (Part::Signals, signals)],
            dynamics,
            gain,
            band,
        })
    }

    /// `choose(state, objective)` gives the action. Prices are counted from the cheapest action, so that no cost is negative.
    fn run(
        &self,
        seed: u64,
        steps: usize,
        mut choose: impl FnMut(&[f64], &Objective) -> Result<Vec<f64>>,
    ) -> Result<Run> {
        let ((k, d), n) = (self.gain.shape(), self.dynamics.states());
        let (mut news, mut stream) =
            (Objective::new(d, k, 1), Seed::new(seed, 0, 0).stream(Purpose::Disturbance));
        for (part, sign) in [(Part::OutputMin, -1.0), (Part::OutputMax, 1.0)] {
            news.set(
                part,
                &Vec::from_iter(
                    (0..d).map(|output| sign * if output == 0 { self.band } else { f64::INFINITY }),
                ),
            )?;
        }
        let (mut state, mut last) = (Matrix::zeros(n, 1), vec![0.0; k]);
        let mut run = Run { cost: 0.0, late_cost: 0.0, late_excess: 0.0, broken: 0 };
        for step in 0..steps {
            for (part, rows) in &self.forecasts {
                let width = news.width(*part);
                news.set(*part, &rows[step * width..][..(AHEAD + 1) * width])?;
            }
            let action = choose(state.as_slice(), &news)?;
            let is_within = |j: usize| {
                action[j].abs() <= self.limits.max()[j]
                    && (action[j] - last[j]).abs() <= self.rates[j] * (1.0 + 1e-12)
            };
            run.broken += usize::from(!(0..k).all(is_within));
            let cost = self.cost.charge_about(news.row(Part::Target, 0), &state.as_slice()[..d], &action)
                + news.charge(&action)
                - news.charge(self.limits.min());
            let late = f64::from(step >= steps / 2) / (steps - steps / 2) as f64;
            (run.cost, run.late_cost) = (run.cost + cost / steps as f64, run.late_cost + late * cost);
            run.late_excess += late * news.excess(0, state[0]) / self.band;
            state = self.dynamics.a() * state
                + self.dynamics.b() * Matrix::from_column_slice(k, 1, &action)
                + &self.signal * news.value(Part::Signals, 0, 0)
                + gaussian(&mut stream, d, 1).resize_vertically(n, 0.0) * self.noise;
            last = action;
            if state.amax() > FAR_OUT {
                return Ok(Run { cost: f64::INFINITY, late_cost: f64::INFINITY, ..run });
            }
        }
        Ok(run)
    }

    fn under_agent(&self, method: &Method, seed: u64, steps: usize) -> Result<Run> {
        let (k, d) = self.gain.shape();
        let mut agent = Agent::new(method, &self.gain, Neighborhood::alone(0), Seed::new(seed, 0, 0))?;
        let mut engine = Engine::new(d, k)?;
        agent.measure_signals(1)?;
        agent.limit_inputs(&self.limits)?;
        agent.limit_rates(&self.rates)?;
        agent.plan_ahead(AHEAD)?;
        self.run(seed, steps, |state, news| {
            agent.expect(news)?;
            let action = agent.act(&state[..d])?.to_vec();
            agent.observe(&self.cost)?;
            engine.update(&mut agent, |_| None)?;
            Ok(action)
        })
    }

    fn informed(&self, seed: u64, steps: usize) -> Result<Run> {
        let mut setup = Setup::new(self.dynamics.clone(), self.cost.clone(), AHEAD);
        setup.outputs = Some(Matrix::identity(self.gain.ncols(), self.dynamics.states()));
        setup.signals = Some(self.signal.clone());
        let mut planner = Planner::new(setup)?;
        planner.actuators_mut().limit(&self.limits)?;
        planner.actuators_mut().limit_rates(&self.rates)?;
        self.run(seed, steps, |state, news| {
            planner.expect(news)?;
            Ok(planner.act(state)?.to_vec())
        })
    }
}

/// Each job's name, and its runs under `adaptive`, `K0` and the informed planner. The worst beside that comes first.
fn take(seeds: Range<u64>, steps: usize) -> Result<Vec<(String, [Run; 3])>> {
    let mut runs = in_parallel(&Vec::from_iter(seeds), |seed| {
        let job = Job::draw(*seed, steps).with_context(|| format!("seed {seed}"))?;
        let [own, fixed] =
            [Method::Adaptive, Method::Fixed].map(|method| job.under_agent(&method, *seed, steps));
        let runs = || Ok::<_, anyhow::Error>([own?, fixed?, job.informed(*seed, steps)?]);
        Ok((job.name.clone(), runs().with_context(|| job.name.clone())?))
    })?;
    let rank = |[own, _, informed]: &[Run; 3]| own.late_cost / informed.late_cost;
    runs.sort_by(|left, right| rank(&right.1).total_cmp(&rank(&left.1)));
    Ok(runs)
}

pub(super) fn sheet(seeds: Range<u64>, horizon: u64, setting: &str) -> Result<Sheet> {
    let runs = take(seeds, horizon as usize)?;
    let all = || runs.iter().map(|(_, runs)| runs);
    let spread =
        |figure: fn(&[Run; 3]) -> f64| median_and_worst(all().map(figure)).map(shown).join(", ").into();
    let columns: [(&str, Cell); 9] = [
        ("family", "planning".into()),
        ("runs", runs.len().into()),
        ("diverged", all().filter(|[own, ..]| own.cost.is_infinite()).count().into()),
        ("limits broken", all().map(|[own, fixed, _]| own.broken + fixed.broken).sum::<usize>().into()),
        ("over K0", spread(|[own, fixed, _]| own.cost / fixed.cost)),
        ("over informed", spread(|[own, _, informed]| own.cost / informed.cost)),
        ("in the second half", spread(|[own, _, informed]| own.late_cost / informed.late_cost)),
        ("excess", spread(|[own, ..]| own.late_excess)),
        ("K0's excess", spread(|[_, fixed, _]| fixed.late_excess)),
    ];
    let mut table = Table::new(columns.iter().map(|(heading, _)| *heading));
    table.push(columns.map(|(_, cell)| cell));
    let mut notes = vec![
        "Each pair is the median and the worst. The excess over the band is a share of its half-width."
            .into(),
    ];
    notes.extend(runs.iter().take(super::runs::WORST_SHOWN).map(|(name, [own, fixed, informed])| {
        let [late, whole] = [own.late_cost / informed.late_cost, own.cost / fixed.cost].map(shown);
        format!("- {name}: over informed {late} in the second half, over K0 {whole}")
    }));
    Ok(Sheet { title: format!("Census of `planning`: {setting}"), table, notes })
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_plan_breaks_a_limit_or_costs_more_than_k0_and_most_are_near_the_informed_one() {
        let runs = super::take(1..9, 2000).unwrap();
        for (name, [own, fixed, informed]) in &runs {
            assert_eq!((own.broken, fixed.broken, informed.broken), (0, 0, 0), "{name}");
            assert!(own.cost < fixed.cost, "{name}: {}", own.cost / fixed.cost);
        }
        let ratios = runs.iter().map(|(_, [own, _, informed])| own.late_cost / informed.late_cost);
        let [median, worst] = super::median_and_worst(ratios);
        assert!(median < 1.1, "{median}, and at worst {worst}");
    }
}
