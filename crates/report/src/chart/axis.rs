use crate::text::significant;

/// How an axis spaces its values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    /// Evenly.
    Linear,
    /// By their logarithm. Values that are not positive are left out.
    Log,
    /// Linear if the series are alike in size. Otherwise logarithmic on both sides of a linear part at zero.
    Wide,
}

/// Sizes are held to this range, so that no span or power of ten overflows or vanishes.
const HUGE: f64 = 1e300;
const TINY: f64 = 1e-290;

#[derive(Debug, Clone, Copy)]
enum Map {
    Linear,
    Log,
    /// Linear up to about this size.
    Symmetric(f64),
}

impl Map {
    fn apply(self, value: f64) -> f64 {
        let value = value.clamp(-HUGE, HUGE);
        match self {
            Self::Linear => value,
            Self::Log => value.max(TINY).log10(),
            Self::Symmetric(knee) => (1.0 + value.abs() / knee).log10().copysign(value),
        }
    }
}

impl Scale {
    pub(super) fn shows(self, value: f64) -> bool {
        value.is_finite() && (self != Self::Log || value > 0.0)
    }
}

pub(super) struct Axis {
    map: Map,
    /// The ends, after the map.
    low: f64,
    high: f64,
    pub(super) ticks: Vec<(f64, String)>,
}

impl Axis {
    /// An axis that covers `groups`, which holds each series' values, with at most about `most` ticks.
    pub(super) fn covering(scale: Scale, groups: &[Vec<f64>], most: usize) -> Self {
        let values = || groups.iter().flatten().map(|value| value.clamp(-HUGE, HUGE));
        let map = match scale {
            Scale::Linear => Map::Linear,
            Scale::Log => Map::Log,
            Scale::Wide => wide(groups),
        };
        let (least, greatest) = extent(values());
        let (mut low, mut high) = (map.apply(least), map.apply(greatest));
        let margin = match (high - low, map) {
            (span, _) if span > (1e-9 * high.abs()).max(TINY) => 0.04 * span,
            (_, Map::Linear) if high.abs() > TINY => 0.1 * high.abs(),
            _ => 0.9,
        };
        (low, high) = (low - margin, high + margin);
        let ticks = match map {
            Map::Linear => even_ticks(low, high, most, values().all(|value| value.fract() == 0.0)),
            Map::Log => log_ticks(low, high, most),
            Map::Symmetric(knee) => symmetric_ticks(knee, low, high, most),
        };
        let mut axis = Self { map, low, high, ticks };
        axis.ticks.retain(|(value, _)| (low..=high).contains(&map.apply(*value)));
        axis
    }

    /// Named rows at 0, 1, ... from the top.
    pub(super) fn rows(names: &[String]) -> Self {
        let ticks = names.iter().enumerate().map(|(row, name)| (row as f64, name.clone())).collect();
        Self { map: Map::Linear, low: names.len() as f64 - 0.5, high: -0.5, ticks }
    }

    /// Where `value` lies, from 0 to 1.
    pub(super) fn place(&self, value: f64) -> f64 {
        ((self.map.apply(value) - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    pub(super) fn caption(&self, label: &str) -> String {
        if let Map::Symmetric(_) = self.map { format!("{label} (signed log)") } else { label.into() }
    }
}

fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((HUGE, -HUGE), |(low, high), value| (low.min(value), high.max(value)))
}

fn wide(groups: &[Vec<f64>]) -> Map {
    let size = |group: &Vec<f64>| extent(group.iter().map(|value| value.abs().min(HUGE))).1;
    let (least, greatest) = extent(groups.iter().map(size).filter(|size| *size > TINY));
    if greatest < 30.0 * least {
        return Map::Linear;
    }
    Map::Symmetric(10f64.powf(least.max(greatest * 1e-15).log10().floor() - 1.0))
}

/// The text of a tick, in the unit that suits `size`.
fn tick(value: f64, size: f64) -> (f64, String) {
    let text = match size {
        _ if value == 0.0 => "0".into(),
        1e3..1e6 => significant(value / 1e3, 12) + "k",
        1e6..1e9 => significant(value / 1e6, 12) + "M",
        _ => significant(value, 12),
    };
    (value, if value < 0.0 { text.replacen('-', "−", 1) } else { text })
}

fn even_ticks(low: f64, high: f64, most: usize, whole: bool) -> Vec<(f64, String)> {
    let rough = (high - low) / most as f64;
    let power = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0].iter().map(|m| m * power).find(|step| *step >= rough).unwrap_or(10.0 * power);
    let step = if whole { step.max(1.0) } else { step };
    let size = if step < 1e3 && high.abs() < 1e6 { 1.0 } else { low.abs().max(high.abs()) };
    ((low / step).ceil() as i64..=(high / step).floor() as i64).map(|i| tick(i as f64 * step, size)).collect()
}

fn decade(mantissa: i32, exponent: i32) -> (f64, String) {
    let value: f64 = format!("{mantissa}e{exponent}").parse().unwrap_or(0.0);
    tick(value, value.abs())
}

fn log_ticks(low: f64, high: f64, most: usize) -> Vec<(f64, String)> {
    let span = high - low;
    if span < 0.9 {
        return even_ticks(10f64.powf(low), 10f64.powf(high), most, false);
    }
    let stride = (span / most as f64).ceil() as i32;
    let mantissas: &[i32] = if 3.0 * span <= most as f64 + 1.0 || span < 2.0 { &[1, 2, 5] } else { &[1] };
    let exponents = (low.floor() as i32..=high.ceil() as i32).filter(|exponent| exponent % stride == 0);
    exponents.flat_map(|exponent| mantissas.iter().map(move |mantissa| decade(*mantissa, exponent))).collect()
}

fn symmetric_ticks(knee: f64, low: f64, high: f64, most: usize) -> Vec<(f64, String)> {
    let (first, stride) = (knee.log10().round() as i32, ((high - low) / most as f64).ceil() as i32);
    let exponents = (1..=most as i32 + 1).map(|i| first + i * stride).filter(|exponent| *exponent <= 300);
    exponents
        .flat_map(|exponent| [decade(1, exponent), decade(-1, exponent)])
        .chain([tick(0.0, 0.0)])
        .collect()
}
