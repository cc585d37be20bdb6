//! Tasks that are Python scripts. Each gets a virtual environment of its own, with this checkout installed in it.

use crate::bench::forward;
use anyhow::{Result, ensure};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

/// A script in `crates/bench`, and the packages that it needs.
pub(crate) struct Script(&'static str, &'static [&'static str]);

pub(crate) const PLANNER: Script = Script("planner", &["daqp==0.11.0", "osqp==1.1.3"]);
pub(crate) const OCHRE: Script = Script("ochre_house", &["ochre-nrel==0.9.2", "pyarrow<18"]);

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// An interpreter that has dolqr and the script's packages already, so that nothing is installed.
    #[arg(long, value_name = "PATH")]
    python: Option<PathBuf>,
    /// The script's own arguments, which `-- --help` lists.
    #[arg(last = true)]
    forwarded: Vec<OsString>,
}

impl Script {
    pub(crate) fn run(&self, arguments: &Arguments) -> Result<ExitCode> {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").canonicalize()?;
        let python = arguments.python.clone().map_or_else(|| self.install(&root), Ok)?;
        forward(
            Command::new(python)
                .arg(root.join(format!("crates/bench/{}.py", self.0)))
                .args(&arguments.forwarded),
        )
    }

    fn install(&self, root: &Path) -> Result<PathBuf> {
        let folder = root.join("target/scripts").join(self.0);
        let python = folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
        if !python.exists() {
            let made = forward(Command::new("python3").args(["-m", "venv"]).arg(&folder))?;
            ensure!(
                made == ExitCode::SUCCESS,
                "python3 cannot make a virtual environment in {}",
                folder.display()
            );
        }
        eprintln!("installing dolqr and {} in {}", self.1.join(", "), folder.display());
        let mut pip = Command::new(&python);
        pip.args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]).arg(root).args(self.1);
        ensure!(forward(&mut pip)? == ExitCode::SUCCESS, "pip cannot install them");
        Ok(python)
    }
}
