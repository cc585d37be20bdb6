//! The departures from the paper's assumptions, as scenarios.

use super::plants::Plant;
use clap::ValueEnum;
use dolqr_core::matrix::to_rows;
use dolqr_core::{Matrix, Purpose, Seed};
use serde_json::{Value, json};

const AGENTS: usize = 8;

/// Standard deviations are those under the Riccati gain.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Departure {
    None,
    /// An action takes effect one step late.
    Delay,
    /// Measurement noise of covariance `I`.
    Sensor,
    /// A constant push of one standard deviation on each input, with a sign that the seed decides.
    Offset,
    /// Noise with a correlation of 0.8.
    Colour,
    /// Inputs are clipped at 1.5 standard deviations.
    Limit,
    /// `B` triples half way.
    Stronger,
    /// `B` falls to 0.4 half way.
    Weaker,
    /// `B` times 0.5 to 4, geometrically across the agents.
    Spread,
    /// From a quarter of the way, agent 0's first sensor has the wrong sign, and its plant has stops
    /// at 10 standard deviations. Only the others count.
    Faulty,
    Delay2,
    Delay3,
    /// A fifth of the messages are lost.
    Lossy,
    /// There is one agent.
    Lone,
    /// `R` is 0.1 and 10 times itself by turns, for 500 steps each.
    Switching,
    /// Agents get one standard deviation of each input as their `input_scale`.
    Scale,
    /// Agents get a prior, worth 1,000 samples, whose `B` has the wrong sign.
    Misled,
}

impl Departure {
    /// What an agent's `B` is multiplied by in the end.
    fn strength(self, agent: usize) -> f64 {
        match self {
            Self::Stronger => 3.0,
            Self::Weaker => 0.4,
            Self::Spread => 0.5 * 8f64.powf(agent as f64 / (AGENTS - 1) as f64),
            _ => 1.0,
        }
    }
}

/// Departures that happen together.
#[derive(Clone)]
pub(super) struct Case {
    pub(super) name: String,
    departures: Vec<Departure>,
}

impl std::str::FromStr for Case {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let one = |word| {
            Departure::from_str(word, false).map_err(|_| format!("{word:?} is no departure; see --help"))
        };
        let departures: Vec<_> = name.split('+').map(one).collect::<Result<_, _>>()?;
        if departures.contains(&Departure::Lone) && departures.contains(&Departure::Faulty) {
            return Err("with `lone` and `faulty`, no agent is left to count".into());
        }
        Ok(Self { name: name.into(), departures })
    }
}

impl Case {
    fn named(names: &str) -> Vec<Self> {
        names.split(' ').flat_map(str::parse).collect()
    }

    pub(super) fn single() -> Vec<Self> {
        Self::named("none delay sensor offset colour limit stronger weaker spread faulty")
    }

    pub(super) fn harsh() -> Vec<Self> {
        Self::named(
            "delay+sensor+offset+limit delay2 delay3 lossy delay+lossy lone delay+lone switching scale misled",
        )
    }

    pub(super) fn is_plain(&self) -> bool {
        self.departures == [Departure::None]
    }

    /// Whether `K0` holds the plant at every strength of its inputs. A run does not show a slow divergence.
    pub(super) fn is_held(&self, plant: &Plant) -> bool {
        self.departures
            .iter()
            .all(|departure| (0..AGENTS).all(|agent| plant.is_held_at(departure.strength(agent))))
    }

    /// The first agent whose cost counts.
    pub(super) fn first_counted(&self) -> usize {
        usize::from(self.departures.contains(&Departure::Faulty))
    }

    pub(super) fn scenario(&self, plant: &Plant, horizon: u64, seed: u64) -> Value {
        let mut scenario = json!({
            "horizon": horizon, "trials": 1, "seed": seed, "plant": plant.table,
            "network": { "agents": AGENTS }, "costs": { "kind": "constant" }, "benchmark": { "kind": "informed" },
        });
        let scaled = |factor: f64| to_rows(&(&plant.input * factor));
        let times = |factor: f64, spread: &[f64]| Value::from_iter(spread.iter().map(|size| factor * size));
        let mut changes = Vec::new();
        for departure in &self.departures {
            match departure {
                Departure::None => {}
                Departure::Delay => scenario["plant"]["delay"] = 1.into(),
                Departure::Delay2 => scenario["plant"]["delay"] = 2.into(),
                Departure::Delay3 => scenario["plant"]["delay"] = 3.into(),
                Departure::Sensor => scenario["plant"]["sensor_noise"] = 1.into(),
                Departure::Offset => scenario["plant"]["offset"] = offset(plant, seed).as_slice().into(),
                Departure::Colour => scenario["plant"]["noise_correlation"] = 0.8.into(),
                Departure::Limit => {
                    let [min, max] = [-1.5, 1.5].map(|factor| times(factor, &plant.input_spread));
                    scenario["controller"]["input_min"] = min;
                    scenario["controller"]["input_max"] = max;
                }
                Departure::Stronger | Departure::Weaker => {
                    changes.push(json!({ "step": horizon / 2, "B": scaled(departure.strength(0)) }));
                }
                Departure::Spread => {
                    let variants = (0..AGENTS).map(|agent| json!({ "B": scaled(departure.strength(agent)) }));
                    scenario["plant"]["variants"] = variants.collect();
                }
                Departure::Faulty => {
                    let mut sensor = Matrix::identity(plant.input.nrows(), plant.input.nrows());
                    sensor[0] = -1.0;
                    let (sensor, stops) = (to_rows(&sensor), times(10.0, &plant.state_spread));
                    changes.push(
                        json!({ "step": horizon / 4, "agents": [0], "C": sensor, "state_limit": stops }),
                    );
                }
                Departure::Lossy => scenario["network"]["drop_rate"] = 0.2.into(),
                Departure::Lone => scenario["network"]["agents"] = 1.into(),
                Departure::Switching => {
                    let regimes =
                        [0.1, 10.0].map(|factor| json!({ "R": to_rows(&(&plant.input_cost * factor)) }));
                    scenario["costs"] = json!({ "kind": "switching", "period": 500, "regimes": regimes });
                }
                Departure::Scale => scenario["controller"]["input_scale"] = times(1.0, &plant.input_spread),
                Departure::Misled => {
                    scenario["controller"]["prior"] =
                        json!({ "A": plant.table["A"], "B": scaled(-1.0), "weight": 1000 });
                }
            }
        }
        scenario["plant"]["changes"] = changes.into();
        scenario
    }
}

fn offset(plant: &Plant, seed: u64) -> Matrix {
    let mut stream = Seed::new(seed, 0, 0).stream(Purpose::Graph);
    let pushes = plant.input_spread.iter().map(|spread| spread.copysign(stream.normal()));
    &plant.input * Matrix::from_iterator(plant.input.ncols(), 1, pushes)
}
