//! Mutual TLS. The certificates are made as `docs/fleet.md` says, with the `openssl` command.

use crate::process::{Process, folder};
use crate::relay::{CABLE, Relay};
use serde_json::Value;
use std::path::Path;
use std::process::Command;
use tempfile::TempDir;

const NEW_KEY: &str = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";

fn certify(folder: &Path, file: &str, name: &str, authority: Option<&str>) {
    let signed = authority.map_or(String::new(), |ca| {
        format!("-CA {ca}.pem -CAkey {ca}.key -addext subjectAltName=IP:127.0.0.1,IP:::1 -addext basicConstraints=CA:FALSE")
    });
    openssl(
        folder,
        &format!("req -x509 {NEW_KEY} -days 99 -subj /CN={name} -keyout {file}.key -out {file}.pem {signed}"),
    );
}

fn openssl(folder: &Path, arguments: &str) {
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

/// Both ends read and write at once, which breaks the connection with a `rustls` from 0.23.46 on.
#[test]
fn a_busy_connection_lasts() {
    let folder = certified_folder();
    let flags = "--set network.agents=2 --horizon 10000";
    let mut first = first(folder.path(), flags);
    let relay = Relay::to(&first.endpoint(), CABLE);
    let dial = format!("--id 1 --timeout 170 {flags} {} --connect {}", with("agent-1"), relay.endpoint());
    for report in [first, Process::node(folder.path(), &dial)].map(Process::json) {
        assert_eq!(report["neighbors"][0]["heard"], 10_000);
    }
    // The dialler may call again when the other has finished first.
    assert!(relay.connections() <= 2, "{} connections", relay.connections());
}

#[test]
fn nodes_join_over_ipv6_and_with_any_file_names() {
    let folder = certified_folder();
    certify(folder.path(), "a;b#c?d", "agent-1", Some("ca"));
    // A host may have no IPv6.
    let host = std::net::TcpListener::bind("[::1]:0").map_or("127.0.0.1", |_| "[::1]");
    let mut first = first(folder.path(), &format!("--listen tls/{host}:0"));
    let second = |flags: String| Process::node(folder.path(), &format!("--id 1 {} {flags}", with("a;b#c?d")));
    second(format!("--connect {}", first.endpoint())).await_line("agent 0 joined");
    assert!(!first.stderr().contains("expires"));
    second("--connect tls/[::1%1]:1".into()).fails(2, "no zone");

    // Zenoh holds the files' contents, which no error may show. All PEM starts like this in Base64.
    let (status, _, errors) = second(format!("--listen {}", first.endpoint())).end();
    assert!(status == Some(1) && errors.contains("cannot listen") && !errors.contains("LS0t"), "{errors}");
}

/// Makes `brief.pem` for agent 1, valid between these many seconds from now.
#[cfg(target_os = "linux")]
fn certify_briefly(folder: &Path, seconds: [i64; 2]) {
    let settings = "[ca]\ndefault_ca = own\n[own]\ndatabase = index\nnew_certs_dir = .\nrand_serial = yes\n\
                    default_md = sha256\npolicy = any\ncopy_extensions = copy\n[any]\ncommonName = supplied";
    std::fs::write(folder.join("ca.cnf"), settings).unwrap();
    std::fs::write(folder.join("index"), "").unwrap();
    let request = "-subj /CN=agent-1 -addext subjectAltName=IP:127.0.0.1 -keyout brief.key -out brief.csr";
    openssl(folder, &format!("req {NEW_KEY} {request}"));
    let [start, end] = seconds.map(|seconds| {
        let date =
            Command::new("date").args(["-ud", &format!("{seconds} seconds"), "+%y%m%d%H%M%SZ"]).output();
        String::from_utf8(date.unwrap().stdout).unwrap()
    });
    let files = "-config ca.cnf -cert ca.pem -keyfile ca.key -in brief.csr -out brief.pem";
    openssl(folder, &format!("ca -batch {files} -startdate {start} -enddate {end}"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_certificate_is_refused_outside_its_dates_and_its_end_is_told() {
    let folder = certified_folder();
    let pace = "--mode real-time --period 0.01 --horizon 1000000 --timeout 2";
    let second =
        |flags: &str| Process::node(folder.path(), &format!("--id 1 {pace} {} {flags}", with("brief")));
    for (seconds, cause) in [([-900, -600], "brief.pem expired on"), ([600, 900], "is not valid until")] {
        certify_briefly(folder.path(), seconds);
        second("").fails(2, cause);
    }

    let mut first = Process::node(folder.path(), &format!("--id 0 {pace} {}", with("agent-0")));
    let dial = format!("--connect {}", first.endpoint());
    // On a busy host, the first may expire before the nodes have met.
    let met = [3, 15, 75].into_iter().find_map(|life| {
        certify_briefly(folder.path(), [-600, life]);
        let (second, start) = (second(&dial), std::time::Instant::now());
        let has_met = || second.stderr().contains("agent 0 joined");
        crate::process::eventually("a meeting", || {
            (has_met() || start.elapsed().as_secs() > life as u64).then_some(())
        });
        has_met().then_some(second)
    });
    let second = met.unwrap();
    assert!(second.stderr().contains("warning: brief.pem expires on"), "{}", second.stderr());
    for (node, other) in [(first, 1), (second, 0)] {
        let is_lost =
            || node.stderr().split_once("joined")?.1.find(&format!("warning: agent {other} is lost"));
        crate::process::eventually("the loss to be told", is_lost);
    }
}

#[test]
fn a_newcomer_is_heard_only_by_a_node_that_was_started_to_admit_it() {
    let folder = certified_folder();
    certify(folder.path(), "agent-7", "agent-7", Some("ca"));
    let node = |id: usize, flags: &str| {
        let certificate = with(&format!("agent-{id}"));
        Process::node(
            folder.path(),
            &format!("--id {id} --plant stdio --mode real-time {certificate} {flags}"),
        )
    };
    let refusal = node(0, "").ask(&serde_json::json!({ "join": 7 }));
    assert!(refusal["error"].as_str().unwrap().contains("--admit 7"), "{refusal}");

    let mut member = node(0, "--admit 7 --horizon 1000000");
    let newcomer = node(7, &format!("--join 0 --horizon 1000000 --connect {}", member.endpoint()));
    assert_eq!(member.ask(&serde_json::json!({ "join": 7 }))["ok"], true);
    let mut pair = [member, newcomer];
    crate::process::eventually("each to hear the other", || {
        pair.iter_mut().for_each(|node| drop(node.ask(&serde_json::json!([0, 0]))));
        pair.iter().all(|node| node.stderr().contains("joined")).then_some(())
    });
}
