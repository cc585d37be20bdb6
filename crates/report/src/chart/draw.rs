use super::axis::Axis;
use super::{Chart, Series};
use crate::text::escape;

/// Okabe and Ito's colours, less the yellow, which fades on white.
pub(crate) const PALETTE: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
pub(crate) const INK: &str = "#24292f";
const MUTED: &str = "#6a737d";
const DASHES: &str = " stroke-dasharray=\"5 4\"";
/// Outlines around the origin, so that series differ in more than colour.
const MARKERS: [&str; 4] = [
    "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0z",
    "m-2.7-2.7h5.4v5.4h-5.4z",
    "m0-3.8l3.6 6.4h-7.2z",
    "m0-3.8l3.8 3.8l-3.8 3.8l-3.8-3.8z",
];

pub(crate) fn document((width, height): (f64, f64), title: &str, body: &str) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{}\" font-size=\"12\" fill=\"{INK}\" \
         font-family=\"Helvetica, Arial, sans-serif\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{body}</svg>\n",
        escape(title)
    )
}

pub(crate) fn heading(title: &str) -> String {
    format!("<text x=\"12\" y=\"22\" font-size=\"14\" font-weight=\"bold\">{}</text>\n", escape(title))
}

pub(crate) fn label(x: f64, y: f64, anchor: &str, text: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{}</text>\n", escape(text))
}

/// An estimate, as no font is at hand to measure.
fn width_of(text: &str) -> f64 {
    let width = |character| match character {
        'f' | 'i' | 'j' | 'l' | 'r' | 't' | ' ' | '.' | ',' | ':' | '\'' | '(' | ')' => 3.8,
        'm' | 'w' | 'A'..='Z' => 9.5,
        _ => 6.8,
    };
    text.chars().map(width).sum()
}

fn path(points: impl IntoIterator<Item = (f64, f64)>) -> String {
    let step =
        |(at, (x, y)): (usize, (f64, f64))| format!("{}{x:.1} {y:.1}", if at == 0 { 'M' } else { 'L' });
    points.into_iter().enumerate().map(step).collect()
}

fn stroke(path: &str, color: &str, extra: &str) -> String {
    format!("<path d=\"{path}\" fill=\"none\" stroke=\"{color}\"{extra}/>\n")
}

/// How one series is drawn, in the plot and in the legend alike.
struct Pen<'a> {
    series: &'a Series,
    number: usize,
}

impl Pen<'_> {
    fn color(&self) -> &'static str {
        PALETTE[self.number % PALETTE.len()]
    }

    fn line(&self, points: impl IntoIterator<Item = (f64, f64)>) -> String {
        let weight = match self.series {
            Series { faint: true, .. } => "0.8\" stroke-opacity=\"0.8",
            Series { thin: true, .. } => "1.1",
            _ => "1.8",
        };
        // Dashes differ by series, so that lines which coincide show through each other.
        let dashed = self.series.dashed || self.number / PALETTE.len() % 2 == 1;
        let length = 9 - self.number % PALETTE.len();
        let dashes = if dashed { format!(" stroke-dasharray=\"{length} 3\"") } else { String::new() };
        stroke(
            &path(points),
            self.color(),
            &format!(" stroke-width=\"{weight}\" stroke-linejoin=\"round\"{dashes}"),
        )
    }

    fn marker(&self, (x, y): (f64, f64)) -> String {
        format!(
            "<path d=\"M{x:.1} {y:.1}{}\" fill=\"{}\"/>\n",
            MARKERS[self.number % MARKERS.len()],
            self.color()
        )
    }
}

fn pens(chart: &Chart) -> impl Iterator<Item = Pen<'_>> {
    chart.series.iter().enumerate().map(|(at, series)| Pen { series, number: series.color.unwrap_or(at) })
}

