//! What a user can write in place of a scenario's own parts.

pub(crate) mod environment;

use crate::{ControllerFactory, Environment};
use dolqr_scenario::{Algorithm, Draft, Label, Labels, Outline};
use dolqr_sdp::ProjectorFactory;
use serde_json::Value;
use std::collections::BTreeMap;
use std::sync::Arc;

/// What takes the place of a scenario's own algorithm, environment and backend. Cloning is cheap.
///
/// The calls may come in any order. Of two that give the same part or key, the later counts.
#[derive(Clone, Default)]
pub struct Parts {
    algorithm: Option<Algorithm>,
    settings: BTreeMap<String, Value>,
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

    /// What results and a comparison's folder call the run, so that settings of one algorithm can be told apart.
    #[must_use]
    pub fn label(self, label: &str) -> Self {
        self.set("label", label)
    }

    /// Changes a key of the scenario, such as `controller.step_size`, for this run alone.
    #[must_use]
    pub fn set(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.settings.insert(key.into(), value.into());
        self
    }

    pub(crate) fn runs_paper(&self, draft: &Draft) -> bool {
        let name =
            self.settings.get("controller.algorithm").unwrap_or(&draft.value()["controller"]["algorithm"]);
        let named = || self.controller.is_none() && name == "paper";
        self.algorithm.map_or_else(named, |algorithm| algorithm == Algorithm::Paper)
    }

    pub(crate) fn outline(&self, draft: &Draft) -> dolqr_scenario::Result<Outline> {
        let mut draft = draft.clone();
        // A table sorts before its keys, so it does not replace them.
        for (key, value) in &self.settings {
            if key.split('.').next() == Some("rivals") {
                let cause = "cannot be set here, as the rival is already made: use `Rival::with`";
                return Err(draft.error("", format!("{key} {cause}")));
            }
            draft.set(key, value.clone())?;
        }
        if let Some(algorithm) = self.algorithm {
            draft = draft.without_controller();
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
        formatter
            .debug_tuple("Parts")
            .field(&self.algorithm)
            .field(&self.settings)
            .field(&self.labels())
            .finish()
    }
}
