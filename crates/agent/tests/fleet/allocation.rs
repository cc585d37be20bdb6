//! Where the shared limit goes.

use crate::rig::has_noted;
use crate::schedules::greedy;
use dolqr_agent::{Agent, Engine, Incident};
use dolqr_core::{Limits, Neighborhood, Network, Purpose, Seed, Stream, Topology};

/// Agents behind a limit of 16, of whose messages a third are lost. One with no wish is down.
struct Feeder {
    agents: Vec<Agent>,
    wishes: Vec<Option<f64>>,
    /// The pairs that cannot hear each other.
    cuts: Vec<[usize; 2]>,
    engine: Engine,
    chance: Stream,
}

impl Feeder {
    fn ring(wishes: [f64; 4]) -> Self {
        let network = Network::new(4, &Topology::Ring(2), None).unwrap();
        let agents = (0..4).map(|at| greedy(network.neighborhood(at), 16.0)).collect();
        let (engine, chance) = (Engine::new(1, 1).unwrap(), Seed::new(1, 0, 0).stream(Purpose::Link));
        Self { agents, wishes: wishes.map(Some).into(), cuts: Vec::new(), engine, chance }
    }

    /// Each agent's last action. No step may break the limit.
    fn run(&mut self, steps: usize) -> Vec<f64> {
        let mut actions = Vec::new();
        for _ in 0..steps {
            let sent = Vec::from_iter(
                self.agents.iter().zip(&self.wishes).map(|(agent, wish)| wish.map(|_| agent.message())),
            );
            actions.clear();
            for (at, (agent, wish)) in self.agents.iter_mut().zip(&self.wishes).enumerate() {
                actions.push(wish.map_or(0.0, |wish| agent.act(&[wish]).unwrap()[0]));
                let is_cut = |from: usize| self.cuts.contains(&[at.min(from), at.max(from)]);
                let heard = Vec::from_iter(
                    (0..sent.len()).map(|from| self.chance.uniform() > 1.0 / 3.0 && !is_cut(from)),
                );
                if wish.is_some() {
                    self.engine
                        .update(agent, |from| sent.get(from)?.as_ref().filter(|_| heard[from]))
                        .unwrap();
                }
            }
            assert!(actions.iter().sum::<f64>() <= 16.0, "{actions:?}");
        }
        actions
    }

    fn total(&mut self, steps: usize) -> f64 {
        self.run(steps).iter().sum()
    }

    fn add(&mut self, place: Neighborhood, neighbors: &[usize]) {
        self.agents.push(greedy(place, 16.0));
        self.wishes.push(Some(10.0));
        for neighbor in neighbors {
            self.agents[4].join(*neighbor).unwrap();
            self.agents[*neighbor].join(4).unwrap();
        }
    }
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 0.3), "{found:?}");
}

#[test]
fn it_goes_where_it_is_wanted_and_comes_back() {
    let mut feeder = Feeder::ring([1.0, 2.0, 3.0, 8.0]);
    assert_eq!(feeder.run(60), [1.0, 2.0, 3.0, 8.0]);
    feeder.wishes = [12.0, 8.0, 4.0, 8.0].map(Some).into();
    assert_near(&feeder.run(80), &[6.0, 4.0, 2.0, 4.0]);
    feeder.wishes = vec![Some(9.0); 4];
    assert_near(&feeder.run(80), &[4.0; 4]);
}

#[test]
fn rates_are_kept_while_it_moves_and_while_the_network_splits() {
    let mut feeder = Feeder::ring([0.0, 0.0, 0.0, 12.0]);
    feeder.agents.iter_mut().for_each(|agent| agent.limit_rates(&[0.5]).unwrap());
    let mut last = vec![0.0; 4];
    for step in 0..300 {
        match step {
            100 => feeder.wishes.swap(0, 3),
            200 => feeder.cuts = vec![[0, 1], [0, 3]],
            _ => {}
        }
        let actions = feeder.run(1);
        assert!(
            actions.iter().zip(&last).all(|(now, last)| (now - last).abs() <= 0.5),
            "step {step}: {actions:?}"
        );
        assert!(step != 199 || actions[0] > 10.0, "{actions:?}");
        last = actions;
    }
    assert_near(&last[..1], &[4.0]);
}

