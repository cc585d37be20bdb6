//! The link between a working type and its saved form.

use dolqr_core::scratch::Scratch;
use dolqr_core::{Limits, Matrix};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub(crate) trait Stored: Sized {
    type Form: Serialize + DeserializeOwned;

    fn store(&self) -> Self::Form;
    fn load(form: Self::Form) -> Self;
}

/// Declares a struct's saved form, as `"saved name" => field: Type`.
macro_rules! form {
    ($type:ident as $form:ident { $($(#[$mark:meta])? $name:literal => $field:ident: $of:ty),* $(,)? }) => {
        #[derive(serde::Serialize, serde::Deserialize)]
        pub(crate) struct $form {
            $($(#[$mark])? #[serde(rename = $name)] $field: <$of as Stored>::Form),*
        }

        impl Stored for $type {
            type Form = $form;

            fn store(&self) -> $form {
                $form { $($field: self.$field.store()),* }
            }

            fn load(form: $form) -> Self {
                Self { $($field: Stored::load(form.$field)),* }
            }
        }
    };
}
pub(super) use form;

/// A type that is saved as what it has learned, and apart from that the state of its heuristics.
pub(crate) trait Parted {
    type Learned: Serialize + DeserializeOwned;
    type Working: Serialize + DeserializeOwned;

    fn split(&self) -> (Self::Learned, Self::Working);
    /// Overwrites a new one. Without `working`, those fields stay as they are.
    fn fill(&mut self, learned: Self::Learned, working: Option<Self::Working>);
}

/// Declares the two forms of a [`Parted`] struct. Its `parts` are such structs too. Every field must be listed.
macro_rules! parted {
    ($type:ident as $learned:ident, $working:ident {
        learned { $($(#[$mark:meta])? $name:literal => $field:ident: $of:ty),* $(,)? }
        parts { $($part_name:literal => $part:ident: $part_of:ty),* $(,)? }
        working { $($state:ident: $state_of:ty),* $(,)? }
    }) => {
        #[derive(serde::Serialize, serde::Deserialize)]
        pub(crate) struct $learned {
            $($(#[$mark])? #[serde(rename = $name)] $field: <$of as Stored>::Form,)*
            $(#[serde(rename = $part_name)] $part: <$part_of as Parted>::Learned,)*
        }

        #[derive(serde::Serialize, serde::Deserialize)]
        pub(crate) struct $working {
            $($state: <$state_of as Stored>::Form,)*
            $($part: <$part_of as Parted>::Working,)*
        }

        impl Parted for $type {
            type Learned = $learned;
            type Working = $working;

            fn split(&self) -> ($learned, $working) {
                let Self { $($field,)* $($part,)* $($state,)* } = self;
                $(let $part = $part.split();)*
                (
                    $learned { $($field: $field.store(),)* $($part: $part.0,)* },
                    $working { $($state: $state.store(),)* $($part: $part.1,)* },
                )
            }

            #[allow(unused_variables, reason = "a struct may have no working fields")]
            fn fill(&mut self, learned: $learned, working: Option<$working>) {
                $(self.$field = Stored::load(learned.$field);)*
                if let Some(working) = working {
                    $(self.$state = Stored::load(working.$state);)*
                    $(self.$part.fill(learned.$part, Some(working.$part));)*
                } else {
                    $(self.$part.fill(learned.$part, None);)*
                }
            }
        }
    };
}
pub(super) use parted;

/// The first of the new ones is the pattern for all. It is left empty if the two lists differ in length.
impl<T: Parted + Clone> Parted for Vec<T> {
    type Learned = Vec<T::Learned>;
    type Working = Vec<T::Working>;

    fn split(&self) -> (Self::Learned, Self::Working) {
        self.iter().map(T::split).unzip()
    }

    fn fill(&mut self, learned: Self::Learned, working: Option<Self::Working>) {
        let is_paired = working.as_ref().is_none_or(|working| working.len() == learned.len());
        self.resize(if is_paired { learned.len() } else { 0 }, self[0].clone());
        let mut working = working.into_iter().flatten();
        self.iter_mut().zip(learned).for_each(|(each, learned)| each.fill(learned, working.next()));
    }
}

/// Types whose own serialisation is public, and so fixed already.
macro_rules! as_is {
    ($($type:ty),*) => {$(
        impl Stored for $type {
            type Form = Self;

            fn store(&self) -> Self {
                Clone::clone(self)
            }

            fn load(form: Self) -> Self {
                form
            }
        }
    )*};
}

as_is!(bool, u32, u64, usize, Matrix, dolqr_core::Cost, dolqr_core::Compensator, dolqr_core::Stream);
as_is!(
    dolqr_sysid::Exploration,
    crate::Phase,
    crate::Schedule,
    crate::guard::Mode,
    crate::adaptive::Sharing,
    crate::adaptive::Planning
);

/// JSON has only finite numbers, so any other is saved as the largest of those.
impl Stored for f64 {
    type Form = Self;

    fn store(&self) -> Self {
        if self.is_nan() { Self::MAX } else { self.clamp(Self::MIN, Self::MAX) }
    }

    fn load(form: Self) -> Self {
        form
    }
}

impl Stored for Scratch {
    type Form = Matrix;

    fn store(&self) -> Matrix {
        self.map(|value| value.store())
    }

    /// Sizes that the entries do not bear out give an empty matrix, which fits nowhere.
    fn load(form: Matrix) -> Self {
        let is_whole = form.nrows().max(form.ncols()) <= form.as_slice().len();
        if is_whole { Self::of(form) } else { Self::zeros(0, 0) }
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Ends", into = "Ends")]
pub(crate) struct LimitsForm(Limits);

/// An end that is no limit is `None`.
#[derive(Serialize, Deserialize)]
struct Ends {
    min: Vec<Option<f64>>,
    max: Vec<Option<f64>>,
}

impl From<LimitsForm> for Ends {
    fn from(LimitsForm(limits): LimitsForm) -> Self {
        let finite = |ends: &[f64]| ends.iter().map(|end| end.is_finite().then_some(*end)).collect();
        Self { min: finite(limits.min()), max: finite(limits.max()) }
    }
}

impl TryFrom<Ends> for LimitsForm {
    type Error = dolqr_core::Error;

    fn try_from(Ends { min, max }: Ends) -> Result<Self, Self::Error> {
        let or = |ends: Vec<Option<f64>>, open: f64| ends.iter().map(|end| end.unwrap_or(open)).collect();
        Limits::new(or(min, f64::NEG_INFINITY), or(max, f64::INFINITY)).map(Self)
    }
}

impl Stored for Limits {
    type Form = LimitsForm;

    fn store(&self) -> LimitsForm {
        LimitsForm(self.clone())
    }

    fn load(form: LimitsForm) -> Self {
        form.0
    }
}

impl<T: Stored> Stored for Option<T> {
    type Form = Option<T::Form>;

    fn store(&self) -> Self::Form {
        self.as_ref().map(T::store)
    }

    fn load(form: Self::Form) -> Self {
        form.map(T::load)
    }
}

impl<T: Stored> Stored for Vec<T> {
    type Form = Vec<T::Form>;

    fn store(&self) -> Self::Form {
        self.iter().map(T::store).collect()
    }

    fn load(form: Self::Form) -> Self {
        form.into_iter().map(T::load).collect()
    }
}
