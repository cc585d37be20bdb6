//! The errors of a forecast.

use crate::Result;
use crate::draft::section::Section;
use dolqr_core::{Purpose, Seed};

/// Errors that drift, as those of a weather forecast do. The error for a step is the same whenever that step is
/// forecast, so planning again does not average it away.
#[derive(Debug, Clone)]
pub(super) struct Inaccuracy {
    /// For each entry, the standard deviation in its own unit, and as a share of its value.
    deviations: Vec<[f64; 2]>,
    /// The steps between independent draws.
    span: u64,
}

impl Inaccuracy {
    pub(super) fn read(section: &Section<'_>, width: usize) -> Result<Option<Self>> {
        let deviation = |key| match section.vector(key, width)? {
            Some(list) if !(0.0..=1e20).contains(&list.min()) || list.max() > 1e20 => {
                Err(section.error(key, "is a standard deviation, so it must be from 0 to 1e20"))
            }
            list => Ok(list),
        };
        let given = [deviation("error")?, deviation("relative_error")?];
        if given.iter().all(Option::is_none) {
            return Ok(None);
        }
        let of_entry = |entry| given.each_ref().map(|list| list.as_ref().map_or(0.0, |list| list[entry]));
        let span = section.or("error_steps", section.count("error_steps", 1, u32::MAX.into())?, 12);
        Ok(Some(Self { deviations: (0..width).map(of_entry).collect(), span }))
    }

    /// Adds the errors to `rows`, of which the first is for step `first`.
    pub(super) fn spoil(&self, key: u64, first: u64, rows: &mut [f64]) {
        for (step, row) in (first..).zip(rows.chunks_exact_mut(self.deviations.len())) {
            // The squares of these weights add up to one, so the variance is the same at every step.
            let (next, last) =
                (std::f64::consts::FRAC_PI_2 * (step % self.span) as f64 / self.span as f64).sin_cos();
            let mut draws = [0, 1]
                .map(|later| Seed::new(key, (step / self.span + later) as usize, 0).stream(Purpose::Cost));
            let mut error = || last * draws[0].normal() + next * draws[1].normal();
            for (value, [absolute, relative]) in row.iter_mut().zip(&self.deviations) {
                *value = *value * (1.0 + relative * error()).max(0.0) + absolute * error();
            }
        }
    }
}
