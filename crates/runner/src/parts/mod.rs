//! What a user can write in place of a scenario's own parts.

pub(crate) mod environment;

use crate::{ControllerFactory, Environment};
use dolqr_scenario::{Algorithm, Draft, Label, Labels, Outline};
use dolqr_sdp::ProjectorFactory;
use std::sync::Arc;

/// What takes the place of a scenario's own algorithm, environment and backend. Cloning is cheap.
#[derive(Clone, Default)]
pub struct Parts {
    algorithm: Option<Algorithm>,
    pub(crate) controller: Option<Arc<dyn ControllerFactory>>,
    pub(crate) environment: Option<Arc<dyn Environment>>,
    pub(crate) backend: Option<Arc<dyn ProjectorFactory>>,
}

impl Parts {
    /// Runs one of dolqr's own algorithms.
    #[must_use]
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm: Some(algorithm), controller: None, ..self }
    }

    /// Runs your controller.
    #[must_use]
    pub fn controller(self, factory: impl ControllerFactory + 'static) -> Self {
        Self { algorithm: None, controller: Some(Arc::new(factory)), ..self }
    }

    /// Runs on your plant, costs or comparator. `[plant]` may then give only `states` and `inputs`,
    /// and `[costs]` may be left out.
    #[must_use]
    pub fn environment(self, environment: impl Environment + 'static) -> Self {
        Self { environment: Some(Arc::new(environment)), ..self }
    }

    /// Lets `paper` project with your backend.
    #[must_use]
    pub fn backend(self, factory: impl ProjectorFactory + 'static) -> Self {
        Self { backend: Some(Arc::new(factory)), ..self }
    }

    pub(crate) fn runs_paper(&self, draft: &Draft) -> bool {
        let named = || self.controller.is_none() && draft.value()["controller"]["algorithm"] == "paper";
        self.algorithm.map_or_else(named, |algorithm| algorithm == Algorithm::Paper)
    }

    pub(crate) fn outline(&self, draft: &Draft) -> dolqr_scenario::Result<Outline> {
        let mut draft = draft.clone();
        if let Some(algorithm) = self.algorithm {
            draft.set("controller.algorithm", algorithm.name().into())?;
        }
        draft.outline(&self.labels())
    }

    fn labels(&self) -> Labels {
        let label =
            |name: &str, version: Option<&str>| Label { name: name.into(), version: version.map(Into::into) };
        Labels {
            controller: self.controller.as_ref().map(|part| label(part.name(), part.version())),
            backend: self.backend.as_ref().map(|part| label(part.name(), part.version())),
            environment: self.environment.as_ref().map(|part| label(part.name(), part.version())),
        }
    }
}

impl std::fmt::Debug for Parts {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Parts").field(&self.algorithm).field(&self.labels()).finish()
    }
}
