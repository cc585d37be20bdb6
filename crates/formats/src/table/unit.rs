//! Units of time.

/// A unit of time. It displays as its symbol.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TimeUnit(pub(super) usize);

/// Each unit's names, with its symbol first, and its nanoseconds.
const UNITS: [(&str, f64); 7] = [
    ("s sec secs second seconds", 1e9),
    ("ms msec msecs millis millisecond milliseconds", 1e6),
    ("us µs μs usec usecs micros microsecond microseconds", 1e3),
    ("ns nsec nsecs nanos nanosec nanosecond nanoseconds", 1.0),
    ("min mins minute minutes", 60e9),
    ("h hr hrs hour hours", 3600e9),
    ("d day days", 86_400e9),
];

impl TimeUnit {
    pub(super) const SECOND: Self = Self(0);
    pub(super) const MICROSECOND: Self = Self(2);
    pub(super) const NANOSECOND: Self = Self(3);
    pub(super) const HOUR: Self = Self(5);

    /// The unit that users call `ns`, `us`, `ms`, `s`, `min`, `h` or `d`, or by its English name.
    pub fn parse(name: &str) -> Option<Self> {
        let name = name.trim_matches(['(', ')', '[', ']', ' ']);
        UNITS
            .iter()
            .position(|(names, _)| names.split(' ').any(|own| own.eq_ignore_ascii_case(name)))
            .map(Self)
    }

    /// The seconds in `amount` of this unit.
    #[doc(hidden)]
    pub fn to_seconds(self, amount: f64) -> f64 {
        let nanoseconds = UNITS[self.0].1;
        if nanoseconds < 1e9 { amount / (1e9 / nanoseconds) } else { amount * (nanoseconds / 1e9) }
    }
}

impl std::fmt::Display for TimeUnit {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(UNITS[self.0].0.split(' ').next().unwrap_or_default())
    }
}
