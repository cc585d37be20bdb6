//! The names and settings of backends.

use serde::{Deserialize, Serialize};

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
    /// A user's own, which its [`ProjectorFactory`](crate::ProjectorFactory) names and makes.
    Custom,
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
    pub(crate) const ALL: [Self; 3] = [Self::Newton, Self::Dykstra, Self::Clarabel];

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
            Self::Custom => "custom",
        }
    }
}

impl std::fmt::Display for Backend {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(self.name())
    }
}
