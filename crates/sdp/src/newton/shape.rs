//! The sizes of a problem, and where its matrices are kept.

use super::lanes::Lanes;
use std::ops::{Deref, DerefMut};

/// The numbers of states and inputs, known at compile time or not.
pub(super) trait Shape: Copy + Send + 'static {
    const FIXED: bool;
    /// Room for a matrix with no more rows and columns than that.
    type Matrix<T: Lanes>: DerefMut<Target = [T]> + Send;

    fn get(self) -> (usize, usize);
    fn matrix<T: Lanes>(zero: T, entries: usize) -> Self::Matrix<T>;
}

/// The most entries of a matrix in a [`Fixed`] shape.
pub(super) const FIXED_ENTRIES: usize = 16;

/// Entries kept in place, so that the compiler knows their bounds, and that they overlap no others.
pub(super) struct Inline<T>([T; FIXED_ENTRIES]);

impl<T> Deref for Inline<T> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> DerefMut for Inline<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

#[derive(Clone, Copy)]
pub(super) struct Fixed<const D: usize, const K: usize>;

impl<const D: usize, const K: usize> Shape for Fixed<D, K> {
    const FIXED: bool = true;
    type Matrix<T: Lanes> = Inline<T>;

    #[inline(always)]
    fn get(self) -> (usize, usize) {
        (D, K)
    }
    // Inlined in every constructor, it takes seconds to compile.
    #[inline(never)]
    fn matrix<T: Lanes>(zero: T, _: usize) -> Inline<T> {
        Inline([zero; FIXED_ENTRIES])
    }
}

#[derive(Clone, Copy)]
pub(super) struct Free(pub(super) (usize, usize));

impl Shape for Free {
    const FIXED: bool = false;
    type Matrix<T: Lanes> = Vec<T>;

    #[inline(always)]
    fn get(self) -> (usize, usize) {
        self.0
    }
    fn matrix<T: Lanes>(zero: T, entries: usize) -> Vec<T> {
        vec![zero; entries]
    }
}
