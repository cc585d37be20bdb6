//! Mutual TLS. The certificates are made as `docs/fleet.md` says, with the `openssl` command.

use crate::process::{Process, folder};
use serde_json::Value;
use std::path::Path;
use std::process::Command;
use tempfile::TempDir;

fn certify(folder: &Path, file: &str, name: &str, authority: Option<&str>) {
    let signed = authority.map_or(String::new(), |ca| {
        format!("-CA {ca}.pem -CAkey {ca}.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE")
    });
    let arguments = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name} -keyout {file}.key -out {file}.pem {signed}"
    );
    let made =
        Command::new("openssl").current_dir(folder).args(arguments.split_whitespace()).output().unwrap();
    assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
}

/// Three agents' certificates, and one named `agent-1` from another authority.
fn certified_folder() -> TempDir {
    let folder = folder(3, 100);
    certify(folder.path(), "ca", "fleet", None);
    certify(folder.path(), "other-ca", "fleet", None);
    certify(folder.path(), "foreign", "agent-1", Some("other-ca"));
    for name in ["agent-0", "agent-1", "agent-2"] {
        certify(folder.path(), name, name, Some("ca"));
    }
    folder
}

fn with(certificate: &str) -> String {
    format!("--tls-ca ca.pem --tls-cert {certificate}.pem --tls-key {certificate}.key")
}

/// A caller that says it is agent 1. Its run name makes agent 0 count any frame of its that gets through.
fn caller(folder: &Path, flags: &str) -> Process {
    Process::node(folder, &format!("--id 1 --run other {flags}"))
}

/// Starts the true agents 1 and 2, and gives agent 0's report of the finished run.
fn finish(folder: &Path, mut first: Process) -> Value {
    let dial = format!("--connect {}", first.endpoint());
    let mut second = Process::node(folder, &format!("--id 1 {} {dial}", with("agent-1")));
    let third =
        Process::node(folder, &format!("--id 2 {} {dial} --connect {}", with("agent-2"), second.endpoint()));
    let [report, ..] = [first, second, third].map(Process::json);
    assert!(report["steps"] == 100 && report["neighbors"][0]["heard"] == 100, "{report}");
    report
}

fn first(folder: &Path, flags: &str) -> Process {
    Process::node(folder, &format!("--id 0 --timeout 170 {} {flags}", with("agent-0")))
}

/// The control for the tests below: with the right certificate, the same caller does get through.
#[test]
fn the_right_certificate_gets_through() {
    let folder = certified_folder();
    let mut first = first(folder.path(), "");
    let caller = caller(folder.path(), &format!("{} --connect {}", with("agent-1"), first.endpoint()));
    first.await_line("agent 1's messages are dropped");
    drop(caller);
    assert!(finish(folder.path(), first)["traffic"]["dropped"]["other_run"].as_u64().unwrap() > 0);
}

#[test]
fn a_peer_without_a_valid_certificate_cannot_join() {
    let folder = certified_folder();
    let mut listener = caller(folder.path(), &format!("{} --timeout 4", with("foreign")));
    let mut first = first(folder.path(), &format!("--connect {}", listener.endpoint()));
    let dial = format!("--timeout 3 --connect {}", first.endpoint());
    let foreign = caller(folder.path(), &format!("{} {dial}", with("foreign")));
    let plain = caller(folder.path(), &dial.replace("tls/", "tcp/"));
    for outsider in [listener, foreign, plain] {
        outsider.fails(1, "nothing has come");
    }
    assert_eq!(finish(folder.path(), first)["traffic"]["dropped"]["other_run"], 0);
}

#[test]
fn a_valid_peer_cannot_publish_or_listen_as_another() {
    let folder = certified_folder();
    let mut first = first(folder.path(), "");
    let flags = format!("{} --timeout 3 --connect {}", with("agent-2"), first.endpoint());
    caller(folder.path(), &flags).fails(1, "nothing has come");
    assert_eq!(finish(folder.path(), first)["traffic"]["dropped"]["other_run"], 0);
}
