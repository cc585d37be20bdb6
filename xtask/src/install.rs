//! `cargo xtask install` installs dolqr in each way that the docs give, and runs it outside the checkout.

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The main job, through the Python package. The command's is in [`Attempt::run_command`].
const PYTHON_JOB: &str = "
import sys, numpy as np, dolqr
assert dolqr.__file__.startswith(sys.prefix), dolqr.__file__
draws = np.random.default_rng(0)
inputs, states = draws.normal(size=500), np.zeros(501)
for step, push in enumerate(inputs):
    states[step + 1] = 0.9 * states[step] + 0.5 * push + 0.01 * draws.normal()
model = dolqr.identify(states, inputs)
assert abs(model.A[0, 0] - 0.9) < 0.01 and abs(model.B[0, 0] - 0.5) < 0.01, model
plant, costs = {'A': model.A, 'B': model.B}, {'kind': 'scaled'}
scenario = {'horizon': 2000, 'plant': plant, 'network': {'agents': 4}, 'costs': costs, 'controller': {'K0': 0}}
summary = dolqr.run(scenario, trials=2).summary
assert summary['diverged_trials'] == 0 and summary['initial_gain_cost_ratio'] < 1, summary
";

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
enum Way {
    /// A wheel, which maturin builds.
    Wheel,
    /// A source distribution, which pip builds.
    Sdist,
    /// pip, from the git URL of the last commit.
    PipGit,
    /// `cargo install`, from the same URL.
    CargoGit,
    /// The tutorial's `cargo install`, with the feature `zenoh`.
    Zenoh,
    /// `cargo install` with the least Rust that the manifests state.
    LeastRust,
}

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The ways to try [default: all]
    #[arg(value_enum)]
    ways: Vec<Way>,
    /// Builds with the dev profile, which is several times quicker.
    #[arg(long)]
    dev: bool,
    /// A folder to build in and keep, other than the checkout's own [default: a temporary one]
    #[arg(long, value_name = "DIR")]
    target_dir: Option<PathBuf>,
    /// The folder with `cargo` and `rustc` of the least Rust [default: rustup's]
    #[arg(long, value_name = "DIR")]
    least_rust: Option<PathBuf>,
}

/// An empty folder outside the checkout, in which one way is tried.
struct Attempt<'a> {
    arguments: &'a Arguments,
    root: &'a Path,
    target: &'a Path,
    folder: PathBuf,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").canonicalize()?;
    let scratch = tempfile::tempdir()?;
    let target = std::path::absolute(arguments.target_dir.clone().unwrap_or(scratch.path().join("target")))?;
    let (ways, mut failed) =
        (if arguments.ways.is_empty() { Way::value_variants() } else { &arguments.ways }, 0);
    for (index, way) in ways.iter().enumerate() {
        let attempt = Attempt {
            arguments,
            root: &root,
            target: &target,
            folder: scratch.path().join(index.to_string()),
        };
        std::fs::create_dir(&attempt.folder)?;
        match attempt.try_way(*way) {
            Ok(()) => println!("{way:?}: installed, and ran the main job"),
            Err(error) => {
                println!("{way:?}: FAILED: {error:#}");
                failed += 1;
            }
        }
    }
    ensure!(failed == 0, "{failed} of {} ways failed", ways.len());
    Ok(())
}

/// Runs a command that must succeed, and gives its standard output.
fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let done =
        command.stderr(Stdio::inherit()).output().with_context(|| format!("cannot start {program}"))?;
    let text = String::from_utf8_lossy(&done.stdout);
    ensure!(done.status.success(), "{program} ended with {}\n{text}", done.status);
    Ok(text.trim().into())
}

