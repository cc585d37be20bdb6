//! What a scenario implies, worked out without running it.

use crate::{Benchmark, Gains, Scenario, Situation};
use dolqr_agent::{Assumptions, Schedule};
use dolqr_core::{Cost, lqr, matrix, stabilizing_gain, strong_stability};
use serde::Serialize;

/// What `dolqr check` reports.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The version of this format.
    pub format: u64,
    /// What controls the fleet.
    pub algorithm: crate::Algorithm,
    /// What projects.
    pub backend: dolqr_sdp::Backend,
    /// `T`.
    pub horizon: u64,
    /// How many trials a run has.
    pub trials: usize,
    /// `d`, the numbers that an agent measures.
    pub states: usize,
    /// The size of `A`. It is `d` unless there is a `plant.C`.
    pub plant_states: usize,
    /// `k`.
    pub inputs: usize,
    /// `m`.
    pub agents: usize,
    /// The spectral radius of `A`.
    pub spectral_radius: f64,
    /// Whether some gain stabilises the plant, as `K0` must.
    pub stabilizable: bool,
    /// Whether the scenario gives `K0`. Without it the guard has nothing to fall back on until a gain is found.
    pub has_initial_gain: bool,
    /// What is known of `K0` on the nominal plant.
    pub initial_gain: Option<Certificate>,
    /// In its place, what is known of a `K0` that has a state.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fallback: Option<FallbackFacts>,
    /// The keys of `[plant]` by which the real plant departs from the nominal one.
    pub departures: Vec<String>,
    /// If there are any, each real plant of the run, and whether `K0`, or else zero, holds it.
    pub real_plants: Vec<Situation>,
    /// What regret is measured against.
    pub benchmark: Benchmark,
    /// The network's expected cost per step under `K0`; `None` without one, or unless plant, costs and `K0` are as in the paper.
    pub initial_cost: Option<f64>,
    /// The same under the benchmark, if that is a gain.
    pub benchmark_cost: Option<f64>,
    /// The second largest singular value of the mixing matrix.
    pub beta: f64,
    /// The most hops between two agents.
    pub diameter: usize,
    /// The settings of `paper`, if that is the algorithm.
    pub paper: Option<PaperSettings>,
    /// What is allowed but probably not meant.
    pub warnings: Vec<String>,
    /// The scenario with every default filled in.
    pub scenario: serde_json::Value,
}

/// A fallback with state, on the nominal plant.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FallbackFacts {
    /// The length of its state.
    pub order: usize,
    /// Of the loop that it closes.
    pub spectral_radius: f64,
}

/// A gain is `(kappa, gamma)`-strongly stable.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Certificate {
    /// Bounds the gain's norm and the closed loop's transient.
    pub kappa: f64,
    /// The certified rate of decay.
    pub gamma: f64,
    /// The spectral radius of `A + B K`.
    pub spectral_radius: f64,
}

/// The settings of the paper's algorithm, and how they stand to its theorem.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PaperSettings {
    /// `T0`.
    pub explore_steps: u64,
    /// `T0 / T`, at most 1.
    pub explore_share: f64,
    /// `T1`, if it is set. Otherwise the agents decide.
    pub identify_steps: Option<u64>,
    /// `eta`.
    pub step_size: f64,
    /// The trace bound.
    pub nu: f64,
    /// The theorem needs at least this horizon. It may need more, as the proof gives no value to its
    /// constant `zeta`, which is taken as zero, and `C` is taken from the agents' mean costs.
    pub theorem_horizon: f64,
}

