//! `--monitor`, `dolqr watch`, and the page in a real browser.

use crate::process::{DOLQR, Process, eventually, folder};
use serde_json::{Value, json};
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;

/// A name that is markup in a page, and that would end a label in the metrics.
const NAME: &str = r#"<img/src="x"/onerror=alert(1)>\"#;

fn monitor(process: &mut Process) -> String {
    process.await_line("watched at http://").trim_end_matches('/').into()
}

/// Starts `dolqr watch`, and gives it with the address of its page.
fn watch(sources: &[&str]) -> (Process, String) {
    let mut watch = Process::start(Command::new(DOLQR).arg("watch").args(sources));
    let address = watch.read_line().trim().trim_start_matches("Open http://").trim_end_matches('/').into();
    (watch, address)
}

fn request(address: &str, head: &str) -> String {
    let (mut stream, mut reply) = (TcpStream::connect(address).unwrap(), String::new());
    stream.write_all(format!("{head}\r\n\r\n").as_bytes()).unwrap();
    stream.read_to_string(&mut reply).unwrap();
    reply
}

fn get(address: &str, path: &str) -> String {
    let reply = request(address, &format!("GET {path} HTTP/1.1\r\nHost: {address}"));
    assert!(reply.starts_with("HTTP/1.1 200"), "{reply}");
    reply.split_once("\r\n\r\n").unwrap().1.into()
}

fn nodes(address: &str, query: &str) -> Vec<Value> {
    let status: Value = serde_json::from_str(&get(address, &format!("/status{query}"))).unwrap();
    status["nodes"].as_array().unwrap().clone()
}

/// A node that has learned its plant for 400 steps, and has then been put in manual.
fn trained_node(folder: &Path) -> (Process, String) {
    let mut node =
        Process::node(folder, &format!("--id 0 --plant stdio --mode real-time --monitor 0 --run {NAME}"));
    let (address, mut state) = (monitor(&mut node), [0.0; 2]);
    let mut noise = dolqr_core::Seed::new(2, 0, 0).stream(dolqr_core::Purpose::Disturbance);
    for _ in 0..400 {
        let reply = node.ask(&json!({ "state": state, "target": [1.5, 0], "Q": 1, "R": 1 }));
        let ([x, y], [u, v]): (_, [f64; 2]) =
            (state, serde_json::from_value(reply["action"].clone()).unwrap());
        state = [1.05 * x + 0.2 * y + u + noise.normal(), 0.7 * y + 0.3 * u + v + noise.normal()];
    }
    node.ask(&json!({ "state": [1.234, 0], "mode": "manual" }));
    let is_ready = |node: &Value| node["mode"] == "manual" && node["margins"].is_object();
    eventually("the status", || nodes(&address, "").first().is_some_and(is_ready).then_some(()));
    (node, address)
}

