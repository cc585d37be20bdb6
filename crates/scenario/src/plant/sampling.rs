//! Whether a scenario's `A` and `B` are in continuous time, and at which step they are then sampled.

use crate::Result;
use crate::draft::section::Section;
use crate::files::plant_file::{PlantFile, Sampling, TAKEN_AS_DISCRETE};
use dolqr_formats::split_part;

/// The step at which to sample the plant, or `None` if it is already in discrete time.
///
/// A file's positive `dt` may only record how a model was sampled, so it never implies `continuous`.
pub(crate) fn step(section: &Section<'_>, file: Option<&PlantFile>) -> Result<Option<f64>> {
    let in_file =
        file.map(PlantFile::sampling).transpose().map_err(|error| section.unreadable("file", error))?;
    let Sampling { continuous, implied, step: own_step, is_ts, warnings } = in_file.unwrap_or_default();
    let (dt, stated) = (section.number("dt")?, section.flag("continuous")?.or(continuous));
    let is_files_model = !section.has("A");
    if stated.is_none() && dt.is_none() {
        warnings.into_iter().chain(warning_of_own_file(section)).for_each(|warning| section.warn(warning));
    }
    let continuous = match (
        stated.or(implied.filter(|implied| is_files_model && (*implied || dt.is_none()))),
        dt,
        own_step,
    ) {
        (Some(continuous), ..) => continuous,
        (None, None, None) => false,
        (None, None, Some(_)) => {
            section.warn(TAKEN_AS_DISCRETE.into());
            false
        }
        (None, Some(_), _) if !is_ts && (own_step.is_some() || implied == Some(false)) => {
            let cause =
                "is ambiguous, as the file has a dt of its own: set plant.continuous to true or false";
            return Err(section.error("dt", cause));
        }
        (None, Some(_), _) => {
            section.warn("plant.dt is given, so A and B are taken as continuous-time and sampled; set plant.continuous to say so, or not".into());
            true
        }
    };
    if !continuous {
        return Ok(None);
    }
    let because = if stated.is_none() {
        ": a sample time of 0 in plant.file marks continuous time. Give the step as plant.dt, \
         or set plant.continuous = false if A and B are already sampled"
    } else {
        ""
    };
    let missing =
        || section.error("dt", format!("is missing, and a continuous-time plant needs it{because}"));
    let dt = dt.or(own_step).ok_or_else(missing)?;
    section.note("continuous", true);
    section.note("dt", dt);
    Ok(Some(dt))
}

/// A file that supplies only `A` has no say, but it may know better.
fn warning_of_own_file(section: &Section<'_>) -> Option<String> {
    let path = split_part(&section.path("A").ok()??).0;
    let sampling = PlantFile::read(&path, Vec::new()).ok()?.sampling().ok()?;
    sampling.continuous.or(sampling.implied)?.then(|| {
        format!(
            "{} marks its model as continuous-time, but plant.A is taken as discrete; set plant.continuous",
            path.display()
        )
    })
}