impl Scenario {
    /// Works out the certificates, costs and settings that the scenario implies.
    pub fn explain(&self) -> Explanation {
        let (design, plant) = (self.design(), self.plant());
        let (dynamics, network, outline) = (plant.dynamics(), design.network(), self.outline());
        let on_states = |sensor| design.initial_gain() * sensor;
        let gain = &outline.sensor.as_ref().map_or_else(|| design.initial_gain().clone(), on_states);
        let departures = outline.truth.as_ref().map_or(&[][..], |truth| truth.departures());
        let is_plain = outline.truth.as_ref().is_none_or(|truth| truth.is_nominal()) && outline.is_linear;
        let expected = self.costs().expected_total(network.agents(), design.horizon());
        let fallback =
            Some(design.fallback()).filter(|fallback| fallback.order() > 0).map(|fallback| FallbackFacts {
                order: fallback.order(),
                spectral_radius: Gains::of(fallback)
                    .radius(dynamics, outline.sensor.as_ref(), 0)
                    .min(f64::MAX),
            });
        let is_gain = design.has_initial_gain() && fallback.is_none();
        let steady_cost = |gain: &_| is_plain.then(|| plant.average_cost(gain, &expected).ok()).flatten();
        let best = || (self.benchmark() == Benchmark::Fixed).then(|| lqr(dynamics, &expected).ok()).flatten();
        let benchmark = self.benchmark_gain().cloned().or_else(|| Some(best()?.gain));
        let certificate = strong_stability(dynamics, gain).ok().zip(dynamics.closed_loop(gain).ok());
        let initial_gain = certificate.filter(|_| is_gain).map(|(found, closed)| Certificate {
            kappa: found.kappa,
            gamma: found.gamma,
            spectral_radius: matrix::spectral_radius(&closed),
        });
        let paper = design.paper().zip(initial_gain).map(|((assumptions, schedule), certificate)| {
            let Schedule { explore_steps, identify_steps, step_size, trace_bound, .. } = *schedule;
            PaperSettings {
                explore_steps,
                explore_share: (explore_steps as f64 / design.horizon() as f64).min(1.0),
                identify_steps,
                step_size,
                nu: trace_bound,
                theorem_horizon: self.theorem_horizon(assumptions, certificate.gamma, &expected),
            }
        });
        Explanation {
            format: crate::FORMAT,
            algorithm: design.algorithm(),
            backend: design.backend(),
            horizon: design.horizon(),
            trials: self.trials(),
            states: design.shape().0,
            plant_states: dynamics.states(),
            inputs: dynamics.inputs(),
            agents: network.agents(),
            spectral_radius: matrix::spectral_radius(dynamics.a()),
            stabilizable: initial_gain.is_some() || stabilizing_gain(dynamics).is_ok(),
            has_initial_gain: design.has_initial_gain(),
            initial_gain,
            fallback,
            departures: departures.iter().map(|key| (*key).into()).collect(),
            real_plants: if departures.is_empty() { Vec::new() } else { outline.situations.clone() },
            benchmark: self.benchmark(),
            initial_cost: steady_cost(gain).filter(|_| is_gain),
            benchmark_cost: benchmark.as_ref().and_then(steady_cost),
            beta: network.beta(),
            diameter: network.diameter(),
            paper,
            warnings: design.warnings().to_vec(),
            scenario: self.resolved().clone(),
        }
    }

    /// The condition on `T` that ends the proof of the paper's Theorem 1.
    fn theorem_horizon(&self, assumptions: &Assumptions, gamma0: f64, expected: &Cost) -> f64 {
        let Assumptions { kappa0, kappa, gamma, theta, delta, ref noise, .. } = *assumptions;
        let (network, (states, inputs)) = (self.design().network(), self.design().shape());
        let (m, d, n) = (network.agents() as f64, states as f64, (states + inputs) as f64);
        // The paper's lambda^2 and sigma^2.
        let (total, least) = (noise.trace(), matrix::eigen(noise).0[0]);
        let mean_trace = expected.state().trace().max(expected.input().trace()) / m;
        let c = self.resolved()["costs"]["trace_bound"].as_f64().unwrap_or(mean_trace);
        let rho = 144.0 * m * (theta * kappa0 * kappa0 / gamma0).powi(2) * (1.0 + (theta * kappa0).powi(2));
        let estimation =
            (1.0 + 38.0 * (2.0 / m).sqrt() * n) * 32.0 * (kappa.powi(4) * total / (gamma * least)).powi(2);
        let consensus = 3.0 * m.sqrt() / (1.0 - network.beta()) * 4.0 * c * 8.0 * kappa.powi(4) * total
            / (least * least * gamma);
        let samples = 200.0 * (n * 12f64.ln() + (3.0 * m / delta).ln());
        let bounds = [
            estimation.powi(3),
            consensus.powi(3),
            samples.powf(1.5),
            (4.0 * rho + 6.0 * m + 3.0 * d).powf(1.5),
        ];
        bounds.into_iter().fold(0.0, f64::max).min(f64::MAX)
    }
}
