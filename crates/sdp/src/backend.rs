use crate::{Error, Problem, Report, Result};
use serde::{Deserialize, Serialize};

/// Projects points on feasible sets of one shape.
pub trait Projector: Send {
    /// Projects the point of each problem, and leaves the answer and [`Problem::outcome`] there.
    fn project_all(&mut self, problems: &mut dyn Iterator<Item = &mut Problem>);

    /// Projects the point of one problem. On failure the problem keeps its previous answer.
    fn project(&mut self, problem: &mut Problem) -> Result<Report> {
        self.project_all(&mut std::iter::once(&mut *problem));
        problem.outcome()
    }
}

/// A way to project. Cargo features decide which are compiled in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Backend {
    /// Newton's method on the face of rank `d`, in SIMD lanes, and on the dual where that does not apply.
    Newton,
    /// Dykstra's alternating projections, as in the paper.
    Dykstra,
    /// The interior-point solver Clarabel.
    Clarabel,
}

/// The instruction set of the `newton` backend.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Simd {
    /// Eight problems a vector. The answers are those of AVX2, bit for bit.
    Avx512,
    /// Four problems a vector.
    Avx2,
    /// Plain Rust, which the compiler vectorises for the build's target.
    Portable,
}

impl Simd {
    /// The instruction sets that this processor has, fastest first.
    pub fn available() -> Vec<Self> {
        let mut found = Vec::new();
        #[cfg(all(feature = "newton", target_arch = "x86_64"))]
        {
            found.extend(pulp::x86::V4::is_available().then_some(Self::Avx512));
            found.extend(pulp::x86::V3::is_available().then_some(Self::Avx2));
        }
        found.extend([Self::Portable]);
        found
    }
}

/// Options of a projector. `None` means the backend's default.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The relative residual to stop at: `1e-9` for `newton` and `dykstra`, `1e-14` for `clarabel`.
    pub tolerance: Option<f64>,
    /// The iteration limit: 500 for `newton`, 20,000 for `dykstra`, 200 for `clarabel`.
    pub iteration_limit: Option<u32>,
    /// The instruction set for `newton`; by default the fastest that the processor has.
    pub simd: Option<Simd>,
}

impl Backend {
    const ALL: [Self; 3] = [Self::Newton, Self::Dykstra, Self::Clarabel];

    /// The backends in this build.
    pub fn compiled() -> Vec<Self> {
        let built = [cfg!(feature = "newton"), cfg!(feature = "dykstra"), cfg!(feature = "clarabel")];
        Self::ALL.into_iter().zip(built).filter_map(|(backend, built)| built.then_some(backend)).collect()
    }

    /// The backend to use when none is named: `newton`, or else the first that is in this build.
    pub fn preferred() -> Self {
        Self::compiled().first().copied().unwrap_or(Self::Newton)
    }

    /// The name of the backend, and of its Cargo feature.
    pub fn name(self) -> &'static str {
        match self {
            Self::Newton => "newton",
            Self::Dykstra => "dykstra",
            Self::Clarabel => "clarabel",
        }
    }

    /// A projector with default settings, for models with this many states and inputs.
    pub fn projector(self, states: usize, inputs: usize) -> Result<Box<dyn Projector>> {
        self.projector_with(states, inputs, &Settings::default())
    }

    /// Fails if the backend is not in this build, or if a setting or the shape is out of range.
    pub fn projector_with(
        self,
        states: usize,
        inputs: usize,
        settings: &Settings,
    ) -> Result<Box<dyn Projector>> {
        let invalid = |name: &str, cause: String| Err(dolqr_core::Error::invalid(name, cause).into());
        if let Some(tolerance) = settings.tolerance.filter(|t| !(1e-15..=1e-2).contains(t)) {
            return invalid("tolerance", format!("must be from 1e-15 to 1e-2, but is {tolerance:e}"));
        }
        if let Some(simd) = settings.simd.filter(|simd| !Simd::available().contains(simd)) {
            return invalid("simd", format!("asks for {simd:?}, which this processor does not have"));
        }
        // The constraints alone take `2 d^2 n^2` bytes, and Clarabel's factorisation far more.
        let most = if self == Self::Clarabel { 80 } else { 128 };
        if states == 0 || inputs == 0 || states.saturating_add(inputs) > most {
            return invalid(
                "[A B]",
                format!(
                    "has {states} states and {inputs} inputs, but {self} takes from 1 of each to {most} in all"
                ),
            );
        }
        let shape = (states, inputs);
        match self {
            #[cfg(feature = "newton")]
            Self::Newton => Ok(Box::new(crate::newton::Newton::new(shape, settings))),
            #[cfg(feature = "dykstra")]
            Self::Dykstra => Ok(Box::new(crate::dykstra::Dykstra::new(shape, settings))),
            #[cfg(feature = "clarabel")]
            Self::Clarabel => Ok(Box::new(crate::clarabel::Clarabel::new(shape, settings))),
            #[allow(unreachable_patterns)]
            missing => Err(Error::MissingBackend(missing)),
        }
    }
}

impl std::fmt::Display for Backend {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(self.name())
    }
}

impl std::str::FromStr for Backend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let unknown = || {
            dolqr_core::Error::invalid(
                "backend",
                format!("must be newton, dykstra or clarabel, but is \"{name}\""),
            )
        };
        Self::ALL.into_iter().find(|backend| backend.name() == name).ok_or_else(|| unknown().into())
    }
}
