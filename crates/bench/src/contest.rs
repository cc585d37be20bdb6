//! Times the backends on a workload.

use crate::workload::Workload;
use crate::{Error, Result};
use dolqr_sdp::{Backend, Problem, Projector, ProjectorFactory, Settings, Simd};
use serde::{Deserialize, Serialize};
use std::time::{Duration, Instant};

/// A backend, and how it is used.
#[derive(Clone, Copy)]
pub struct Entrant<'a> {
    /// Its name in the table.
    pub name: &'a str,
    backend: &'a dyn ProjectorFactory,
    tolerance: Option<f64>,
    simd: Option<Simd>,
    /// Whether it gets all the agents of a step at once.
    batched: bool,
    /// Its iteration limit above the size `SMALL`, if its own would take minutes for each point.
    limit_when_large: Option<u32>,
}

const SMALL: usize = 16;
/// A median of fewer could be one disturbed call.
const FEWEST_SAMPLES: usize = 3;
/// Entrants take this many turns each, so that a machine whose speed drifts treats them alike.
const TURNS: u32 = 16;

impl Entrant<'_> {
    /// Another backend, used in the same way.
    pub(crate) fn with(self, backend: &dyn ProjectorFactory) -> Entrant<'_> {
        let Self { tolerance, simd, batched, limit_when_large, .. } = self;
        Entrant { name: backend.name(), backend, tolerance, simd, batched, limit_when_large }
    }
}

/// `newton` with a step's agents in one batch, as the simulator uses it.
pub const NEWTON: Entrant<'static> = Entrant {
    name: "newton",
    backend: &Backend::Newton,
    tolerance: None,
    simd: None,
    batched: true,
    limit_when_large: None,
};
/// The same on a processor that lacks AVX-512.
pub const AVX2: Entrant<'static> = Entrant { name: "newton, AVX2", simd: Some(Simd::Avx2), ..NEWTON };
/// `newton` for one agent, as a node uses it.
pub const LONE: Entrant<'static> = Entrant { name: "newton, lone", batched: false, ..NEWTON };
/// Clarabel at its own default tolerances, which every ratio is against.
pub const BASELINE: Entrant<'static> =
    Entrant { name: "clarabel, default", backend: &Backend::Clarabel, tolerance: Some(1e-8), ..LONE };

/// The entrants that this build has.
pub fn entrants() -> Vec<Entrant<'static>> {
    let dykstra =
        Entrant { name: "dykstra", backend: &Backend::Dykstra, limit_when_large: Some(1000), ..LONE };
    let tight = Entrant { name: "clarabel, tight", tolerance: None, ..BASELINE };
    [NEWTON, LONE, dykstra, BASELINE, tight]
        .into_iter()
        .filter(|entrant| Backend::compiled().iter().any(|built| built.name() == entrant.backend.name()))
        .collect()
}

/// One row of the table. Times are seconds for one projection.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Row {
    /// The workload's name.
    pub workload: String,
    /// `n = d + k`.
    pub size: usize,
    /// The entrant's name.
    pub backend: String,
    /// How many calls were timed.
    pub samples: usize,
    /// The median over calls.
    pub median: f64,
    /// The 99th percentile, which with under 100 samples is the largest.
    pub p99: f64,
    /// The mean iterations of the projections that converged.
    pub iterations: Option<f64>,
    /// Their largest relative Frobenius error, against `newton` at a tolerance of `1e-12`.
    pub error: Option<f64>,
    /// The share of projections that did not converge.
    pub failed: f64,
    /// The first cause, if the backend broke or an answer was refused.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
}

/// An entrant going through a workload, one step at a time.
pub struct Replay<'a> {
    workload: &'a Workload,
    projector: Box<dyn Projector>,
    problems: Vec<Problem>,
    step: usize,
    backwards: bool,
}

impl<'a> Replay<'a> {
    /// Sets the backend up, and projects the first points untimed.
    pub fn new(entrant: Entrant<'_>, workload: &'a Workload) -> Result<Self> {
        let mut settings = Settings::default();
        (settings.tolerance, settings.simd) = (entrant.tolerance, entrant.simd);
        settings.iteration_limit = entrant.limit_when_large.filter(|_| workload.size() > SMALL);
        let projector = entrant.backend.make(workload.shape().0, workload.shape().1, &settings);
        let projector =
            projector.map_err(|cause| Error::Backend { name: entrant.name.into(), cause: cause.into() })?;
        let tracks = workload.tracks.iter().take(if entrant.batched { usize::MAX } else { 1 });
        let problems = tracks.map(|track| Problem::new(track.set.clone())).collect();
        let mut replay = Self { workload, projector, problems, step: 1, backwards: true };
        replay.advance();
        Ok(replay)
    }

