//! Times the backends on a workload.

use crate::workload::Workload;
use anyhow::Result;
use dolqr_sdp::{Backend, Problem, Projector, Settings};
use serde::Serialize;
use std::time::{Duration, Instant};

/// A backend, and how it is used.
#[derive(Debug, Clone, Copy)]
pub struct Entrant {
    /// Its name in the table.
    pub name: &'static str,
    backend: Backend,
    tolerance: Option<f64>,
    /// Whether it gets all the agents of a step at once.
    batched: bool,
}

/// `newton` with a step's agents in one batch, as the simulator uses it.
pub const NEWTON: Entrant =
    Entrant { name: "newton", backend: Backend::Newton, tolerance: None, batched: true };
/// `newton` for one agent, as a node uses it.
pub const LONE: Entrant = Entrant { name: "newton, lone", batched: false, ..NEWTON };
/// Clarabel at its own default tolerances, which every ratio is against.
pub const BASELINE: Entrant =
    Entrant { name: "clarabel, default", backend: Backend::Clarabel, tolerance: Some(1e-8), batched: false };

/// The entrants that this build has.
pub fn entrants() -> Vec<Entrant> {
    let dykstra = Entrant { name: "dykstra", backend: Backend::Dykstra, ..LONE };
    let tight = Entrant { name: "clarabel, tight", tolerance: None, ..BASELINE };
    [NEWTON, LONE, dykstra, BASELINE, tight]
        .into_iter()
        .filter(|entrant| Backend::compiled().contains(&entrant.backend))
        .collect()
}

/// One row of the table. Times are seconds for one projection.
#[derive(Debug, Clone, Serialize)]
pub struct Row {
    /// The workload's name.
    pub workload: String,
    /// `n = d + k`.
    pub size: usize,
    /// The entrant's name.
    pub backend: &'static str,
    /// How many calls were timed.
    pub samples: usize,
    /// The median over calls.
    pub median: f64,
    /// The 99th percentile, which with under 100 samples is the largest.
    pub p99: f64,
    /// The mean iterations of the projections that converged.
    pub iterations: Option<f64>,
    /// Their largest relative Frobenius error.
    pub error: Option<f64>,
    /// The share of projections that did not converge.
    pub failed: f64,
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
    pub fn new(entrant: Entrant, workload: &'a Workload) -> Result<Self> {
        let mut settings = Settings::default();
        settings.tolerance = entrant.tolerance;
        // At these sizes its full 20,000 iterations would take minutes for each point.
        settings.iteration_limit =
            (entrant.backend == Backend::Dykstra && workload.size() > 16).then_some(1000);
        let projector = entrant.backend.projector_with(workload.shape().0, workload.shape().1, &settings)?;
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

/// Times an entrant for about `budget`, and at least once.
pub fn measure(entrant: Entrant, workload: &Workload, budget: Duration) -> Result<Row> {
    let mut replay = Replay::new(entrant, workload)?;
    let (start, mut times) = (Instant::now(), Vec::new());
    let (mut converged, mut iterations, mut error) = (0.0, 0.0, None);
    while times.is_empty() || (start.elapsed() < budget && times.len() < 20 * workload.steps()) {
        times.push(replay.advance().as_secs_f64());
        for (problem, track) in replay.problems.iter().zip(&workload.tracks) {
            let (Ok(report), reference) = (problem.outcome(), &track.references[replay.step]) else {
                continue;
            };
            (converged, iterations) = (converged + 1.0, iterations + f64::from(report.iterations));
            error =
                Some(((problem.solution() - reference).norm() / reference.norm()).max(error.unwrap_or(0.0)));
        }
    }
    Ok(Row {
        workload: workload.name.clone(),
        size: workload.size(),
        backend: entrant.name,
        samples: times.len(),
        median: quantile(&mut times, 0.5),
        p99: quantile(&mut times, 0.99),
        iterations: (converged > 0.0).then(|| iterations / converged),
        error,
        failed: 1.0 - converged / (times.len() * replay.problems.len()) as f64,
    })
}
