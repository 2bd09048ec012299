//! Asking for memory before it is needed.

/// Has no effect but on speed, and none at all on processors other than x86-64.
#[inline(always)]
pub(super) fn prefetch<T>(value: &T) {
    const LINE: usize = 64;
    let start = std::ptr::from_ref(value).cast::<i8>();
    for _line in (0..size_of::<T>()).step_by(LINE).map(|offset| start.wrapping_add(offset)) {
        #[cfg(target_arch = "x86_64")]
        #[expect(unsafe_code, reason = "a card's trackers take in a leg in 58 ns each, against 83")]
        // SAFETY: the call needs only SSE, which every x86-64 processor has. It reads and writes nothing.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_line);
        }
    }
}