/// The legend under the title, and where it ends.
fn legend(chart: &Chart) -> (String, f64) {
    let series = pens(chart).filter(|pen| chart.draws(pen.series)).map(|pen| (&pen.series.name, Some(pen)));
    let entries = series.chain(chart.references.iter().map(|(_, name)| (name, None)));
    let (mut svg, mut x, mut y) = (String::new(), f64::INFINITY, 24.0);
    for (name, pen) in entries.filter(|(name, _)| !name.is_empty()) {
        let width = 36.0 + width_of(name);
        if x + width > chart.size.0 {
            (x, y) = (12.0, y + 16.0);
        }
        if y > chart.size.1 / 2.5 {
            return (svg + &label(x, y + 4.0, "start", "and more"), y + 14.0);
        }
        let sample = [(x, y), (x + 18.0, y)];
        match pen {
            Some(pen) => {
                svg.extend(pen.series.line.then(|| pen.line(sample)));
                svg.extend(pen.series.markers.then(|| pen.marker((x + 9.0, y))));
            }
            None => svg += &stroke(&path(sample), MUTED, DASHES),
        }
        svg += &label(x + 23.0, y + 4.0, "start", name);
        x += width;
    }
    (svg, y + 14.0)
}

/// The plotting area.
struct Frame<'a> {
    chart: &'a Chart,
    axes: [Axis; 2],
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
}

impl Chart {
    fn shows(&self, (x, y): (f64, f64)) -> bool {
        self.scales[0].shows(x) && self.scales[1].shows(y)
    }

    fn draws(&self, series: &Series) -> bool {
        series.points.iter().any(|point| self.shows(*point))
    }

    fn is_blank(&self) -> bool {
        !self.series.iter().any(|series| self.draws(series))
    }

    /// A chart with nothing to draw needs room only to say so.
    pub(super) fn height(&self) -> f64 {
        if self.is_blank() { 100.0 } else { self.size.1 }
    }

    /// The axis that errors and references apply to.
    fn measured(&self) -> usize {
        usize::from(self.rows.is_empty())
    }

    /// What an axis must cover, by series.
    fn values(&self, axis: usize) -> Vec<Vec<f64>> {
        let of_series = |series: &Series| {
            let shown = series.points.iter().enumerate().filter(|(_, point)| self.shows(**point));
            let reach = |(at, (x, y)): (usize, &(f64, f64))| {
                let (value, error) =
                    ([*x, *y][axis], if axis == self.measured() { series.error(at) } else { 0.0 });
                [value - error, value, value + error]
            };
            shown.flat_map(reach).collect()
        };
        let references = self.references.iter().filter(|_| axis == self.measured());
        let mut groups: Vec<Vec<f64>> =
            self.series.iter().map(of_series).chain(references.map(|(value, _)| vec![*value])).collect();
        groups.iter_mut().for_each(|group| group.retain(|value| self.scales[axis].shows(*value)));
        groups
    }
}

impl<'a> Frame<'a> {
    fn new(chart: &'a Chart, top: f64) -> Self {
        let (right, bottom) = (chart.size.0 - 18.0, chart.size.1 - 44.0);
        let y = if chart.rows.is_empty() {
            Axis::covering(chart.scales[1], &chart.values(1), (((bottom - top) / 28.0) as usize).max(5))
        } else {
            Axis::rows(&chart.rows)
        };
        let widest = |axis: &Axis| axis.ticks.iter().map(|(_, text)| width_of(text)).fold(0.0, f64::max);
        let left = (widest(&y) + if chart.labels[1].is_empty() { 18.0 } else { 36.0 }).min(right / 2.0);
        let values = chart.values(0);
        let across =
            |room: f64| Axis::covering(chart.scales[0], &values, (((right - left) / room) as usize).max(3));
        let x = across((widest(&across(44.0)) + 10.0).max(44.0));
        Self { chart, axes: [x, y], left, right, top, bottom }
    }

    fn x(&self, value: f64) -> f64 {
        self.left + (self.right - self.left) * self.axes[0].place(value)
    }

    fn y(&self, value: f64) -> f64 {
        self.bottom - (self.bottom - self.top) * self.axes[1].place(value)
    }

    /// A line across the area, at a value of one axis.
    fn rule(&self, axis: usize, value: f64) -> String {
        match axis {
            0 => path([(self.x(value), self.top), (self.x(value), self.bottom)]),
            _ => path([(self.left, self.y(value)), (self.right, self.y(value))]),
        }
    }

