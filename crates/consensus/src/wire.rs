//! The bytes of messages. A message is a list of sections, each with a label and a length, so one of a later release can be skipped.

/// No number in a message is larger, so that products of two stay finite.
const LARGEST: f64 = 1e100;
/// The bytes of a rounded number. With four, rounding would pass for excitation in data that have none.
const WIDTH: usize = 5;

/// What a section holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Label {
    /// What the sender's algorithm has to say, which may be sections too.
    Algorithm = 1,
    /// The sender's part in the shared limit.
    Statement = 2,
    /// The fleet's mean input over the coming steps.
    Load = 3,
    /// The sizes of the sender's plant.
    Shape = 4,
    /// Running sums of the weights of costs.
    Costs = 5,
    /// Sums of products of samples.
    Samples = 6,
}

/// Appends to a message. All is little-endian.
pub struct Writer<'a>(pub &'a mut Vec<u8>);

impl Writer<'_> {
    /// Seven bits in each byte, whose top bit says that more follow (LEB128).
    pub fn count(&mut self, mut count: u64) {
        while count >= 0x80 {
            self.0.push(count as u8 | 0x80);
            count >>= 7;
        }
        self.0.push(count as u8);
    }

    pub fn word(&mut self, word: u32) {
        self.0.extend(word.to_le_bytes());
    }

    /// One byte.
    pub fn flags<const N: usize>(&mut self, flags: [bool; N]) {
        self.0.push(flags.into_iter().rfold(0, |bits, flag| bits << 1 | u8::from(flag)));
    }

    /// Exactly, in groups of eight, each after a byte that says which of them are not zero.
    pub fn sparse(&mut self, values: &[f64]) {
        for group in values.chunks(8) {
            let sent = group.iter().rfold(0, |bits, value| bits << 1 | u8::from(*value != 0.0));
            self.0.push(sent);
            for value in group.iter().take_while(|_| sent != 0).filter(|value| **value != 0.0) {
                self.0.extend_from_slice(&value.to_le_bytes());
            }
        }
    }

    /// To eleven digits of the largest, whatever their unit: a power of two, and each as a whole multiple of that.
    pub fn rounded(&mut self, values: &[f64]) {
        /// A sum with this is rounded to a whole number, whose two's complement is in its low bits.
        const WHOLE: f64 = 1.5 * (1u64 << 52) as f64;
        let largest = values.iter().map(|value| (value.abs().to_bits() >> 52) as i16).fold(64, i16::max);
        let exponent = largest.min(2045) - 1023 - (8 * WIDTH as i16 - 3);
        let (scale, start) = (power_of_two(-exponent), self.0.len() + 2);
        self.0.extend(exponent.to_le_bytes());
        self.0.resize(start + WIDTH * values.len(), 0);
        for (out, value) in self.0[start..].as_chunks_mut::<WIDTH>().0.iter_mut().zip(values) {
            out.copy_from_slice(&(value * scale + WHOLE).to_le_bytes()[..WIDTH]);
        }
    }

    pub fn section(&mut self, label: Label, write: impl FnOnce(&mut Self)) {
        self.0.push(label as u8);
        let start = self.0.len();
        write(self);
        let length = self.0.len() - start;
        self.count(length as u64);
        self.0[start..].rotate_left(length);
    }
}

/// The bytes that [`Writer::rounded`] takes for this many values.
pub const fn rounded_length(values: usize) -> usize {
    2 + WIDTH * values
}

/// For an `exponent` from -1022 to 1023.
pub(crate) fn power_of_two(exponent: i16) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// What is left to read of a message. Each method undoes that of a [`Writer`], and gives `None` for anything else.
#[derive(Debug, Clone, Copy)]
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn take(&mut self, length: usize) -> Option<Self> {
        self.0.split_off(..length).map(Self)
    }

    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.take(N)?.0.try_into().ok()
    }

    /// Below `2^49`, which no sum of counts overflows from.
    pub fn count(&mut self) -> Option<u64> {
        let length = 1 + self.0.iter().take(7).position(|byte| *byte < 0x80)?;
        Some(self.take(length)?.0.iter().rfold(0, |count, byte| count << 7 | u64::from(byte & 0x7f)))
    }

    pub fn size(&mut self) -> Option<usize> {
        self.count()?.try_into().ok()
    }

    pub fn word(&mut self) -> Option<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn flags<const N: usize>(&mut self) -> Option<[bool; N]> {
        self.array().map(|[bits]| std::array::from_fn(|at| bits >> at & 1 == 1))
    }

    pub fn sparse(&mut self, out: &mut [f64]) -> Option<()> {
        out.fill(0.0);
        for group in out.chunks_mut(8) {
            let [sent] = self.array()?;
            for (at, out) in group.iter_mut().enumerate().take_while(|(at, _)| sent >> at != 0) {
                if sent >> at & 1 == 1 {
                    *out = f64::from_le_bytes(self.array()?);
                    are_usable(&[*out])?;
                }
            }
        }
        Some(())
    }

    pub fn rounded(&mut self, out: &mut [f64]) -> Option<()> {
        let exponent =
            Some(i16::from_le_bytes(self.array()?)).filter(|found| (-1022..=1022).contains(found))?;
        let multiples = self.take(WIDTH * out.len())?.0.as_chunks::<WIDTH>().0;
        for (out, bytes) in out.iter_mut().zip(multiples) {
            let mut high = [0; 8];
            high[8 - WIDTH..].copy_from_slice(bytes);
            *out = (i64::from_le_bytes(high) >> (64 - 8 * WIDTH)) as f64 * power_of_two(exponent);
        }
        are_usable(out)
    }

    /// The next section's label and body.
    fn section(&mut self) -> Option<(u8, Self)> {
        let ([label], length) = (self.array()?, self.size()?);
        Some((label, self.take(length)?))
    }

    /// The body of the section with this label.
    pub fn find(mut self, label: Label) -> Option<Self> {
        std::iter::from_fn(|| self.section()).find(|(found, _)| *found == label as u8).map(|(_, body)| body)
    }

    /// Splits off a first section with this label. `None` unless all that is left is whole sections.
    pub fn split(mut self, label: Label) -> Option<(Self, Self)> {
        let ((found, first), mut rest) = (self.section()?, self);
        while !rest.0.is_empty() {
            rest.section()?;
        }
        (found == label as u8).then_some((first, self))
    }
}

fn are_usable(values: &[f64]) -> Option<()> {
    values.iter().fold(true, |all, value| all & (value.abs() <= LARGEST)).then_some(())
}
