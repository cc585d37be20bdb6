//! `cargo xtask census`: the worst that `adaptive` does on seeded generators, which need no data.

use super::cases::Case;
use super::plants::Plant;
use super::runs::{Costs, Job, median_and_worst, run_all, shown};
use super::tables::seeds_in_words;
use super::{Sheet, margins, planning, process, publish, random, upsets};
use anyhow::{Context, Result};
use clap::ValueEnum;
use dolqr_report::{Cell, Table};
use dolqr_scenario::{Algorithm, Draft};
use std::ops::Range;
use std::path::PathBuf;

/// For even and odd seeds of `sampling`. Those of `ideal` lie between 0.005 and 0.5.
const SAMPLE_TIMES: [f64; 2] = [0.002, 1.0];

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cargo xtask census
  cargo xtask census --families loops,pi --first-seed 10001 --seeds 1000")]
pub(crate) struct Arguments {
    /// [default: all]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    families: Vec<Family>,
    /// Seeds count up from this one. Each makes a plant and its noise
    #[arg(long, value_name = "N", default_value_t = 1)]
    first_seed: u32,
    /// [default: 100; 3 for `named`, which has eight runs a seed]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    seeds: Option<u32>,
    /// [default: 10000; 3000 for `planning`, 5000 for `ideal` and `sampling`, and 20000 for `departures`]
    #[arg(long, value_name = "T", value_parser = clap::value_parser!(u64).range(4..))]
    horizon: Option<u64>,
    /// What controls the fleets
    #[arg(long, value_name = "NAME", default_value = "adaptive")]
    algorithm: Algorithm,
    /// The file that gets the tables as Markdown. It is replaced after each family
    #[arg(long, value_name = "FILE", default_value = "results/census.md")]
    markdown: PathBuf,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Family {
    /// Lags behind a dead time, held by a proportional gain
    Loops,
    /// The same loops, held by a PI controller
    Pi,
    /// Four process plants of the textbooks, with 1 and 4 agents
    Named,
    /// Random plants that meet every assumption of the paper
    Ideal,
    /// Random plants with a timid K0, each under one of the nine departures, with 8 agents
    Departures,
    /// Loops and random plants with one kick, load step or target step
    Upsets,
    /// Random plants, each at a short and at a long sample time
    Sampling,
    /// Random plants with limits and forecasts, under `adaptive` and an informed planner
    Planning,
    /// The gain margins of `adaptive` on the loops, as reported and as they are
    Margins,
}

impl Family {
    fn horizon(self) -> u64 {
        match self {
            Self::Ideal | Self::Sampling => 5000,
            Self::Planning => 3000,
            Self::Departures => 20_000,
            Self::Loops | Self::Pi | Self::Named | Self::Upsets | Self::Margins => 10_000,
        }
    }

    fn jobs(self, seed: u64, horizon: u64) -> Result<Vec<Job>> {
        let job = |(name, scenario), first_counted| Job {
            name: format!("seed {seed}, {name}"),
            draft: Draft::from_value(scenario, ""),
            first_counted,
        };
        Ok(match self {
            Self::Planning | Self::Margins => anyhow::bail!("this family has no scenarios"),
            Self::Loops | Self::Pi => vec![job(process::scenario(seed, horizon, self == Self::Pi)?, 0)],
            Self::Named => {
                let fleet = |agents| {
                    let plants = process::named(seed, agents, horizon).into_iter();
                    plants.map(move |(name, scenario)| (format!("{name}, {agents} agent(s)"), scenario))
                };
                [1, 4].into_iter().flat_map(fleet).map(|named| job(named, 0)).collect()
            }
            Self::Ideal => vec![job(random::described(seed, horizon)?, 0)],
            Self::Departures => {
                let cases = Vec::from_iter(Case::single().into_iter().filter(|case| !case.is_plain()));
                let case = &cases[(seed % cases.len() as u64) as usize];
                let timid = random::varied(seed, horizon, None, Some(100.0))?;
                let plant = Plant::new(&random::shape(&timid), &timid["plant"])?;
                let name = format!("{}, {}", case.name, plant.name);
                let scenario = case.is_held(&plant).then(|| case.scenario(&plant, horizon, seed));
                Vec::from_iter(scenario.map(|scenario| job((name, scenario), case.first_counted())))
            }
            Self::Upsets => vec![job(upsets::scenario(seed, horizon)?, 0)],
            Self::Sampling => {
                let time = SAMPLE_TIMES[(seed % 2) as usize];
                let scenario = random::varied(seed / 2, horizon, Some(time), None)?;
                vec![job((format!("sample time {time}, {}", random::describe(&scenario)), scenario), 0)]
            }
        })
    }

