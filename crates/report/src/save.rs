use crate::{comparison_files, run_files};
use dolqr_runner::{Error, Result, Results, write_atomically};
use std::path::Path;

/// Writes a comparison's files in `folder`, and each run's in a subfolder of its name
/// if [`compare`](dolqr_runner::compare) kept the run there. Files of the same names are replaced.
pub fn write_comparison(folder: impl AsRef<Path>, runs: &[Results]) -> Result<()> {
    let folder = folder.as_ref();
    for run in runs {
        let own = folder.join(run.header.name());
        if dolqr_runner::Header::read(&own).is_ok_and(|kept| kept.fingerprint == run.header.fingerprint) {
            write_run(own, run)?;
        }
    }
    write(folder, comparison_files(runs))
}

/// Writes a run's files in `folder`. Files of the same names are replaced.
pub fn write_run(folder: impl AsRef<Path>, results: &Results) -> Result<()> {
    write(folder.as_ref(), run_files(results))
}

fn write(folder: &Path, files: Vec<(String, String)>) -> Result<()> {
    let unmade = |cause| Error::Refused(format!("cannot make the folder {}: {cause}", folder.display()));
    std::fs::create_dir_all(folder).map_err(unmade)?;
    files.iter().try_for_each(|(name, text)| write_atomically(folder.join(name), text.as_bytes()))
}
