//! The comparison, with users' own backends in it.

use crate::contest::{self, Entrant, LONE, Row};
use crate::workload::Workload;
use crate::{Error, Result, scenarios, table};
use dolqr_scenario::Draft;
use dolqr_sdp::ProjectorFactory;
use std::time::Duration;

/// The size `d + k` of the built-in workloads, which is that of the paper's experiment.
const SIZE: usize = 6;
/// The steps that are recorded.
const STEPS: usize = 100;

/// What to time the backends on, and for how long.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Options {
    /// The scenario to record from, under `paper`. By default there are four small ones: the paper's,
    /// one whose trace bound binds, a chain of springs, and a cart-pole.
    pub scenario: Option<Draft>,
    /// About how long each backend is timed on each workload: 0.2 s by default. It is timed at least three times.
    pub budget: Duration,
}

impl Default for Options {
    fn default() -> Self {
        Self { scenario: None, budget: Duration::from_millis(200) }
    }
}

/// What [`compare`] measured. It displays as a table.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Standings {
    /// One for each workload and backend, yours first.
    pub rows: Vec<Row>,
}

impl std::fmt::Display for Standings {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Some(first) = self.rows.first() else { return Ok(()) };
        writeln!(formatter, "{}", table::of(&self.rows, &first.backend).to_text())?;
        writeln!(formatter, "- Speed-ups are against {}.", first.backend)?;
        for Row { backend, workload, failure, .. } in &self.rows {
            failure.iter().try_for_each(|cause| writeln!(formatter, "- {backend} on {workload}: {cause}"))?;
        }
        Ok(())
    }
}

/// Times your backends and those of this build on one thread, and measures their errors.
///
/// Yours get one agent's points in turn, as `newton, lone` does. A projection that fails counts as
/// not converged.
pub fn compare(backends: &[&dyn ProjectorFactory], options: &Options) -> Result<Standings> {
    let mut entrants: Vec<Entrant<'_>> = backends.iter().map(|backend| LONE.with(*backend)).collect();
    entrants.extend(contest::entrants());
    for (at, Entrant { name, .. }) in entrants.iter().enumerate() {
        if entrants[..at].iter().any(|earlier| earlier.name == *name) {
            return Err(Error::Refused(format!("two backends are named {name}: rename yours")));
        }
    }
    let drafts = match &options.scenario {
        Some(draft) => vec![("scenario", draft.clone())],
        None => vec![
            ("paper", scenarios::paper(SIZE)?),
            ("trace", scenarios::trace_bound(SIZE)?),
            ("springs", scenarios::springs(SIZE)?),
            ("cart-pole", scenarios::cart_pole()?),
        ],
    };
    let mut rows = Vec::new();
    for (name, draft) in drafts {
        let workload = Workload::record(name, draft, STEPS)?;
        rows.extend(contest::measure(&entrants, &workload, options.budget, || Ok(()))?);
    }
    Ok(Standings { rows })
}
