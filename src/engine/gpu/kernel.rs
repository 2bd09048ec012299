//! One leg on a device: upload, short dispatches with one always queued ahead, download.
//!
//! A driver can drop any of these and report success. So all that is uploaded bears the leg's stamp,
//! the shader works only where the stamps agree, and the host takes only results that bear it and
//! have counted all their steps.

use super::device::Device;
use super::guard::without_panic;
use super::source::{Program, WORKGROUP};
use super::{Gpu, Limits};
use crate::engine::packed::layout::Batch;
use crate::engine::packed::{BLOCK, Kernel, Variant, table::Table};
use crate::error::{Error, Result};
use bytemuck::{Pod, Zeroable};
use std::collections::HashMap;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, mpsc};
use std::time::Instant;
use wgpu::BufferUsages;

/// Seconds a dispatch. Desktop drivers reset a device that is busy for about two.
const DISPATCH_SECONDS: f64 = 0.06;
/// Lavapipe silently leaves all loops after 65,535 passes.
const MOST_LOOP_PASSES: u32 = 60_000;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Dispatch {
    pub lanes: u32,
    pub steps: u32,
    pub stamp: f32,
}

/// The steps a dispatch that take about [`DISPATCH_SECONDS`] with a full batch.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pace {
    pub steps: u32,
    lanes: usize,
}

impl Pace {
    pub const CAUTIOUS: Self = Self { steps: 2 * BLOCK, lanes: usize::MAX };

    /// More lanes than were timed get fewer steps.
    pub fn steps_for(&self, lanes: usize) -> u32 {
        let steps = f64::from(self.steps) * (self.lanes as f64 / lanes as f64).min(1.0);
        (steps as u32 / BLOCK).max(1) * BLOCK
    }

    /// Learns from a dispatch: shrinks at once, and grows by at most a factor of two.
    pub fn observe(&mut self, steps: u32, lanes: usize, seconds: f64) {
        let fitting = f64::from(steps) * DISPATCH_SECONDS / seconds.max(1e-6);
        let most = 2 * self.steps_for(lanes).min(crate::engine::LONGEST_LEG);
        *self = Self { steps: (fitting as u32).clamp(BLOCK, most), lanes };
    }
}

struct Buffers {
    /// In the order of their bindings.
    bound: [wgpu::Buffer; 5],
    download: wgpu::Buffer,
    group: wgpu::BindGroup,
}

impl Buffers {
    fn new(device: &Device, contents: &[&[u8]; 5]) -> Self {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST | BufferUsages::COPY_SRC;
        let bound = contents.map(|bytes| device.buffer(bytes.len() as u64, usage));
        let download =
            device.buffer(bound[4].size(), BufferUsages::MAP_READ | BufferUsages::COPY_DST);
        let entries: Vec<_> = (0..)
            .zip(&bound)
            .map(|(binding, buffer)| wgpu::BindGroupEntry {
                binding,
                resource: buffer.as_entire_binding(),
            })
            .collect();
        let group = device.handle.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &device.layout,
            entries: &entries,
        });
        Self { bound, download, group }
    }

    fn hold(&self, contents: &[&[u8]; 5]) -> bool {
        self.bound.iter().zip(contents).all(|(buffer, bytes)| buffer.size() >= bytes.len() as u64)
    }
}

pub(super) struct GpuKernel {
    gpu: Arc<Gpu>,
    device: Arc<Device>,
    limits: Limits,
    one_system: bool,
    buffers: Option<Buffers>,
    paces: HashMap<Program, Pace>,
}

impl GpuKernel {
    pub fn new(gpu: Arc<Gpu>, device: Arc<Device>, limits: Limits, one_system: bool) -> Self {
        Self { gpu, device, limits, one_system, buffers: None, paces: HashMap::new() }
    }

