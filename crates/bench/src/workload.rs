//! Sequences of projections, recorded from the paper's algorithm at work.

use crate::{Error, Result};
use dolqr_agent::Phase;
use dolqr_core::matrix::to_rows;
use dolqr_core::{Matrix, Purpose, Seed};
use dolqr_runner::Simulation;
use dolqr_scenario::{Draft, Scenario};
use dolqr_sdp::{Backend, FeasibleSet, Problem, Settings, Simd};
use serde_json::{Value, json};

/// Learning steps that pass before recording starts.
const SETTLING: u64 = 30;
/// At most this many agents of a run are recorded.
const MOST_TRACKS: usize = 64;

/// One agent's set, its points in order, and their projections.
#[derive(Debug, Clone)]
pub struct Track {
    /// The set.
    pub set: FeasibleSet,
    /// The points.
    pub points: Vec<Matrix>,
    /// Their projections, by `newton` on its portable path at a tolerance of `1e-12`.
    pub references: Vec<Matrix>,
}

/// What the backends are timed on.
#[derive(Debug, Clone)]
pub struct Workload {
    /// Its name in the table.
    pub name: String,
    /// One for each agent, all of one length.
    pub tracks: Vec<Track>,
    /// Whether the warm start is dropped before each projection.
    pub cold: bool,
}

/// The scenario as it is recorded from.
pub fn under_paper(mut draft: Draft) -> Result<Scenario> {
    draft.set("controller.algorithm", "paper".into())?;
    draft.set("controller.backend", Backend::preferred().name().into())?;
    Ok(draft.resolve()?)
}

/// Steps a trial of `paper` until every agent has been learning for a while.
pub fn settle(scenario: &Scenario) -> Result<Simulation<'_>> {
    let mut simulation = Simulation::new(scenario, 0)?;
    let mut learning = 0;
    while learning < SETTLING {
        if !simulation.step()? {
            return Err(Error::Refused(format!(
                "the run ended or diverged before every agent had learned for {SETTLING} steps"
            )));
        }
        learning += u64::from(simulation.agents().iter().all(|agent| agent.phase() == Phase::Learning));
    }
    Ok(simulation)
}

impl Workload {
    /// Records up to `steps` steps of the scenario under `paper`, whose sets stay fixed.
    pub fn record(name: &str, draft: Draft, steps: usize) -> Result<Self> {
        let scenario = under_paper(draft)?;
        let mut simulation = settle(&scenario)?;
        let problems = |simulation: &Simulation<'_>| -> Vec<(FeasibleSet, Matrix)> {
            let problems =
                simulation.agents().iter().take(MOST_TRACKS).filter_map(|agent| agent.last_projection());
            problems.map(|problem| (problem.set().clone(), problem.point().clone())).collect()
        };
        let start = |(set, point)| Track { set, points: vec![point], references: Vec::new() };
        let mut tracks: Vec<Track> = problems(&simulation).into_iter().map(start).collect();
        while tracks[0].points.len() <= steps && simulation.step()? {
            tracks
                .iter_mut()
                .zip(problems(&simulation))
                .for_each(|(track, (_, point))| track.points.push(point));
        }
        if tracks[0].points.len() < 2 {
            return Err(Error::Refused("the horizon leaves no step to record".into()));
        }
        Self { name: name.into(), tracks, cold: false }.with_references()
    }

    /// The same points, each projected from a cold start.
    pub fn cold(&self, name: &str) -> Self {
        Self { name: name.into(), cold: true, ..self.clone() }
    }

    /// Cold starts on points that no run would give: each has a symmetric Gaussian matrix as large as itself added.
    pub fn far(&self, name: &str) -> Result<Self> {
        let mut far = self.cold(name);
        let mut stream = Seed::new(1, 0, 0).stream(Purpose::Internal);
        for track in &mut far.tracks {
            track.points.truncate(self.steps() / 4 + 2);
            for point in &mut track.points {
                let noise = point.map(|_| stream.normal());
                let noise = &noise + noise.transpose();
                *point += &noise * (point.norm() / noise.norm());
            }
        }
        far.with_references()
    }

    fn with_references(mut self) -> Result<Self> {
        let (d, k) = self.shape();
        let mut settings = Settings::default();
        (settings.tolerance, settings.simd) = (Some(1e-12), Some(Simd::Portable));
        let mut projector = Backend::preferred().projector_with(d, k, &settings)?;
        for track in &mut self.tracks {
            let mut problem = Problem::new(track.set.clone());
            track.references.clear();
            for point in &track.points {
                problem.set_point(point)?;
                projector.project(&mut problem)?;
                track.references.push(problem.solution().clone());
            }
        }
        Ok(self)
    }

    /// The numbers of states and inputs.
    pub fn shape(&self) -> (usize, usize) {
        let dynamics = self.tracks[0].set.dynamics();
        (dynamics.states(), dynamics.inputs())
    }

    /// `n = d + k`.
    pub fn size(&self) -> usize {
        self.shape().0 + self.shape().1
    }

    /// How many points each track has.
    pub fn steps(&self) -> usize {
        self.tracks[0].points.len()
    }

    /// The first track, for programs in other languages.
    pub fn to_json(&self) -> Value {
        let Track { set, points, references } = &self.tracks[0];
        let rows = |matrices: &[Matrix]| matrices.iter().map(to_rows).collect::<Vec<_>>();
        json!({
            "name": self.name, "size": self.size(), "nu": set.trace_bound(),
            "A": to_rows(set.dynamics().a()), "B": to_rows(set.dynamics().b()), "W": to_rows(set.noise()),
            "points": rows(points), "references": rows(references),
        })
    }
}
