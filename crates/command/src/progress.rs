//! A long run as the user sees it: a progress bar, and a prompt stop on Ctrl-C or SIGTERM.

use crate::output::Output;
use anyhow::Result;
use dolqr_runner::{Experiment, Options, Results};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// How long a stopped run may take to end its step, which for a large plant can be minutes.
const GRACE: Duration = Duration::from_secs(2);

/// Turns a write past `ulimit -f` from sudden death into an error that can be reported.
pub(crate) fn survive_file_size_limit() -> Result<()> {
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
    Ok(())
}

/// Adds to an error that stopped a run how to go on, unless going on cannot help.
pub(crate) fn with_advice(error: anyhow::Error, folder: &Path) -> anyhow::Error {
    use dolqr_runner::Error::{Interrupted, Io};
    match error.downcast_ref() {
        Some(Interrupted | Io { .. }) if folder.is_dir() => {
            let inner = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
            let state = match inner.chain([folder.into()]).any(|run| has_trials(&run)) {
                true => "Finished trials are saved. To go on",
                false => "No trial was saved. To start again",
            };
            anyhow::anyhow!(
                "{error}\n{state}, run the same command with `--resume`; its folder is {}",
                folder.display()
            )
        }
        _ => error,
    }
}

fn has_trials(run: &Path) -> bool {
    let is_trial =
        |name: &str| name.strip_suffix(".json").is_some_and(|number| number.parse::<u64>().is_ok());
    let mut files = std::fs::read_dir(run.join("trials")).into_iter().flatten().flatten();
    files.any(|file| file.file_name().to_str().is_some_and(is_trial))
}

/// Runs scenarios whose results go in or under one folder.
pub(crate) struct Watcher<'a> {
    stop: Arc<AtomicBool>,
    folder: &'a Path,
    output: Output,
}

impl<'a> Watcher<'a> {
    pub(crate) fn new(folder: &'a Path, output: Output) -> Result<Self> {
        let stop = Arc::default();
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, Arc::clone(&stop))?;
        }
        Ok(Self { stop, folder, output })
    }

    /// Whether Ctrl-C or SIGTERM has come.
    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.load(Relaxed)
    }

    pub(crate) fn run(&self, experiment: &Experiment, options: &Options) -> Result<Results> {
        // indicatif draws nothing unless standard error is a terminal.
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%, {eta} left")?;
        let bar = ProgressBar::no_length()
            .with_style(style)
            .with_message(experiment.header().name().to_owned())
            .with_finish(ProgressFinish::AndClear);
        let running = Arc::new(Mutex::new(true));
        let outcome = experiment.run(options, |progress| {
            let first = bar.length().is_none();
            bar.set_length(progress.total_steps);
            bar.set_position(progress.steps);
            if first {
                // Trials that were found saved say nothing about the speed.
                bar.reset_eta();
            }
            let stopped = self.is_stopped();
            if stopped {
                bar.finish_and_clear();
                self.exit_if_still(Arc::clone(&running));
            }
            !stopped
        });
        running.lock().map(|mut running| *running = false).ok();
        Ok(outcome?)
    }

    /// Files appear atomically, so ending the process under its workers loses nothing.
    fn exit_if_still(&self, running: Arc<Mutex<bool>>) {
        let (error, output) =
            (with_advice(dolqr_runner::Error::Interrupted.into(), self.folder), self.output);
        let _ = std::thread::Builder::new().spawn(move || {
            std::thread::sleep(GRACE);
            if let Ok(running) = running.lock()
                && *running
            {
                std::process::exit(crate::exit::fail(&error, output).into());
            }
        });
    }
}
