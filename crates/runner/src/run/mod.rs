//! Many trials, across threads.

mod experiment;
mod series;

pub use experiment::{Experiment, compare};
pub use series::Series;

use crate::aggregate::Aggregate;
use crate::store::Store;
use crate::{Error, Header, Parts, Result, Results, Simulation, Trial};
use dolqr_scenario::{Outline, Scenario};
use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::time::Duration;

/// Part `index` of `count`, counted from 1: the trials whose number leaves `index - 1` on division by `count`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl std::str::FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parsed = text.split_once('/').and_then(|(index, count)| {
            Some(Self { index: index.trim().parse().ok()?, count: count.trim().parse().ok()? })
        });
        let refusal =
            || Error::Refused(format!("a shard is I/N with I from 1 to N, such as 2/3, not {text:?}"));
        parsed.filter(|shard| (1..=shard.count).contains(&shard.index)).ok_or_else(refusal)
    }
}

/// How to run. None of it changes a trial's result.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// By default, one for each core.
    pub threads: Option<NonZeroUsize>,
    /// Where to save each trial as it ends. A folder that holds another run is refused.
    pub folder: Option<PathBuf>,
    /// Whether to go on with the run in the folder. Without this, a folder that holds trials is refused.
    ///
    /// The scenario may ask for more trials than it did. The results are then those of having asked at once.
    pub resume: bool,
    /// The part of the trials to run.
    pub shard: Option<Shard>,
}

/// How far a run has got.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Time steps made, over all trials, those found saved included.
    pub steps: u64,
    /// Time steps in all.
    pub total_steps: u64,
}

/// Runs the trials across threads.
///
/// `observe` is called on the calling thread at the start, about ten times a second, and at the end.
/// If it returns false, the run stops with [`Error::Interrupted`].
pub fn run(scenario: &Scenario, options: &Options, observe: impl FnMut(Progress) -> bool) -> Result<Results> {
    run_trials(scenario.outline(), &Parts::default(), options, &|_, _| Ok(()), observe)
}

/// Is given each trial's number, and the trial before its first step.
type Prepare<'a> = &'a (dyn Fn(usize, &mut Simulation<'_>) -> Result<()> + Sync);

pub(crate) fn run_trials(
    outline: &Outline,
    parts: &Parts,
    options: &Options,
    prepare: Prepare<'_>,
    mut observe: impl FnMut(Progress) -> bool,
) -> Result<Results> {
    let Shard { index, count } = options.shard.unwrap_or(Shard { index: 1, count: 1 });
    let wanted: Vec<usize> = (index - 1..outline.trials).step_by(count).collect();
    if wanted.is_empty() {
        return Err(Error::Refused(format!(
            "shard {index}/{count} is empty, as there are only {} trials",
            outline.trials
        )));
    }
    let mut header = Header::of(outline);
    let store = options
        .folder
        .as_deref()
        .map(|folder| {
            Store::open(folder, &mut header, &wanted, options.resume, &|found| found.is_of(outline))
        })
        .transpose()?;
    let missing: Vec<usize> = wanted
        .iter()
        .copied()
        .filter(|trial| !store.as_ref().is_some_and(|store| store.has(*trial)))
        .collect();

    let horizon = header.horizon;
    let shared = Shared {
        outline,
        parts,
        prepare,
        missing: &missing,
        next: 0.into(),
        steps: (horizon * (wanted.len() - missing.len()) as u64).into(),
        stop: false.into(),
    };
    let mut report = || {
        observe(Progress { steps: shared.steps.load(Relaxed), total_steps: horizon * wanted.len() as u64 })
    };
    let threads = options
        .threads
        .or(std::thread::available_parallelism().ok())
        .map_or(1, NonZeroUsize::get)
        .min(missing.len())
        .min(1024);
    let mut total = Aggregate::new(header);
    let outcome = std::thread::scope(|scope| {
        let (sender, finished) = sync_channel(threads);
        let gather = || {
            let sender = sender;
            for _ in 0..threads {
                let (sender, shared, store) = (sender.clone(), &shared, store.as_ref());
                let work =
                    move || while shared.next_trial(store).is_some_and(|trial| sender.send(trial).is_ok()) {};
                let refused = |cause| Error::Io { path: "a new thread".into(), cause };
                std::thread::Builder::new().spawn_scoped(scope, work).map_err(refused)?;
            }
            drop(sender);
            let (finished, mut early) = (finished, BTreeMap::new());
            for number in &wanted {
                if let (Some(store), Err(_)) = (&store, missing.binary_search(number)) {
                    early.insert(*number, Ok(store.read(*number)?));
                }
                let trial = loop {
                    if !report() {
                        return Err(Error::Interrupted);
                    }
                    if let Some(trial) = early.remove(number) {
                        break trial?;
                    }
                    match finished.recv_timeout(Duration::from_millis(100)) {
                        // A user's error waits its turn, so that the trials before it are kept, and
                        // the same one is reported for any number of threads.
                        Ok(Err(Error::User(fault))) => {
                            drop(early.insert(fault.trial, Err(Error::User(fault))))
                        }
                        Ok(trial) => {
                            trial.map(|trial: Trial| early.insert(trial.trial, Ok(trial))).map(drop)?
                        }
                        Err(RecvTimeoutError::Timeout) => {}
                        // Only a panic ends the workers early, and the scope passes it on.
                        Err(RecvTimeoutError::Disconnected) => return Err(Error::Interrupted),
                    }
                };
                total.add(trial)?;
            }
            Ok(())
        };
        let outcome = gather();
        shared.stop.store(true, Relaxed);
        outcome
    });
    match outcome {
        Err(Error::User(mut fault)) => {
            fault.finished = (!total.is_empty()).then(|| total.finish());
            Err(Error::User(fault))
        }
        other => other.map(|()| total.finish()),
    }
}

/// What the workers have in common.
struct Shared<'a> {
    outline: &'a Outline,
    parts: &'a Parts,
    prepare: Prepare<'a>,
    missing: &'a [usize],
    next: AtomicUsize,
    steps: AtomicU64,
    stop: AtomicBool,
}

impl Shared<'_> {
    fn next_trial(&self, store: Option<&Store>) -> Option<Result<Trial>> {
        let number = *self.missing.get(self.next.fetch_add(1, Relaxed))?;
        let trial = self.simulate(number).inspect_err(|_| self.next.store(self.missing.len(), Relaxed));
        Some(trial.and_then(|trial| store.map_or(Ok(()), |store| store.write(&trial)).map(|()| trial)))
    }

    fn simulate(&self, trial: usize) -> Result<Trial> {
        let proceed = || !self.stop.load(Relaxed);
        let mut simulation = Simulation::assemble(self.outline, self.parts, trial, &proceed)?;
        (self.prepare)(trial, &mut simulation)?;
        // The shared counter is written rarely, so that threads do not fight over its cache line.
        let stride = (1024 / self.outline.design.network().agents() as u64).max(1);
        let mut counted = 0;
        while simulation.step()? {
            if !proceed() {
                return Err(Error::Interrupted);
            }
            if simulation.steps() >= counted + stride {
                self.steps.fetch_add(simulation.steps() - counted, Relaxed);
                counted = simulation.steps();
            }
        }
        self.steps.fetch_add(self.outline.design.horizon() - counted, Relaxed);
        simulation.finish()
    }
}
