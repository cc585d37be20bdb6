//! Long tables, which have a row for each tag and time.

use std::collections::{BTreeMap, BTreeSet};

use super::cell::{Kind, fold, is_one_of, stems, words};
use super::quantity::{is_reading, switch};
use super::{Channel, Column, Table};
use crate::{Error, Result, error::quote, suggest::alternatives};

const VALUES: [&str; 13] = [
    "value", "val", "state", "wert", "valeur", "valor", "reading", "result", "v", "y", "mean", "avg",
    "average",
];
const UNITS: [&str; 4] = ["unit", "units", "uom", "einheit"];
/// Words that head tags which are numbers.
const IDENTIFIERS: [&str; 7] = ["id", "tag", "tagid", "tagindex", "channel", "sensor", "point"];
/// A column of more names than this holds no tags.
const MOST_TAGS: usize = 1 << 16;

/// The rows of one tag, and the column that holds its readings.
pub(super) struct Tag {
    pub(super) name: String,
    pub(super) rows: Vec<usize>,
    pub(super) column: usize,
}

/// The only tag that `name` stands for. It may leave out a path, as `x` does of `sensor.x`.
fn find<'a>(name: &str, tags: &BTreeMap<&'a str, Vec<usize>>) -> Option<Result<&'a str>> {
    let folded = fold(name);
    let tests: [&dyn Fn(&str) -> bool; 3] = [&|tag| tag == name, &|tag| fold(tag) == folded, &|tag| {
        let tag = fold(tag);
        stems(&tag).any(|stem| stem == folded)
            || tag.strip_suffix(&folded).is_some_and(|path| path.ends_with(['.', '/', '\\', ':', '=']))
    }];
    tests.into_iter().find_map(|test| match tags.keys().filter(|tag| test(tag)).collect::<Vec<_>>()[..] {
        [] => None,
        [only] => Some(Ok(*only)),
        [one, other, ..] => Some(Err(Error::new(format!(
            "{} matches both the tags {} and {}; give the full name",
            quote(name),
            quote(one),
            quote(other)
        )))),
    })
}

impl Table {
    /// The rows of each name in a column, if its cells repeat as tags do.
    fn groups_in(&self, column: usize) -> Option<BTreeMap<&str, Vec<usize>>> {
        let (mut groups, most) = (BTreeMap::<_, Vec<_>>::new(), MOST_TAGS.min(self.layout.rows.len() / 2));
        for (index, row) in self.rows().enumerate().filter(|(_, row)| !row.cell(column).is_empty()) {
            groups.entry(row.cell(column)).or_default().push(index);
            if groups.len() > most {
                return None;
            }
        }
        Some(groups)
    }

    /// The tags that `columns` name, or `None` if the first is no tag.
    pub(super) fn tags(&self, columns: &[Column]) -> Option<Result<Vec<Tag>>> {
        let name = |column: &Column| match column {
            Column::Name(name) => name.trim().to_owned(),
            Column::Number(number) => number.to_string(),
        };
        let names: Vec<String> = columns.iter().map(name).collect();
        let has_names = columns.iter().any(|column| matches!(column, Column::Name(_)));
        let candidates = (0..self.width()).filter(|at| match self.kind_of(*at) {
            Kind::Number => {
                has_names && words(&self.name(*at)).iter().any(|word| is_one_of(word, &IDENTIFIERS))
            }
            kind => kind == Kind::Word,
        });
        let found = |tags: &BTreeMap<_, _>| names.iter().filter(|name| find(name, tags).is_some()).count();
        let (at, tags) = candidates
            .filter_map(|at| Some((at, self.groups_in(at)?)))
            .rev()
            .max_by_key(|(_, tags)| found(tags))
            .filter(|(_, tags)| found(tags) > 0)?;
        let tag = |name: &String| {
            let missing = || {
                let hint = alternatives(name, &tags.keys().copied().collect::<Vec<_>>());
                Err(Error::new(format!("no tag {} under {}; {hint}", quote(name), quote(&self.name(at)))))
            };
            let name = find(name, &tags).unwrap_or_else(missing)?;
            Ok(Tag {
                name: name.into(),
                column: self.value_column(name, &tags[name], at)?,
                rows: tags[name].clone(),
            })
        };
        Some(names.iter().map(tag).collect())
    }