#[test]
fn inputs_that_are_on_or_off_take_turns() {
    let mut feeder = Feeder::ring([8.0; 4]);
    for agent in &mut feeder.agents {
        agent.limit_inputs(&Limits::new(vec![0.0], vec![7.0]).unwrap()).unwrap();
        agent.switch_inputs(&[4]).unwrap();
    }
    let steps = Vec::from_iter((0..1000).map(|_| feeder.run(1)));
    for at in 0..4 {
        let runs = Vec::from_iter(steps.chunk_by(|a, b| a[at] == b[at]));
        assert!(runs[1..runs.len() - 1].iter().all(|run| [0.0, 7.0].contains(&run[0][at]) && run.len() >= 4));
        // Two can be on at once.
        let duty = steps.iter().filter(|actions| actions[at] > 0.0).count() as f64 / 1000.0;
        println!("agent {at} is on at {duty} of the steps");
        assert!(duty > 0.25, "{at}: {duty}");
    }
}

#[test]
fn with_no_messages_at_all_each_has_an_equal_part_once_every_lease_has_ended() {
    let mut feeder = Feeder::ring([9.0; 4]);
    feeder.cuts = vec![[0, 1], [1, 2], [2, 3], [0, 3]];
    assert_eq!((feeder.run(64), feeder.run(1)), (vec![0.0; 4], vec![4.0; 4]));
    assert!(has_noted(&feeder.agents[0], Incident::ShareUnconfirmed(3)));
}

#[test]
fn a_leaver_hands_all_back() {
    let mut feeder = Feeder::ring([9.0, 1.0, 9.0, 9.0]);
    feeder.run(50);
    feeder.agents[3].leave(3).unwrap();
    assert!(!feeder.agents[3].has_left());
    assert!((0..30).any(|_| (feeder.run(1), feeder.agents[3].has_left()).1));
    feeder.wishes[3] = None;
    assert!(feeder.total(40) > 15.5 && has_noted(&feeder.agents[0], Incident::ShareInherited(3)));
}

#[test]
fn a_dead_member_s_share_passes_only_on_the_word_and_only_once() {
    let mut feeder = Feeder::ring([9.0; 4]);
    feeder.run(50);
    let saved = feeder.agents[3].to_bytes().unwrap();
    feeder.wishes[3] = None;
    assert!(feeder.total(200) <= 12.0);
    for _ in 0..2 {
        feeder.agents[..3].iter_mut().for_each(|agent| agent.leave(3).unwrap());
        assert!(feeder.total(100) > 15.9);
    }
    // It comes back all the same, at first unheard, and then borrows.
    (feeder.agents[3], feeder.wishes[3]) = (Agent::from_bytes(&saved).unwrap(), Some(9.0));
    feeder.cuts = vec![[0, 3], [2, 3]];
    assert_eq!(feeder.run(200)[3], 0.0);
    feeder.cuts.clear();
    [0, 2].into_iter().for_each(|at| feeder.agents[at].join(3).unwrap());
    assert_near(&feeder.run(150), &[4.0; 4]);
}

#[test]
fn what_is_inherited_is_lent_and_passed_on() {
    let mut feeder = Feeder::ring([16.0, 0.0, 0.0, 0.0]);
    for gone in [2, 3] {
        feeder.run(100);
        feeder.wishes[gone] = None;
        feeder.run(20);
        [0, 1, 3].into_iter().filter(|at| *at != gone).for_each(|at| feeder.agents[at].leave(gone).unwrap());
    }
    // Agent 1 is idle, and lends more than its base.
    assert!(feeder.run(200)[0] > 15.0);
    feeder.wishes[..2].swap(0, 1);
    assert!(feeder.run(100)[1] > 15.0);
}

