//! Identification while the plant runs: pooling, the choice of regressors, and changes.

use crate::{neighborhoods, pooled, stream, transition, truth};
use dolqr_core::{Matrix, Neighborhood, Stream, Topology};
use dolqr_sysid::online::{Evidence, Finding, History, Layout, Model, Structure};

struct Fleet {
    places: Vec<Neighborhood>,
    agents: Vec<Evidence>,
    stream: Stream,
}

impl Fleet {
    fn new(layout: Layout, agents: usize, trial: usize) -> Self {
        Self {
            places: neighborhoods(agents, &Topology::Ring(2)),
            agents: (0..agents).map(|agent| Evidence::new(layout, stream(trial, 100 + agent))).collect(),
            stream: stream(trial, 0),
        }
    }

    /// One round of pooling, and a review by each agent that is due for one or alarmed.
    fn round(&mut self, loss: f64, due: bool) -> Vec<Option<Finding>> {
        let mut sent = vec![Vec::new(); self.agents.len()];
        self.agents.iter().zip(&mut sent).for_each(|(agent, values)| agent.write_message(values));
        let step = |(agent, place): (&mut Evidence, &Neighborhood)| {
            let arrived: Vec<bool> = place.links.iter().map(|_| self.stream.uniform() >= loss).collect();
            let heard = |slot: usize| arrived[slot].then(|| &sent[place.links[slot].agent][..]);
            agent.listen(place, heard, true);
            agent.note_trust(place, heard);
            (due || agent.alarmed).then(|| agent.review(place, heard, false)).flatten()
        };
        self.agents.iter_mut().zip(&self.places).map(step).collect()
    }

    fn model(&self, agent: usize) -> &Model {
        self.agents[agent].model.as_ref().unwrap()
    }
}

/// Pools independent transitions, then goes on for `silent` more rounds. Gives agent 0's model and all the samples.
fn gossip(agents: usize, trial: usize, loss: f64, silent: usize) -> (Model, Vec<Vec<f64>>) {
    let layout = Layout { states: 2, inputs: 1, reach: Structure { constant: true, ..Structure::default() } };
    let (mut fleet, mut samples) = (Fleet::new(layout, agents, trial), Vec::new());
    for round in 0..40 + silent {
        for agent in fleet.agents.iter_mut().filter(|_| round < 40) {
            let sample = transition([1e-3, 1.0, 3.0], &mut fleet.stream);
            agent.record(&[&sample[..3], &[1.0], &sample[3..]].concat());
            samples.push(sample);
        }
        fleet.round(loss, round + 1 == 40 + silent);
    }
    (fleet.model(0).clone(), samples)
}

#[test]
fn gossip_pools_ill_conditioned_data_faster_than_plain_averaging() {
    let (model, samples) = gossip(20, 0, 0.0, 120);
    let (expected, beta) = (pooled(&samples, 0.0), neighborhoods(20, &Topology::Ring(2))[0].beta);
    assert!((&*model.coefficients - &expected).norm() < 0.01 * beta.powi(120) * expected.norm());
    assert!((&*model.noise - Matrix::identity(2, 2)).norm() < 0.5);
}

#[test]
fn the_reported_doubt_matches_the_errors_whatever_is_lost() {
    for loss in [0.0, 0.3, 1.0] {
        let standardized = |trial: usize| {
            let model = gossip(12, trial, loss, 0).0;
            let error = &*model.coefficients - truth();
            (&error * Matrix::clone(&model.doubt).try_inverse().unwrap()).dot(&error) / 6.0
        };
        let mean = (0..150).map(standardized).sum::<f64>() / 150.0;
        assert!((0.8..1.35).contains(&mean), "{mean} at a loss of {loss}");
    }
}

/// `y' = a y + older y[-1] + b u[-delay] + offset + w`.
#[derive(Clone, Copy)]
struct Plant {
    a: f64,
    older: f64,
    b: f64,
    delay: usize,
    offset: f64,
}

