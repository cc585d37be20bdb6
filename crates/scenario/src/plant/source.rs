//! The keys that `[plant]` shares with its variants: the file, and the kind of noise.

use crate::Result;
use crate::draft::section::Section;
use crate::files::plant_file::PlantFile;
use dolqr_core::Noise;
use serde_json::Value;

pub(crate) fn read_noise(section: &Section<'_>) -> Result<Noise> {
    let name =
        section.or("noise", section.choice("noise", &["gaussian", "uniform", "student-t"])?, "gaussian");
    if name != "student-t" && section.has("degrees_of_freedom") {
        section.warn(format!("{} has no effect with noise = \"{name}\"", section.name("degrees_of_freedom")));
    }
    Ok(match name {
        "uniform" => Noise::Uniform,
        "student-t" => {
            Noise::StudentT(section.or("degrees_of_freedom", section.number("degrees_of_freedom")?, 5.0))
        }
        _ => Noise::Gaussian,
    })
}

/// `plant.file`, with the variables that `plant.variables` chooses in it.
pub(crate) fn read_file(section: &Section<'_>) -> Result<Option<PlantFile>> {
    let pair = |(key, name): (&String, &Value)| Some((key.clone(), name.as_str()?.to_owned()));
    let pairs = |value: &Value| value.as_object()?.iter().map(pair).collect::<Option<Vec<_>>>();
    let chosen = section.typed("variables", "a table of names, such as { A = \"Ad\" }", pairs)?;
    let Some(path) = section.path("file")? else {
        return chosen.map_or(Ok(None), |_| Err(section.error("variables", "needs plant.file")));
    };
    let file = PlantFile::read(&path, chosen.unwrap_or_default())
        .map_err(|error| section.unreadable("file", error))?;
    file.ignored(false).into_iter().for_each(|warning| section.warn(warning));
    Ok(Some(file))
}
