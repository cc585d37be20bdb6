//! A file of named variables as a plant: which variable is which, and in which time the model runs.

use dolqr_core::Matrix;
use dolqr_formats::{Array, Error, Result, Variables, read_variables, suggest};
use std::path::Path;

/// The keys that a plant file may supply.
const KEYS: [&str; 9] = ["A", "B", "W", "Q", "R", "N", "K0", "dt", "continuous"];
/// Results and outputs that often stand beside a model, and change no gain.
const BYSTANDERS: [&str; 7] = ["C", "D", "K", "P", "format", "intercept", "lags"];
const MOST_CHECKED: usize = 500;

pub(crate) const TAKEN_AS_DISCRETE: &str = "the plant file has a sample time, and A and B are taken as already \
    sampled; set `continuous` to true if they are continuous-time, or to false to confirm";

pub(crate) struct PlantFile {
    name: String,
    variables: Variables,
    /// Keys, with the variables that the user chose for them. An empty name leaves the key out.
    chosen: Vec<(String, String)>,
}

/// What a file says of time.
#[derive(Default)]
pub(crate) struct Sampling {
    /// Its `continuous`.
    pub(crate) continuous: Option<bool>,
    /// What its sample time implies: 0 marks continuous time, and -1 or `true` a step of any length.
    pub(crate) implied: Option<bool>,
    /// Its `dt` or `Ts`, if that is positive.
    pub(crate) step: Option<f64>,
    /// Whether the step is MATLAB's `Ts`, which is often saved beside a continuous-time model.
    pub(crate) is_ts: bool,
    pub(crate) warnings: Vec<String>,
}

impl PlantFile {
    pub(crate) fn read(path: &Path, chosen: Vec<(String, String)>) -> Result<Self> {
        let file = Self { name: path.display().to_string(), variables: read_variables(path)?, chosen };
        for (key, name) in &file.chosen {
            if !KEYS.contains(&key.as_str()) {
                return Err(Error::new(format!(
                    "{key:?} is no part of a plant; those are {}",
                    KEYS.join(", ")
                )));
            }
            if !name.is_empty() && matches!(file.variables.get(name), Ok(None)) {
                return Err(file.error(format!("no variable {name:?} for {key}; {}", file.listing())));
            }
        }
        Ok(file)
    }

    pub(crate) fn error(&self, cause: impl ToString) -> Error {
        Error::new(cause.to_string()).in_file(&self.name)
    }

    pub(crate) fn listing(&self) -> String {
        self.variables.listing()
    }

    fn choice(&self, key: &str) -> Option<&str> {
        self.chosen.iter().rfind(|(own, _)| own == key).map(|(_, name)| name.as_str())
    }

    /// The variable that stands for `key`.
    fn name_of<'a>(&'a self, key: &'a str) -> &'a str {
        self.choice(key).unwrap_or(key)
    }

    pub(crate) fn is_chosen(&self, key: &str) -> bool {
        self.choice(key).is_some()
    }

    pub(crate) fn get(&self, key: &str) -> Result<Option<Array>> {
        self.variables.get(self.name_of(key))
    }

    /// The names to warn of. Each is looked up among all, so a huge file must not have them all checked.
    fn names(&self) -> impl Iterator<Item = &str> {
        self.variables.names().into_iter().take(MOST_CHECKED)
    }

    fn has(&self, name: &str) -> bool {
        !matches!(self.variables.get(name), Ok(None))
    }

    /// The variables of numbers that stand for no key.
    fn unused(&self) -> Vec<&str> {
        let is_used = |name: &str| name == "Ts" || KEYS.iter().any(|key| self.name_of(key) == name);
        self.names().filter(|name| !is_used(name) && self.variables.holds_numbers(name)).collect()
    }

    /// A warning if an unused variable may have been meant for `key`. `size` is that of a square
    /// matrix that defaults to the identity, which any variable of that shape may have been meant for.
    pub(crate) fn rivals(&self, key: &str, size: Option<usize>) -> Option<String> {
        if self.is_chosen(key) {
            return None;
        }
        let (is_given, unused) = (self.has(key), self.unused());
        let has_size = |name: &str| match self.variables.get(name) {
            Ok(Some(Array::Matrix(matrix))) => {
                size.is_some_and(|size| size > 1 && matrix.shape() == (size, size))
            }
            _ => false,
        };
        let is_rival = |name: &&str| match is_given {
            true => is_variant(name, key) && name.starts_with(key),
            false if name.eq_ignore_ascii_case(key) || is_variant(name, key) => true,
            false => {
                !BYSTANDERS.contains(name)
                    && !KEYS.iter().any(|key| name == key || is_variant(name, key))
                    && has_size(name)
            }
        };
        let rivals: Vec<&str> = unused.into_iter().filter(is_rival).take(5).collect();
        let (first, all) = (rivals.first()?, rivals.join("`, `"));
        let found = match is_given {
            true => format!("`{all}` beside `{key}`, and `{key}` is used"),
            false => format!("`{all}` but no `{key}`, and only that exact name is used"),
        };
        Some(format!("the plant file has {found}; {}", how_to_choose(key, first)))
    }

