//! How a failure is told, and its exit status.

use crate::output::{self, Output};

const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Refusal(String);

/// An error whose cause lies in what the user asked for.
pub(crate) fn refuse(message: impl Into<String>) -> anyhow::Error {
    Refusal(message.into()).into()
}

pub(crate) fn is_bad_input(error: &anyhow::Error) -> bool {
    if let Some(error) = error.downcast_ref::<dolqr_node::Error>() {
        return error.is_bad_input();
    }
    error.is::<Refusal>()
        || error.is::<dolqr_scenario::Error>()
        || error.is::<dolqr_formats::Error>()
        || error.is::<dolqr_core::Error>()
        || error.downcast_ref().is_some_and(dolqr_runner::Error::is_bad_input)
        || error.downcast_ref().is_some_and(|error| !matches!(error, dolqr_sdp::Error::NotConverged { .. }))
}

/// Reports the error, and gives the exit status.
pub(crate) fn fail(error: &anyhow::Error, output: Output) -> u8 {
    let message = format!("{error:#}");
    output::note(&format!("error: {message}"));
    conclude(&message, if is_bad_input(error) { BAD_INPUT } else { FAILED }, output)
}

/// Prints the help, the version or what is wrong with the command line, and gives the exit status.
pub(crate) fn usage(error: &clap::Error, output: Output) -> u8 {
    // There is nowhere left to report a stream that cannot be written.
    let _ = error.print();
    let text = error.to_string();
    if error.use_stderr() {
        conclude(text.trim_start_matches("error: ").trim(), BAD_INPUT, output)
    } else {
        0
    }
}

fn conclude(message: &str, status: u8, output: Output) -> u8 {
    let _ = output.print(&serde_json::json!({ "error": message, "status": status }), String::new);
    status
}
