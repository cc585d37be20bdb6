//! Source text with gaps: `$name$` is replaced by a value, and a line that starts with `@tag` is kept only under that tag.

#[derive(Default)]
pub(super) struct Template {
    values: Vec<(&'static str, String)>,
    tags: Vec<&'static str>,
}

impl Template {
    pub(super) fn set(&mut self, name: &'static str, value: impl ToString) {
        self.values.push((name, value.to_string()));
    }

    pub(super) fn tag(&mut self, tag: &'static str, is_on: bool) {
        self.tags.extend(is_on.then_some(tag));
    }

    /// Values are put in as they are, so nothing in them is taken for a gap.
    pub(super) fn fill(&self, text: &str) -> String {
        let mut filled = String::new();
        for line in text.lines() {
            let line = match line.strip_prefix('@').map(|rest| rest.split_once(' ').unwrap_or((rest, ""))) {
                Some((tag, _)) if !self.tags.contains(&tag) => continue,
                Some((_, rest)) => rest,
                None => line,
            };
            for (at, piece) in line.split('$').enumerate() {
                let value = || self.values.iter().rfind(|(name, _)| *name == piece).map(|(_, value)| value);
                filled += if at % 2 == 0 { piece } else { value().expect("each gap has a value") };
            }
            filled.push('\n');
        }
        filled
    }
}

/// A name as the inside of a comment, which nothing in it can end, continue or turn into a directive.
pub(super) fn as_comment(name: &str) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || " !\"#%&'()+,-./:;<=>[]^_|~°".contains(letter);
    name.chars().take(200).map(|letter| if is_plain(letter) { letter } else { '_' }).collect()
}

/// Entries with commas between, a few on each line.
pub(super) fn listed(entries: &[String], indent: &str) -> String {
    let lines: Vec<String> = entries.chunks(4).map(|line| line.join(", ")).collect();
    match &lines[..] {
        [line] => line.clone(),
        _ => format!("\n{indent}    {}\n{indent}", lines.join(&format!(",\n{indent}    "))),
    }
}
