//! `cargo xtask trials`: how `adaptive` fares where the paper's assumptions fail, and where they hold.

mod cases;
pub(crate) mod census;
mod draws;
mod grid;
mod margins;
mod planning;
mod plants;
mod process;
mod random;
mod runs;
mod tables;
mod upsets;

use crate::Refusal;
use crate::sheet::Sheet;
use anyhow::{Context, Result};
use cases::Case;
use clap::ValueEnum;
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cargo xtask trials --data DIR
  cargo xtask trials --data DIR --tables harm,random --first-seed 101
  cargo xtask trials --data DIR --plants boeing,cartpole --departures none,delay,delay+lone --seeds 1")]
pub(crate) struct Arguments {
    /// The folder that holds `plants/` and `faults/control/burst.toml` [default: $DOLQR_DATA]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// [default: all, or `departures` if --departures is given]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    tables: Vec<Kind>,
    /// Only the plants whose file's name has one of these words [default: all that have a K0]
    #[arg(long, value_name = "WORDS", value_delimiter = ',')]
    plants: Vec<String>,
    /// The columns of the table `departures`. Join several into one with `+`
    ///
    /// none, delay, sensor, offset, colour, limit, stronger, weaker, spread, faulty, delay2, delay3, lossy, lone,
    /// switching, scale, misled
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    departures: Vec<Case>,
    /// Seeds count up from this one. Each also makes one of the random plants
    #[arg(long, value_name = "N", default_value_t = 1)]
    first_seed: u32,
    /// [default: 3; 20 for `burst`, and 100 for `random`]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    seeds: Option<u32>,
    /// [default: 20000; 5000 for `random`, and the scenario's own for `burst`]
    #[arg(long, value_name = "T", value_parser = clap::value_parser!(u64).range(4..))]
    horizon: Option<u64>,
    /// What controls the fleets
    #[arg(long, value_name = "NAME", default_value = "adaptive")]
    algorithm: dolqr_scenario::Algorithm,
    /// The file that gets the tables as Markdown. It is replaced
    #[arg(long, value_name = "FILE", default_value = "results/trials.md")]
    markdown: PathBuf,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Kind {
    /// Each plant under each departure, with 8 agents
    Departures,
    /// Several departures at once, longer delays, lost messages, a lone agent, switching costs, and fast starts
    Harm,
    /// No departure, with 20 agents and random costs
    Plain,
    /// Random plants that meet every assumption
    Random,
    /// One scenario that is prone to a burst, by seed
    Burst,
}

impl Arguments {
    fn seeds(&self, default: u32) -> Range<u64> {
        u64::from(self.first_seed)..u64::from(self.first_seed) + u64::from(self.seeds.unwrap_or(default))
    }

    fn data(&self) -> Result<PathBuf> {
        let named = self.data.clone().or_else(|| std::env::var_os("DOLQR_DATA").map(PathBuf::from));
        Ok(named.ok_or_else(|| Refusal("name the folder of plants, with --data or DOLQR_DATA".into()))?)
    }

    fn sheets(&self, kind: Kind) -> Result<Vec<Sheet>> {
        let plants = || plants::read(&self.data()?.join("plants"), &self.plants);
        match kind {
            Kind::Departures if self.departures.is_empty() => grid::sheets(self, &plants()?, &Case::single()),
            Kind::Departures => grid::sheets(self, &plants()?, &self.departures),
            Kind::Harm => grid::sheets(self, &plants()?, &Case::harsh()),
            Kind::Plain => tables::plain(self, &plants()?).map(|sheet| vec![sheet]),
            Kind::Random => tables::random(self).map(|sheet| vec![sheet]),
            Kind::Burst => tables::burst(self).map(|sheet| vec![sheet]),
        }
    }
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let kinds = match (&arguments.tables[..], &arguments.departures[..]) {
        ([], []) => Kind::value_variants(),
        ([], _) => &[Kind::Departures],
        (named, _) => named,
    };
    publish(&arguments.markdown, kinds.iter().map(|kind| arguments.sheets(*kind)))
}

/// Prints each batch of sheets as it comes, and keeps all so far in `path`.
fn publish(path: &Path, batches: impl Iterator<Item = Result<Vec<Sheet>>>) -> Result<()> {
    let mut markdown = String::new();
    for batch in batches {
        for sheet in batch? {
            std::io::stdout().write_all(sheet.text().as_bytes())?;
            markdown += &sheet.markdown();
        }
        let folder = path.parent().map_or(Ok(()), std::fs::create_dir_all);
        folder.and_then(|()| std::fs::write(path, &markdown)).with_context(|| path.display().to_string())?;
    }
    eprintln!("Wrote the tables as Markdown to {}", path.display());
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::Parser;

    #[test]
    fn every_table_runs_and_holding_k0_costs_what_k0_does() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| {
            std::fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
            std::fs::write(folder.path().join(name), text).unwrap();
        };
        write("plants/calm.json", r#"{ "A": [[0.5]], "B": [[1]], "Q": [[1]], "R": [[1]], "K0": [[0.1]] }"#);
        write("plants/wild.json", r#"{ "A": [[1.8]], "B": [[1]], "Q": [[1]], "R": [[1]], "K0": [[-1.3]] }"#);
        write("plants/no_gain.json", r#"{ "A": [[0.5]], "B": [[1]] }"#);
        write("faults/control/burst.toml", include_str!("../../../examples/pendulum.toml"));
        let [data, out] =
            [folder.path().to_owned(), folder.path().join("out.md")].map(|path| path.display().to_string());
        let options =
            ["--algorithm", "fixed", "--horizon", "400", "--seeds", "2", "--data", &data, "--markdown", &out];
        let crate::Task::Trials(arguments) =
            crate::Task::parse_from(["xtask", "trials"].iter().chain(&options))
        else {
            panic!("another task")
        };
        run(&arguments).unwrap();

        let written = std::fs::read_to_string(out).unwrap();
        let rows = |name: &str| -> Vec<Vec<&str>> {
            let cells =
                written.lines().map(|line| line.split('|').map(str::trim).skip(1).collect::<Vec<_>>());
            cells.filter(|cells| cells.first() == Some(&name)).collect()
        };
        // The first two tables are over the informed controller and over K0, with `none` and then `delay`.
        let (calm, wild) = (rows("calm"), rows("wild"));
        assert!(calm[0][1..11].iter().all(|ratio| ratio.parse::<f64>().unwrap() > 1.0), "{written}");
        assert_eq!((&calm[1][1..11], wild[0][2]), (&["1.000"; 10][..], "diverged"), "{written}");
        assert!(written.contains("cannot hold: wild (limit)") && !written.contains("no\\_gain"), "{written}");
        assert!(written.contains("0 of 2 cost over 1.1 times K0"), "{written}");
    }
}
