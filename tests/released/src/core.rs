//! `dolqr-core` as released.

use crate::AutoTraits;
use dolqr_core::{
    Cost, CostModel, CostStream, Disturbances, Dynamics, Error, Link, Lqr, Matrix, Neighborhood, Network,
    Noise, Plant, Purpose, Result, Seed, SequentialStability, StabilityTracker, Stream, StrongStability,
    Topology, Weighted, lqr, lyapunov, matrix, stabilizing_gain, strong_stability,
};
use nalgebra::DMatrix;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::{Debug, Display};

fn cost_type() {
    implements!(Cost: AutoTraits, Clone, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(Matrix, Matrix) -> Result<Cost> = Cost::new;
    let _: fn(usize, usize) -> Cost = Cost::zero;
    let _: fn(&Cost) -> &Matrix = Cost::state;
    let _: fn(&Cost) -> &Matrix = Cost::input;
    let _: fn(&Cost, usize, usize) -> Result<()> = Cost::check_shape;
    let _: fn(&Cost, &[f64], &[f64]) -> f64 = Cost::charge;
}

fn cost_model_type() {
    implements!(CostModel: AutoTraits, Clone, Debug, PartialEq);
    let _: fn(usize, usize, f64) -> Result<CostModel> = CostModel::uniform_diagonal;
    let _: fn(Cost) -> CostModel = CostModel::constant;
    let _: fn(Cost, [f64; 2], [f64; 2]) -> Result<CostModel> = CostModel::scaled;
    let _: fn(Vec<Cost>, u64, Vec<Vec<usize>>) -> Result<CostModel> = CostModel::switching;
    let _: fn(Cost, Vec<Vec<f64>>, Weighted) -> Result<CostModel> = CostModel::series;
    let _: fn(&CostModel) -> Option<u64> = CostModel::steps;
    let _: fn(&CostModel, usize, Seed) -> CostStream = CostModel::stream;
    let _: fn(&CostModel, usize, u64) -> Cost = CostModel::expected_total;
}

fn cost_stream_type() {
    implements!(CostStream: AutoTraits, Clone, Debug);
    let _: fn(&mut CostStream) -> &Cost = CostStream::draw;
    let _: fn(&CostStream) -> &Cost = CostStream::current;
}

fn disturbances_type() {
    implements!(Disturbances: AutoTraits, Clone, Debug);
    let _: fn(&mut Disturbances) -> &[f64] = Disturbances::draw;
}

fn dynamics_type() {
    implements!(Dynamics: AutoTraits, Clone, Debug, DeserializeOwned, PartialEq, Serialize);
    const _: usize = Dynamics::MAX_DIMENSION;
    let _: fn(Matrix, Matrix) -> Result<Dynamics> = Dynamics::new;
    let _: fn(&Matrix) -> Result<Dynamics> = Dynamics::from_stacked;
    let _: fn(&Dynamics, f64) -> Result<Dynamics> = Dynamics::discretize;
    let _: fn(&Dynamics) -> &Matrix = Dynamics::a;
    let _: fn(&Dynamics) -> &Matrix = Dynamics::b;
    let _: fn(&Dynamics) -> usize = Dynamics::states;
    let _: fn(&Dynamics) -> usize = Dynamics::inputs;
    let _: fn(&Dynamics) -> Matrix = Dynamics::stacked;
    let _: fn(&Dynamics, &Dynamics) -> f64 = Dynamics::distance;
    let _: fn(&Dynamics, &Matrix) -> Result<Matrix> = Dynamics::closed_loop;
}

fn error_type() {
    implements!(Error: AutoTraits, Clone, Debug, Display, PartialEq, std::error::Error);
    let _: fn(String, String) -> Error = |name, cause| Error::Invalid { name, cause };
    let _: fn(f64) -> Error = |radius| Error::Unstable { radius };
    let _: Error = Error::NotStabilizable;
    let _: Error = Error::NoStabilizingSolution;
    fn _invalid(name: impl Into<String>, cause: impl Into<String>) -> Error {
        Error::invalid(name, cause)
    }
}

fn link_type() {
    implements!(Link: AutoTraits, Clone, Copy, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(Link) -> usize = |it| it.agent;
    let _: fn(Link) -> f64 = |it| it.weight;
}

fn lqr_type() {
    implements!(Lqr: AutoTraits, Clone, Debug, PartialEq);
    let _: fn(Lqr) -> Matrix = |it| it.gain;
    let _: fn(Lqr) -> Matrix = |it| it.value;
}

fn neighborhood_type() {
    implements!(Neighborhood: AutoTraits, Clone, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(Neighborhood) -> usize = |it| it.agent;
    let _: fn(Neighborhood) -> Vec<Link> = |it| it.links;
    let _: fn(Neighborhood) -> usize = |it| it.agents;
    let _: fn(Neighborhood) -> usize = |it| it.diameter;
    let _: fn(Neighborhood) -> f64 = |it| it.beta;
    let _: fn(Neighborhood) -> f64 = |it| it.least_eigenvalue;
    let _: fn(Neighborhood) -> f64 = |it| it.least_self_weight;
    let _: fn(usize) -> Neighborhood = Neighborhood::alone;
    fn _mix<'a>(
        it: &Neighborhood,
        out: &mut [f64],
        own: &[f64],
        heard: impl Fn(usize) -> Option<&'a [f64]>,
    ) -> usize {
        Neighborhood::mix(it, out, own, heard)
    }
}

fn network_type() {
    implements!(Network: AutoTraits, Clone, Debug, PartialEq);
    const _: usize = Network::MAX_AGENTS;
    let _: fn(usize, &Topology, Option<f64>) -> Result<Network> = Network::new;
    let _: fn(&Matrix) -> Result<Network> = Network::from_matrix;
    let _: fn(usize, &[(usize, usize, f64)]) -> Result<Network> = Network::from_weights;
    let _: fn(&Network) -> usize = Network::agents;
    let _: fn(&Network) -> f64 = Network::beta;
    let _: fn(&Network) -> usize = Network::diameter;
    let _: fn(&Network, usize) -> &[Link] = Network::links;
    let _: fn(&Network, usize) -> Neighborhood = Network::neighborhood;
}

fn noise_type() {
    implements!(Noise: AutoTraits, Clone, Copy, Debug, Default, DeserializeOwned, PartialEq, Serialize);
    let _: Noise = Noise::Gaussian;
    let _: Noise = Noise::Uniform;
    let _: fn(f64) -> Noise = Noise::StudentT;
}

fn plant_type() {
    implements!(Plant: AutoTraits, Clone, Debug, PartialEq);
    let _: fn(Dynamics, &Matrix, Noise) -> Result<Plant> = Plant::new;
    let _: fn(&Plant) -> &Dynamics = Plant::dynamics;
    let _: fn(&Plant) -> &Matrix = Plant::covariance;
    let _: fn(&Plant) -> Noise = Plant::noise;
    let _: fn(&Plant, Seed) -> Disturbances = Plant::disturbances;
    let _: fn(&Plant, &[f64], &[f64], &[f64], &mut [f64]) = Plant::step;
    let _: fn(&Plant, &Matrix, &Cost) -> Result<f64> = Plant::average_cost;
}

fn purpose_type() {
    implements!(Purpose: AutoTraits, Clone, Copy, Debug, Eq, PartialEq);
    const _: () = assert!(Purpose::Disturbance as isize == 1);
    const _: () = assert!(Purpose::Action as isize == 2);
    const _: () = assert!(Purpose::Cost as isize == 3);
    const _: () = assert!(Purpose::Link as isize == 4);
    const _: () = assert!(Purpose::Internal as isize == 5);
    const _: () = assert!(Purpose::Graph as isize == 6);
}

fn seed_type() {
    implements!(Seed: AutoTraits, Clone, Copy, Debug, Eq, PartialEq);
    let _: fn(u64, usize, usize) -> Seed = Seed::new;
    let _: fn(Seed, Purpose) -> Stream = Seed::stream;
}

fn sequential_stability_type() {
    implements!(SequentialStability: AutoTraits, Clone, Copy, Debug, DeserializeOwned, PartialEq,
        Serialize);
    let _: fn(SequentialStability) -> f64 = |it| it.kappa;
    let _: fn(SequentialStability) -> f64 = |it| it.gamma;
    let _: fn(SequentialStability) -> f64 = |it| it.drift;
    let _: fn(SequentialStability) -> u64 = |it| it.unstable_gains;
    let _: fn(SequentialStability) -> bool = |it| it.certified;
}

fn stability_tracker_type() {
    implements!(StabilityTracker: AutoTraits, Clone, Debug);
    let _: fn(Dynamics) -> StabilityTracker = StabilityTracker::new;
    let _: fn(&mut StabilityTracker, &Matrix) = StabilityTracker::push;
    let _: fn(&StabilityTracker) -> SequentialStability = StabilityTracker::certificate;
}

fn stream_type() {
    implements!(Stream: AutoTraits, Clone, Debug, DeserializeOwned, PartialEq, Serialize);
    let _: fn(&mut Stream) -> f64 = Stream::normal;
    let _: fn(&mut Stream) -> f64 = Stream::uniform;
    let _: fn(&mut Stream) -> u64 = Stream::bits;
}

fn strong_stability_type() {
    implements!(StrongStability: AutoTraits, Clone, Debug, PartialEq);
    let _: fn(StrongStability) -> f64 = |it| it.kappa;
    let _: fn(StrongStability) -> f64 = |it| it.gamma;
    let _: fn(StrongStability) -> Matrix = |it| it.similarity;
}

fn topology_type() {
    implements!(Topology: AutoTraits, Clone, Debug, PartialEq);
    let _: fn(usize) -> Topology = Topology::Ring;
    let _: Topology = Topology::Path;
    let _: Topology = Topology::Star;
    let _: fn(Option<usize>) -> Topology = Topology::Grid;
    let _: fn(Option<usize>) -> Topology = Topology::Torus;
    let _: Topology = Topology::Complete;
    let _: Topology = Topology::Exponential;
    let _: fn(f64, u64) -> Topology = Topology::Random;
    let _: fn(Vec<(usize, usize)>) -> Topology = Topology::Edges;
}

fn weighted_type() {
    implements!(Weighted: AutoTraits, Clone, Copy, Debug, Eq, PartialEq);
    const _: () = assert!(Weighted::State as isize == 0);
    const _: () = assert!(Weighted::Input as isize == 1);
}

fn free_items() {
    let _: fn(Matrix) -> DMatrix<f64> = |it| it;
    let _: fn(Result<u8>) -> std::result::Result<u8, Error> = |it| it;
    let _: fn(&Dynamics, &Cost) -> Result<Lqr> = lqr;
    let _: fn(&Matrix, &Matrix) -> Result<Matrix> = lyapunov;
    let _: fn(&str, &Matrix, usize, usize) -> Result<()> = matrix::check;
    let _: fn(&str, &Matrix, usize) -> Result<Matrix> = matrix::semidefinite;
    let _: fn(&Matrix) -> f64 = matrix::spectral_radius;
    let _: fn(&str, &Matrix, usize) -> Result<Matrix> = matrix::symmetric;
    let _: fn(&Matrix) -> Vec<Vec<f64>> = matrix::to_rows;
    let _: fn(&Dynamics) -> Result<Matrix> = stabilizing_gain;
    let _: fn(&Dynamics, &Matrix) -> Result<StrongStability> = strong_stability;
}
