//! The loops of a plant's step, for one plant or for several copies side by side.

/// A number, or one for each copy. Nothing is fused, so that every processor gives the same bits.
pub(crate) trait Number: Copy {
    fn splat(value: f64) -> Self;
    /// `self + left * right`.
    fn plus(self, left: Self, right: Self) -> Self;
}

impl Number for f64 {
    #[inline(always)]
    fn splat(value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn plus(self, left: Self, right: Self) -> Self {
        self + left * right
    }
}

impl Number for [f64; 4] {
    #[inline(always)]
    fn splat(value: f64) -> Self {
        [value; 4]
    }
    #[inline(always)]
    fn plus(self, left: Self, right: Self) -> Self {
        std::array::from_fn(|lane| self[lane].plus(left[lane], right[lane]))
    }
}

/// `out += matrix * vector`, from the matrix's entries.
#[inline(always)]
pub(crate) fn add_columns<N: Number>(out: &mut [N], entries: &[f64], vector: &[N]) {
    for (column, value) in entries[..out.len() * vector.len()].chunks_exact(out.len()).zip(vector) {
        for (out, entry) in out.iter_mut().zip(column) {
            *out = out.plus(N::splat(*entry), *value);
        }
    }
}

/// `vector' * matrix * vector`, likewise.
#[inline(always)]
pub(crate) fn form<N: Number>(entries: &[f64], vector: &[N]) -> N {
    let (size, mut sum) = (vector.len(), N::splat(0.0));
    for (column, value) in entries[..size * size].chunks_exact(size).zip(vector) {
        let mut part = N::splat(0.0);
        for (entry, other) in column.iter().zip(vector) {
            part = part.plus(N::splat(*entry), *other);
        }
        sum = sum.plus(*value, part);
    }
    sum
}
