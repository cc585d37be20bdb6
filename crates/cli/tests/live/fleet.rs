//! `dolqr fleet`.

use crate::process::{Process, difference, folder};

#[test]
fn eight_processes_give_the_simulators_results() {
    let folder = folder(8, 100);
    for algorithm in ["paper", "adaptive"] {
        let run = |command: &str| {
            let flags = format!("--algorithm {algorithm} --horizon 600 --trials 2 --seed 5 --json");
            Process::dolqr(
                folder.path(),
                &format!("{command} scenario.toml {flags} --out {command}-{algorithm}"),
            )
            .json()
        };
        let (simulated, live) = (run("run"), run("fleet"));
        assert_eq!(simulated["projections"].as_u64().unwrap() > 1000, algorithm == "paper", "{simulated}");
        assert_eq!(live["projections"], simulated["projections"]);
        for key in ["final_gains", "average_cost", "benchmark_average_cost", "estimate_error"] {
            let difference = difference(&live[key], &simulated[key]);
            assert!(difference <= 1e-6, "{algorithm}: {key} differs by {difference}");
        }
        assert_eq!((live["trials"].as_u64(), live["nodes"].as_array().map(Vec::len)), (Some(2), Some(8)));
        for file in ["summary.json", "report.html"] {
            assert!(folder.path().join(format!("fleet-{algorithm}/{file}")).is_file(), "{file}");
        }
    }
}

#[test]
fn a_real_time_fleet_gives_every_action_and_reports_its_speed() {
    let folder = folder(3, 500);
    let summary = Process::dolqr(folder.path(), "fleet scenario.toml --mode real-time --json").json();
    assert_eq!(summary["diverged_trials"], 0);
    for node in summary["nodes"].as_array().unwrap() {
        assert!(node["actions"] == 500 && node["mode"] == "real-time", "{node}");
        assert!(node["rounds_per_second"].is_f64() && node["state_to_action"]["p99_us"].is_f64(), "{node}");
        assert!(node["bytes_per_round"].as_f64().unwrap() > 0.0);
    }
}

#[test]
fn what_processes_cannot_run_is_refused() {
    let folders = [folder(3, 50), folder(1000, 50)];
    let run =
        |index: usize, flags| Process::dolqr(folders[index].path(), &format!("fleet scenario.toml {flags}"));
    run(0, "--algorithm centralized").fails(2, "only the simulator");
    run(1, "").fails(2, "at most");
}

#[cfg(unix)]
#[test]
fn a_low_limit_on_open_files_is_raised_or_else_named() {
    let folder = folder(8, 5);
    let under = |limit: &str| {
        let script = format!("ulimit {limit} 20 && exec \"$0\" fleet scenario.toml --json");
        let mut shell = std::process::Command::new("sh");
        Process::start(shell.current_dir(folder.path()).args(["-c", &script, crate::process::DOLQR]))
    };
    assert_eq!(under("-Sn").json()["nodes"].as_array().map(Vec::len), Some(8));
    under("-n").fails(2, "open files, and the system allows 20");
}

#[cfg(target_os = "linux")]
mod cleanup {
    use crate::process::{Process, eventually, folder};
    use std::path::Path;

    /// The live processes that work in `folder` and are nodes.
    fn nodes_in(folder: &Path) -> Vec<String> {
        let folder = folder.canonicalize().unwrap();
        let is_node = |path: &Path| {
            std::fs::read_link(path.join("cwd")).is_ok_and(|place| place == folder)
                && std::fs::read_to_string(path.join("cmdline")).is_ok_and(|line| line.contains("\0node\0"))
        };
        let entries = std::fs::read_dir("/proc").unwrap().flatten().filter(|entry| is_node(&entry.path()));
        entries.map(|entry| entry.file_name().into_string().unwrap()).collect()
    }

    /// A fleet that would take hours, and whose nodes would wait an hour for one another.
    fn start(folder: &Path) -> (Process, Vec<String>) {
        let fleet = Process::dolqr(folder, "fleet scenario.toml --period 10 --timeout 3600");
        (fleet, eventually("the nodes", || Some(nodes_in(folder)).filter(|nodes| nodes.len() == 4)))
    }

    #[test]
    fn nodes_end_when_the_fleet_is_killed() {
        let folder = folder(4, 1000);
        drop(start(folder.path()));
        eventually("the nodes to end", || nodes_in(folder.path()).is_empty().then_some(()));
    }

    #[test]
    fn the_fleet_ends_its_other_nodes_when_one_is_killed() {
        let folder = folder(4, 1000);
        let (fleet, nodes) = start(folder.path());
        let kill = std::process::Command::new("sh").args(["-c", &format!("kill -9 {}", nodes[0])]).status();
        assert!(kill.unwrap().success());
        fleet.fails(1, "SIGKILL");
        assert!(nodes_in(folder.path()).is_empty());
    }
}
