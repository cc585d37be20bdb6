use dolqr_core::*;

fn dense(network: &Network) -> Matrix {
    let mut mixing = Matrix::identity(network.agents(), network.agents());
    for agent in 0..network.agents() {
        for link in network.links(agent) {
            mixing[(agent, link.agent)] += link.weight;
            mixing[(agent, agent)] -= link.weight;
        }
    }
    mixing
}

#[test]
fn every_topology_is_doubly_stochastic_with_the_beta_of_a_dense_svd() {
    use Topology::*;
    for topology in
        [Ring(2), Ring(6), Path, Star, Grid(None), Torus(None), Complete, Exponential, Random(0.4, 1)]
    {
        for agents in [1, 2, 3, 4, 12, 60] {
            for self_weight in [None, Some(0.6), Some(0.05)] {
                let network = Network::new(agents, &topology, self_weight).unwrap();
                let mixing = dense(&network);
                assert!(mixing == mixing.transpose() && mixing.min() >= -1e-15);
                let expected = mixing.add_scalar(-1.0 / agents as f64).singular_values().max();
                assert!((network.beta() - expected).abs() < 1e-9, "{topology:?}, {agents} agents");
                assert!((Network::from_matrix(&mixing).unwrap().beta() - expected).abs() < 1e-9);
            }
        }
    }
}

#[test]
fn a_long_path_has_its_closed_form_gap() {
    let network = Network::new(1500, &Topology::Path, None).unwrap();
    let gap = 2.0 / 3.0 * (1.0 - (std::f64::consts::PI / 1500.0).cos());
    assert!(((1.0 - network.beta()) / gap - 1.0).abs() < 1e-6);
    assert_eq!(network.diameter(), 1499);
}

#[test]
fn bad_networks_are_refused_with_their_cause() {
    let from = |entries: [f64; 4]| Network::from_matrix(&Matrix::from_row_slice(2, 2, &entries));
    for (result, cause) in [
        (from([0.5, 0.5, 0.3, 0.7]), "entry (2, 1)"),
        (from([0.5, 0.4, 0.4, 0.5]), "sums to 0.9"),
        (from([1.5, -0.5, -0.5, 1.5]), "negative"),
        (from([1.0, 0.0, 0.0, 1.0]), "disconnected"),
        (from([0.0, 1.0, 1.0, 0.0]), "eigenvalue -1"),
        (Network::new(4, &Topology::Edges(vec![(0, 1), (2, 3)]), None), "cannot reach agent 2"),
        (Network::new(4, &Topology::Edges(vec![(0, 4)]), None), "names agent 4"),
        (Network::new(50_000, &Topology::Complete, None), "limit"),
        (Network::new(0, &Topology::Path, None), "agents must be"),
        (Network::new(6, &Topology::Grid(Some(4)), None), "rows must divide"),
        (Network::from_weights(3, &[(0, 1, 0.7), (1, 2, 0.7)]), "sum to 1.4"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn mixing_is_a_row_of_the_matrix_with_the_unheard_weight_kept() {
    let value = |agent: usize, at: usize| ((7 * agent + 3 * at) as f64).sin();
    for (agents, length) in [(1, 5), (3, 36), (9, 3), (10, 12), (21, 43)] {
        let place = Network::new(agents, &Topology::Complete, None).unwrap().neighborhood(0);
        let values: Vec<Vec<f64>> =
            (0..agents).map(|agent| (0..length).map(|at| value(agent, at)).collect()).collect();
        let is_lost = |agent: usize| agent == 12;
        let heard = |slot: usize| {
            Some(place.links[slot].agent).filter(|agent| !is_lost(*agent)).map(|agent| &values[agent][..])
        };
        let mut plain = vec![f64::NAN; length];
        assert_eq!(
            place.mix(&mut plain, &values[0], heard),
            (1..agents).filter(|agent| !is_lost(*agent)).count()
        );
        for (at, mixed) in plain.iter().enumerate() {
            let sum: f64 = (0..agents).map(|agent| value(if is_lost(agent) { 0 } else { agent }, at)).sum();
            let mean = sum / agents as f64;
            assert!((mixed - mean).abs() < 1e-14, "{agents}, {at}");
        }
    }
}

#[test]
fn one_way_links_must_lead_everywhere() {
    let ring = Network::new(4, &Topology::OneWayRing, None).unwrap();
    let place = ring.neighborhood(0);
    assert_eq!(Vec::from_iter(place.links.iter().map(|link| (link.agent, link.weight))), [(3, 0.5)]);
    assert!(place.listeners().eq([1]) && !ring.is_two_way() && !place.is_two_way());
    // Two agents that each hear the other are an ordinary pair.
    assert!(Network::new(2, &Topology::OneWayRing, None).unwrap().is_two_way());
    let refusal = |arcs: &[(usize, usize)]| {
        Network::new(3, &Topology::Arcs(arcs.into()), None).unwrap_err().to_string()
    };
    assert!(refusal(&[(0, 1), (1, 0), (1, 2)]).contains("from agent 2 to agent 0"));
    assert!(refusal(&[(0, 1), (1, 0), (2, 1)]).contains("from agent 0 to agent 2"));
    assert!(refusal(&[(0, 3)]).contains("names agent 3"));
}

#[test]
fn a_link_that_is_added_leaves_the_agent_a_weight_of_its_own() {
    let mut place = Network::new(4, &Topology::Ring(2), Some(0.1)).unwrap().neighborhood(1);
    [7, 3].into_iter().for_each(|neighbor| place.link(neighbor));
    place.unlink(0);
    assert!(place.listeners().eq([2, 3, 7]) && place.agents == 8);
    assert!(place.links.iter().all(|link| link.weight > 0.1));
    assert!(place.links.iter().map(|link| link.weight).sum::<f64>() < 0.8);
}
