//! Who is in charge of the plant, and how it is handed over.

use serde::{Deserialize, Serialize};

/// The difference between an operator's last action and the controller's fades over this many steps.
const TRANSFER: u32 = 40;

/// Who chooses an agent's actions.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Mode {
    /// It learns and controls.
    #[default]
    Auto,
    /// It plays the law that it has, with no excitation, and learns nothing. The guard still watches.
    Frozen,
    /// An operator controls, and it learns from that. It offers the last action again, and is told the operator's by
    /// [`applied`](crate::Agent::applied).
    Manual,
}

impl Mode {
    const NAMES: [(Self, &str); 3] =
        [(Self::Auto, "auto"), (Self::Frozen, "frozen"), (Self::Manual, "manual")];
}

impl std::fmt::Display for Mode {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(Self::NAMES[*self as usize].1)
    }
}

impl std::str::FromStr for Mode {
    type Err = dolqr_core::Error;

    fn from_str(name: &str) -> dolqr_core::Result<Self> {
        let found = Self::NAMES.iter().find(|(_, known)| *known == name).map(|(mode, _)| *mode);
        let cause = || format!("must be \"auto\", \"frozen\" or \"manual\", but is {name:?}");
        found.ok_or_else(|| dolqr_core::Error::invalid("mode", cause()))
    }
}

/// Bumpless transfer: an offset that starts the controller at the operator's last action, and fades.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Transfer {
    /// The steps that are left.
    pub(crate) left: u32,
    /// Empty until the first of them.
    pub(crate) offset: Vec<f64>,
}

impl Transfer {
    pub(crate) fn begin() -> Self {
        Self { left: TRANSFER, offset: Vec::new() }
    }

    /// `last(input)` is the action that the plant last got.
    pub(crate) fn add_to(&mut self, action: &mut [f64], last: impl Fn(usize) -> f64) {
        if self.left == 0 {
            return;
        }
        if self.offset.is_empty() {
            self.offset.extend(action.iter().enumerate().map(|(input, action)| last(input) - action));
        }
        // Half a cosine starts and ends with no slope.
        let share = 0.5 - 0.5 * (std::f64::consts::PI * f64::from(self.left) / f64::from(TRANSFER)).cos();
        action.iter_mut().zip(&self.offset).for_each(|(action, offset)| *action += share * offset);
        self.left -= 1;
    }
}
