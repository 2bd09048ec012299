//! Asks for memory ahead of its use. The instances of a GPU's batch are far larger than the processor's caches, so most
//! of the host's time for a leg would go into waiting for them (docs/validation.md).

/// How many instances ahead a loop asks. It is a judgement: their work should outlast one access to the memory.
pub(crate) const AHEAD: usize = 4;

/// Begins to load a value into the cache, on x86-64.
#[inline(always)]
pub(crate) fn prefetch<T>(value: &T) {
    const CACHE_LINE: usize = 64;
    let start = std::ptr::from_ref(value).cast::<i8>();
    for offset in (0..size_of::<T>()).step_by(CACHE_LINE).chain([size_of::<T>() - 1]) {
        prefetch_line(start.wrapping_add(offset));
    }
}

#[cfg(target_arch = "x86_64")]
#[expect(
    unsafe_code,
    reason = "the intrinsic has no safe form outside a function with target features"
)]
#[inline(always)]
fn prefetch_line(address: *const i8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: Every x86-64 processor has SSE, and a prefetch neither faults nor changes any value.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address) }
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn prefetch_line(_: *const i8) {}