    /// Projects the next points, and gives the time for each. At either end of the recording it turns back.
    pub fn advance(&mut self) -> Duration {
        if self.step == 0 || self.step + 1 == self.workload.steps() {
            self.backwards = self.step > 0;
        }
        self.step = if self.backwards { self.step - 1 } else { self.step + 1 };
        for (problem, track) in self.problems.iter_mut().zip(&self.workload.tracks) {
            problem.stage().0.copy_from(&track.points[self.step]);
            if self.workload.cold {
                problem.forget();
            }
        }
        let start = Instant::now();
        self.projector.project_all(&mut self.problems.iter_mut());
        start.elapsed() / self.problems.len() as u32
    }
}

/// The value that this share of the sorted samples does not exceed.
pub fn quantile(samples: &mut [f64], share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[((share * samples.len() as f64).ceil() as usize).clamp(1, samples.len()) - 1]
}

/// An entrant's calls so far.
struct Tally<'a> {
    name: &'a str,
    replay: Replay<'a>,
    spent: Duration,
    times: Vec<f64>,
    converged: f64,
    iterations: f64,
    error: Option<f64>,
    failure: Option<String>,
}

impl<'a> Tally<'a> {
    fn new(entrant: Entrant<'a>, workload: &'a Workload) -> Result<Self> {
        Ok(Self {
            name: entrant.name,
            replay: Replay::new(entrant, workload)?,
            spent: Duration::ZERO,
            times: Vec::new(),
            converged: 0.0,
            iterations: 0.0,
            error: None,
            failure: None,
        })
    }

    /// Goes on until it has had this `share` of its time and of its samples.
    fn take_turn(&mut self, budget: Duration, share: f64) {
        let [fewest, most] =
            [FEWEST_SAMPLES, 20 * self.replay.workload.steps()].map(|count| share * count as f64);
        let (start, allowed) = (Instant::now(), budget.as_secs_f64() * share - self.spent.as_secs_f64());
        while (self.times.len() as f64) < if start.elapsed().as_secs_f64() < allowed { most } else { fewest }
        {
            self.call();
        }
        self.spent += start.elapsed();
    }

    fn call(&mut self) {
        self.times.push(self.replay.advance().as_secs_f64());
        for (problem, track) in self.replay.problems.iter().zip(&self.replay.workload.tracks) {
            let (outcome, reference) = (problem.outcome(), &track.references[self.replay.step]);
            if let Err(dolqr_sdp::Error::Backend(cause)) = &outcome {
                self.failure.get_or_insert_with(|| cause.to_string());
            }
            let Ok(report) = outcome else { continue };
            self.converged += 1.0;
            self.iterations += f64::from(report.iterations);
            let error = (problem.solution() - reference).norm() / reference.norm();
            self.error = Some(error.max(self.error.unwrap_or(0.0)));
        }
    }

    fn row(self) -> Row {
        let Self { name, replay, mut times, converged, iterations, error, failure, .. } = self;
        Row {
            workload: replay.workload.name.clone(),
            size: replay.workload.size(),
            backend: name.into(),
            samples: times.len(),
            median: quantile(&mut times, 0.5),
            p99: quantile(&mut times, 0.99),
            iterations: (converged > 0.0).then(|| iterations / converged),
            error,
            failed: 1.0 - converged / (times.len() * replay.problems.len()) as f64,
            failure,
        }
    }
}

/// Times each entrant for about `budget`, and at least `FEWEST_SAMPLES` times. `alongside` has a turn after theirs.
pub fn measure(
    entrants: &[Entrant<'_>],
    workload: &Workload,
    budget: Duration,
    mut alongside: impl FnMut() -> Result<()>,
) -> Result<Vec<Row>> {
    let mut tallies =
        entrants.iter().map(|entrant| Tally::new(*entrant, workload)).collect::<Result<Vec<_>>>()?;
    for turn in 1..=TURNS {
        tallies.iter_mut().for_each(|tally| tally.take_turn(budget, f64::from(turn) / f64::from(TURNS)));
        alongside()?;
    }
    Ok(tallies.into_iter().map(Tally::row).collect())
}