    /// Warnings of variables that would change the model or the cost if they were used.
    pub(crate) fn ignored(&self, uses_cross_term: bool) -> Vec<String> {
        let is_neutral = |name: &str, diagonal: f64| match self.variables.get(name) {
            Ok(Some(Array::Scalar(value))) => value == diagonal,
            Ok(Some(Array::Vector(list))) => list.iter().all(|value| *value == diagonal),
            Ok(Some(Array::Matrix(m))) => m == Matrix::from_diagonal_element(m.nrows(), m.ncols(), diagonal),
            _ => false,
        };
        let mut warnings = Vec::new();
        let cross = self.name_of("N");
        if !uses_cross_term && self.variables.holds_numbers(cross) && !is_neutral(cross, 0.0) {
            warnings.push(format!(
                "the plant file's `{cross}` is not used: a scenario's costs have no cross term"
            ));
        }
        for name in self.unused() {
            let why = match name {
                "S" | "s" | "n" if !self.has(cross) && !self.is_chosen("N") && !is_neutral(name, 0.0) => {
                    match uses_cross_term {
                        true => format!("if it is the cross term, give --var N={name}"),
                        false => "a scenario's costs have no cross term".into(),
                    }
                }
                "E" | "e" if !is_neutral(name, 1.0) => {
                    "for a model E x' = A x + B u, save E\\A and E\\B as A and B".into()
                }
                _ if name.to_lowercase().contains("delay") && !is_neutral(name, 0.0) => {
                    "the model is taken to have no delay".into()
                }
                _ => continue,
            };
            warnings.push(format!("the plant file's `{name}` is not used; {why}"));
        }
        warnings
    }

    pub(crate) fn sampling(&self) -> Result<Sampling> {
        let mut found =
            Sampling { continuous: self.variables.flag(self.name_of("continuous"))?, ..Sampling::default() };
        found.is_ts = !self.is_chosen("dt") && !self.has("dt") && self.has("Ts");
        let name = if found.is_ts { "Ts" } else { self.name_of("dt") };
        let step = match self.variables.get(name) {
            Ok(None) => None,
            // python-control marks by `True` a model that is sampled at a step that is not given.
            _ if self.variables.is_flag(name) => {
                self.variables.flag(name)?.map(|is_sampled| -f64::from(is_sampled))
            }
            Ok(Some(Array::Scalar(step))) => Some(step),
            Ok(Some(Array::Vector(list))) if list.len() == 1 => Some(list[0]),
            Ok(Some(Array::Matrix(matrix))) if matrix.len() == 1 => Some(matrix[0]),
            _ if !found.is_ts && self.variables.holds_numbers(name) => {
                return Err(self.error(format!("{name} must be one finite number")));
            }
            _ => None,
        };
        match step {
            Some(step) if step > 0.0 => found.step = Some(step),
            Some(step) => found.implied = Some(step == 0.0),
            None if self.has(name) => found.warnings.push(format!(
                "the plant file's `{name}` is no number, so it is not used; SciPy marks continuous time by None"
            )),
            None => {}
        }
        let is_about_time = |name: &&str| {
            let bare = name.to_lowercase().replace(['_', ' ', '-'], "");
            ["dt", "ts", "sampletime", "samplingtime", "timestep", "discrete"].contains(&bare.as_str())
                || suggest(name, ["continuous"]).is_some_and(|_| name.len() > 6)
        };
        let is_read = |own: &&str| [name, self.name_of("continuous")].contains(own);
        if found.continuous.is_none() {
            let strays = self.names().filter(|own| !is_read(own) && is_about_time(own));
            let warning = |own| {
                format!(
                    "the plant file's `{own}` is not used; time is set by `continuous`, and by `dt` or else `Ts`"
                )
            };
            found.warnings.extend(strays.map(warning));
        }
        Ok(found)
    }
}

/// Whether `name` is `key` with a subscript, as `Ad`, `Q1`, `R_lqr` and `matA` are.
fn is_variant(name: &str, key: &str) -> bool {
    let is_subscript = |rest: &str| rest.starts_with('_') || (1..=4).contains(&rest.len());
    let after = name.strip_prefix(key).is_some_and(is_subscript)
        || name.strip_prefix(&key.to_lowercase()).is_some_and(|rest| rest.starts_with('_'));
    after
        || name.strip_suffix(key).is_some_and(|start| start.ends_with(|c: char| c == '_' || c.is_lowercase()))
}

pub(crate) fn how_to_choose(key: &str, name: &str) -> String {
    format!(
        "choose with --var {key}={name}, or in a scenario with plant.variables = {{ {key} = \"{name}\" }}"
    )
}