impl Attempt<'_> {
    fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.folder).env("CARGO_TARGET_DIR", self.target).env_remove("PYTHONPATH");
        command
    }

    /// The ways share what they have built of the dependencies. Cargo would also take dolqr's own crates
    /// from another commit or archive for fresh, and then the sources on trial would never be compiled.
    fn forget_own_crates(&self) -> Result<()> {
        let records = ["debug", "release"].map(|profile| self.target.join(profile).join(".fingerprint"));
        for record in records.iter().flat_map(std::fs::read_dir).flatten() {
            let record = record?;
            if record.file_name().to_string_lossy().starts_with("dolqr-") {
                std::fs::remove_dir_all(record.path())?;
            }
        }
        Ok(())
    }

    fn try_way(&self, way: Way) -> Result<()> {
        self.forget_own_crates()?;
        let commit = output(self.command("git").current_dir(self.root).args(["rev-parse", "HEAD"]))?;
        let url = format!("file://{}", self.root.display());
        let from_git = ["--git", &url, "--rev", &commit, "dolqr"];
        let cargo = || self.command(std::env::var_os("CARGO").unwrap_or("cargo".into()));
        match way {
            Way::Wheel | Way::Sdist => self.pip(|| self.package(way)),
            Way::PipGit => self.pip(|| Ok(format!("git+{url}@{commit}").into())),
            Way::CargoGit => self.cargo(cargo(), &from_git),
            Way::LeastRust => self.cargo(self.least_cargo()?, &from_git),
            Way::Zenoh => {
                let path = self.root.join("crates/cli");
                self.cargo(cargo(), &["--path", &path.to_string_lossy(), "--features", "zenoh"])?;
                self.run_command("fleet demo.toml --horizon 300 --trials 1 --out fleet")
            }
        }
    }

    fn least_cargo(&self) -> Result<Command> {
        let least = env!("CARGO_PKG_RUST_VERSION");
        let tool = |name: &str| match &self.arguments.least_rust {
            Some(folder) => Ok(std::path::absolute(folder.join(name))?),
            None => output(self.command("rustup").args(["which", "--toolchain", least, name]))
                .map(PathBuf::from)
                .with_context(|| format!("run `rustup toolchain install {least}`, or give --least-rust")),
        };
        let (mut cargo, rustc) = (self.command(tool("cargo")?), tool("rustc")?);
        let version = output(self.command(&rustc).arg("--version"))?;
        ensure!(version.starts_with(&format!("rustc {least}.")), "{version} is not Rust {least}");
        cargo.env("RUSTC", rustc);
        Ok(cargo)
    }

    fn cargo(&self, mut cargo: Command, source: &[&str]) -> Result<()> {
        cargo.args(["install", "--locked", "--root", "."]).args(source);
        if self.arguments.dev {
            cargo.args(["--debug", "--config"]).arg(self.root.join(".cargo/config.toml"));
        }
        output(&mut cargo)?;
        output(self.command(self.folder.join("bin/dolqr")).args(["init", "demo.toml"]))?;
        self.run_command("run demo.toml --out demo")
    }

    /// Runs the installed command, whose last word is the folder of its results.
    fn run_command(&self, line: &str) -> Result<()> {
        let text = output(self.command(self.folder.join("bin/dolqr")).args(line.split(' ')).arg("--json"))?;
        let summary: serde_json::Value = serde_json::from_str(&text)?;
        let report = self.folder.join(line.rsplit(' ').next().unwrap_or_default()).join("report.html");
        ensure!(summary["diverged_trials"] == 0 && report.is_file(), "`dolqr {line}` gave {summary}");
        Ok(())
    }

    fn python(&self, arguments: &[&str]) -> Command {
        let mut python = self.command(self.folder.join("venv/bin/python"));
        python.args(arguments).env("PIP_DISABLE_PIP_VERSION_CHECK", "1");
        python
    }

    /// Builds a wheel or a source distribution, and gives its path.
    fn package(&self, way: Way) -> Result<PathBuf> {
        output(&mut self.python(&["-m", "pip", "install", "--quiet", "maturin"]))?;
        let (mut maturin, out) =
            (self.command(self.folder.join("venv/bin/maturin")), self.folder.join("dist"));
        maturin.current_dir(self.root).args(match way {
            Way::Sdist => &["sdist"][..],
            _ if self.arguments.dev => &["build", "--profile", "dev"],
            _ => &["build", "--release"],
        });
        output(maturin.arg("--out").arg(&out))?;
        Ok(std::fs::read_dir(out)?.next().context("maturin wrote nothing")??.path())
    }

    fn pip(&self, source: impl FnOnce() -> Result<PathBuf>) -> Result<()> {
        output(self.command("python3").args(["-m", "venv", "venv"]))?;
        let mut pip = self.python(&["-m", "pip", "install", "--verbose", "--no-cache-dir"]);
        if self.arguments.dev {
            pip.env("MATURIN_PEP517_ARGS", "--profile dev");
        }
        output(pip.arg(source()?))?;
        output(&mut self.python(&["-c", PYTHON_JOB])).map(drop)
    }
}
