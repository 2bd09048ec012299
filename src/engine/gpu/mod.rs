//! The f32 step as a WGSL compute shader, one instance in each invocation.

mod adapters;
mod buffers;
mod device;
mod drivers;
mod guard;
mod kernel;
mod source;
#[cfg(test)]
pub(crate) mod tests;
mod visible;

pub(crate) use adapters::{Adapter, Survey};

use super::packed::batch::TILE;
use super::packed::layout::{Buffer, Layout};
use super::packed::{BLOCK, Packed};
use super::{Engine, Job, LONGEST_LEG};
use crate::error::{Error, Result};
use crate::model::MAX_MODES;
use device::Device;
use guard::without_panic;
use kernel::GpuKernel;
use source::{Program, WORKGROUP};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// Faults in a row after which a device is given up.
const ATTEMPTS: u32 = 3;
/// Faults in a whole run after which a device is given up.
const MOST_FAULTS: u32 = 20;
/// So many tries in a row whose work a sound device has lost count as one fault.
const LOSSES: u32 = 32;

/// The largest work that a device is given at once.
#[derive(Clone, Copy, Debug)]
struct Limits {
    /// The most lanes of a batch.
    lanes: usize,
    /// The most steps of a dispatch.
    steps: u32,
}

/// An adapter in use. Its engines share one device, so that the host prepares one batch while the
/// device computes another.
pub(crate) struct Gpu {
    pub adapter: Adapter,
    /// The open device. There is none between a fault and the reopening.
    device: Mutex<Option<Arc<Device>>>,
    #[cfg(test)]
    pub sabotage: tests::Sabotage,
}

impl Gpu {
    pub fn open(adapter: &Adapter) -> Result<Arc<Self>> {
        let device = without_panic(|| Device::open(adapter))
            .map_err(|error| error.within(adapter.name()))?;
        Ok(Arc::new(Self {
            adapter: adapter.clone(),
            device: Mutex::new(Some(Arc::new(device))),
            #[cfg(test)]
            sabotage: tests::Sabotage::default(),
        }))
    }

    /// The lanes of a full batch. On a card they give two warps to each scheduler of the largest models.
    pub fn full_batch(&self) -> usize {
        if self.adapter.is_software() { 1024 } else { 32_768 }
    }

    /// `one_system` tells whether every job will have the same system. It picks the program, and so
    /// must follow from the config alone, never from what a batch happens to hold.
    pub fn engine(self: &Arc<Self>, one_system: bool) -> Box<dyn Engine> {
        let limits = self.adapter.handle.limits();
        let largest = Layout::new(MAX_MODES, 4);
        let lane_words = largest.words(Buffer::Inputs).max(largest.words(Buffer::States));
        let lane_bytes = (lane_words * size_of::<f32>()) as u64;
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

    /// The device, opened anew if it has had a fault. One that hangs is not tried again.
    fn sound_device(&self) -> Result<Arc<Device>> {
        let mut slot = self.device.lock().unwrap_or_else(PoisonError::into_inner);
        // The old one is let go first, as Direct3D 12 has only one device for an adapter.
        slot.take_if(|device| device.check().is_err() && !device.hangs());
        match &*slot {
            Some(device) => Ok(device.clone()),
            None => Ok(slot
                .insert(Arc::new(without_panic(|| Device::open(&self.adapter.anew()?))?))
                .clone()),
        }
    }

    fn source(&self, program: &Program) -> String {
        let source = program.source();
        #[cfg(test)]
        let source = self.sabotage.edit(source);
        source
    }
}

/// Does lost work again, and meets a fault with a new device, smaller batches and shorter dispatches.
struct GpuEngine {
    gpu: Arc<Gpu>,
    one_system: bool,
    limits: Limits,
    working: Option<(Arc<Device>, Packed<GpuKernel>)>,
    faults: u32,
    mended: Vec<String>,
}

/// Why a leg was not done.
enum Setback {
    /// The device reported nothing, but its results are not those of the work.
    Loss(Error),
    Fault(Error),
    /// A hang, or the caller's order to stop.
    Final(Error),
}

impl GpuEngine {
    fn attempt(&mut self, jobs: &mut [Job], stop: &AtomicBool) -> std::result::Result<(), Setback> {
        let (device, mut packed) = match self.working.take() {
            Some(working) => working,
            None => {
                let device = self.gpu.sound_device().map_err(Setback::Fault)?;
                let kernel =
                    GpuKernel::new(self.gpu.clone(), device.clone(), self.limits, self.one_system);
                (device, Packed::new(kernel))
            }
        };
        match packed.advance_unless(jobs, stop) {
            Ok(()) => self.working = Some((device, packed)),
            Err(error) if error.is_cancelled() || device.hangs() => {
                return Err(Setback::Final(error));
            }
            Err(error) if device.check().is_ok() => return Err(Setback::Loss(error)),
            Err(error) => return Err(Setback::Fault(error)),
        }
        Ok(())
    }
}

impl Engine for GpuEngine {
    fn capacity(&self) -> usize {
        self.limits.lanes
    }

    /// A middling card has about so many lanes.
    fn free_lanes(&self) -> usize {
        self.limits.lanes.min(if self.gpu.adapter.is_software() { WORKGROUP } else { 4096 })
    }

    fn advance_unless(&mut self, jobs: &mut [Job], stop: &AtomicBool) -> Result<()> {
        let (mut faults, mut losses) = (0, 0);
        loop {
            let Err(setback) = self.attempt(jobs, stop) else { return Ok(()) };
            let name = self.gpu.adapter.name();
            let error = match setback {
                Setback::Final(error) if error.is_cancelled() => return Err(error),
                Setback::Final(error) => return Err(error.within(name)),
                Setback::Loss(error) if losses + 1 < LOSSES => {
                    losses += 1;
                    self.mended.push(format!("{}; doing that work again", error.within(name)));
                    continue;
                }
                Setback::Loss(error) | Setback::Fault(error) => error.within(name),
            };
            (faults, losses, self.faults) = (faults + 1, 0, self.faults + 1);
            if faults == ATTEMPTS || self.faults == MOST_FAULTS {
                return Err(error);
            }
            self.mended.push(format!("{error}; trying again with less work at a time"));
            self.limits.lanes = (self.limits.lanes / 4).next_multiple_of(TILE);
            self.limits.steps = (self.limits.steps / 16).max(BLOCK);
            // A driver that has reset needs a moment, and so do the other workers to let go.
            std::thread::sleep(Duration::from_millis(250) * faults);
        }
    }

    fn mended_faults(&mut self) -> Vec<String> {
        std::mem::take(&mut self.mended)
    }
}
