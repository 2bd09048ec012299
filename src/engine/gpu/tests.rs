use super::device::Device;
use super::kernel::Dispatch;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};

/// Faults that a test can give a [`super::Gpu`].
#[derive(Default)]
pub(crate) struct Sabotage {
    /// A text in the shader and what takes its place.
    pub replace: OnceLock<(&'static str, &'static str)>,
    /// A fault, and the dispatches that it strikes.
    pub fault: OnceLock<(Fault, std::ops::Range<u32>)>,
    pub dispatches: AtomicU32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    DestroyDevice,
    FailAllocation,
    DoTooLittle,
}

impl Sabotage {
    pub(super) fn edit(&self, source: String) -> String {
        let Some((from, to)) = self.replace.get() else { return source };
        assert!(source.contains(from), "the shader has no `{from}`");
        source.replace(from, to)
    }

    pub(super) fn before_dispatch(&self, device: &Device, dispatch: &mut Dispatch) {
        let number = self.dispatches.fetch_add(1, Ordering::Relaxed);
        match self.fault.get().filter(|(_, struck)| struck.contains(&number)) {
            Some((Fault::DestroyDevice, _)) => device.handle.destroy(),
            Some((Fault::FailAllocation, _)) => {
                drop(device.buffer(1 << 60, wgpu::BufferUsages::STORAGE))
            }
            Some((Fault::DoTooLittle, _)) => dispatch.steps = 0,
            None => {}
        }
    }
}
