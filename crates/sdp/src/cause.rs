//! Errors of a user's own code.

use std::error::Error;
use std::fmt;
use std::sync::Arc;

/// What a user's code returns. `?` turns any error into this one, and `.into()` any text.
pub type Fallible<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// A user's error, intact: `downcast_ref` gives it back. Only its clones are equal to it.
#[derive(Debug, Clone)]
pub struct Cause(Arc<dyn Error + Send + Sync>);

impl From<Box<dyn Error + Send + Sync>> for Cause {
    fn from(error: Box<dyn Error + Send + Sync>) -> Self {
        Self(error.into())
    }
}

impl std::ops::Deref for Cause {
    type Target = dyn Error + Send + Sync;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl PartialEq for Cause {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

// It is only ever read, and the types that hold it may cross `catch_unwind`.
impl std::panic::UnwindSafe for Cause {}
impl std::panic::RefUnwindSafe for Cause {}