const PLAIN: Plant = Plant { a: 0.6, older: 0.0, b: 1.0, delay: 0, offset: 0.0 };

/// Drives each agent's `plant(agent, step)` with noise. Gives the fleet, and the step and agent of each finding.
fn watch(
    agents: usize,
    steps: usize,
    plant: impl Fn(usize, usize) -> Plant,
) -> (Fleet, Vec<(usize, usize, Finding)>) {
    let layout = Layout::new(1, 1);
    let (mut fleet, mut findings) = (Fleet::new(layout, agents, 0), Vec::new());
    let mut loops = vec![(History::new(&layout), [0.0; 2], [0.0; 4]); agents];
    for step in 0..steps {
        for (agent, (history, states, actions)) in loops.iter_mut().enumerate() {
            history.measure(&layout, &states[..1], step > 0);
            actions.rotate_right(1);
            actions[0] = fleet.stream.normal();
            history.apply(&layout, &actions[..1]);
            history.sample(&layout).into_iter().for_each(|sample| fleet.agents[agent].record(sample));
            let Plant { a, older, b, delay, offset } = plant(agent, step);
            let next =
                a * states[0] + older * states[1] + b * actions[delay] + offset + fleet.stream.normal();
            *states = [next, states[0]];
        }
        let found = fleet.round(0.0, step % 20 == 19 || step + 1 == steps).into_iter().enumerate();
        findings.extend(found.filter_map(|(agent, finding)| Some((step, agent, finding?))));
    }
    (fleet, findings)
}

#[test]
fn the_model_has_the_regressors_of_the_plant_and_no_others() {
    for (plant, coefficients) in [
        (PLAIN, vec![0.6, 1.0]),
        (Plant { delay: 2, ..PLAIN }, vec![0.6, 0.0, 1.0, 0.0]),
        (Plant { older: 0.2, ..PLAIN }, vec![0.6, 0.2, 1.0]),
        (Plant { offset: 0.3, ..PLAIN }, vec![0.6, 1.0, 0.3]),
    ] {
        let (fleet, findings) = watch(4, 2000, |_, _| plant);
        let expected = Structure {
            past_measurements: usize::from(plant.older != 0.0),
            past_actions: plant.delay,
            constant: plant.offset != 0.0,
        };
        assert_eq!((fleet.model(0).structure, findings), (expected, Vec::new()));
        assert!(
            fleet
                .model(0)
                .coefficients
                .iter()
                .zip(coefficients)
                .all(|(found, right)| (found - right).abs() < 0.05)
        );
    }
}

#[test]
fn a_gross_change_of_strength_is_followed_within_a_few_steps() {
    let (fleet, findings) =
        watch(1, 1015, |_, step| Plant { b: if step < 1000 { 10.0 } else { -30.0 }, ..PLAIN });
    assert!(matches!(findings[..], [(1002..1012, 0, Finding::Changed(_))]), "{findings:?}");
    // A dozen samples alone would leave `a` less sure than this: the old ones carry over.
    let model = fleet.model(0);
    assert!((model.coefficients[0] - 0.6).abs() < 0.01 && (model.coefficients[1] + 30.0).abs() < 1.0);
    assert!(model.samples > 200.0);
}

#[test]
fn a_slight_change_is_found_and_the_fleet_pools_again() {
    let (fleet, findings) =
        watch(4, 4000, |_, step| Plant { a: if step < 2000 { 0.6 } else { 0.3 }, ..PLAIN });
    assert!(findings.iter().all(|(step, ..)| (2000..2600).contains(step)), "{findings:?}");
    for (agent, evidence) in fleet.agents.iter().enumerate() {
        assert!((fleet.model(agent).coefficients[0] - 0.3).abs() < 0.04 && evidence.trust == 1.0);
    }
}

