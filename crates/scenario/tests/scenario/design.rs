//! A design is the agents' side of a scenario, and needs no more than that.

use crate::{draft, scenario};

const REAL_PLANT: &str = "plant = { states = 2, inputs = 1 }";

#[test]
fn a_design_needs_neither_the_plant_nor_the_costs() {
    let draft = draft(&format!("{REAL_PLANT}\ncosts = {{}}"));
    let design = draft.design().unwrap();
    assert_eq!((design.shape(), design.horizon(), design.network().agents()), ((2, 1), 1000, 6));
    assert!(draft.resolve().unwrap_err().to_string().contains("plant.A is missing"));
}

#[test]
fn what_is_worked_out_from_the_plant_must_be_given_without_it() {
    for (algorithm, key) in [("known", "plant.A"), ("paper", "plant.W")] {
        let changes = format!("{REAL_PLANT}\ncontroller = {{ K0 = 0, algorithm = '{algorithm}' }}");
        let message = draft(&changes).design().unwrap_err().to_string();
        assert!(message.contains(key), "{message}");
    }
}

#[test]
fn a_design_s_fingerprint_covers_only_what_the_agents_share() {
    let base = scenario("");
    assert_eq!(draft(REAL_PLANT).design().unwrap().fingerprint(), base.design().fingerprint());
    for (changes, shared) in [
        ("horizon = 1001", true),
        ("seed = 2", true),
        ("network = { agents = 7 }", true),
        ("controller = { K0 = 0 }", true),
        ("trials = 2", false),
        ("plant = { A = 0.5, B = [0, 1] }", false),
        ("costs = { kind = 'scaled' }", false),
        ("output = { points = 9 }", false),
    ] {
        let other = scenario(changes);
        assert_ne!(other.fingerprint(), base.fingerprint(), "{changes}");
        assert_eq!(other.design().fingerprint() != base.design().fingerprint(), shared, "{changes}");
        assert_eq!(draft(changes).design().unwrap().fingerprint(), other.design().fingerprint(), "{changes}");
    }
}

#[test]
fn agents_start_on_k0_with_the_neighbours_that_their_algorithm_allows() {
    for (algorithm, neighbors) in [("adaptive", &[1, 5][..]), ("paper", &[1, 5]), ("isolated", &[])] {
        let changes = format!("controller = {{ K0 = [-0.1, -0.2], algorithm = '{algorithm}' }}");
        let design = draft(&changes).design().unwrap();
        let agent = design.agent(0, 0).unwrap();
        assert_eq!(agent.gain().as_slice(), [-0.1, -0.2]);
        assert_eq!(Vec::from_iter(agent.neighborhood().links.iter().map(|link| link.agent)), neighbors);
        assert!(design.agent(6, 0).unwrap_err().to_string().contains("from 0 to 5"));
    }
}

#[test]
fn the_keys_for_planning_and_commissioning_reach_the_agent() {
    let keys = "u0 = 3, plan_steps = 36, signals = 2, input_rate = 1e50, on_off = 4, mode = 'frozen', gain_margin = 3";
    let changes =
        format!("{REAL_PLANT}\ncontroller = {{ K0 = 0, input_min = 0, input_max = 8, dt = 5, {keys} }}");
    let design = draft(&changes).design().unwrap();
    let told = design.context(0, 0).unwrap();
    assert_eq!(told.fallback.unwrap().rest(), Some(&[3.0][..]));
    assert_eq!((told.plan_steps, told.signals, told.on_off), (Some(36), 2, Some(vec![4])));
    assert_eq!((told.input_rate, told.gain_margin), (Some(vec![f64::INFINITY]), Some(3.0)));
    assert_eq!(
        (told.sample_time, design.agent(0, 0).unwrap().mode()),
        (Some(5.0), dolqr_agent::Mode::Frozen)
    );
    let sampled = "plant = { A = [[-1, 0], [0, -2]], B = [1, 1], continuous = true, dt = 0.25 }";
    assert_eq!(scenario(sampled).design().sample_time(), Some(0.25));
}

