//! A planner as C99: its tables, before the same steps that the Rust takes, written plainly.

mod tables;

use crate::Planner;
use dolqr_core::{Error, Result};

/// The text of `<prefix>.h` and `<prefix>.c`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct CSource {
    /// It documents the entries `<prefix>_init` and `<prefix>_step`.
    pub header: String,
    /// It includes the header and nothing else.
    pub source: String,
}

impl Planner {
    /// This planner as C99 that allocates nothing and calls no library, in `float` or else in `double`.
    ///
    /// The setup and the [actuators](Self::actuators_mut) are fixed as they are now. A part of which a step gets no
    /// forecast holds the last row of this planner's [objective](Self::objective). It fails if the prefix is no C
    /// name, or if a number is too large for the type.
    pub fn to_c(&self, prefix: &str, float: bool) -> Result<CSource> {
        let is_name = prefix.starts_with(|first: char| first.is_ascii_alphabetic())
            && prefix.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
        if !is_name {
            let cause =
                format!("must be a letter and then letters, digits or underscores, but is {prefix:?}");
            return Err(Error::invalid("prefix", cause));
        }
        let (setup, (outputs, inputs, signals)) = (self.setup(), self.setup().shape());
        let sizes = [
            ("STATES", setup.dynamics.states()),
            ("INPUTS", inputs),
            ("OUTPUTS", outputs),
            ("SIGNALS", signals),
            ("STEPS", setup.steps),
        ];
        let mut sizes = sizes.map(|(name, size)| format!("#define @PREFIX@_{name} {size}\n")).concat();
        sizes += &format!(
            "/* The most limits that one step takes up or lets go. */\n\
             #ifndef @PREFIX@_ITERATIONS\n#define @PREFIX@_ITERATIONS {}L\n#endif",
            setup.iteration_cap().min(i32::MAX as u32)
        );
        let named = |text: &str| {
            text.replace("@REAL@", if float { "float" } else { "double" })
                .replace("@PREFIX@", &prefix.to_uppercase())
                .replace("@prefix@", prefix)
        };
        let code = concat!("\n", include_str!("sweep.c"), include_str!("solver.c"), include_str!("step.c"));
        Ok(CSource {
            header: named(&include_str!("planner.h").replace("@SIZES@", &sizes)),
            source: named(&(tables::write(self, float)? + code)),
        })
    }
}
