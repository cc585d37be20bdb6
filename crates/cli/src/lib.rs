//! Distributed online LQR for unknown plants, as one crate to depend on.
//!
//! The [`prelude`] has the main job: read a scenario, run algorithms on it, yours among them, and report.
//! The control law is **`u = +K x`**, so gains from MATLAB or python-control change sign.
//!
//! ```
//! use dolqr::prelude::*;
//!
//! let text = "
//!     horizon = 500
//!     plant = { A = 0.9, B = 1 }
//!     network = { agents = 4 }
//!     costs = { kind = 'scaled' }
//!     controller = { K0 = -0.1 }";
//! let draft = Draft::parse(text, "example.toml")?;
//! let thompson = Rival::new("thompson", &draft)?;
//! let entrants = [
//!     Parts::default().algorithm(Algorithm::Adaptive),
//!     Parts::default().controller(thompson.clone()),
//!     Parts::default().controller(thompson.with("spread", 2.0)?).label("wide"),
//! ];
//! let runs = compare(&draft, &entrants, &Options::default(), |_progress| true)?;
//! println!("{}", comparison_text(&runs));
//! assert_eq!(runs[2].summary.name(), "wide");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Start at |
//! | --- | --- |
//! | Race a controller of your own | [`Controller`](prelude::Controller) and [`Parts`](prelude::Parts) |
//! | Simulate a plant of your own | [`Environment`](prelude::Environment) |
//! | Control a real plant in your own loop | [`Agent`](prelude::Agent) |
//! | Plan on a known model | [`plan::Planner`] |
//! | Go from a log to a law | [`tuning::tune`] |
//! | Run one agent in each process | [`node`] |
//!
//! # Features
//!
//! The default features build the command `dolqr` too. A program leaves that out:
//!
//! ```toml
//! dolqr = { version = "0.3", default-features = false, features = ["lib"] }
//! ```
//!
//! | For a program | With the command | Adds |
//! | --- | --- | --- |
//! | `lib` | `newton`, `dykstra` | Those two backends. A scenario needs one |
//! | `lib-clarabel` | `clarabel` | The interior-point backend, which needs OpenBLAS |
//! | `lib-zenoh` | `zenoh` | Nodes that talk over Zenoh |
//! | `lib-bench` | | `dolqr::bench`, which times a backend of yours beside dolqr's |

#[cfg(feature = "lib-bench")]
#[doc(inline)]
pub use dolqr_bench as bench;
#[doc(inline)]
pub use {
    dolqr_agent as agent, dolqr_commission as commission, dolqr_consensus as consensus, dolqr_core as math,
    dolqr_formats as formats, dolqr_node as node, dolqr_plan as plan, dolqr_report as report,
    dolqr_rivals as rivals, dolqr_runner as runner, dolqr_scenario as scenario, dolqr_sdp as sdp,
    dolqr_sysid as sysid, dolqr_tuning as tuning,
};

#[cfg(feature = "command")]
#[doc(hidden)]
pub use dolqr_command::main;

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;

/// What most programs need, for `use dolqr::prelude::*`. It leaves `Result` and `Error` as they are.
pub mod prelude {
    #[doc(no_inline)]
    pub use crate::{
        agent::{Agent, Context, Controller, ControllerFactory, Engine, Guarded, Method, Packet, Received},
        math::{Cost, Limits, Matrix, Neighborhood, Seed, Stream},
        report::{comparison_text, summary_text, write_comparison, write_run},
        rivals::Rival,
        runner::{
            Environment, Episode, Experiment, Fallible, Options, Parts, Results, Site, System, compare, load,
            load_comparison, run,
        },
        scenario::{Algorithm, Draft, Scenario},
    };
}
