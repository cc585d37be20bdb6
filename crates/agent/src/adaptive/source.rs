//! Where the model comes from.

use dolqr_core::Neighborhood;
use dolqr_sysid::online::{Evidence, Finding, Model};

#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant, reason = "the learner is boxed as a whole")]
pub(crate) enum Source {
    /// The agent's measurements and its neighbours' messages.
    Data(Evidence),
    /// The baseline `known` is told the plant.
    Told(Model),
}

impl Source {
    pub(super) fn model(&self) -> Option<&Model> {
        match self {
            Self::Data(evidence) => evidence.model.as_ref(),
            Self::Told(model) => Some(model),
        }
    }

    pub(super) fn evidence(&self) -> Option<&Evidence> {
        if let Self::Data(evidence) = self { Some(evidence) } else { None }
    }

    pub(super) fn evidence_mut(&mut self) -> Option<&mut Evidence> {
        if let Self::Data(evidence) = self { Some(evidence) } else { None }
    }

    /// Brings the model up to date. See [`Evidence::review`].
    pub(super) fn review<'a>(
        &mut self,
        neighborhood: &Neighborhood,
        heard: impl Fn(usize) -> Option<&'a [f64]>,
        offset: bool,
    ) -> Option<Finding> {
        self.evidence_mut()?.review(neighborhood, heard, offset)
    }
}
