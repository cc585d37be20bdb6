//! The mathematics of `dolqr-core`, against closed forms and optimality conditions.

mod compensators;
mod costs;
mod equations;
mod kernels;
mod networks;
