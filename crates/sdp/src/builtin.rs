//! Finds and makes the backends of this crate.

use crate::{Backend, Error, Fallible, Projector, ProjectorFactory, Result, Settings, Simd};

impl Backend {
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
            Self::Custom => invalid("backend", "is a user's own, which only its factory can make".into()),
            #[allow(unreachable_patterns)]
            missing => Err(Error::MissingBackend(missing)),
        }
    }
}

impl ProjectorFactory for Backend {
    fn name(&self) -> &str {
        Backend::name(*self)
    }

    fn make(&self, states: usize, inputs: usize, settings: &Settings) -> Fallible<Box<dyn Projector>> {
        Ok(self.projector_with(states, inputs, settings)?)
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
