//! Readings that a logger wrote, but no sensor took.

use dolqr_formats::{Channel, Reading};

/// A run of equal readings is frozen if a sound sensor would give one so long less often than this.
const CHANCE: f64 = 1e-3;

/// Whether loggers write this value for no reading: all nines, the end of a type's range, or a huge number.
fn is_sentinel(value: f64) -> bool {
    const OTHERS: [f64; 11] = [
        -127.0,
        -999.25,
        -8888.0,
        -7777.0,
        32767.0,
        -32767.0,
        -32768.0,
        65535.0,
        2147483647.0,
        -2147483648.0,
        4294967295.0,
    ];
    let has_only_nines = || value.abs().to_string().bytes().all(|digit| matches!(digit, b'9' | b'.'));
    // A valve may well stand at 99.9%.
    let is_beyond_percent = !(0.0..100.0).contains(&value);
    OTHERS.contains(&value)
        || value.abs() >= 1e20
        || (is_beyond_percent && value.abs().trunc() % 100.0 == 99.0 && has_only_nines())
}

/// Marks as bad the sentinels that lie far outside the other readings.
pub(super) fn sentinels(channel: &mut Channel) {
    let others = || channel.readings.iter().filter_map(Reading::value).filter(|value| !is_sentinel(*value));
    let (low, high) = others().fold((f64::MAX, f64::MIN), |(low, high), own| (low.min(own), high.max(own)));
    let is_far = |value: f64| high > low && (low - value).max(value - high) > 3.0 * (high - low);
    for reading in &mut channel.readings {
        if let Some(value) = reading.value().filter(|value| is_far(*value) && is_sentinel(*value)) {
            let value = if value.abs() < 1e15 { value.to_string() } else { format!("{value:e}") };
            *reading =
                Reading::Bad(format!("`{}` reads {value}, which stands for no reading", channel.name).into());
        }
    }
}

/// Marks as bad the repeats of a state that stopped dead. One that settles stops by its finest steps, and a
/// coarse one repeats all the time. The fit finds the runs that only its model shows to be frozen.
pub(super) fn frozen(channel: &mut Channel) {
    let known =
        channel.readings.iter().enumerate().filter_map(|(row, reading)| Some((row, reading.value()?)));
    let (rows, values): (Vec<usize>, Vec<f64>) = known.unzip();
    let runs: Vec<&[f64]> = values.chunk_by(|one, next| one == next).collect();
    let change =
        |run: usize| if run > 0 && run < runs.len() { (runs[run][0] - runs[run - 1][0]).abs() } else { 0.0 };
    let finest = (1..runs.len()).map(change).fold(f64::INFINITY, f64::min);
    let is_multiple = |run: &usize| (change(*run) / finest - (change(*run) / finest).round()).abs() < 0.1;
    let is_resolution = 2 * (1..runs.len()).filter(is_multiple).count() > runs.len();
    // The share of the runs that go on past one reading is hardly raised by a few long ones.
    let per_reading = dolqr_sysid::rows_per_reading([&values[..]]).map_or(1, |rows| rows.ceil() as usize);
    let repeating = runs.iter().filter(|run| run.len() > per_reading).count();
    let chance = repeating as f64 / runs.len() as f64;
    let mut start = 0;
    for (index, run) in runs.iter().enumerate() {
        let is_unlikely = runs.len() as f64 * chance.powf((run.len() / per_reading) as f64 - 1.0) < CHANCE;
        // A log that starts at rest has no way in, and a delay keeps it there.
        let fades = index > 2 && (1..3).all(|back| change(index - back) > 2.0 * change(index - back + 1));
        let may_rest = index == 0 || (change(index) <= 4.0 * finest && (is_resolution || fades));
        if is_unlikely && !may_rest && chance < 0.25 {
            let cause = format!("`{}` is frozen at {}", channel.name, run[0]);
            for row in &rows[start + per_reading..start + run.len()] {
                channel.readings[*row] = Reading::Bad(cause.as_str().into());
            }
        }
        start += run.len();
    }
}