    fn run_leg(
        &mut self,
        program: Program,
        table: &Table,
        batch: &mut Batch,
        stop: &AtomicBool,
    ) -> Result<()> {
        let device = &*self.device;
        let queue = device.queue()?;
        let pipeline = device.pipeline(program, || self.gpu.source(&program));
        let mut dispatch = Dispatch { lanes: batch.lanes as u32, steps: 0, stamp: batch.stamp };
        let cubics = [table.cubics.as_flattened(), &[batch.stamp; 4]].concat();
        let slope_products = [&table.slope_products[..], &[batch.stamp]].concat();
        let contents: [&[u8]; 5] = [
            bytemuck::bytes_of(&dispatch),
            bytemuck::cast_slice(&cubics),
            bytemuck::cast_slice(&slope_products),
            bytemuck::cast_slice(&batch.inputs),
            bytemuck::cast_slice(&batch.states),
        ];
        let kept = self.buffers.take().filter(|buffers| buffers.hold(&contents));
        let buffers =
            &*self.buffers.insert(kept.unwrap_or_else(|| Buffers::new(device, &contents)));
        device.check()?;
        for (buffer, bytes) in buffers.bound.iter().zip(contents) {
            queue.write_buffer(buffer, 0, bytes);
        }

        let most_steps = (MOST_LOOP_PASSES / program.loop_passes()).min(self.limits.steps);
        let most_steps = (most_steps / BLOCK).max(1) * BLOCK;
        let pace = self.paces.entry(program).or_insert(Pace::CAUTIOUS);
        let mut left = (0..batch.lanes).map(|lane| batch.leg(lane).steps as u32).max().unwrap_or(0);
        let (mut running, mut clock) = (None, Instant::now());
        while left > 0 || running.is_some() {
            let mut queued = None;
            if left > 0 {
                dispatch.steps = pace.steps_for(batch.lanes).min(most_steps);
                let steps = dispatch.steps.min(left);
                left -= steps;
                #[cfg(test)]
                self.gpu.sabotage.before_dispatch(device, &mut dispatch);
                queue.write_buffer(&buffers.bound[0], 0, bytemuck::bytes_of(&dispatch));
                let mut encoder = device.handle.create_command_encoder(&Default::default());
                let mut pass = encoder.begin_compute_pass(&Default::default());
                pass.set_pipeline(&pipeline);
                pass.set_bind_group(0, &buffers.group, &[]);
                pass.dispatch_workgroups(batch.lanes.div_ceil(WORKGROUP) as u32, 1, 1);
                drop(pass);
                if left == 0 {
                    let bytes = size_of_val(&batch.states[..]) as u64;
                    encoder.copy_buffer_to_buffer(
                        &buffers.bound[4],
                        0,
                        &buffers.download,
                        0,
                        bytes,
                    );
                }
                let submission = queue.submit([encoder.finish()]);
                device.check()?;
                queued = Some((
                    submission.ok_or_else(|| Error::failure("the device refused the work"))?,
                    steps,
                ));
            }
            if let Some((submission, steps)) = std::mem::replace(&mut running, queued) {
                device.wait_for(&submission, stop)?;
                // A leg's short last dispatch would time mostly the overhead.
                if 2 * steps >= pace.steps_for(batch.lanes) {
                    pace.observe(steps, batch.lanes, clock.elapsed().as_secs_f64());
                }
                clock = Instant::now();
            }
        }
        if dispatch.steps == 0 {
            Ok(())
        } else {
            download(device, &buffers.download, &mut batch.states, stop)
        }
    }
}

fn download(
    device: &Device,
    buffer: &wgpu::Buffer,
    words: &mut [f32],
    stop: &AtomicBool,
) -> Result<()> {
    let failed = |cause: &dyn std::fmt::Display| {
        Error::failure(format!("cannot read the results back: {cause}"))
    };
    let slice = buffer.slice(..size_of_val(words) as u64);
    let (sender, mapped) = mpsc::channel();
    slice.map_async(wgpu::MapMode::Read, move |result| drop(sender.send(result)));
    // Another thread's poll may be the one that calls back.
    device.wait(stop, |time| {
        device.handle.poll(wgpu::PollType::Poll).map_err(|error| failed(&error))?;
        let answer = mapped.recv_timeout(time / 100).ok();
        answer.transpose().map(|mapped| mapped.is_some()).map_err(|error| failed(&error))
    })?;
    let view = slice.get_mapped_range().map_err(|error| failed(&error))?;
    bytemuck::cast_slice_mut(words).copy_from_slice(&view);
    drop(view);
    buffer.unmap();
    Ok(())
}

impl Kernel for GpuKernel {
    fn capacity(&self) -> usize {
        self.limits.lanes
    }

    fn padded_modes(&self, variant: &Variant) -> usize {
        variant.modes
    }

    fn run(
        &mut self,
        variant: &Variant,
        table: &Table,
        batch: &mut Batch,
        stop: &AtomicBool,
    ) -> Result<()> {
        let shared_device = self.one_system && batch.has_one_device();
        let program = Program { variant: *variant, cells: table.cells, shared_device };
        without_panic(|| self.run_leg(program, table, batch, stop)).inspect_err(|error| {
            if !error.is_cancelled() {
                self.device.condemn(error);
            }
        })
    }
}
