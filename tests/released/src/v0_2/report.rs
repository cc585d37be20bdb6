//! What 0.2.0 added to `dolqr-report`.

use dolqr_runner::Results;
use std::path::Path;

fn free_items() {
    fn _write_comparison(folder: impl AsRef<Path>, runs: &[Results]) -> dolqr_runner::Result<()> {
        dolqr_report::write_comparison(folder, runs)
    }
    fn _write_run(folder: impl AsRef<Path>, results: &Results) -> dolqr_runner::Result<()> {
        dolqr_report::write_run(folder, results)
    }
}
