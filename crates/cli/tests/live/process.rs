//! Starts `dolqr`, and follows what it writes.

use serde_json::Value;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};
use tempfile::TempDir;

pub(crate) const DOLQR: &str = env!("CARGO_BIN_EXE_dolqr");
/// Only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(180);

/// A folder that holds `scenario.toml`: an unstable plant on a ring.
pub(crate) fn folder(agents: usize, horizon: u64) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let text = format!(
        r#"
        horizon = {horizon}
        trials = 1
        plant = {{ A = [[1.05, 0.2], [0, 0.7]], B = [[1, 0], [0.3, 1]] }}
        network = {{ agents = {agents} }}
        costs = {{ kind = "scaled" }}
        [controller]
        algorithm = "adaptive"
        K0 = [[-0.5, 0], [0, -0.2]]
        explore_steps = 200
        step_size = 0.01
        nu = 50
        "#
    );
    std::fs::write(folder.path().join("scenario.toml"), text).unwrap();
    folder
}

/// Calls `attempt` until it gives something.
pub(crate) fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = attempt() {
            return value;
        }
        assert!(start.elapsed() < PATIENCE, "still waiting for {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// A process, which is killed with `SIGKILL` when this is dropped.
pub(crate) struct Process {
    child: Child,
    stdout: BufReader<ChildStdout>,
    stderr: Arc<Mutex<String>>,
    reader: Option<JoinHandle<()>>,
}

impl Process {
    /// Runs `dolqr` in `folder`, with arguments that are separated by spaces.
    pub(crate) fn dolqr(folder: &Path, arguments: &str) -> Self {
        Self::start(Command::new(DOLQR).current_dir(folder).args(arguments.split_whitespace()))
    }

    pub(crate) fn node(folder: &Path, arguments: &str) -> Self {
        Self::dolqr(folder, &format!("node scenario.toml --json {arguments}"))
    }

    pub(crate) fn start(command: &mut Command) -> Self {
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (stdout, errors) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        let stderr = Arc::new(Mutex::new(String::new()));
        let text = Arc::clone(&stderr);
        let reader = std::thread::spawn(move || {
            for line in BufReader::new(errors).lines().map_while(Result::ok) {
                text.lock().unwrap().push_str(&(line + "\n"));
            }
        });
        Self { child, stdout: BufReader::new(stdout), stderr, reader: Some(reader) }
    }

    /// Stops it, with its connections left open.
    #[cfg(unix)]
    pub(crate) fn freeze(&self) {
        let stop = format!("kill -STOP {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &stop]).status().unwrap().success());
    }

    pub(crate) fn stderr(&self) -> String {
        self.stderr.lock().unwrap().clone()
    }

    /// Waits for a line of standard error that holds `start`, and gives the rest of it.
    pub(crate) fn await_line(&mut self, start: &str) -> String {
        eventually(start, || {
            let (over, text) = (self.reader.as_ref().unwrap().is_finished(), self.stderr());
            let found = text.lines().find_map(|line| Some(line.split_once(start)?.1.to_owned()));
            assert!(found.is_some() || !over, "it ended without `{start}`: {text}");
            found
        })
    }

    pub(crate) fn endpoint(&mut self) -> String {
        self.await_line("listens on ")
    }

    /// Writes one line as the plant, and reads the reply.
    pub(crate) fn ask(&mut self, line: &Value) -> Value {
        self.child.stdin.as_mut().unwrap().write_all(format!("{line}\n").as_bytes()).unwrap();
        let reply = self.read_line();
        serde_json::from_str(&reply).unwrap_or_else(|_| panic!("no reply: {}", self.stderr()))
    }

    pub(crate) fn read_line(&mut self) -> String {
        let mut line = String::new();
        self.stdout.read_line(&mut line).unwrap();
        line
    }

    /// Closes its input and waits. Gives its exit status, standard output and standard error.
    pub(crate) fn end(mut self) -> (Option<i32>, String, String) {
        self.child.stdin = None;
        let mut output = String::new();
        self.stdout.read_to_string(&mut output).unwrap();
        let status = self.child.wait().unwrap();
        self.reader.take().unwrap().join().unwrap();
        (status.code(), output, self.stderr())
    }

    /// The one JSON object of a process that succeeds.
    pub(crate) fn json(self) -> Value {
        let (status, output, errors) = self.end();
        assert_eq!(status, Some(0), "{errors}");
        serde_json::from_str(&output).unwrap()
    }

    /// Checks its exit status, and that its standard error holds `cause`.
    pub(crate) fn fails(self, expected: i32, cause: &str) {
        let (status, _, errors) = self.end();
        assert!(
            status == Some(expected) && errors.contains(cause),
            "status {status:?}, and not `{cause}`: {errors}"
        );
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Every number in a JSON value, in order.
pub(crate) fn numbers(value: &Value) -> Vec<f64> {
    value
        .as_array()
        .map_or_else(|| vec![value.as_f64().unwrap()], |list| list.iter().flat_map(numbers).collect())
}

/// The largest difference between the entries of two values of one shape.
pub(crate) fn difference(one: &Value, other: &Value) -> f64 {
    let (one, other) = (numbers(one), numbers(other));
    assert!(!one.is_empty() && one.len() == other.len());
    one.iter().zip(other).map(|(one, other)| (one - other).abs()).fold(0.0, f64::max)
}
