//! Measurements and actions over time, beside those under `K0`.

use crate::text::{count, significant};
use crate::{Cell, Chart, Series, Table, page};
use dolqr_runner::{Channel, Line, Response, Results, Sides, Trend};

/// Other lines are left out where they are this many of the run's own ranges away from it, or they would flatten it.
const FURTHEST_TWIN: f64 = 100.0;
const FURTHEST_LIMIT: f64 = 10.0;
const SIZE: (u32, u32) = (460, 250);

/// A line from step `first` on.
fn window(line: &Line, first: u64) -> Vec<(f64, f64)> {
    // A flat stretch has no point where the window opens.
    let opening =
        line.points().take_while(|(step, _)| *step <= first).last().map(|(_, value)| (first, value));
    let later = line.points().filter(|(step, _)| *step > first);
    opening.into_iter().chain(later).map(|(step, value)| (step as f64, value)).collect()
}

/// A chart of the whole run, and one of its last steps if it is long. `add` is given the first step to draw.
pub(crate) fn whole_and_end(
    title: &str,
    y_label: &str,
    line: &Line,
    add: impl Fn(Chart, u64) -> Chart,
) -> Vec<String> {
    let hidden =
        line.steps.last().and_then(|last| last.checked_sub(Line::EXACT as u64)).filter(|steps| *steps > 0);
    let end = hidden.map(|steps| (format!("{title}: the last {} steps", Line::EXACT), steps + 1));
    let chart = |(title, first): (String, u64)| {
        add(Chart::new(title, "step", y_label).size(SIZE.0, SIZE.1), first).to_svg()
    };
    [(title.to_owned(), 1)].into_iter().chain(end).map(chart).collect()
}

pub(crate) fn curve(name: &str, line: &Line, first: u64) -> Series {
    Series::line(name, window(line, first)).thin()
}

fn charts<Figure>(
    title: &str,
    [y_label, limits]: [&str; 2],
    name: &str,
    channel: &Channel<Figure>,
) -> Vec<String> {
    whole_and_end(title, y_label, &channel.run, |chart, first| {
        let values = || window(&channel.run, first).into_iter().map(|(_, value)| value);
        let (low, high) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
        let near = |name: &str, line: &Option<Line>, ranges: f64| {
            let reach = if high > low { ranges * (high - low) } else { f64::INFINITY };
            let shown = |(step, value)| {
                (step, if (low - reach..=high + reach).contains(&value) { value } else { f64::NAN })
            };
            Some(Series::line(name, window(line.as_ref()?, first).into_iter().map(shown)))
        };
        let limit = |name, line| Some(near(name, line, FURTHEST_LIMIT)?.color(6).faint());
        let others = [
            limit(limits, &channel.min),
            limit(if channel.min.is_some() { "" } else { limits }, &channel.max),
            near("K0", &channel.fallback, FURTHEST_TWIN).map(|series| series.color(4).faint()),
            near("target", &channel.target, FURTHEST_TWIN).map(|series| series.color(2).thin().dashed()),
        ];
        others
            .into_iter()
            .flatten()
            .fold(chart, Chart::series)
            .series(curve(name, &channel.run, first).color(0))
    })
}

/// A table with a column for the run, for `K0` and for the benchmark.
pub(crate) fn sides_table(name: &str) -> Table {
    Table::new(["figure", name, "K0", "benchmark"])
}

pub(crate) fn sides_row<T>(name: &str, sides: &Sides<T>, cell: impl Fn(&T) -> Cell) -> Vec<Cell> {
    let [run, benchmark, fallback] = sides.each().map(|side| side.map(&cell).into());
    vec![name.into(), run, fallback, benchmark]
}

