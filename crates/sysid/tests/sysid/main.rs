//! Distributed identification, against least squares on the pooled raw samples.

mod online;

use dolqr_core::{Matrix, Neighborhood, Network, Purpose, Seed, Stream, Topology};
use dolqr_sysid::{Extra, Moments, Stop, explore_steps};

const RIDGE: f64 = 0.3;

fn truth() -> Matrix {
    Matrix::from_row_slice(2, 3, &[0.7, 0.4, 0.0, -0.2, 0.5, 1.0])
}

fn stream(trial: usize, agent: usize) -> Stream {
    Seed::new(1, trial, agent).stream(Purpose::Internal)
}

/// A transition whose regressors have these sizes.
fn transition(sizes: [f64; 3], stream: &mut Stream) -> Vec<f64> {
    let regressors = Matrix::from_fn(3, 1, |i, _| sizes[i] * stream.normal());
    let next = (truth() * &regressors).map(|v| v + stream.normal());
    regressors.iter().chain(&next).copied().collect()
}

/// Ridge regression by the SVD of the stacked samples, which forms no moments.
fn pooled(samples: &[Vec<f64>], ridge: f64) -> Matrix {
    let count = samples.len();
    let left = Matrix::from_fn(count + 3, 3, |i, j| {
        if i < count { samples[i][j] } else { ridge.sqrt() * f64::from(i - count == j) }
    });
    let right = Matrix::from_fn(count + 3, 2, |i, j| if i < count { samples[i][3 + j] } else { 0.0 });
    left.svd(true, true).solve(&right, 0.0).unwrap().transpose()
}

fn neighborhoods(agents: usize, topology: &Topology) -> Vec<Neighborhood> {
    let network = Network::new(agents, topology, None).unwrap();
    (0..agents).map(|agent| network.neighborhood(agent)).collect()
}

/// Runs EXTRA on unequal data. Gives each agent's rounds, and the largest distance from the pooled solution.
fn extra(places: &[Neighborhood], stop: Stop, loss: f64) -> (Vec<u64>, f64) {
    let mut samples = Vec::new();
    let mut start = |place: &Neighborhood| {
        let (mut moments, mut stream) = (Moments::new(2, 1), stream(0, place.agent));
        for _ in 0..40 + 10 * (place.agent % 3) {
            samples.push(transition([1.0, 2.0, 1.0 + (place.agent % 2) as f64], &mut stream));
            moments.record(samples.last().unwrap());
        }
        Extra::new(&moments, RIDGE / places.len() as f64, place, stop)
    };
    let mut agents: Vec<Extra> = places.iter().map(&mut start).collect();
    let mut luck = stream(1, 0);
    while !agents.iter().any(Extra::is_done) {
        let mut sent = vec![Vec::new(); places.len()];
        agents
            .iter()
            .zip(places)
            .zip(&mut sent)
            .for_each(|((agent, place), out)| agent.write_message(place, out));
        for (agent, place) in agents.iter_mut().zip(places) {
            let arrived: Vec<bool> = place.links.iter().map(|_| luck.uniform() >= loss).collect();
            agent.round(place, |slot| arrived[slot].then(|| &sent[place.links[slot].agent][..]));
        }
        assert!(agents[0].rounds() < 100_000);
    }
    let expected = pooled(&samples, RIDGE);
    let finished = agents.iter().filter(|agent| agent.is_done()).map(Extra::rounds).collect();
    (finished, agents.iter().map(|agent| (agent.stacked() - &expected).norm()).fold(0.0, f64::max))
}

#[test]
fn extra_stops_everywhere_at_once_within_the_accuracy_asked_for() {
    for (agents, topology) in [
        (1, Topology::Path),
        (2, Topology::Ring(2)),
        (20, Topology::Ring(2)),
        (9, Topology::Star),
        (7, Topology::Path),
        (8, Topology::Complete),
    ] {
        for accuracy in [0.03, 1e-9] {
            let (finished, error) = extra(&neighborhoods(agents, &topology), Stop::Within(accuracy), 0.0);
            assert!(finished.len() == agents && error <= accuracy, "{topology:?}: {finished:?}, {error:e}");
        }
    }
}

#[test]
fn extra_has_the_same_limit_when_messages_are_lost() {
    let places = neighborhoods(10, &Topology::Ring(2));
    assert!(extra(&places, Stop::After(4000), 0.3).1 < 1e-9);
    assert!(extra(&places, Stop::Within(1e-3), 0.3).1 < 1e-3);
    assert_eq!(extra(&places, Stop::After(7), 0.0).0, [7; 10]);
}

#[test]
fn the_flows_are_the_published_recursion() {
    // Two agents with weights 1/2, against lines 11 and 14 of the paper's Algorithm 1.
    let places = neighborhoods(2, &Topology::Path);
    let data: Vec<Vec<Vec<f64>>> = (0..2)
        .map(|agent| (0..20).scan(stream(0, agent), |s, _| Some(transition([1.0, 2.0, 1.5], s))).collect())
        .collect();
    let start = |agent: usize| {
        let mut moments = Moments::new(2, 1);
        data[agent].iter().for_each(|sample| moments.record(sample));
        Extra::new(&moments, RIDGE, &places[agent], Stop::After(100))
    };
    let (mut agents, mut history) = ([start(0), start(1)], Vec::new());
    for _ in 0..8 {
        let sent = [0, 1].map(|agent| {
            let mut out = Vec::new();
            agents[agent].write_message(&places[agent], &mut out);
            out
        });
        (0..2).for_each(|agent| agents[agent].round(&places[agent], |_| Some(&sent[1 - agent][..])));
        history.push([agents[0].stacked().clone(), agents[1].stacked().clone()]);
    }
    let step = agents[0].step_size(&places[0]);
    let gradient = |at: &Matrix| {
        let term = |sample: &Vec<f64>| {
            let (z, next) = (
                Matrix::from_column_slice(3, 1, &sample[..3]),
                Matrix::from_column_slice(2, 1, &sample[3..]),
            );
            (at * &z - next) * z.transpose()
        };
        (data[0].iter().map(term).sum::<Matrix>() + at * RIDGE) * 2.0
    };
    let mixed = |pair: &[Matrix; 2]| (&pair[0] + &pair[1]) * 0.5;
    assert!((mixed(&history[0]) - gradient(&history[0][0]) * step - &history[1][0]).norm() < 1e-12);
    for [old, last, new] in history.windows(3).map(|w| [&w[0], &w[1], &w[2]]) {
        let expected = &last[0] + mixed(last)
            - (&old[0] + mixed(old)) * 0.5
            - (gradient(&last[0]) - gradient(&old[0])) * step;
        assert!((expected - &new[0]).norm() < 1e-12 && (&new[0] - &last[0]).norm() > 1e-6);
    }
}

#[test]
fn exploration_has_the_length_of_the_theorem() {
    // 1000^(2/3) ln(20000) = 990.35
    assert_eq!(explore_steps(1000, 0.05), 991);
}
