//! A program that uses every public item of releases 0.1.0 and 0.2.0. The test is that it compiles.
//!
//! The modules here hold 0.1.0, and those of `v0_2` what 0.2.0 added. The lists come from each release's
//! rustdoc JSON, and leave out what is `#[doc(hidden)]`. If a line stops compiling, so would a user's
//! program: mend the library, and leave the line as it is.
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
//! | `impl Trait for Outside` | That a trait requires no other method |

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
mod v0_2;
#[cfg(feature = "zenoh")]
mod zenoh;
