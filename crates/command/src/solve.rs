//! `dolqr lqr` and `dolqr project`.

use crate::output::{self, Output, number};
use anyhow::{Context, Result};
use dolqr_core::Time;
use dolqr_core::matrix::{spectral_abscissa, spectral_radius, to_rows};
use dolqr_scenario::{LqrOptions, LqrProblem};
use dolqr_sdp::{Backend, Settings};
use serde_json::json;
use std::path::PathBuf;

const CONVENTION: &str = "u = +K x";
const GAIN: &str = "K, for u = +K x (MATLAB and python-control give -K)";

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dolqr lqr plant.mat
  dolqr lqr continuous.mat --dt 0.02
  dolqr lqr workspace.mat --var A=Ad,B=Bd --discrete
  dolqr lqr demo.toml --json

The cost is x'Qx + u'Ru + 2 x'Nu. The gain is for u = +K x, so it is the negative of MATLAB's.")]
pub(crate) struct LqrArgs {
    /// A scenario, or a JSON, TOML, .npz, .mat or .xlsx file with A, B, Q, R and N. Q and R default to the identity
    plant: PathBuf,
    /// Take A and B as continuous-time, and sample them at this step
    #[arg(long, value_name = "STEP", allow_negative_numbers = true)]
    dt: Option<f64>,
    /// Take A and B as continuous-time and, without --dt, solve the continuous-time problem
    #[arg(long)]
    continuous: bool,
    /// Take A and B as discrete-time [default: unless the file says otherwise]
    #[arg(long, conflicts_with_all = ["dt", "continuous"])]
    discrete: bool,
    /// The file's variable to take for a key, as in A=Ad or B=sys.B. N= leaves N out
    #[arg(long = "var", value_name = "KEY=NAME", value_delimiter = ',', value_parser = |text: &str| text.split_once('=').map(|(key, name)| (key.trim().to_owned(), name.trim().to_owned())).ok_or("write KEY=NAME, such as A=Ad"))]
    variables: Vec<(String, String)>,
}

pub(crate) fn lqr(args: &LqrArgs, output: Output) -> Result<()> {
    let mut options = LqrOptions::default();
    options.continuous = (args.continuous || args.discrete).then_some(args.continuous);
    (options.dt, options.variables) = (args.dt, args.variables.clone());
    let problem = options.read(&args.plant)?;
    let LqrProblem { dynamics, cost, cross, time, sampled_at, warnings, .. } = &problem;
    output::warn(warnings);
    let (model, taken) = match (time, sampled_at) {
        (Time::Continuous, _) => (
            "continuous",
            "continuous-time, dx/dt = A x + B u, and the continuous-time problem is solved".into(),
        ),
        (_, Some(dt)) => (
            "continuous",
            format!("continuous-time and sampled at dt = {dt}, and the discrete-time problem is solved"),
        ),
        _ if args.discrete => ("discrete", "discrete-time, x' = A x + B u".into()),
        _ => (
            "discrete",
            "discrete-time, x' = A x + B u; for a continuous-time model, give --dt STEP or --continuous"
                .to_owned(),
        ),
    };
    let found =
        problem.solve().with_context(|| format!("{}, taken as {model}-time", args.plant.display()))?;
    let closed = dynamics.closed_loop(&found.gain)?;
    let (measure, size) = match time {
        Time::Discrete => ("spectral_radius", spectral_radius(&closed)),
        Time::Continuous => ("spectral_abscissa", spectral_abscissa(&closed)),
    };
    let value = json!({
        "K": to_rows(&found.gain),
        "P": to_rows(&found.value),
        "convention": CONVENTION,
        measure: size,
        "model": model,
        "problem": if *time == Time::Discrete { "discrete" } else { "continuous" },
        "dt": sampled_at,
        "warnings": warnings,
    });
    output.print(&value, || {
        let (gain, value) = (output::matrix(GAIN, &found.gain), output::matrix("P", &found.value));
        let weights = [("Q", cost.state()), ("R", cost.input())].into_iter();
        let plain = weights.filter(|(_, weight)| weight.is_identity(0.0));
        let plain: String = plain.map(|(name, _)| format!(" {name} is the identity.")).collect();
        let crossed = if cross.amax() > 0.0 { " The cost has the cross term N." } else { "" };
        let (measure, size) = (measure.replace('_', " "), number(size));
        format!("A and B are taken as {taken}.\n\n{gain}\n{value}\nA + B K has {measure} {size}.{plain}{crossed}\n")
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
