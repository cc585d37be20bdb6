//! The `[objective]` table: targets, prices, limits and measured signals over time, and what is known of them in advance.

mod inaccuracy;
mod read;
mod rows;

pub(crate) use read::read;

use dolqr_core::{Matrix, Objective, Part};
use inaccuracy::Inaccuracy;

/// One part at every step.
#[derive(Debug, Clone)]
struct Source {
    part: Part,
    /// The entries that one agent gets.
    width: usize,
    /// How many such groups a row has. They are dealt to the agents in turn.
    groups: usize,
    /// Row after row.
    values: Vec<f64>,
    /// The steps that a row lasts.
    hold: u64,
    /// Whether the first row follows the last. If not, the last holds.
    repeats: bool,
    /// How many steps after the present one are known.
    ahead: usize,
    inaccuracy: Option<Inaccuracy>,
}

impl Source {
    fn rows(&self) -> usize {
        self.values.len() / (self.width * self.groups)
    }

    /// Steps count from 1.
    fn at(&self, agent: usize, step: u64) -> &[f64] {
        let (row, rows) = ((step - 1) / self.hold, self.rows() as u64);
        let row = if self.repeats { row % rows } else { row.min(rows - 1) } as usize;
        &self.values[(row * self.groups + agent % self.groups) * self.width..][..self.width]
    }

    /// All the values of one entry.
    fn entries(&self, entry: usize) -> impl Iterator<Item = f64> {
        self.values.iter().skip(entry).step_by(self.width).copied()
    }
}

/// Every agent's [`Objective`] at every step. It keeps nothing from one step to the next.
#[derive(Debug, Clone)]
pub struct Outlook {
    blank: Objective,
    sources: Vec<Source>,
    kinds: usize,
    plan_steps: usize,
}

impl Outlook {
    /// An objective of its shape, which says nothing.
    pub fn blank(&self) -> &Objective {
        &self.blank
    }

    /// Whether it gives no part at all.
    pub fn is_empty(&self) -> bool {
        self.sources.is_empty()
    }

    /// Agents whose numbers differ by a multiple of this have the same objective.
    pub fn kinds(&self) -> usize {
        self.kinds
    }

    /// How far the agents plan, if they do.
    pub fn plan_steps(&self) -> usize {
        self.plan_steps
    }

    fn source(&self, part: Part) -> Option<&Source> {
        self.sources.iter().find(|source| source.part == part)
    }

    /// What a part really is in `step`, which counts from 1.
    pub fn truth(&self, part: Part, agent: usize, step: u64) -> Option<&[f64]> {
        Some(self.source(part)?.at(agent, step))
    }

    /// A column with the largest size of each entry of a part.
    pub fn peak(&self, part: Part) -> Option<Matrix> {
        let source = self.source(part)?;
        Some(Matrix::from_fn(source.width, 1, |entry, _| {
            source.entries(entry).map(f64::abs).fold(0.0, f64::max)
        }))
    }

    /// Writes what the agent knows in `step`. `key` seeds the errors of the forecasts, and `room` is workspace.
    pub fn forecast(
        &self,
        (agent, step): (usize, u64),
        key: u64,
        room: &mut Vec<f64>,
        objective: &mut Objective,
    ) -> dolqr_core::Result<()> {
        for source in &self.sources {
            room.clear();
            (step..=step + source.ahead as u64).for_each(|step| room.extend(source.at(agent, step)));
            if let Some(inaccuracy) = &source.inaccuracy {
                inaccuracy.spoil(key ^ source.part as u64, step + 1, &mut room[source.width..]);
            }
            objective.set(source.part, room)?;
        }
        Ok(())
    }
}
