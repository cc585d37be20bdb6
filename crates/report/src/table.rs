use crate::text::{self, UNDEFINED};

/// One entry of a [`Table`]. Make it with `into()` from text, a number, or an `Option` of either.
#[derive(Debug, Clone, PartialEq)]
pub struct Cell(Content);

#[derive(Debug, Clone, PartialEq)]
enum Content {
    Undefined,
    Text(String),
    Count(u64),
    Number(f64),
    Estimate(f64, Option<f64>),
}

impl Cell {
    /// `mean ± stderr`. CSV holds the mean alone, so give the error a column of its own there.
    pub fn estimate(mean: Option<f64>, stderr: Option<f64>) -> Self {
        let finite = |value: Option<f64>| value.filter(|value| value.is_finite());
        Self(finite(mean).map_or(Content::Undefined, |mean| Content::Estimate(mean, finite(stderr))))
    }

    pub(crate) fn shown(&self) -> String {
        match &self.0 {
            Content::Undefined => UNDEFINED.into(),
            Content::Text(text) => text::printable(text),
            Content::Count(count) => count.to_string(),
            Content::Number(value) => text::number(*value),
            Content::Estimate(mean, stderr) => text::estimate(Some(*mean), *stderr),
        }
    }

    fn field(&self) -> String {
        match &self.0 {
            Content::Undefined => String::new(),
            Content::Text(text) => text::csv_field(text),
            Content::Count(count) => count.to_string(),
            Content::Number(value) | Content::Estimate(value, _) => text::shortest(*value, 1e-5..1e16),
        }
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self(Content::Text(text))
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        Self(if value.is_finite() { Content::Number(value) } else { Content::Undefined })
    }
}

impl From<u64> for Cell {
    fn from(count: u64) -> Self {
        Self(Content::Count(count))
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        (count as u64).into()
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self(Content::Undefined), Into::into)
    }
}

/// Rows under named columns. CSV keeps every digit; the forms for people keep five.
#[derive(Debug, Clone, PartialEq)]
pub struct Table {
    columns: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    /// A table with no rows yet.
    pub fn new(columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: columns.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    /// Adds a row. Missing cells are undefined, and extra ones get columns without a name.
    pub fn push(&mut self, row: impl IntoIterator<Item = Cell>) {
        let row: Vec<_> = row.into_iter().collect();
        self.columns.resize(self.columns.len().max(row.len()), String::new());
        self.rows.push(row);
    }

    fn cells<'a>(&self, row: &'a [Cell]) -> impl Iterator<Item = &'a Cell> + use<'a> {
        static MISSING: Cell = Cell(Content::Undefined);
        row.iter().chain(std::iter::repeat(&MISSING)).take(self.columns.len())
    }

    /// For each column, whether it holds text, which is set flush left.
    fn textual(&self) -> Vec<bool> {
        let is_text = |cell: &Cell| matches!(cell.0, Content::Text(_));
        (0..self.columns.len())
            .map(|at| self.rows.iter().any(|row| row.get(at).is_some_and(is_text)))
            .collect()
    }

    /// The heading, a rule and the rows, with each column padded to one width.
    fn aligned(&self, guard: fn(&str) -> String, rule: fn(usize, bool) -> String) -> Vec<Vec<String>> {
        let mut lines = vec![self.columns.iter().map(|name| guard(name)).collect::<Vec<_>>()];
        lines.extend(self.rows.iter().map(|row| self.cells(row).map(|cell| guard(&cell.shown())).collect()));
        let mut rules = Vec::new();
        for (at, left) in self.textual().into_iter().enumerate() {
            let width = lines.iter().map(|line| line[at].chars().count()).fold(3, usize::max);
            for line in &mut lines {
                let padding = " ".repeat(width - line[at].chars().count());
                let end = if left { line[at].len() } else { 0 };
                line[at].insert_str(end, &padding);
            }
            rules.push(rule(width, left));
        }
        lines.insert(1, rules);
        lines
    }

    /// Aligned columns, for a terminal.
    pub fn to_text(&self) -> String {
        let lines = self.aligned(text::printable, |width, _| "-".repeat(width));
        lines.iter().map(|line| format!("{}\n", line.join("  ").trim_end())).collect()
    }

    /// A GitHub-flavoured Markdown table.
    pub fn to_markdown(&self) -> String {
        let rule = |width: usize, left| "-".repeat(width - 1) + if left { "-" } else { ":" };
        self.aligned(text::markdown, rule).iter().map(|line| format!("| {} |\n", line.join(" | "))).collect()
    }

    /// CSV. Text that a spreadsheet would take for a formula gets a leading apostrophe.
    pub fn to_csv(&self) -> String {
        let heading = self.columns.iter().map(|name| text::csv_field(name)).collect::<Vec<_>>();
        let rows = self.rows.iter().map(|row| self.cells(row).map(Cell::field).collect());
        std::iter::once(heading).chain(rows).map(|fields| fields.join(",") + "\n").collect()
    }

    /// A `<table>` element.
    pub fn to_html(&self) -> String {
        let textual = self.textual();
        let line = |tag: &str, entries: &[String]| {
            let entry = |(entry, left): (&String, &bool)| {
                let side = if *left { "left" } else { "right" };
                format!("<{tag} style=\"text-align:{side}\">{}</{tag}>", text::escape(entry))
            };
            format!("<tr>{}</tr>\n", entries.iter().zip(&textual).map(entry).collect::<String>())
        };
        let row = |row: &Vec<Cell>| line("td", &self.cells(row).map(Cell::shown).collect::<Vec<_>>());
        let body: String = self.rows.iter().map(row).collect();
        format!("<table>\n<thead>{}</thead>\n<tbody>\n{body}</tbody>\n</table>\n", line("th", &self.columns))
    }
}
