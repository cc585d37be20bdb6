//! Householder's reduction and the implicit QR method (Golub and Van Loan, section 8.3), for small matrices.
//!
//! It scales the matrix once, where faer guards each rotation against overflow, and pads the columns to whole vectors.

use dolqr_core::dense::{dot, widest};

type Quad = [f64; 4];

/// After scaling, nothing below this matters, and the squares of what does are normal numbers.
const NEGLIGIBLE: f64 = 1e-100;

pub(super) struct Small {
    size: usize,
    /// By columns. What is left to reduce, and before it the reflectors, of length `sqrt 2` or zero.
    work: Vec<Quad>,
    basis: Vec<Quad>,
    image: Vec<Quad>,
    diagonal: Vec<f64>,
    /// Entry `i` is between `i` and `i + 1`.
    beside: Vec<f64>,
    order: Vec<usize>,
}

#[inline(always)]
fn add_scaled(out: &mut [Quad], scale: f64, values: &[Quad]) {
    for (out, value) in out.iter_mut().zip(values) {
        *out = std::array::from_fn(|i| out[i] + scale * value[i]);
    }
}

impl Small {
    pub(super) fn new(size: usize) -> Self {
        let quads = |columns: usize| vec![[0.0; 4]; columns * size.div_ceil(4)];
        let (diagonal, beside) = (vec![0.0; size], vec![0.0; size]);
        Self {
            size,
            work: quads(size),
            basis: quads(size),
            image: quads(1),
            diagonal,
            beside,
            order: (0..size).collect(),
        }
    }

    /// The eigenvalues come in ascending order. False if the matrix is zero or not finite, or the method stalls.
    pub(super) fn decompose(&mut self, matrix: &[f64], values: &mut [f64], vectors: &mut [f64]) -> bool {
        let (size, height) = (self.size, self.image.len());
        let norm = dot(matrix, matrix).sqrt();
        if !norm.is_normal() {
            return false;
        }
        let shrink = norm.recip();
        for (out, column) in self.work.chunks_exact_mut(height).zip(matrix.chunks_exact(size)) {
            out.as_flattened_mut().iter_mut().zip(column).for_each(|(out, value)| *out = value * shrink);
        }
        let converged = widest(
            #[inline(always)]
            || {
                self.reduce();
                self.form_basis();
                self.diagonalize()
            },
        );
        let Self { order, diagonal, basis, .. } = self;
        order.sort_unstable_by(|a, b| diagonal[*a].total_cmp(&diagonal[*b]).then(a.cmp(b)));
        for ((value, vector), at) in values.iter_mut().zip(vectors.chunks_exact_mut(size)).zip(&*order) {
            *value = diagonal[*at] * norm;
            vector.copy_from_slice(&basis[at * height..].as_flattened()[..size]);
        }
        converged
    }

    /// Finds the tridiagonal form.
    #[inline(always)]
    fn reduce(&mut self) {
        let height = self.image.len();
        for j in 0..self.size {
            let (column, rest) = self.work[j * height..].split_at_mut(height);
            let entries = column.as_flattened_mut();
            self.diagonal[j] = entries[j];
            let top = j / 4;
            entries[4 * top..=j].fill(0.0);
            if j + 1 == self.size {
                break;
            }
            let (first, length) =
                (entries[j + 1], dot(column[top..].as_flattened(), column[top..].as_flattened()).sqrt());
            let scale =
                if length > NEGLIGIBLE { (length * (length + first.abs())).sqrt().recip() } else { 0.0 };
            self.beside[j] = -length.copysign(first);
            column.as_flattened_mut()[j + 1] -= self.beside[j];
            let (reflector, image) = (&mut column[top..], &mut self.image[top..]);
            reflector.iter_mut().for_each(|quad| *quad = quad.map(|value| value * scale));
            let later = j + 1 - 4 * top;
            image.fill([0.0; 4]);
            for (other, weight) in rest.chunks_exact(height).zip(&reflector.as_flattened()[later..]) {
                add_scaled(image, *weight, &other[top..]);
            }
            add_scaled(image, -0.5 * dot(image.as_flattened(), reflector.as_flattened()), reflector);
            let weights = reflector.as_flattened()[later..].iter().zip(&image.as_flattened()[later..]);
            for (other, (of_image, of_reflector)) in rest.chunks_exact_mut(height).zip(weights) {
                for ((out, a), b) in other[top..].iter_mut().zip(&*image).zip(&*reflector) {
                    *out = std::array::from_fn(|i| out[i] - (of_image * a[i] + of_reflector * b[i]));
                }
            }
        }
    }

    /// Multiplies the reflectors together, from the last.
    #[inline(always)]
    fn form_basis(&mut self) {
        let height = self.image.len();
        self.basis.fill([0.0; 4]);
        for j in (0..self.size).rev() {
            let (top, (own, rest)) = (j / 4, self.basis[j * height..].split_at_mut(height));
            let reflector = &self.work[j * height..][top..height];
            for column in rest.chunks_exact_mut(height) {
                let overlap = dot(column[top..].as_flattened(), reflector.as_flattened());
                add_scaled(&mut column[top..], -overlap, reflector);
            }
            own.as_flattened_mut()[j] = 1.0;
        }
    }

    /// Chases bulges down the last unreduced block, with Wilkinson's shift, until none is left.
    #[inline(always)]
    fn diagonalize(&mut self) -> bool {
        let Self { diagonal, beside, basis, .. } = self;
        let (height, mut last) = (self.image.len(), self.size - 1);
        let is_small = |value: f64| value.abs() <= 0.25 * f64::EPSILON;
        for _ in 0..30 * self.size {
            while last > 0 && is_small(beside[last - 1]) {
                last -= 1;
            }
            if last == 0 {
                return true;
            }
            let first = beside[..last].iter().rposition(|value| is_small(*value)).map_or(0, |at| at + 1);
            let (gap, square) = (0.5 * (diagonal[last - 1] - diagonal[last]), beside[last - 1].powi(2));
            let shift = diagonal[last] - square / (gap + (gap * gap + square).sqrt().copysign(gap));
            // The rotation of `i` and `i + 1` folds `bulge` into `kept`.
            let (mut kept, mut bulge) = (diagonal[first] - shift, beside[first]);
            let (mut upper, mut between) = (diagonal[first], beside[first]);
            for i in first..last {
                let squared = kept * kept + bulge * bulge;
                if squared < NEGLIGIBLE * NEGLIGIBLE {
                    return false;
                }
                // The root and the division do not wait for each other.
                let (length, inverse) = (squared.sqrt(), squared.recip());
                let (cos, sin) = (kept * inverse * length, bulge * inverse * length);
                if i > first {
                    beside[i - 1] = length;
                }
                let (lower, next) = (diagonal[i + 1], if i + 1 < last { beside[i + 1] } else { 0.0 });
                let turn = (bulge * (lower - upper) + 2.0 * kept * between) * inverse;
                diagonal[i] = upper + bulge * turn;
                (upper, kept, bulge, between) =
                    (lower - bulge * turn, kept * turn - between, sin * next, cos * next);
                let (left, right) = basis[i * height..(i + 2) * height].split_at_mut(height);
                for (left, right) in left.iter_mut().zip(right) {
                    let (a, b) = (*left, *right);
                    *left = std::array::from_fn(|row| cos * a[row] + sin * b[row]);
                    *right = std::array::from_fn(|row| cos * b[row] - sin * a[row]);
                }
            }
            (diagonal[last], beside[last - 1]) = (upper, kept);
        }
        false
    }
}