#[test]
fn an_odd_agent_is_left_out_and_the_others_go_on_pooling() {
    let odd = |agent: usize, step: usize| agent == 0 && step >= 500;
    let (fleet, _) =
        watch(5, 3000, |agent, step| Plant { b: if odd(agent, step) { -1.0 } else { 1.0 }, ..PLAIN });
    assert_eq!(fleet.agents.iter().map(|agent| agent.trust).collect::<Vec<_>>(), [0.0, 0.5, 1.0, 1.0, 0.5]);
    assert!(
        (fleet.model(0).coefficients[1] + 1.0).abs() < 0.06
            && (fleet.model(1).coefficients[1] - 1.0).abs() < 0.03
    );
    assert!(fleet.model(1).samples > 2.0 * 3000.0);
}

/// A lone agent's evidence and its findings, from `step(t, stream) = (measurement, action)`.
fn listen(steps: usize, mut step: impl FnMut(usize, &mut Stream) -> (f64, f64)) -> (Model, Vec<Finding>) {
    let layout = Layout::new(1, 1);
    let (mut fleet, mut history, mut findings) =
        (Fleet::new(layout, 1, 0), History::new(&layout), Vec::new());
    for at in 0..steps {
        let (measurement, action) = step(at, &mut fleet.stream);
        history.measure(&layout, &[measurement], at > 0);
        history.apply(&layout, &[action]);
        history.sample(&layout).into_iter().for_each(|sample| fleet.agents[0].record(sample));
        findings.extend(fleet.round(0.0, at % 20 == 19)[0]);
    }
    (fleet.model(0).clone(), findings)
}

#[test]
fn a_sensor_that_rests_on_one_of_its_steps_shows_no_change() {
    let mut state = 0.0;
    let (model, findings) = listen(3000, |step, stream| {
        let size = if step < 2000 { 1.0 } else { 0.1 };
        let (shown, action) = (f64::round(state), size * stream.normal());
        state = 0.6 * state + 0.7 * action + size * 0.3 * stream.normal();
        (shown, action * if step < 2000 { 1.0 } else { 4.0 })
    });
    assert!(findings.is_empty() && (model.lumped(&Layout::new(1, 1))[1] - 0.7).abs() < 0.15, "{findings:?}");
}

#[test]
fn a_burst_of_motion_does_not_cost_the_model_its_memory() {
    let (mut state, mut waiting) = (0.0, 0.0);
    let (model, _) = listen(1060, |step, stream| {
        // The swing grows a millionfold, and a model with no memory would explain it too.
        let action = stream.normal() + if step < 1000 { 0.0 } else { (-1.26f64).powi(step as i32 - 1000) };
        let shown = state;
        state = 0.6 * state + std::mem::replace(&mut waiting, action) + stream.normal();
        (shown, action)
    });
    assert_eq!(model.structure.past_actions, 1);
}

#[test]
fn a_burst_of_motion_brings_no_memory_that_the_plant_lacks() {
    // One late input moves six states, so a model that lacks it has large errors, but in one direction only.
    let layout = Layout::new(6, 1);
    let (mut fleet, mut history) = (Fleet::new(layout, 1, 0), History::new(&layout));
    let (mut state, mut actions) = ([0.0; 6], [0.0; 3]);
    for step in 0..260 {
        history.measure(&layout, &state, step > 0);
        actions.rotate_right(1);
        actions[0] = fleet.stream.normal() * 1.25f64.powi((step - 200).max(0));
        history.apply(&layout, &actions[..1]);
        history.sample(&layout).into_iter().for_each(|sample| fleet.agents[0].record(sample));
        for (i, value) in state.iter_mut().enumerate() {
            *value = (0.9 - 0.3 * i as f64) * *value + actions[2] + fleet.stream.normal();
        }
        fleet.round(0.0, step >= 199);
        if step >= 199 {
            assert_eq!(
                fleet.model(0).structure,
                Structure { past_actions: 2, ..Structure::default() },
                "{step}"
            );
        }
    }
}
