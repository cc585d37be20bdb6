//! `dolqr lqr` and `dolqr project`.

use crate::output::{self, Output, number};
use anyhow::{Context, Result};
use dolqr_core::matrix::{spectral_radius, to_rows};
use dolqr_sdp::{Backend, Settings};
use serde_json::json;
use std::path::PathBuf;

const CONVENTION: &str = "u = +K x";
const GAIN: &str = "K, for u = +K x (MATLAB and python-control give -K)";

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dolqr lqr plant.mat
  dolqr lqr demo.toml --json

The gain is for u = +K x, so it is the negative of MATLAB's dlqr.")]
pub(crate) struct LqrArgs {
    /// A scenario, or a JSON, TOML, .npz or .mat file with A, B, Q and R. Q and R default to the identity
    plant: PathBuf,
}

pub(crate) fn lqr(args: &LqrArgs, output: Output) -> Result<()> {
    let dolqr_scenario::LqrProblem { dynamics, cost, warnings, .. } =
        dolqr_scenario::read_lqr_problem(&args.plant)?;
    output::warn(warnings);
    let found = dolqr_core::lqr(&dynamics, &cost).with_context(|| args.plant.display().to_string())?;
    let radius = spectral_radius(&dynamics.closed_loop(&found.gain)?);
    let value = json!({
        "K": to_rows(&found.gain),
        "P": to_rows(&found.value),
        "convention": CONVENTION,
        "spectral_radius": radius,
    });
    output.print(&value, || {
        let (gain, value) = (output::matrix(GAIN, &found.gain), output::matrix("P", &found.value));
        let weights = [("Q", cost.state()), ("R", cost.input())].into_iter();
        let plain = weights.filter(|(_, weight)| weight.is_identity(0.0));
        let plain: String = plain.map(|(name, _)| format!(" {name} is the identity.")).collect();
        format!("{gain}\n{value}\nA + B K has spectral radius {}.{plain}\n", number(radius))
    })
}

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dolqr project case.json
  dolqr project case.npz --backend dykstra --json

The set is {Sigma PSD, tr Sigma <= nu, Sigma_xx = [A B] Sigma [A B]' + W}.")]
pub(crate) struct ProjectArgs {
    /// A JSON, TOML, .npz or .mat file with A, B, W, nu and the point Y
    case: PathBuf,
    /// What projects
    #[arg(long, value_name = "NAME", value_parser = crate::overrides::backend())]
    backend: Option<Backend>,
    /// The relative residual to stop at [default: the backend's]
    #[arg(long, value_name = "X")]
    tolerance: Option<f64>,
    /// The most iterations [default: the backend's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    iteration_limit: Option<u32>,
}

pub(crate) fn project(args: &ProjectArgs, output: Output) -> Result<()> {
    let mut problem = dolqr_scenario::read_projection_problem(&args.case)?;
    let (backend, mut settings) = (args.backend.unwrap_or_else(Backend::preferred), Settings::default());
    (settings.tolerance, settings.iteration_limit) = (args.tolerance, args.iteration_limit);
    let dynamics = problem.set().dynamics();
    let report =
        backend.projector_with(dynamics.states(), dynamics.inputs(), &settings)?.project(&mut problem)?;
    let (solution, gain, covariance) =
        (problem.solution(), problem.policy().gain(), problem.policy().covariance());
    let value = json!({
        "Sigma": to_rows(solution),
        "iterations": report.iterations,
        "residual": report.residual,
        "K": to_rows(gain),
        "V": to_rows(&covariance),
        "convention": CONVENTION,
        "backend": backend,
    });
    output.print(&value, || {
        let parts = [("Sigma", solution), (GAIN, gain), ("V", &covariance)];
        let parts = parts.map(|(title, matrix)| output::matrix(title, matrix)).join("\n");
        format!("{parts}\n{backend}: {} iterations, residual {:.1e}\n", report.iterations, report.residual)
    })
}