    fn axes(&self) -> String {
        let Self { chart, axes: [x, y], left, right, top, bottom } = self;
        let grid: String = (0..2)
            .flat_map(|axis| self.axes[axis].ticks.iter().map(move |(value, _)| self.rule(axis, *value)))
            .collect();
        let mut svg = stroke(&grid, "#e8eaed", "");
        svg += &stroke(&path([(*left, *top), (*left, *bottom), (*right, *bottom)]), MUTED, "");
        svg.extend(x.ticks.iter().map(|(value, text)| label(self.x(*value), bottom + 16.0, "middle", text)));
        svg.extend(y.ticks.iter().map(|(value, text)| label(left - 6.0, self.y(*value) + 4.0, "end", text)));
        svg += &label((left + right) / 2.0, bottom + 34.0, "middle", &x.caption(&chart.labels[0]));
        let upright = label(-(top + bottom) / 2.0, 20.0, "middle", &y.caption(&chart.labels[1]));
        svg += &format!("<g transform=\"rotate(-90)\">{upright}</g>\n");
        for (value, _) in
            chart.references.iter().filter(|(value, _)| chart.scales[chart.measured()].shows(*value))
        {
            svg += &stroke(&self.rule(chart.measured(), *value), MUTED, DASHES);
        }
        svg
    }

    /// A series' errors, which go under every series, and the series itself.
    fn series(&self, pen: &Pen<'_>) -> (String, String) {
        let series = pen.series;
        let moved = |at: usize, side: f64| {
            let ((x, y), shift) = (series.points[at], side * series.error(at));
            if self.chart.measured() == 0 {
                (self.x(x + shift), self.y(y))
            } else {
                (self.x(x), self.y(y + shift))
            }
        };
        let (mut under, mut over) = (String::new(), String::new());
        let all: Vec<usize> = (0..series.points.len()).collect();
        for run in all.split(|at| !self.chart.shows(series.points[*at])) {
            let side = |side: f64| run.iter().map(move |at| moved(*at, side));
            let joined = series.line && run.len() > 1;
            if run.iter().any(|at| series.error(*at) > 0.0) {
                under += &if joined {
                    let (outline, opacity) =
                        (path(side(1.0).chain(side(-1.0).rev())), if series.faint { 0.05 } else { 0.2 });
                    format!("<path d=\"{outline}z\" fill=\"{}\" fill-opacity=\"{opacity}\"/>\n", pen.color())
                } else {
                    let bars: String = side(-1.0).zip(side(1.0)).map(|(from, to)| path([from, to])).collect();
                    stroke(&bars, pen.color(), " stroke-width=\"1.4\"")
                };
            }
            over.extend(joined.then(|| pen.line(side(0.0))));
            if series.markers || !joined {
                over.extend(side(0.0).map(|point| pen.marker(point)));
            }
        }
        (under, over)
    }
}

/// What the bands or bars are, if there are any.
fn note_on_errors(chart: &Chart, y: f64) -> String {
    let has_errors = |series: &&Series| (0..series.points.len()).any(|at| series.error(at) > 0.0);
    let Some(series) = chart.series.iter().find(has_errors).filter(|_| !chart.errors_are.is_empty()) else {
        return String::new();
    };
    let text = format!("{}: ± {}", if series.line { "Bands" } else { "Bars" }, chart.errors_are);
    format!("<g fill=\"{MUTED}\" font-size=\"11\">{}</g>\n", label(12.0, y, "start", &text))
}

pub(super) fn chart(chart: &Chart) -> String {
    let title = heading(&chart.title);
    if chart.is_blank() {
        let reason = label(chart.size.0 / 2.0, 64.0, "middle", &chart.absent);
        return format!("{title}<g fill=\"{MUTED}\">{reason}</g>\n");
    }
    let (legend, top) = legend(chart);
    let note = note_on_errors(chart, top + 1.0);
    let frame = Frame::new(chart, if note.is_empty() { top } else { top + 12.0 });
    let (under, over): (String, String) = pens(chart).map(|pen| frame.series(&pen)).unzip();
    [title, legend, note, frame.axes(), under, over].concat()
}
