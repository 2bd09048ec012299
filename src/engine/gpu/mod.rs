//! The f32 step as a WGSL compute shader, one instance in each invocation.

mod adapters;
mod device;
mod kernel;
mod source;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use adapters::Adapter;

use super::packed::layout::{TILE, input_words};
use super::packed::{BLOCK, Packed};
use super::{Engine, Job, LONGEST_LEG};
use crate::error::{Error, Result};
use crate::model::MAX_MODES;
use device::Device;
use kernel::GpuKernel;
use source::{Program, WORKGROUP};
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex, Once, PoisonError};

/// Faults in a row after which a device is given up.
const ATTEMPTS: u32 = 3;
/// Faults in a whole run after which it is.
const MOST_FAULTS: u32 = 20;

/// The largest work that a device is given at once.
#[derive(Clone, Copy, Debug)]
struct Limits {
    /// Of a batch.
    lanes: usize,
    /// Of a dispatch.
    steps: u32,
}

/// An adapter in use. Its engines share one device, so that the host prepares one batch while the
/// device computes another.
pub(crate) struct Gpu {
    pub adapter: Adapter,
    device: Mutex<Arc<Device>>,
    #[cfg(test)]
    pub sabotage: tests::Sabotage,
}

impl Gpu {
    pub fn open(adapter: &Adapter) -> Result<Arc<Self>> {
        let device = without_panic(|| Device::open(adapter))
            .map_err(|error| error.within(adapter.name()))?;
        Ok(Arc::new(Self {
            adapter: adapter.clone(),
            device: Mutex::new(Arc::new(device)),
            #[cfg(test)]
            sabotage: tests::Sabotage::default(),
        }))
    }

    /// On a card, two warps for each scheduler of the largest ones.
    pub fn full_batch(&self) -> usize {
        if self.adapter.is_software() { 1024 } else { 32_768 }
    }

    /// `one_system` tells whether every job will have the same system. It picks the program, and so
    /// must follow from the config alone, never from what a batch happens to hold.
    pub fn engine(self: &Arc<Self>, one_system: bool) -> Box<dyn Engine> {
        let limits = self.adapter.handle.limits();
        let lane_bytes = (input_words(MAX_MODES) * size_of::<f32>()) as u64;
        let fitting =
            limits.max_storage_buffer_binding_size.min(limits.max_buffer_size) / lane_bytes;
        let lanes = (fitting as usize)
            .min(limits.max_compute_workgroups_per_dimension as usize * WORKGROUP)
            .min(self.full_batch());
        let limits = Limits { lanes: (lanes / TILE).max(1) * TILE, steps: LONGEST_LEG };
        Box::new(GpuEngine {
            gpu: self.clone(),
            one_system,
            limits,
            working: None,
            faults: 0,
            mended: Vec::new(),
        })
    }

    /// The device, opened anew if it has had a fault.
    fn sound_device(&self) -> Result<Arc<Device>> {
        let mut device = self.device.lock().unwrap_or_else(PoisonError::into_inner);
        if device.check().is_err() {
            *device = Arc::new(without_panic(|| Device::open(&self.adapter))?);
        }
        Ok(device.clone())
    }

    fn source(&self, program: &Program) -> String {
        let source = program.source();
        #[cfg(test)]
        let source = self.sabotage.edit(source);
        source
    }
}

/// Meets a fault with a new device, smaller batches and shorter dispatches.
struct GpuEngine {
    gpu: Arc<Gpu>,
    one_system: bool,
    limits: Limits,
    working: Option<(Arc<Device>, Packed<GpuKernel>)>,
    faults: u32,
    mended: Vec<String>,
}

impl GpuEngine {
    fn attempt(&mut self, jobs: &mut [Job]) -> Result<()> {
        let (device, mut packed) = match self.working.take() {
            Some(working) => working,
            None => {
                let device = self.gpu.sound_device()?;
                (
                    device.clone(),
                    Packed::new(GpuKernel::new(
                        self.gpu.clone(),
                        device,
                        self.limits,
                        self.one_system,
                    )),
                )
            }
        };
        packed.advance(jobs).inspect_err(|error| device.condemn(error))?;
        self.working = Some((device, packed));
        Ok(())
    }
}

impl Engine for GpuEngine {
    fn capacity(&self) -> usize {
        self.limits.lanes
    }

    fn advance(&mut self, jobs: &mut [Job]) -> Result<()> {
        let mut attempts = 1;
        while let Err(error) = self.attempt(jobs) {
            let error = error.within(self.gpu.adapter.name());
            self.faults += 1;
            if attempts == ATTEMPTS || self.faults == MOST_FAULTS {
                return Err(error);
            }
            attempts += 1;
            self.mended.push(format!("{error}; trying again with less work at a time"));
            self.limits.lanes = (self.limits.lanes / 4).next_multiple_of(TILE);
            self.limits.steps = (self.limits.steps / 16).max(BLOCK);
        }
        Ok(())
    }

    fn mended_faults(&mut self) -> Vec<String> {
        std::mem::take(&mut self.mended)
    }
}

/// wgpu reports some driver faults by panicking. Within `work`, such a panic is a quiet error.
fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static EXPECTED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !EXPECTED.get() {
                report(info);
            }
        }));
    });
    EXPECTED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    EXPECTED.set(false);
    outcome.unwrap_or_else(|payload| {
        let text = payload
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(payload.downcast_ref::<&str>().copied());
        Err(Error::failure(format!(
            "the driver failed: {}",
            text.unwrap_or("no reason given").trim()
        )))
    })
}