#[test]
fn their_bad_values_are_refused_by_name() {
    for (keys, cause) in [
        ("K0 = 0, plan_steps = 0", "controller.plan_steps must be from 1 to"),
        ("K0 = 0, signals = 99", "controller.signals must be at most"),
        ("K0 = 0, input_rate = 0", "controller.input_rate must be above zero"),
        ("K0 = 0, on_off = 2", "controller.on_off needs input_min and input_max"),
        ("K0 = 0, on_off = 1.5", "controller.on_off must be a least run time"),
        ("K0 = 0, mode = 'manul'", "did you mean \"manual\""),
        ("K0 = 0, gain_margin = 0.5", "controller.gain_margin must be from 1"),
        ("input_scale = 1, u0 = 1", "controller.u0 is the action of K0 at rest"),
        ("K0 = 0, u0 = 1, algorithm = 'paper'", "controller.u0 is given"),
    ] {
        let message = draft(&format!("controller = {{ {keys} }}")).design().unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn the_keys_of_a_fleet_reach_the_agent_and_a_newcomer_has_joined() {
    let design = draft(
        "network = { edges = [[0, 1], [1, 2], [2, 0]], one_way = true, joins = [{ step = 5, neighbors = [2] }] }
         controller = { K0 = 0, shared_max = 16, shared_cost = 2, cost_spread = 10, share = ['data'], thin = false }",
    )
    .design()
    .unwrap();
    let told = design.agent(0, 0).unwrap().fleet().clone();
    assert_eq!(
        (told.shared_max, told.shared_cost, told.cost_spread),
        (Some(vec![16.0]), Some(vec![2.0]), 10.0)
    );
    assert_eq!((told.share.names(), told.thin, design.network().agents()), (vec!["data"], false, 4));
    let heard = |agent| design.agent(agent, 0).unwrap().contacts().collect::<Vec<_>>();
    assert_eq!([0, 1, 2, 3].map(heard), [[2], [0], [1], [2]]);
}

#[test]
fn a_fleet_that_cannot_be_is_refused_with_its_cause() {
    for (network, controller, cause) in [
        ("topology = 'star', one_way = true", "", "network.one_way is for a ring"),
        ("edges = [[0, 1], [1, 2], [2, 3]], one_way = true", "", "no path of one-way links"),
        ("one_way = true", ", algorithm = 'paper'", "`paper` needs every link"),
        (
            "leaves = [{ step = 5, agent = 1 }]",
            ", algorithm = 'centralized'",
            "network.leaves changes the fleet",
        ),
        (
            "leaves = [{ step = 5, agent = 4 }]",
            "",
            "network.leaves.0.agent must be a whole number from 0 to 3",
        ),
        ("leaves = [{ step = 5, agent = 1 }, { step = 9, agent = 1 }]", "", "can leave only once"),
        ("joins = [{ step = 5, neighbors = [4] }]", "", "names agent 4, which is not in the fleet"),
        ("joins = [{ step = 5, neighbors = [1] }], leaves = [{ step = 5, agent = 1 }]", "", "names agent 1"),
        ("joins = [{ step = 5 }]", "", "network.joins.0.neighbors is missing"),
        ("drop_rate = 0", ", shared_max = 0", "controller.shared_max must be above zero"),
        ("drop_rate = 0", ", shared_max = 3, input_min = 1", "less than input_min for each of 4 agents"),
        ("drop_rate = 0", ", share = ['gains']", "controller.share may list"),
        ("drop_rate = 0", ", cost_spread = 0.5", "controller.cost_spread must be at least 1"),
    ] {
        let changes = format!("network = {{ agents = 4, {network} }}\ncontroller = {{ K0 = 0{controller} }}");
        let message = draft(&changes).design().unwrap_err().to_string();
        assert!(message.contains(cause), "{changes}: {message}");
    }
}
