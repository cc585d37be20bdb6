//! What a chart shows. `axis` places values, and `draw` writes the SVG.

mod axis;
mod draw;

pub use axis::Scale;
pub(crate) use draw::{INK, PALETTE, document, heading, label};

/// The width and height of a chart, unless it is given others.
pub(crate) const SIZE: (f64, f64) = (460.0, 320.0);

/// One curve or set of points. A point that its axes cannot show leaves a gap.
#[derive(Debug, Clone)]
pub struct Series {
    name: String,
    points: Vec<(f64, f64)>,
    errors: Vec<f64>,
    color: Option<usize>,
    line: bool,
    markers: bool,
    dashed: bool,
    faint: bool,
    thin: bool,
}

impl Series {
    /// A line through `(x, y)` points. With an empty name it stays out of the legend.
    pub fn line(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            name: name.into(),
            points: points.into_iter().collect(),
            errors: Vec::new(),
            color: None,
            line: true,
            markers: false,
            dashed: false,
            faint: false,
            thin: false,
        }
    }

    /// Markers with no line.
    pub fn points(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { line: false, markers: true, ..Self::line(name, points) }
    }

    /// How far each point's error reaches to either side: a band around a line, or bars on points.
    #[must_use]
    pub fn errors(self, half_widths: impl IntoIterator<Item = f64>) -> Self {
        let usable = |error: f64| if error.is_finite() { error.abs() } else { 0.0 };
        Self { errors: half_widths.into_iter().map(usable).collect(), ..self }
    }

    /// Marks each point.
    #[must_use]
    pub fn markers(self) -> Self {
        Self { markers: true, ..self }
    }

    /// Dashes the line.
    #[must_use]
    pub fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }

    /// Draws it thin and pale, as one of many.
    #[must_use]
    pub fn faint(self) -> Self {
        Self { faint: true, ..self }
    }

    /// Draws it thin, as a line of many points needs.
    pub(crate) fn thin(self) -> Self {
        Self { thin: true, ..self }
    }

    /// Picks the colour and marker by number. The default is the series' place in its chart.
    #[must_use]
    pub fn color(self, number: usize) -> Self {
        Self { color: Some(number), ..self }
    }

    fn error(&self, point: usize) -> f64 {
        self.errors.get(point).copied().unwrap_or(0.0)
    }
}

/// Series on a pair of axes, in colours that colour-blind readers can tell apart, on white.
#[derive(Debug, Clone)]
pub struct Chart {
    title: String,
    labels: [String; 2],
    scales: [Scale; 2],
    series: Vec<Series>,
    references: Vec<(f64, String)>,
    rows: Vec<String>,
    size: (f64, f64),
    absent: String,
    errors_are: String,
}

impl Chart {
    /// An empty chart with linear axes.
    pub fn new(title: impl Into<String>, x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            labels: [x_label.into(), y_label.into()],
            scales: [Scale::Linear; 2],
            series: Vec::new(),
            references: Vec::new(),
            rows: Vec::new(),
            size: SIZE,
            absent: "No data".into(),
            errors_are: String::new(),
        }
    }

    /// Sets the horizontal scale.
    #[must_use]
    pub fn x_scale(self, scale: Scale) -> Self {
        Self { scales: [scale, self.scales[1]], ..self }
    }

    /// Sets the vertical scale.
    #[must_use]
    pub fn y_scale(self, scale: Scale) -> Self {
        Self { scales: [self.scales[0], scale], ..self }
    }

    /// Adds a series, on top of the earlier ones.
    #[must_use]
    pub fn series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Adds a dashed horizontal line at `value`. With an empty name it stays out of the legend.
    #[must_use]
    pub fn reference(mut self, value: f64, name: impl Into<String>) -> Self {
        self.references.push((value, name.into()));
        self
    }

    /// Sets the size in pixels, which is at least 240 by 200. The default is 460 by 320.
    #[must_use]
    pub fn size(self, width: u32, height: u32) -> Self {
        Self { size: (width.max(240).into(), height.max(200).into()), ..self }
    }

    /// Says what the series' [errors](Series::errors) are, such as "2 standard errors". It is shown if any is drawn.
    #[must_use]
    pub fn errors_are(self, meaning: impl Into<String>) -> Self {
        Self { errors_are: meaning.into(), ..self }
    }

    /// Names the rows `y = 0, 1, ...` from the top. Errors and references then apply to `x`.
    pub(crate) fn rows(self, rows: Vec<String>) -> Self {
        Self { size: (self.size.0, self.size.1.max(90.0 + 18.0 * rows.len() as f64)), rows, ..self }
    }

    /// What to say in place of the plot if it has no points.
    pub(crate) fn absent(self, reason: &str) -> Self {
        Self { absent: reason.into(), ..self }
    }

    /// An SVG image, to stand alone or inside HTML.
    pub fn to_svg(&self) -> String {
        side_by_side(std::slice::from_ref(self))
    }
}

/// One SVG image with the charts in a row.
pub fn side_by_side(charts: &[Chart]) -> String {
    let (mut body, mut width, mut height) = (String::new(), 0.0, 0.0);
    for chart in charts {
        body += &format!("<g transform=\"translate({width} 0)\">\n{}</g>\n", draw::chart(chart));
        (width, height) = (width + chart.size.0, chart.height().max(height));
    }
    let titles: Vec<_> = charts.iter().map(|chart| chart.title.as_str()).collect();
    document((width, height), &titles.join("; "), &body)
}
