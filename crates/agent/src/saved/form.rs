//! The link between a working type and its saved form.

use dolqr_core::Matrix;
use dolqr_core::scratch::Scratch;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) trait Stored: Sized {
    type Form: Serialize + DeserializeOwned;

    fn store(&self) -> Self::Form;
    fn load(form: Self::Form) -> Self;
}

/// Declares a struct's saved form, as `"saved name" => field: Type`. What follows `then` fills the fields that are not saved.
macro_rules! form {
    ($(#[$derive:meta])? $working:ident as $form:ident { $($(#[$later:meta])? $name:literal => $field:ident: $type:ty),* $(,)? } $(then { $($unsaved:ident: $fresh:expr),* })?) => {
        #[derive(serde::Serialize, serde::Deserialize)]
        $(#[$derive])?
        pub(crate) struct $form {
            $($(#[$later])? #[serde(rename = $name)] $field: <$type as Stored>::Form),*
        }

        impl Stored for $working {
            type Form = $form;

            fn store(&self) -> $form {
                $form { $($field: self.$field.store()),* }
            }

            fn load(form: $form) -> Self {
                Self { $($field: Stored::load(form.$field),)* $($($unsaved: $fresh),*)? }
            }
        }
    };
}
pub(super) use form;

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

as_is!(bool, u32, u64, usize, f64, Matrix, dolqr_core::Cost, dolqr_core::Limits, dolqr_core::Neighborhood);
as_is!(dolqr_core::Stream, dolqr_sysid::Exploration, crate::Phase, crate::Record, crate::Schedule);

impl Stored for Scratch {
    type Form = Matrix;

    fn store(&self) -> Matrix {
        Matrix::clone(self)
    }

    fn load(form: Matrix) -> Self {
        Self::of(form)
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

impl<T: Stored> Stored for Box<T> {
    type Form = T::Form;

    fn store(&self) -> Self::Form {
        T::store(self)
    }

    fn load(form: Self::Form) -> Self {
        Box::new(T::load(form))
    }
}
