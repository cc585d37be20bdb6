//! The parts of an HTML page. Each takes plain text, unless it says otherwise.

use crate::Table;
use crate::text::{count, escape};
use dolqr_runner::Results;
use serde_json::Value;

/// A whole page around `parts`, which are HTML. Its policy forbids scripts and every request.
pub fn page(title: &str, parts: &[String]) -> String {
    let (title, style, body) = (escape(title), include_str!("style.css"), parts.concat());
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\"/>\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\"/>\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\"/>\n\
         <title>{title}</title>\n<style>\n{style}</style>\n</head>\n\
         <body>\n<main>\n<h1>{title}</h1>\n{body}</main>\n</body>\n</html>\n"
    )
}

pub fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escape(text))
}

pub fn note(text: &str) -> String {
    format!("<p class=\"note\">{}</p>\n", escape(text))
}

/// A table whose lines do not wrap, and which scrolls if it must.
pub fn wide(table: &Table) -> String {
    format!("<div class=\"scroll wide\">\n{}</div>\n", table.to_html())
}

/// SVG images with their captions.
pub fn figures<'a>(figures: impl IntoIterator<Item = (String, &'a str)>) -> String {
    let figure = |(svg, caption)| format!("<figure>\n{svg}{}</figure>\n", element("figcaption", caption));
    format!("<div class=\"figures\">\n{}</div>\n", figures.into_iter().map(figure).collect::<String>())
}

pub fn warnings(warnings: &[String]) -> String {
    if warnings.is_empty() {
        return String::new();
    }
    let items: String = warnings.iter().map(|warning| element("li", warning)).collect();
    format!("<div class=\"warnings\"><strong>Warnings</strong><ul>\n{items}</ul></div>\n")
}

/// The size of a run, in words.
pub(crate) fn extent(results: &Results) -> String {
    let run = &results.summary;
    let (agents, trials) = (count(run.agents as u64, "agent"), count(run.trials as u64, "trial"));
    format!("{agents}, {}, {trials}, seed {}", count(run.horizon, "step"), run.seed)
}

/// What it takes to repeat a run.
pub(crate) fn scenario(name: &str, results: &Results, open: bool) -> String {
    let header = &results.header;
    let origin =
        format!("dolqr {}, seed {}, fingerprint {}", header.version, header.seed, header.fingerprint);
    let lines: Vec<_> = outline(&header.scenario, "").lines().map(escape).collect();
    let (open, summary) = (if open { " open=\"\"" } else { "" }, element("summary", name));
    format!("<details{open}>{summary}{}<pre>{}</pre></details>\n", note(&origin), lines.join("\n"))
}

/// JSON with a line for each key, so that a matrix does not take a line for each entry.
fn outline(value: &Value, indent: &str) -> String {
    let Some(table) = value.as_object().filter(|table| !table.is_empty()) else { return value.to_string() };
    let inner = format!("{indent}  ");
    let entry = |(key, value): (&String, _)| {
        format!("{inner}{}: {}", Value::from(key.as_str()), outline(value, &inner))
    };
    format!("{{\n{}\n{indent}}}", table.iter().map(entry).collect::<Vec<_>>().join(",\n"))
}
