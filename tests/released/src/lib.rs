//! A program that uses every public item of release 0.1.0. The test is that it compiles.
//!
//! The list comes from that release's rustdoc JSON, and leaves out what is `#[doc(hidden)]`. If a line
//! stops compiling, so would a user's program: mend the library, and leave the line as it is.
//!
//! | Line | What it holds |
//! | --- | --- |
//! | `implements!(T: ...)` | The traits of a type, auto traits included |
//! | `let _: fn(A) -> B = f` | The signature of a function or of a variant |
//! | `fn _f(a: impl A) -> B { f(a) }` | The signature of a generic function |
//! | `let _: fn(T) -> B = \|it\| it.field` | A public field and its type |
//! | `let _ = \|a, b\| T { a, b }` | That a struct has no other field |
//! | `let _ = \|(T::A \| T::B): T\| ()` | That an enum has no other variant |
//! | `assert!(T::A as isize == 0)` | A variant and its number |

#![allow(dead_code, reason = "nothing here is meant to run")]
#![allow(clippy::type_complexity, reason = "the types are spelt out on purpose")]

use std::panic::{RefUnwindSafe, UnwindSafe};

macro_rules! implements {
    ($type:ty: $($bound:path),+) => {{
        fn check<T: ?Sized $(+ $bound)+>() {}
        check::<$type>();
    }};
}

/// All of the stable ones.
trait AutoTraits: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}

impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> AutoTraits for T {}

mod agent;
mod consensus;
mod core;
mod formats;
mod node;
mod report;
mod runner;
mod scenario;
mod sdp;
mod sysid;
#[cfg(feature = "zenoh")]
mod zenoh;
