//! `dolqr init`.

use crate::output::Output;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dolqr init
  dolqr init demo.toml && dolqr run demo.toml")]
pub(crate) struct Args {
    /// The file to write, which must not exist
    #[arg(default_value = "scenario.toml")]
    file: PathBuf,
}

pub(crate) fn execute(args: &Args, output: Output) -> anyhow::Result<()> {
    let file = args.file.display().to_string();
    if file.to_lowercase().ends_with(".json") {
        return Err(crate::exit::refuse(format!(
            "{file}: JSON has no comments, so give a name that ends in .toml"
        )));
    }
    crate::folder::write_new(&args.file, include_str!("template.toml"), "give another name")?;
    output.print(&serde_json::json!({ "file": file }), || {
        format!("Wrote {file}. Next:\n  dolqr check {file}\n  dolqr run {file}\n")
    })
}