    /// Refuses a tag whose rows another column shows not to be one series.
    pub(super) fn check_one_series(&self, channel: &Channel) -> Result<()> {
        let (Some(rows), Some(clock)) = (&channel.rows, &channel.clock) else { return Ok(()) };
        let read = rows.iter().zip(&channel.readings).filter(|(_, reading)| reading.value().is_some());
        let mut rows: Vec<usize> = read.map(|(row, _)| *row).collect();
        rows.sort_by(|one, other| clock.seconds[*one].total_cmp(&clock.seconds[*other]));
        let cells =
            |at: usize| rows.iter().map(move |row| self.row(*row).cell(at)).filter(|cell| !cell.is_empty());
        let distinct = |at: usize| cells(at).collect::<BTreeSet<_>>().len();
        for at in (0..self.width()).filter(|at| at + 1 != channel.column) {
            let heading = words(&self.name(at));
            let is_numbered = heading.last().is_some_and(|word| is_one_of(word, &IDENTIFIERS));
            if self.kind_of(at) != Kind::Word && !is_numbered {
                continue;
            }
            let changes = || cells(at).zip(cells(at).skip(1)).filter(|(one, next)| one != next);
            let Some((one, other)) = changes().next() else { continue };
            // Sources, such as two sites, take turns, where a machine's modes come in long runs. So does a
            // switch that is logged on change, and its position may be spelt out beside it.
            let (turns, names) = (changes().count(), distinct(at));
            let (fault, fix) = if heading.iter().any(|word| is_one_of(word, &UNITS)) {
                ("units", "use one throughout")
            } else if 5 * turns > 3 * rows.len() && 5 * names <= turns && distinct(channel.column - 1) > names
            {
                ("series", "keep the rows of one")
            } else {
                continue;
            };
            let [tag, one, other, heading] = [&channel.name, one, other, &self.name(at)].map(quote);
            return Err(Error::new(format!(
                "the rows of the tag {tag} are of several {fault}, such as {one} and {other} under {heading}; {fix}"
            )));
        }
        Ok(())
    }

    /// What to add to the refusal of a column, if the table seems to be a long one.
    pub(super) fn hint_at_tags(&self, name: &str) -> Option<String> {
        let are_tags =
            |tags: &BTreeMap<&str, _>| tags.len() > 1 && tags.keys().all(|tag| switch(tag).is_none());
        let flags = self.flags(&[]);
        let words = (0..self.width())
            .filter(|at| self.kind_of(*at) == Kind::Word && flags.iter().all(|flags| flags.column != *at));
        let (at, tags) =
            words.filter_map(|at| Some((at, self.groups_in(at)?))).find(|(_, tags)| are_tags(tags))?;
        let hint = alternatives(name, &tags.into_keys().collect::<Vec<_>>());
        Some(format!("; as for the tags under {}, {hint}", quote(&self.name(at))))
    }

    fn names_values(&self, column: usize) -> bool {
        let name = self.name(column);
        is_one_of(stems(&name).next().unwrap_or(&name).trim_start_matches('_'), &VALUES)
    }

    /// The column that holds a tag's readings: the one that is so named, or else the only one that can.
    fn value_column(&self, tag: &str, rows: &[usize], tags: usize) -> Result<usize> {
        let flags = self.flags(&[tags]);
        let holds_readings = |at: &usize| {
            let mut cells = rows.iter().map(|row| self.row(*row).cell(*at));
            *at != tags
                && !self.may_be_time(*at)
                && !self.is_counter(*at)
                && flags.iter().all(|flags| flags.column != *at)
                && cells.any(|cell| is_reading(cell) || switch(cell).is_some())
        };
        let all: Vec<usize> = (0..self.width()).filter(holds_readings).collect();
        let varies =
            |at: &&usize| rows.iter().any(|row| self.row(*row).cell(**at) != self.row(rows[0]).cell(**at));
        let varying: Vec<&usize> = all.iter().filter(varies).collect();
        match (all.iter().find(|at| self.names_values(**at)), &all[..], &varying[..]) {
            (Some(only), ..) | (_, [only], _) | (.., &[only]) => Ok(*only),
            (_, [], _) => Err(Error::new(format!("the rows of the tag {} hold no numbers", quote(tag)))),
            _ => {
                let names: Vec<String> = all.iter().take(10).map(|at| quote(&self.name(*at))).collect();
                Err(Error::new(format!(
                    "the rows of the tag {} have numbers under {}; name the column of its readings `value`",
                    quote(tag),
                    names.join(", ")
                )))
            }
        }
    }
}