#[test]
fn neighbours_that_die_together_can_come_back_together() {
    let mut feeder = Feeder::ring([16.0; 4]);
    feeder.run(50);
    let saved = feeder.agents.clone();
    feeder.wishes[1..].fill(None);
    feeder.run(20);
    [1, 3].into_iter().for_each(|dead| feeder.agents[0].leave(dead).unwrap());
    assert_near(&[feeder.total(100)], &[8.0]);
    for (agent, saved) in feeder.agents.iter_mut().zip(&saved).skip(1) {
        *agent = Agent::from_bytes(&saved.to_bytes().unwrap()).unwrap();
    }
    feeder.wishes.fill(Some(16.0));
    assert_near(&[feeder.total(100)], &[16.0]);
}

#[test]
fn a_death_soon_after_another_is_inherited_from_too() {
    let mut feeder = Feeder::ring([16.0; 4]);
    for dead in [3, 2] {
        feeder.run(20);
        feeder.wishes[dead] = None;
        feeder.agents[..dead].iter_mut().for_each(|agent| agent.leave(dead).unwrap());
    }
    // The parts that the two left to each other are lost.
    assert_near(&[feeder.total(100)], &[12.0]);
}

#[test]
fn two_that_only_drop_their_link_inherit_nothing() {
    let mut feeder = Feeder::ring([9.0; 4]);
    feeder.run(50);
    feeder.agents[0].leave(1).unwrap();
    feeder.agents[1].leave(0).unwrap();
    feeder.cuts = vec![[0, 1]];
    assert_near(&feeder.run(200), &[4.0; 4]);
}

#[test]
fn one_that_drops_all_its_neighbours_is_the_one_that_leaves() {
    let mut feeder = Feeder::ring([9.0; 4]);
    feeder.run(50);
    for neighbor in [0, 2] {
        feeder.agents[3].leave(neighbor).unwrap();
        feeder.agents[neighbor].leave(3).unwrap();
    }
    feeder.cuts = vec![[0, 3], [2, 3]];
    assert_near(&feeder.run(150), &[5.33, 5.33, 5.33, 0.0]);
    assert!(has_noted(&feeder.agents[3], Incident::Left(3)));
}

#[test]
fn a_newcomer_borrows_however_it_was_made() {
    let larger = Network::new(5, &Topology::Ring(2), None).unwrap().neighborhood(4);
    for (place, step) in [(Neighborhood::alone(4), 50), (larger.clone(), 50), (larger, 0)] {
        let mut feeder = Feeder::ring([10.0; 4]);
        feeder.run(step);
        feeder.add(place, &[0, 3]);
        assert_near(&feeder.run(200), &[3.2; 5]);
    }
}

#[test]
fn a_lender_that_forgets_its_guest_waits_for_the_lease_to_end() {
    let mut feeder = Feeder::ring([0.5; 4]);
    feeder.run(20);
    let saved = feeder.agents[0].to_bytes().unwrap();
    feeder.add(Neighborhood::alone(4), &[0]);
    assert!(feeder.run(100)[4] > 2.0);
    (feeder.agents[0], feeder.wishes) = (Agent::from_bytes(&saved).unwrap(), vec![Some(9.0); 5]);
    assert_near(&feeder.run(200), &[4.0, 4.0, 4.0, 4.0, 0.0]);
}

#[test]
fn a_fleet_that_was_saved_whole_can_resume_exactly() {
    let [mut kept, mut restored] = [(); 2].map(|()| Feeder::ring([1.0, 2.0, 9.0, 9.0]));
    for _ in 0..10 {
        assert_eq!(kept.run(7), restored.run(7));
        for agent in &mut restored.agents {
            *agent = Agent::from_bytes(&agent.to_bytes().unwrap()).unwrap();
            assert_eq!(agent.allowance(), Some(&[0.0][..]));
            agent.resume_exactly();
        }
    }
    assert!(
        kept.agents
            .iter()
            .zip(&restored.agents)
            .all(|(kept, restored)| kept.to_bytes() == restored.to_bytes())
    );
}

#[test]
fn a_neighbour_with_another_limit_is_named() {
    let mut feeder = Feeder::ring([1.0; 4]);
    feeder.agents[1] = greedy(feeder.agents[1].neighborhood().clone(), 12.0);
    feeder.run(10);
    assert!(has_noted(&feeder.agents[0], Incident::LimitDiffers(1)));
}
