//! "Did you mean ...?"

use crate::error::quote;

/// The candidate nearest to `word`, ignoring case, if one is near enough to be what was meant.
pub fn suggest<'a, S>(word: &str, candidates: impl IntoIterator<Item = &'a S>) -> Option<&'a str>
where
    S: AsRef<str> + ?Sized + 'a,
{
    // Edit distance is quadratic, and no typed name is longer.
    let fold = |text: &str| text.trim().chars().take(100).collect::<String>().to_lowercase();
    let word = fold(word);
    let length = word.chars().count();
    let distance = |candidate: &str| {
        let candidate = fold(candidate);
        let edits = strsim::osa_distance(&word, &candidate);
        let is_typo = edits <= (length / 3).max(1) && edits < length;
        let is_part =
            length.min(candidate.len()) >= 3 && (candidate.contains(&word) || word.starts_with(&candidate));
        (is_typo || is_part).then_some(edits)
    };
    let near = candidates.into_iter().map(AsRef::as_ref).filter_map(|name| Some((distance(name)?, name)));
    near.min_by_key(|&(edits, _)| edits).map(|(_, name)| name)
}

/// What to say after a name was not found among `names`.
pub(crate) fn alternatives(word: &str, names: &[&str]) -> String {
    const SHOWN: usize = 20;
    if let Some(nearest) = suggest(word, names) {
        return format!("did you mean {}?", quote(nearest));
    }
    if names.is_empty() {
        return "the file has none".into();
    }
    let shown: Vec<String> = names.iter().take(SHOWN).map(|name| quote(name)).collect();
    format!("the file has {}{}", shown.join(", "), if names.len() > SHOWN { " and more" } else { "" })
}
