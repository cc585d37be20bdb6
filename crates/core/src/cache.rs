//! Hints to the processor's cache, for fleets too large to stay in it. Not part of the public interface.

/// A type that can start loading the memory that a step will use.
pub trait Prefetch {
    /// Starts the loads and does not wait for them. It changes no result.
    fn prefetch(&self);
}

/// The values themselves, and not what they point to.
impl<T> Prefetch for [T] {
    #[inline]
    fn prefetch(&self) {
        prefetch_value(self);
    }
}

/// Starts loading the value itself, and not what it points to.
#[inline]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub fn prefetch_value<T: ?Sized>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    if let Some(cpu) = pulp::core_arch::x86::Sse::try_new() {
        const LINE: usize = 64;
        // Further on in a long slice, the processor follows by itself.
        let (start, length) = (std::ptr::from_ref(value).cast::<i8>(), size_of_val(value).min(32 * LINE));
        let lead = start.addr() % LINE;
        for offset in (0..lead + length).step_by(LINE) {
            cpu._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(
                start.wrapping_add(offset).wrapping_sub(lead),
            );
        }
    }
}

impl Prefetch for crate::Matrix {
    #[inline]
    fn prefetch(&self) {
        self.as_slice().prefetch();
    }
}

impl Prefetch for crate::Cost {
    #[inline]
    fn prefetch(&self) {
        self.state().prefetch();
        self.input().prefetch();
    }
}