fn figures(name: &str, trend: &Trend) -> Table {
    let mut table = sides_table(name);
    for (number, Channel { figures, .. }) in (1..).zip(&trend.outputs) {
        let Some(Response { changed_at, .. }) = figures.run else { continue };
        let mut push = |name: &str, cell: fn(Response) -> Cell| {
            table.push(sides_row(&format!("output {number}: {name}"), figures, |side| side.map(cell).into()));
        };
        push("root mean square error", |response| response.rms_error.into());
        push("peak error", |response| response.peak_error.into());
        if let Some(step) = changed_at {
            let percent = |response: Response| {
                response.overshoot.and_then(|share| significant(100.0 * share, 3).parse::<f64>().ok()).into()
            };
            push(&format!("overshoot in %, from step {step}"), percent);
            push(&format!("steps to settle within 5%, from step {step}"), |response| {
                response.settling_steps.into()
            });
        }
    }
    for (number, channel) in (1..).zip(&trend.inputs) {
        table.push(sides_row(&format!("input {number}: travel per step"), &channel.figures, |travel| {
            (*travel).into()
        }));
    }
    table
}

fn of_agent(name: &str, trend: &Trend, is_open: bool) -> String {
    let mut drawn = Vec::new();
    for (number, channel) in (1..).zip(&trend.outputs) {
        drawn.extend(charts(&format!("Output {number}"), ["measured", "band"], name, channel));
    }
    for (number, channel) in (1..).zip(&trend.inputs) {
        drawn.extend(charts(&format!("Input {number}"), ["applied", "limits"], name, channel));
        drawn.extend(channel.price.iter().flat_map(|price| {
            let add = |chart: Chart, first| chart.series(curve("", price, first).color(1));
            whole_and_end(&format!("Price of input {number}"), "for a unit of input", price, add)
        }));
    }
    let (open, summary) = (
        if is_open { " open=\"\"" } else { "" },
        page::element("summary", &format!("Agent {}", trend.agent)),
    );
    format!("<details{open}>{summary}{}{}</details>\n", pictures(drawn), page::wide(&figures(name, trend)))
}

/// Images that need no captions.
pub(crate) fn pictures(images: Vec<String>) -> String {
    let figures: String = images.iter().map(|svg| format!("<figure>\n{svg}</figure>\n")).collect();
    format!("<div class=\"figures\">\n{figures}</div>\n")
}

pub(crate) fn html(results: &Results) -> String {
    if results.trends.is_empty() {
        return String::new();
    }
    let (name, agents) = (results.summary.name(), count(results.trends.len() as u64, "agent"));
    let note = format!(
        "The first trial, for {agents} (output.trends), with K0 on the same random numbers. A long run is thinned so that every \
         peak stays, and a line is left out where it is far off the scale. The figures are from every step, without the sensor's \
         error. Overshoot and settling are for the last change of the target that lasted, and a dash means that it did not settle."
    );
    let each = results.trends.iter().enumerate().map(|(at, trend)| of_agent(name, trend, at == 0));
    [page::element("h2", "Trends"), page::note(&note)].into_iter().chain(each).collect()
}

/// A row for each point of each line.
pub(crate) fn csv(trends: &[Trend]) -> String {
    fn lines<Figure>(channel: &Channel<Figure>) -> Vec<(&'static str, &Line)> {
        let Channel { run, fallback, target, price, min, max, .. } = channel;
        let others =
            [("fallback", fallback), ("target", target), ("price", price), ("min", min), ("max", max)];
        [("run", run)]
            .into_iter()
            .chain(others.into_iter().filter_map(|(name, line)| Some((name, line.as_ref()?))))
            .collect()
    }
    let mut table = Table::new(["agent", "channel", "line", "step", "value"]);
    for trend in trends {
        let outputs =
            (1..).zip(&trend.outputs).map(|(number, channel)| (format!("y{number}"), lines(channel)));
        let inputs = (1..).zip(&trend.inputs).map(|(number, channel)| (format!("u{number}"), lines(channel)));
        for (channel, lines) in outputs.chain(inputs) {
            for (name, (step, value)) in
                lines.into_iter().flat_map(|(name, line)| line.points().map(move |point| (name, point)))
            {
                table.push([
                    trend.agent.into(),
                    channel.as_str().into(),
                    name.into(),
                    step.into(),
                    value.into(),
                ]);
            }
        }
    }
    table.to_csv()
}
