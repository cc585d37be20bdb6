//! What an agent of the paper's algorithm tells its neighbours and its user.

use super::{Paper, Stage};
use crate::message::Kind;
use crate::{Message, Phase};
use dolqr_consensus::Descent;
use dolqr_core::{Dynamics, Matrix, Neighborhood};
use dolqr_sdp::{Policy, Problem};
use dolqr_sysid::Extra;
use std::borrow::Cow;

impl Paper {
    #[inline]
    fn descent(&self) -> Option<&Descent> {
        if let Stage::Learning(descent) = &self.stage { Some(descent) } else { None }
    }

    #[inline]
    pub(super) fn iterate(&self) -> Option<(&Matrix, &Policy)> {
        self.descent().and_then(Descent::iterate)
    }

    #[inline]
    pub(crate) fn write_message(&self, neighborhood: &Neighborhood, values: &mut Vec<f64>) -> Kind {
        match &self.stage {
            Stage::Exploring(_) => return Kind::Silent,
            Stage::Identifying(extra) => {
                extra.write_message(neighborhood, values);
                return Kind::Extra;
            }
            Stage::Learning(descent) => {
                values.extend_from_slice(descent.iterate().map_or(&[], |(sigma, _)| sigma.as_slice()))
            }
            Stage::Stranded(_) => {}
        }
        Kind::Iterate
    }

    pub(crate) fn accepts(&self, message: &Message, agent: usize) -> bool {
        let ((k, d), values) = (self.exploration.gain.shape(), &message.values);
        let symmetric = |n: usize| {
            values.len() == n * n && (0..n * n).all(|at| values[at] == values[at / n + at % n * n])
        };
        match message.kind {
            Kind::Silent => values.is_empty(),
            Kind::Extra => Extra::is_message(values, d, k, agent),
            Kind::Iterate => values.is_empty() || symmetric(d + k),
            Kind::Adaptive1 | Kind::Adaptive2 | Kind::Adaptive | Kind::Packet => false,
        }
    }

    pub(crate) fn problem(&self) -> Option<&Problem> {
        self.descent().map(Descent::problem)
    }

    pub(crate) fn gain(&self) -> &Matrix {
        self.iterate().map_or(&self.exploration.gain, |(_, policy)| policy.gain())
    }

    pub(crate) fn model(&self) -> Option<Cow<'_, Dynamics>> {
        match &self.stage {
            Stage::Exploring(_) => None,
            Stage::Identifying(extra) => extra.dynamics().ok().map(Cow::Owned),
            Stage::Learning(descent) => Some(Cow::Borrowed(descent.problem().set().dynamics())),
            Stage::Stranded(model) => model.as_ref().map(Cow::Borrowed),
        }
    }

    pub(crate) fn phase(&self) -> Phase {
        match &self.stage {
            Stage::Exploring(_) => Phase::Exploring,
            Stage::Identifying(_) => Phase::Identifying,
            Stage::Learning(descent) if descent.iterate().is_some() => Phase::Learning,
            Stage::Learning(_) | Stage::Stranded(_) => Phase::Holding,
        }
    }
}