    fn over_informed(self, costs: &Costs) -> f64 {
        if self == Self::Named { costs.late_over_benchmark } else { costs.over_benchmark() }
    }
}

/// What a family's runs cost.
struct Census {
    family: Family,
    /// With their names, the worst first.
    runs: Vec<(String, Costs)>,
    /// The cases that `K0` or the informed controller does not hold.
    left_out: usize,
}

impl Census {
    fn take(family: Family, algorithm: Algorithm, seeds: Range<u64>, horizon: u64) -> Result<Self> {
        let mut jobs = Vec::new();
        for seed in seeds.clone() {
            jobs.extend(family.jobs(seed, horizon).with_context(|| format!("seed {seed}"))?);
        }
        let drawn = jobs.len().max(seeds.count());
        if family == Family::Departures {
            // A run that diverges does not tell whether `K0` would have.
            let mut fixed = run_all(Algorithm::Fixed, &jobs)?.into_iter();
            jobs.retain(|_| fixed.next().is_some_and(|run| run.own.is_finite() && run.benchmark.is_finite()));
        }
        let costs = run_all(algorithm, &jobs)?;
        let mut runs: Vec<_> = jobs.into_iter().map(|job| job.name).zip(costs).collect();
        let rank = |costs: &Costs| match family {
            Family::Named => family.over_informed(costs),
            _ => costs.over_initial_gain(),
        };
        runs.sort_by(|(_, left), (_, right)| rank(right).total_cmp(&rank(left)));
        Ok(Self { family, left_out: drawn - runs.len(), runs })
    }

    fn sheet(&self, setting: &str) -> Sheet {
        let name = format!("{:?}", self.family).to_lowercase();
        let costs = || self.runs.iter().map(|(_, costs)| costs);
        let spread = |ratio: &dyn Fn(&Costs) -> f64| {
            median_and_worst(costs().map(ratio).filter(|ratio| !ratio.is_nan())).map(shown)
        };
        let over = |bound: f64| costs().filter(|costs| costs.over_initial_gain() > bound).count();
        let [median, worst] = spread(&Costs::over_initial_gain);
        let [informed_median, informed_worst] = spread(&|costs| self.family.over_informed(costs));
        let [_, peak] = spread(&Costs::peak_over_initial_gain);
        let columns: [(&str, Cell); 10] = [
            ("family", name.as_str().into()),
            ("runs", self.runs.len().into()),
            ("diverged", costs().filter(|costs| costs.own.is_infinite()).count().into()),
            ("median over K0", median.into()),
            ("over 1.1", over(1.1).into()),
            ("over 1.25", over(1.25).into()),
            ("worst over K0", worst.into()),
            ("median over informed", informed_median.into()),
            ("worst over informed", informed_worst.into()),
            ("worst peak over K0", peak.into()),
        ];
        let mut table = Table::new(columns.iter().map(|(heading, _)| *heading));
        table.push(columns.map(|(_, cell)| cell));

        let mut notes = Vec::from_iter(match self.family {
            Family::Named => {
                Some("The cost over the informed controller's is that of the second half.".into())
            }
            Family::Departures => {
                Some(format!("Left out, as K0 or the informed controller does not hold: {}.", self.left_out))
            }
            _ => None,
        });
        notes.extend(self.runs.iter().take(super::runs::WORST_SHOWN).map(|(name, costs)| {
            let [own, informed, peak] =
                [costs.over_initial_gain(), self.family.over_informed(costs), costs.peak_over_initial_gain()]
                    .map(shown);
            format!("- {name}: over K0 {own}, over informed {informed}, peak {peak}")
        }));
        Sheet { title: format!("Census of `{name}`: {setting}"), table, notes }
    }
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let families = if arguments.families.is_empty() { Family::value_variants() } else { &arguments.families };
    let (algorithm, first) = (arguments.algorithm, u64::from(arguments.first_seed));
    let sheets = families.iter().map(|&family| {
        let count = arguments.seeds.unwrap_or(if family == Family::Named { 3 } else { 100 });
        let (seeds, horizon) =
            (first..first + u64::from(count), arguments.horizon.unwrap_or(family.horizon()));
        let setting = format!("`{algorithm}`, T = {horizon}, {}", seeds_in_words(&seeds));
        Ok(match family {
            Family::Planning | Family::Margins if algorithm != Algorithm::Adaptive => Vec::new(),
            Family::Planning => vec![planning::sheet(seeds, horizon, &setting)?],
            Family::Margins => vec![margins::sheet(seeds, horizon, &setting)?],
            _ => vec![Census::take(family, algorithm, seeds, horizon)?.sheet(&setting)],
        })
    });
    publish(&arguments.markdown, sheets)
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::Parser;

    /// A run that diverged is over any bound.
    fn over(bound: f64, runs: &[(String, Costs)]) -> Vec<String> {
        let failed = runs.iter().filter(|(_, costs)| !(..=bound).contains(&costs.over_initial_gain()));
        failed.map(|(name, costs)| format!("{name}: {}", shown(costs.over_initial_gain()))).collect()
    }

    #[test]
    fn every_family_gets_a_row_in_which_holding_k0_costs_what_k0_does() {
        let folder = tempfile::tempdir().unwrap();
        let out = folder.path().join("out.md").display().to_string();
        let options = ["--algorithm", "fixed", "--horizon", "200", "--seeds", "3", "--markdown", &out];
        let crate::Task::Census(arguments) =
            crate::Task::parse_from(["xtask", "census"].iter().chain(&options))
        else {
            panic!("another task")
        };
        run(&arguments).unwrap();

        let written = std::fs::read_to_string(out).unwrap();
        for family in ["loops", "pi", "named", "ideal", "departures", "upsets", "sampling"] {
            let mut rows = written.lines().map(|line| Vec::from_iter(line.split('|').map(str::trim).skip(1)));
            let row = rows.find(|cells| cells.first() == Some(&family)).unwrap();
            assert_eq!(row[2..7], ["0", "1.000", "0", "0", "1.000"], "{written}");
        }
    }

