//! The rivals by name.

use crate::feedback::Feedback;
use crate::learner::{Certainty, Learner, Optimistic, Thompson};
use crate::settings::{self, Setting, Settings};
use dolqr_core::Dynamics;
use dolqr_runner::{Context, Controller, ControllerFactory, Fallible};
use dolqr_scenario::{Draft, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Certainty,
    Thompson,
    Optimistic,
    Feedback,
    KnownFeedback,
}

const KINDS: [(&str, Kind, &[Setting]); 5] = [
    ("certainty", Kind::Certainty, settings::CERTAINTY),
    ("thompson", Kind::Thompson, settings::THOMPSON),
    ("optimistic", Kind::Optimistic, settings::OPTIMISTIC),
    ("dfc", Kind::Feedback, settings::FEEDBACK),
    ("dfc-known", Kind::KnownFeedback, settings::KNOWN_FEEDBACK),
];

const NEEDS_A_GAIN: &str = "starts from a plain gain, and cannot use a controller with state or a u0";

/// One published algorithm with its settings, for [`Parts::controller`](dolqr_runner::Parts::controller).
#[derive(Debug, Clone)]
pub struct Rival {
    name: &'static str,
    kind: Kind,
    settings: Settings,
    /// The settings as text, so that they enter a run's fingerprint.
    version: String,
    /// What `dfc-known` is told.
    dynamics: Option<Dynamics>,
    /// The scenario that its settings come from.
    draft: Draft,
}

impl Rival {
    /// Every rival's name.
    pub fn names() -> impl Iterator<Item = &'static str> {
        KINDS.into_iter().map(|(name, ..)| name)
    }

    /// The rival of this name, with the settings that the scenario gives under `[rivals.NAME]`.
    ///
    /// `dfc-known` is also told the scenario's nominal `A` and `B`.
    pub fn new(name: &str, draft: &Draft) -> Result<Self> {
        check_table(draft)?;
        let Some((name, kind, known)) = KINDS.into_iter().find(|(own, ..)| *own == name) else {
            let names = Vec::from_iter(Self::names()).join(", ");
            return Err(draft.error("", format!("there is no rival {name:?}: they are {names}")));
        };
        if draft.value()["controller"]["K0"].is_object() {
            return Err(draft
                .error("controller.K0", format!("controller.K0 is a table, but `{name}` {NEEDS_A_GAIN}")));
        }
        if !draft.value()["controller"]["u0"].is_null() {
            return Err(
                draft.error("controller.u0", format!("controller.u0 is given, but `{name}` {NEEDS_A_GAIN}"))
            );
        }
        let settings = Settings::read(draft, name, known)?;
        let listed: Vec<_> = settings.all().iter().map(|(key, value)| format!("{key} = {value}")).collect();
        let dynamics = (kind == Kind::KnownFeedback).then(|| nominal(draft)).transpose()?;
        Ok(Self { name, kind, settings, version: listed.join(", "), dynamics, draft: draft.clone() })
    }

    /// The same with another value for one of its [`settings`](Self::settings).
    pub fn with(mut self, key: &str, value: f64) -> Result<Self> {
        let value = serde_json::Number::from_f64(value).map_or_else(|| value.to_string().into(), Into::into);
        self.draft.set(&format!("rivals.{}.{key}", self.name), value)?;
        Self::new(self.name, &self.draft)
    }

    /// The rival that `controller.algorithm` names, if it names one. `[rivals]` is checked either way.
    #[doc(hidden)]
    pub fn named_in(draft: &Draft) -> Result<Option<Self>> {
        match Self::names().find(|name| draft.value()["controller"]["algorithm"] == *name) {
            Some(name) => Self::new(name, draft).map(Some),
            None => check_table(draft).map(|()| None),
        }
    }

    /// Each setting's key and value, the defaults included.
    pub fn settings(&self) -> &[(&'static str, f64)] {
        self.settings.all()
    }
}

fn check_table(draft: &Draft) -> Result<()> {
    settings::table(draft, "rivals", &draft.value()["rivals"], &Vec::from_iter(Rival::names()))?;
    KINDS.into_iter().try_for_each(|(name, _, known)| Settings::read(draft, name, known).map(drop))
}

fn nominal(draft: &Draft) -> Result<Dynamics> {
    if !draft.value()["plant"]["C"].is_null() {
        let cause = "`dfc-known` is told A and B, so it must measure the state itself: leave out plant.C";
        return Err(draft.error("plant.C", cause.into()));
    }
    let mut plain = draft.clone().without_controller();
    plain.set("controller.algorithm", "fixed".into())?;
    Ok(plain.resolve()?.plant().dynamics().clone())
}

impl ControllerFactory for Rival {
    fn name(&self) -> &str {
        self.name
    }

    fn version(&self) -> Option<&str> {
        Some(&self.version)
    }

    fn make(&self, context: Context) -> Fallible<Box<dyn Controller>> {
        if context.fallback.is_some() {
            return Err(format!("it {NEEDS_A_GAIN}").into());
        }
        let settings = &self.settings;
        let learner = |method| Box::new(Learner::new(context.clone(), settings, method));
        Ok(match self.kind {
            Kind::Certainty => learner(Box::new(Certainty::new(settings))),
            Kind::Thompson => learner(Box::new(Thompson::new(settings))),
            Kind::Optimistic => learner(Box::new(Optimistic::new(settings, context.horizon))),
            Kind::Feedback | Kind::KnownFeedback => {
                Box::new(Feedback::new(context, settings, self.dynamics.clone())?)
            }
        })
    }
}
