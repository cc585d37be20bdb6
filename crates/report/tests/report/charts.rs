use crate::{HOSTILE, text_of};
use dolqr_report::{Chart, Scale, Series, side_by_side};

fn chart(scale: Scale, values: &[f64]) -> Chart {
    let series = |value: &f64| Series::points("", [(0.5, *value)]);
    values.iter().map(series).fold(Chart::new("", "", "").y_scale(scale), Chart::series)
}

/// The vertical axis' labels, each with its height.
fn ticks(svg: &str) -> Vec<(String, f64)> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let labels = document.descendants().filter(|node| node.attribute("text-anchor") == Some("end"));
    labels.map(|node| (node.text().unwrap().into(), node.attribute("y").unwrap().parse().unwrap())).collect()
}

#[test]
fn ticks_are_round_and_points_lie_on_them() {
    for (scale, values, expected) in [
        (Scale::Linear, [0.0, 0.7], "0 0.1 0.2 0.3 0.4 0.5 0.6 0.7"),
        (Scale::Linear, [0.0, 60e3], "0 10k 20k 30k 40k 50k 60k"),
        (Scale::Log, [1e-4, 10.0], "1e-4 0.001 0.01 0.1 1 10"),
        (Scale::Wide, [-1.0, 1e3], "1 −1 10 100 1k 0"),
    ] {
        let svg = chart(scale, &values).to_svg();
        let ticks = ticks(&svg);
        assert_eq!(ticks.iter().map(|tick| tick.0.as_str()).collect::<Vec<_>>().join(" "), expected);
        let top = ticks.iter().map(|tick| tick.1).fold(f64::MAX, f64::min) - 4.0;
        assert!(svg.contains(&format!(" {top:.1}m")), "the larger value's marker is at the top tick");
    }
}

#[test]
fn any_values_give_a_sound_image() {
    let values = [
        0.0,
        1.0,
        1.0 + 1e-15,
        1.0 + 1e-8,
        -3.0,
        5e-324,
        1e-200,
        f64::MAX,
        f64::MIN,
        f64::NAN,
        f64::INFINITY,
    ];
    for scale in [Scale::Linear, Scale::Log, Scale::Wide] {
        for (a, b) in values.iter().flat_map(|a| values.map(|b| (*a, b))) {
            let line = Series::line("", [(a, b), (b, a)]).errors([a, b]);
            let svg = chart(scale, &[a, b]).x_scale(scale).series(line).reference(b, "").size(0, 0).to_svg();
            text_of(&svg);
            assert!(svg.len() < 10_000, "{scale:?} {a} {b}");
        }
    }
}

#[test]
fn names_stay_text() {
    let chart = Chart::new(HOSTILE, HOSTILE, HOSTILE)
        .series(Series::line(HOSTILE, [(0.0, 1.0)]))
        .reference(0.0, HOSTILE);
    assert_eq!(text_of(&side_by_side(&[chart.clone(), chart])).matches("<script>").count(), 10);
}
