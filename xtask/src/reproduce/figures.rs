//! The paper's figures. Each point is a run with that horizon, and bands reach two standard errors.

use super::experiment::{Point, TABLE_I};
use super::tables::end;
use dolqr_report::{Chart, Scale, Series, side_by_side};

const HORIZON: &str = "horizon T (bands: 2 standard errors)";
const NETWORK_NAMES: [&str; 3] = ["A: 2 neighbours", "B: 6 neighbours", "C: complete"];
/// More markers than this would hide their line.
const MOST_MARKERS: usize = 20;

fn curve(name: &str, points: &[Point], value: impl Fn(&Point) -> [Option<f64>; 2]) -> Series {
    let means = points.iter().map(|point| (point.horizon as f64, value(point)[0].unwrap_or(f64::NAN)));
    Series::line(name, means).errors(points.iter().map(|point| 2.0 * value(point)[1].unwrap_or(0.0)))
}

fn marked(series: Series, points: &[Point]) -> Series {
    if points.len() <= MOST_MARKERS { series.markers() } else { series }
}

/// Every agent's regret on network A and their mean, over `divisor`.
fn agents(mut chart: Chart, points: &[Point], divisor: fn(&Point) -> u64) -> Chart {
    let agents = points.first().map_or(0, |point| point.runs[0].summary.agents);
    for agent in 0..agents {
        let name = if agent == 0 { format!("{agents} agents") } else { String::new() };
        let own =
            curve(&name, points, |point| end(&point.runs[0].curves.agent_regret[agent], divisor(point)));
        chart = chart.series(own.color(5).faint());
    }
    let mean = curve("mean", points, |point| end(&point.runs[0].curves.regret, divisor(point)));
    chart.series(marked(mean, points).color(0))
}

pub(super) fn individual(points: &[Point]) -> Chart {
    agents(Chart::new("Individual regret", HORIZON, "regret").reference(0.0, ""), points, |_| 1)
}

pub(super) fn averaged(points: &[Point]) -> Chart {
    let paper = Series::points("paper's table", TABLE_I.map(|(horizon, mean, _)| (horizon as f64, mean)));
    agents(Chart::new("Averaged regret", HORIZON, "regret per step"), points, |point| point.horizon)
        .series(paper.errors(TABLE_I.map(|(.., stderr)| 2.0 * stderr)).color(1))
}

fn gaps(points: &[Point]) -> Chart {
    // The shortest horizons end before the network has had any effect.
    let points = &points[points.iter().take_while(|point| point.is_used_up()).count()..];
    // The gaps fall like 1 / T, but a logarithmic axis would hide one of the wrong sign.
    let positive =
        |point: &Point| (0..2).all(|network| point.gap(network, 2).is_some_and(|gap| gap.mean > 0.0));
    let scale = if points.iter().all(positive) { Scale::Log } else { Scale::Linear };
    let chart = Chart::new("Networks, paired by trial", HORIZON, "difference in regret per step");
    ["A − C", "B − C"].into_iter().enumerate().fold(
        chart.y_scale(scale).reference(0.0, ""),
        |chart, (network, name)| {
            let gap =
                |point: &Point| point.gap(network, 2).map_or([None; 2], |gap| [Some(gap.mean), gap.stderr]);
            chart.series(marked(curve(name, points, gap), points))
        },
    )
}

pub(super) fn networks(points: &[Point]) -> String {
    let mut chart = Chart::new("Networks A, B and C", HORIZON, "regret per step");
    for (network, name) in NETWORK_NAMES.into_iter().enumerate() {
        let series = curve(name, points, |point| end(&point.runs[network].curves.regret, point.horizon));
        chart = chart.series(if network == 2 { series.dashed() } else { series });
    }
    side_by_side(&[chart, gaps(points)])
}

/// The three findings in one row, as wide as a README.
pub(super) fn overview(points: &[Point]) -> String {
    side_by_side(&[individual(points), averaged(points), gaps(points)].map(|chart| chart.size(330, 290)))
}
