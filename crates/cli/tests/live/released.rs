//! The flags that `node` and `fleet` had in release 0.2.0 are still accepted. Never change a line: add to them.

use crate::process::DOLQR;
use std::process::Command;

const COMMON: &str = "--backend newton --horizon 10 --trials 1 --seed 2 --set output.points=4 \
    --certify --timeout 5 --json";

/// Whether the command gets as far as its scenario. There is none, so it opens no socket.
fn is_accepted(command: &str, flags: &str) -> bool {
    let folder = tempfile::tempdir().unwrap();
    let line = format!("{command} absent.toml {COMMON} {flags}");
    let output = Command::new(DOLQR).args(line.split_whitespace()).current_dir(&folder).output().unwrap();
    let error = String::from_utf8(output.stderr).unwrap();
    println!("{line}\n{error}");
    output.status.code() == Some(2) && error.contains("absent.toml") && !error.contains("--help")
}

#[test]
fn every_flag_of_node_and_fleet_is_accepted() {
    let node = "--id 0 --listen tls/127.0.0.1:0 --connect tls/127.0.0.1:0 --state n.state --save-every 2 \
        --run name --trial 0 --tls-ca ca.pem --tls-cert cert.pem --tls-key key.pem";
    for (mode, plant) in [("lock-step", "sim --period 0.01"), ("real-time", "stdio")] {
        assert!(is_accepted("node", &format!("{node} --algorithm paper --mode {mode} --plant {plant}")));
        assert!(is_accepted(
            "fleet",
            &format!("--algorithm paper --mode {mode} --period 0.01 --out out --resume")
        ));
    }
    for algorithm in ["adaptive", "known", "centralized", "isolated", "riccati", "fixed"] {
        assert!(is_accepted("node", &format!("--id 0 --algorithm {algorithm}")));
        assert!(is_accepted("fleet", &format!("--algorithm {algorithm}")));
    }
    assert!(!is_accepted("node", "--id 0 --no-such-flag") && !is_accepted("fleet", "--mode no-such-mode"));
}
