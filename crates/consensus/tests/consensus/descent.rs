//! Line 25 of the paper's Algorithm 1.

use crate::{cost, dynamics, noise, projector};
use dolqr_consensus::Descent;
use dolqr_core::{Matrix, Neighborhood, Network, Topology, lqr};
use dolqr_sdp::{FeasibleSet, Projector};

fn set(trace_bound: f64) -> FeasibleSet {
    FeasibleSet::new(dynamics(), &noise(), trace_bound).unwrap()
}

fn project(descent: &mut Descent, projector: &mut dyn Projector) -> dolqr_sdp::Result<dolqr_sdp::Report> {
    projector.project_all(&mut std::iter::once(descent.problem_mut()));
    descent.finish()
}

/// With its first point projected.
fn started(gain: f64, step_size: f64, trace_bound: f64) -> Descent {
    let mut descent = Descent::new(set(trace_bound), &(Matrix::identity(2, 3) * gain), step_size).unwrap();
    project(&mut descent, &mut *projector(None)).unwrap();
    descent
}

fn sigma(descent: &Descent) -> &Matrix {
    descent.iterate().unwrap().0
}

fn gain(descent: &Descent) -> &Matrix {
    descent.iterate().unwrap().1.gain()
}

fn run_alone(descent: &mut Descent, steps: usize) {
    let mut projector = projector(None);
    for _ in 0..steps {
        descent.stage(&Neighborhood::alone(0), |_| None, &cost(1));
        project(descent, &mut *projector).unwrap();
    }
}

#[test]
fn the_first_point_is_the_noise_lifted_by_k0() {
    let initial = Matrix::from_row_slice(2, 3, &[-0.3, 0.1, 0.0, 0.2, -0.1, 0.4]);
    let mut descent = Descent::new(set(100.0), &initial, 0.1).unwrap();
    // Until that point has been projected, a cost does not move it.
    descent.stage(&Neighborhood::alone(0), |_| None, &cost(0));
    let (point, cross) = (descent.problem().point(), &initial * noise());
    assert!((point.view((0, 0), (3, 3)) - noise()).amax() < 1e-15);
    assert!((point.view((3, 0), (2, 3)) - &cross).amax() < 1e-15);
    assert!((point.view((3, 3), (2, 2)) - cross * initial.transpose()).amax() < 1e-15);
    assert!(descent.iterate().is_none());
    assert!(Descent::new(set(100.0), &initial.transpose(), 0.1).is_err());
}

#[test]
fn a_step_mixes_the_iterates_and_subtracts_the_cost() {
    let [left, mut own, right] = [0.0, -0.2, -0.5].map(|gain| started(gain, 0.1, 100.0));
    let network = Network::from_weights(3, &[(0, 1, 0.2), (1, 2, 0.3)]).unwrap();
    let mut gradient = Matrix::zeros(5, 5);
    gradient.view_mut((0, 0), (3, 3)).copy_from(cost(0).state());
    gradient.view_mut((3, 3), (2, 2)).copy_from(cost(0).input());
    // The weight of a neighbour that is not heard goes to the agent itself.
    for (heard, weights) in [(2, [0.2, 0.5, 0.3]), (1, [0.2, 0.8, 0.0]), (0, [0.0, 1.0, 0.0])] {
        let neighbors = [sigma(&left).as_slice(), sigma(&right).as_slice()];
        own.stage(&network.neighborhood(1), |slot| neighbors[..heard].get(slot).copied(), &cost(0));
        let mixed = sigma(&left) * weights[0] + sigma(&own) * weights[1] + sigma(&right) * weights[2];
        assert!((own.problem().point() - (mixed - &gradient * 0.1)).amax() < 1e-14, "{heard}");
    }
}

#[test]
fn a_lone_agent_reaches_the_riccati_gain() {
    let mut descent = started(0.0, 0.1, 100.0);
    run_alone(&mut descent, 500);
    assert!((gain(&descent) - lqr(&dynamics(), &cost(1)).unwrap().gain).amax() < 1e-6);
}

#[test]
fn a_trace_bound_below_the_optimum_s_trace_is_met_exactly() {
    // The least trace is that of the best gain for the identity cost, and the optimum here has more.
    let mut free = started(0.0, 0.1, 100.0);
    run_alone(&mut free, 500);
    let identity = dolqr_core::Cost::new(Matrix::identity(3, 3), Matrix::identity(2, 2)).unwrap();
    let plant = dolqr_core::Plant::new(dynamics(), &noise(), dolqr_core::Noise::Gaussian).unwrap();
    let least = plant.average_cost(&lqr(&dynamics(), &identity).unwrap().gain, &identity).unwrap();
    let bound = least.midpoint(sigma(&free).trace());
    let mut bounded = started(0.0, 0.1, bound);
    run_alone(&mut bounded, 500);
    assert!(least + 1e-3 < bound && (sigma(&bounded).trace() - bound).abs() < 1e-7);
}

/// The largest distance of any of three agents on a path from the best gain for their mean cost.
fn fleet_error(step_size: f64, connected: bool) -> f64 {
    let (network, mut projector) = (Network::new(3, &Topology::Path, None).unwrap(), projector(None));
    let mut fleet = [0.0, -0.2, -0.5].map(|gain| started(gain, step_size, 100.0));
    for _ in 0..(20.0 / step_size) as usize {
        let sent = fleet.each_ref().map(|descent| sigma(descent).clone());
        for (agent, descent) in fleet.iter_mut().enumerate() {
            let heard = |slot: usize| connected.then(|| sent[network.links(agent)[slot].agent].as_slice());
            descent.stage(&network.neighborhood(agent), heard, &cost(agent));
            project(descent, &mut *projector).unwrap();
        }
    }
    let best = lqr(&dynamics(), &cost(1)).unwrap().gain;
    fleet.iter().map(|descent| (gain(descent) - &best).norm()).fold(0.0, f64::max)
}

#[test]
fn agents_with_different_costs_agree_on_the_network_s_gain_to_within_the_step_size() {
    let (coarse, fine, alone) = (fleet_error(0.02, true), fleet_error(0.005, true), fleet_error(0.02, false));
    assert!((3.0..5.0).contains(&(coarse / fine)) && fine < alone / 10.0, "{coarse}, {fine}, {alone}");
}

#[test]
fn a_failed_projection_leaves_the_iterate_where_it_was() {
    let (mut working, mut failing) = (projector(None), projector(Some(1)));
    let mut descent = Descent::new(set(100.0), &(Matrix::identity(2, 3) * -0.5), 5.0).unwrap();
    assert!(project(&mut descent, &mut *failing).is_err() && descent.iterate().is_none());
    project(&mut descent, &mut *working).unwrap();

    let before = (sigma(&descent).clone(), gain(&descent).clone());
    descent.stage(&Neighborhood::alone(0), |_| None, &cost(1));
    assert!(project(&mut descent, &mut *failing).is_err());
    assert_eq!((sigma(&descent), gain(&descent)), (&before.0, &before.1));
    run_alone(&mut descent, 50);
    assert!((gain(&descent) - lqr(&dynamics(), &cost(1)).unwrap().gain).amax() < 1e-6);
}