/// The page's document, once its script has run.
fn browse(address: &str, profile: &Path) -> String {
    let mut browser = Command::new(std::env::var_os("DOLQR_BROWSER").unwrap_or("chromium".into()));
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
        --disable-component-update --disable-sync --no-proxy-server --virtual-time-budget=1200 --dump-dom";
    browser.args(flags.split_whitespace()).arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
    // Chromium's sandbox does not start as root.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&profile.metadata().unwrap()) == 0 {
        browser.arg("--no-sandbox");
    }
    browser
        .arg(format!("--user-data-dir={}", profile.join("browser").display()))
        .arg(format!("http://{address}/"));
    let output = browser.output().expect("this test needs `chromium`, or a browser like it in DOLQR_BROWSER");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn a_browser_shows_a_node_with_its_name_as_text_beside_one_that_is_down() {
    let folder = folder(2, 10_000);
    let (_node, address) = trained_node(folder.path());
    // This source hangs up on every caller.
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let down = mute.local_addr().unwrap().to_string();
    std::thread::spawn(move || mute.incoming().for_each(drop));
    let (_watch, page) = watch(&[&address, &down]);
    let document = browse(&page, folder.path());
    let shown = [
        r#"Agent 0 of &lt;img/src="x"/onerror=alert(1)&gt;\"#,
        ">live<",
        ">manual<",
        "<b>1.234</b>",
        "target 1.5",
        "the user set the mode to manual",
        "Phase margin",
        &format!("{down}: "),
    ];
    shown.iter().for_each(|text| assert!(document.contains(text), "no {text} in {document}"));
    assert!(
        !document.contains("<img") && !document.contains("NaN") && !document.contains("undefined"),
        "{document}"
    );
    assert_eq!(document.matches(r#"<path class="value""#).count(), 4);
}

#[test]
fn a_monitor_gives_metrics_only_reads_and_lets_no_caller_hold_the_node_up() {
    let folder = folder(2, 10_000);
    let (mut node, address) = trained_node(folder.path());
    let metrics = get(&address, "/metrics");
    let own = r#"agent="0",run="<img/src=\"x\"/onerror=alert(1)>\\""#;
    for sample in [
        format!("dolqr_steps_total{{{own}}} 400"),
        format!("dolqr_mode{{{own},mode=\"manual\"}} 1"),
        format!("dolqr_mode{{{own},mode=\"auto\"}} 0"),
        format!("dolqr_measurement{{{own},output=\"y1\"}} 1.234"),
        format!("dolqr_neighbor_up{{{own},neighbor=\"1\"}} 0"),
        "# TYPE dolqr_steps_total counter".into(),
    ] {
        assert!(metrics.lines().any(|line| line == sample), "no {sample} in {metrics}");
    }

    for (head, status) in [
        ("POST /status HTTP/1.1\r\nHost: localhost", "405"),
        ("GET /status HTTP/1.1\r\nHost: elsewhere.example", "403"),
        ("GET /../scenario.toml HTTP/1.1", "404"),
        ("GET /status?agent=one HTTP/1.1", "400"),
        ("good day", "400"),
        ("HEAD / HTTP/1.1\r\nHost: [::1]:80", "200"),
    ] {
        let reply = request(&address, head);
        assert!(
            reply.starts_with(&format!("HTTP/1.1 {status}")) && reply.contains("default-src 'none'"),
            "{reply}"
        );
    }
    // The name of SVG's namespace is the only URL, and is not fetched.
    let page = String::from_iter(["/", "/page.css", "/page.js", "/chart.js"].map(|path| get(&address, path)));
    assert!(!page.replace("http://www.w3.org/2000/svg", "").contains("://"));

    let idlers = [(); 40].map(|()| TcpStream::connect(&address).unwrap());
    (0..50).for_each(|_| assert!(node.ask(&json!([1, 0]))["action"].is_array()));
    drop(idlers);
    Process::node(folder.path(), &format!("--id 1 --monitor {address}")).fails(1, "cannot listen on");
    Process::dolqr(folder.path(), "watch no-port").fails(2, "HOST:PORT");
}

#[test]
fn a_fleet_is_watched_at_one_address() {
    let folder = folder(3, 1_000_000);
    let mut fleet = Process::dolqr(folder.path(), "fleet scenario.toml --period 0.01 --monitor 127.0.0.1:0");
    let (_watch, page) = watch(&[&monitor(&mut fleet)]);
    let is_under_way = |node: &Value| node["record"]["steps"].as_u64() > Some(20);
    let nodes = eventually("three nodes", || {
        Some(nodes(&page, "?agent=1")).filter(|nodes| nodes.len() == 3 && nodes.iter().all(is_under_way))
    });
    for (agent, node) in nodes.iter().enumerate() {
        assert!(
            node["agent"] == agent && node["run"] == "scenario" && node["neighbors"][1]["up"] == true,
            "{node}"
        );
        assert_eq!(node["trend"][0]["rows"].as_array().map(Vec::len), (agent == 1).then_some(4));
    }
}