    #[test]
    fn no_run_of_a_small_census_diverges_or_costs_much_more_than_k0() {
        assert_within(&[
            (Family::Loops, 8, 10_000, 1.5),
            (Family::Pi, 4, 10_000, 1.5),
            (Family::Named, 1, 2000, 1.5),
            (Family::Ideal, 12, 5000, 1.25),
            (Family::Upsets, 6, 6000, 1.5),
            (Family::Sampling, 6, 5000, 1.5),
        ]);
    }

    /// On these seeds, a nearly cancelled mode spoils a design, the guard first measures `K0` far too low, or its cost falls by chance in a dwell.
    #[test]
    fn a_lone_agent_keeps_a_good_law_under_a_slow_load() {
        let lone = |(seed, plant)| Family::Named.jobs(seed, 10_000).unwrap().swap_remove(plant);
        let jobs = [(6035, 1), (70_017, 2), (70_030, 2), (80_010, 3), (80_020, 3), (90_002, 3)].map(lone);
        for (job, costs) in jobs.iter().zip(run_all(Algorithm::Adaptive, &jobs).unwrap()) {
            assert!(costs.late_over_benchmark <= 2.2, "{}: {}", job.name, costs.late_over_benchmark);
        }
    }

    #[test]
    fn a_dead_time_of_70_is_not_taken_for_a_shorter_one() {
        let census = Census::take(Family::Loops, Algorithm::Adaptive, 100_055..100_056, 10_000).unwrap();
        assert_eq!(over(1.0, &census.runs), [""; 0]);
    }

    /// On these integrators behind a dead time of 70, a wrong law asks for ever more room, long before its cost trips the guard.
    #[test]
    fn a_learner_that_is_behind_gets_no_more_room() {
        for seed in [110_679, 130_110] {
            let census = Census::take(Family::Loops, Algorithm::Adaptive, seed..seed + 1, 10_000).unwrap();
            assert_eq!(over(1.0, &census.runs), [""; 0]);
        }
    }

    /// On this integrator behind a dead time of 70, no effect of the input shows before a long dwell, and actions cost next to nothing.
    #[test]
    fn a_probe_does_not_grow_while_the_guard_holds_it_back() {
        let census = Census::take(Family::Loops, Algorithm::Adaptive, 150_763..150_764, 10_000).unwrap();
        assert_eq!(over(1.5, &census.runs), [""; 0]);
    }

    /// On this slow inverse response under a drifting load, the best gain under a deep discount magnifies the load.
    #[test]
    fn a_discount_does_not_hide_that_a_gain_is_worse_than_k0() {
        let census = Census::take(Family::Loops, Algorithm::Adaptive, 6258..6259, 10_000).unwrap();
        assert_eq!(over(1.5, &census.runs), [""; 0]);
    }

    #[test]
    fn no_departure_costs_much_more_than_k0() {
        assert_within(&[(Family::Departures, 18, 3000, 1.5)]);
    }

    /// Each family comes with its number of seeds, its horizon and its bound.
    fn assert_within(families: &[(Family, u64, u64, f64)]) {
        let mut failures = Vec::new();
        for &(family, seeds, horizon, bound) in families {
            let census = Census::take(family, Algorithm::Adaptive, 1..1 + seeds, horizon).unwrap();
            assert!(census.left_out < census.runs.len(), "{family:?}");
            failures.extend(over(bound, &census.runs).iter().map(|run| format!("{family:?}, {run}")));
        }
        assert!(failures.is_empty(), "{failures:#?}");
    }

    /// Each trial is a run of its own, as a run gives `K0`'s cost only as a mean over its trials.
    #[test]
    #[ignore = "needs DOLQR_DATA"]
    fn no_trial_of_the_known_faults_costs_much_more_than_k0() {
        let folder = PathBuf::from(std::env::var("DOLQR_DATA").unwrap()).join("faults/control");
        let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
        let mut jobs = Vec::new();
        for path in paths.filter(|path| path.extension().is_some_and(|extension| extension == "toml")) {
            for seed in 1..=4 {
                let mut draft = Draft::read(&path).unwrap();
                draft.set("trials", 1.into()).unwrap();
                draft.set("seed", seed.into()).unwrap();
                jobs.push(Job { name: format!("{}, seed {seed}", path.display()), draft, first_counted: 0 });
            }
        }
        let costs = run_all(Algorithm::Adaptive, &jobs).unwrap();
        let runs = Vec::from_iter(jobs.into_iter().map(|job| job.name).zip(costs));
        let failures = over(1.5, &runs);
        assert!(!runs.is_empty() && failures.is_empty(), "{failures:#?}");
    }
}
