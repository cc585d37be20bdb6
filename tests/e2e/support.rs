//! A scratch folder to run `dolqr` in, and ways to judge what it did.

use dolqr_core::Matrix;
use serde_json::Value;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub(crate) const DOLQR: &str = env!("CARGO_BIN_EXE_dolqr-under-test");

/// The scenario `s.toml` of every [`Desk`]. Tests count on its line numbers.
pub(crate) const SMALL: &str = "\
horizon = 300
trials = 5
[plant]
A = [[1.05, 0.2], [0, 0.8]]
B = [[0.1], [1]]
W = 1
[network]
agents = 4
topology = \"ring\"
[costs]
kind = \"scaled\"
Q = 1
[controller]
K0 = [[-0.5, -0.5]]
";

/// A path from the root of the repository.
pub(crate) fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// The files of a folder whose names end in `suffix`, in order. There must be some.
pub(crate) fn files_in(folder: PathBuf, suffix: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> = paths.filter(|path| path.to_string_lossy().ends_with(suffix)).collect();
    assert!(!paths.is_empty());
    paths.sort();
    paths
}

pub(crate) fn read_json(path: impl AsRef<Path>) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

pub(crate) fn matrix(value: &Value) -> Matrix {
    let rows: Vec<Vec<f64>> = serde_json::from_value(value.clone()).unwrap();
    Matrix::from_fn(rows.len(), rows[0].len(), |i, j| rows[i][j])
}

/// The Frobenius distance between two lists of rows, over the size of the second.
pub(crate) fn distance(found: &Value, expected: &Value) -> f64 {
    (matrix(found) - matrix(expected)).norm() / matrix(expected).norm().max(f64::MIN_POSITIVE)
}

pub(crate) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// A working folder that starts with [`SMALL`] in it.
pub(crate) struct Desk(tempfile::TempDir);

impl Desk {
    pub(crate) fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("s.toml", SMALL);
        desk
    }

    /// A desk with a copy of a folder of `tests/fixtures`. An `s.toml` there replaces the usual one.
    pub(crate) fn with(fixture: &str) -> Self {
        let desk = Self::new();
        // An absolute path stands for itself.
        for (name, bytes) in desk.contents(in_repository("tests/fixtures").join(fixture).to_str().unwrap()) {
            desk.write(name.to_str().unwrap(), bytes);
        }
        desk
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    /// Copies a file here, under `name`.
    pub(crate) fn fetch(&self, from: impl AsRef<Path>, name: &str) {
        self.write(name, fs::read(from).unwrap());
    }

    /// `dolqr` with the words of `line` as its arguments.
    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = Command::new(DOLQR);
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub(crate) fn run(&self, line: &str) -> Outcome {
        self.command(line).output().unwrap().into()
    }

    /// The one JSON object that a command prints on success.
    #[track_caller]
    pub(crate) fn json(&self, line: &str) -> Value {
        self.run(&format!("{line} --json")).json()
    }

    /// Every file under a folder, hidden ones included.
    pub(crate) fn contents(&self, name: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let (mut found, mut pending) = (BTreeMap::new(), vec![self.path(name)]);
        while let Some(path) = pending.pop() {
            match fs::read_dir(&path) {
                Ok(entries) => pending.extend(entries.map(|entry| entry.unwrap().path())),
                Err(_) => {
                    found
                        .insert(path.strip_prefix(self.path(name)).unwrap().into(), fs::read(&path).unwrap());
                }
            }
        }
        found
    }

    #[track_caller]
    pub(crate) fn assert_same_files(&self, left: &str, right: &str) {
        let (left, right) = (self.contents(left), self.contents(right));
        assert!(left.contains_key(Path::new("report.html")));
        assert_eq!(left.keys().collect::<Vec<_>>(), right.keys().collect::<Vec<_>>());
        left.iter().for_each(|(name, bytes)| assert!(*bytes == right[name], "{name:?} differs"));
    }
}

#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) status: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

impl Outcome {
    /// Checks the exit status, and that standard error has each of `parts`.
    #[track_caller]
    pub(crate) fn ends(self, status: i32, parts: &[&str]) -> Self {
        let told = parts.iter().all(|part| self.stderr.contains(part));
        assert!(self.status == Some(status) && told, "expected {status} and {parts:?}, got {self:?}");
        self
    }

    #[track_caller]
    pub(crate) fn json(self) -> Value {
        let value: Value = serde_json::from_str(&self.ends(0, &[]).stdout).unwrap();
        assert!(value.is_object());
        value
    }
}
