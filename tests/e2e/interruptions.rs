//! Runs that are killed, stopped, or unable to write.

use crate::support::{DOLQR, Desk, Outcome};
use dolqr_core::{Purpose, Seed};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// Starts a command, and returns once `ready` holds or it has ended.
fn start(desk: &Desk, line: &str, ready: impl Fn() -> bool) -> Child {
    let mut child = desk.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while !ready() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

#[test]
fn a_run_killed_at_random_moments_resumes_to_the_same_bytes() {
    let (desk, line) = (Desk::new(), "run s.toml --trials 60 --threads 2");
    desk.json(&format!("{line} --out whole"));
    let (mut stream, mut killed) = (Seed::new(9, 0, 0).stream(Purpose::Link), 0);
    let saved = || std::fs::read_dir(desk.path("broken/trials")).map_or(0, Iterator::count);
    // From before the folder exists until the report is being written.
    for wanted in [0, 0, 1, 5, 10, 20, 30, 40, 50, 60, 60] {
        let mut child = start(&desk, &format!("{line} --out broken --resume"), || saved() >= wanted);
        std::thread::sleep(Duration::from_micros(stream.bits() % 8000));
        child.kill().unwrap();
        let outcome = Outcome::from(child.wait_with_output().unwrap());
        assert!(matches!(outcome.status, None | Some(0)), "{outcome:?}");
        killed += usize::from(outcome.status.is_none());
    }
    assert!(killed > 0);
    desk.json(&format!("{line} --out broken --resume"));
    desk.assert_same_files("whole", "broken");
}

#[test]
fn ctrl_c_and_sigterm_stop_an_endless_run_and_say_how_to_go_on() {
    let desk = Desk::new();
    for (signal, command, header) in [("INT", "run", "run.json"), ("TERM", "compare", "adaptive/run.json")] {
        let line = format!("{command} s.toml --horizon 1e10 --out {signal}");
        let mut child = start(&desk, &line, || desk.path(signal).join(header).exists());
        let sent = Command::new("sh").arg("-c").arg(format!("kill -{signal} {}", child.id())).status();
        if !sent.is_ok_and(|status| status.success()) {
            child.kill().unwrap();
        }
        Outcome::from(child.wait_with_output().unwrap())
            .ends(1, &["interrupted", "No trial was saved", "--resume", signal]);
    }
}

#[test]
fn a_failed_write_is_reported_and_resumes_to_the_same_bytes() {
    let desk = Desk::new();
    desk.json("run s.toml --out whole");
    let sizes = desk.contents("whole");
    for victim in ["run.json", "trials/000000.json", "report.html"] {
        // POSIX counts the limit in blocks of 512 bytes, and bash in blocks of 1024.
        let blocks = (sizes[std::path::Path::new(victim)].len() - 1) / 1024;
        let (folder, script) = (format!("full-{blocks}"), format!("ulimit -f {blocks}; exec \"$0\" \"$@\""));
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, DOLQR, "run", "s.toml", "--out", &folder]).current_dir(desk.path(""));
        let outcome = Outcome::from(shell.output().unwrap());
        // The first trial is the largest, as it has the trends, so others may fit where it does not.
        let has_saved = (0..5).any(|trial| desk.path(&format!("{folder}/trials/{trial:06}.json")).exists());
        let state = if has_saved { "Finished trials are saved" } else { "No trial was saved" };
        outcome.ends(1, &["too large", "--resume", state]);
        desk.json(&format!("run s.toml --out {folder} --resume"));
        desk.assert_same_files("whole", &folder);
    }
}
