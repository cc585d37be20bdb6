//! The commands of `docs/tutorial.md`, and what it says of their results.

use crate::process::{DOLQR, Process, difference, numbers};
use serde_json::{Value, json};
use std::fs;
use std::path::Path;

/// The text's blocks of code in one language.
fn blocks<'a>(text: &'a str, language: &str) -> Vec<&'a str> {
    let fenced = text.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

#[test]
fn its_commands_work_and_give_what_it_says() {
    let (root, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."), tempfile::tempdir().unwrap());
    let text = fs::read_to_string(root.join("docs/tutorial.md")).unwrap();
    // This build stands in for the one that it installs, and the test has a folder and ports of its own.
    let listeners = [(); 2].map(|()| std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let [first, second] = listeners.map(|listener| listener.local_addr().unwrap().to_string());
    let script = blocks(&text, "sh")
        .concat()
        .replace("cargo install", ": install")
        .replace(
            "cd ../tutorial",
            "cd ../tutorial && printf %s \"$2\" > oven.toml && printf %s \"$3\" > carts.toml",
        )
        .replace("../tutorial", "\"$1\"")
        .replace("127.0.0.1:7447", &first)
        .replace("127.0.0.1:7448", &second);
    let work = folder.path().join("tutorial");
    let path = format!("{}:{}", Path::new(DOLQR).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut shell = std::process::Command::new("sh");
    shell.current_dir(root).env("PATH", path).args(["-ec", &script, "tutorial"]);
    let (status, output, errors) = Process::start(shell.arg(&work).args(blocks(&text, "toml"))).end();
    assert!(status == Some(0) && output.contains("holds the real plant"), "{output}\n{errors}");

    let read = |name: &str| serde_json::from_slice::<Value>(&fs::read(work.join(name)).unwrap()).unwrap();
    // A line reads "auto: rms error 0.48 (PI: 1.06), first move 0.00".
    for mode in ["auto: ", "frozen: "] {
        let line = output.lines().find_map(|line| line.strip_prefix(mode)).unwrap();
        let figures: Vec<f64> = line.split([' ', ')']).filter_map(|word| word.parse().ok()).collect();
        assert!(figures[0] < 0.7 * figures[1] && (mode != "auto: " || figures[2] < 0.1), "{mode}{line}");
    }
    let margin =
        output.lines().filter_map(|line| line.strip_prefix("gain, up (factor)")).next_back().unwrap();
    assert!(
        (1.7..2.3).contains(&margin.split_whitespace().next().unwrap().parse::<f64>().unwrap()),
        "{margin}"
    );
    assert!(
        ["oven_law.o", "offline/report.html", "houses/report.html"]
            .iter()
            .all(|name| work.join(name).exists())
    );
    assert!(output.contains("saving on K0") && output.contains("excess over the band"), "{output}");

    assert!(difference(&read("model.json")["B"], &json!([0, 0.1])) < 0.01);
    assert!(read("run/summary.json")["findings"]["past_actions"].as_u64() >= Some(2));
    let ratio = |name| read(&format!("race/{name}/summary.json"))["cost_ratio"].as_f64().unwrap();
    let [adaptive, fixed] = ["adaptive", "fixed"].map(ratio);
    assert!(5.0 * adaptive < fixed, "{adaptive} {fixed}");
    for report in ["cart0.json", "cart1.json", "cart2.json"].map(read) {
        assert!(report["actions"] == 1000 && report["neighbors"][1]["heard"] == 1000, "{report}");
        let is_near = numbers(&report["gain"]).iter().all(|entry| (entry + 2.7).abs() < 0.7);
        assert!(is_near || report["phase"] != "learning", "{report}");
    }
}
