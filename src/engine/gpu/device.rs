//! An open device, with its compiled programs and its errors as values.

use super::Adapter;
use super::guard::drop_aside;
use super::source::Program;
use crate::error::{Error, Result};
use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

/// After so long without an answer a device hangs. A dispatch takes a tenth of a second, but the
/// first may wait for a slow compiler.
const PATIENCE: Duration = Duration::from_secs(45);

pub(super) struct Device {
    pub handle: wgpu::Device,
    /// There until the device is dropped.
    queue: Option<wgpu::Queue>,
    pub layout: wgpu::BindGroupLayout,
    pipelines: Mutex<HashMap<Program, wgpu::ComputePipeline>>,
    /// The first error. After it the device is not trusted again.
    fault: Arc<OnceLock<String>>,
    hangs: AtomicBool,
}

impl Drop for Device {
    fn drop(&mut self) {
        drop_aside(self.queue.take());
    }
}

impl Device {
    pub fn open(adapter: &Adapter) -> Result<Self> {
        let descriptor = wgpu::DeviceDescriptor {
            required_limits: adapter.handle.limits(),
            ..Default::default()
        };
        let (handle, queue) = pollster::block_on(adapter.handle.request_device(&descriptor))
            .map_err(|error| Error::failure(format!("cannot open the device: {error}")))?;
        let fault = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (fault.clone(), fault.clone());
        handle.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            on_error.get_or_init(|| error.to_string());
        }));
        handle.set_device_lost_callback(move |reason, message| {
            on_loss.get_or_init(|| format!("the device was lost ({reason:?}) {message}"));
        });
        // The shader binds five buffers, and writes only the last: the states.
        let entries = [0, 1, 2, 3, 4].map(|binding| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer {
                ty: wgpu::BufferBindingType::Storage { read_only: binding < 4 },
                has_dynamic_offset: false,
                min_binding_size: None,
            },
            count: None,
        });
        let layout = handle.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: None,
            entries: &entries,
        });
        Ok(Self {
            handle,
            queue: Some(queue),
            layout,
            pipelines: Mutex::default(),
            fault,
            hangs: AtomicBool::new(false),
        })
    }

    pub fn check(&self) -> Result<()> {
        self.fault.get().map_or(Ok(()), |fault| {
            Err(Error::failure(Vec::from_iter(fault.split_whitespace()).join(" ")))
        })
    }

    pub fn hangs(&self) -> bool {
        self.hangs.load(Relaxed)
    }

    pub fn queue(&self) -> Result<&wgpu::Queue> {
        self.check()?;
        self.queue.as_ref().ok_or_else(|| Error::failure("the device is closed"))
    }

    pub fn condemn(&self, error: &Error) {
        self.fault.get_or_init(|| error.to_string());
    }

    /// The pipeline of `program`, compiled from `source()` on first use.
    pub fn pipeline(
        &self,
        program: Program,
        source: impl FnOnce() -> String,
    ) -> wgpu::ComputePipeline {
        let mut pipelines = self.pipelines.lock().unwrap_or_else(PoisonError::into_inner);
        let compile = || {
            let module = self.handle.create_shader_module(wgpu::ShaderModuleDescriptor {
                label: Some("beamslider step"),
                source: wgpu::ShaderSource::Wgsl(source().into()),
            });
            let layout = self.handle.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                bind_group_layouts: &[Some(&self.layout)],
                ..Default::default()
            });
            self.handle.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: None,
                layout: Some(&layout),
                module: &module,
                entry_point: Some("main"),
                compilation_options: Default::default(),
                cache: None,
            })
        };
        pipelines.entry(program).or_insert_with(compile).clone()
    }

    pub fn buffer(&self, bytes: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        self.handle.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: bytes,
            usage,
            mapped_at_creation: false,
        })
    }

    /// Asks `is_done`, which may wait for the time that it is given, until it is, the device hangs
    /// or `stop` is raised.
    pub fn wait(
        &self,
        stop: &AtomicBool,
        mut is_done: impl FnMut(Duration) -> Result<bool>,
    ) -> Result<()> {
        // Counted in tries, so that a suspended job or a sleeping laptop is not taken for a hang.
        let (slice, mut waited) = (Duration::from_millis(100), Duration::ZERO);
        loop {
            let clock = Instant::now();
            let answer = is_done(slice);
            waited += clock.elapsed().min(10 * slice);
            self.check()?;
            if stop.load(Relaxed) {
                return Err(Error::cancelled());
            } else if answer? {
                return Ok(());
            } else if waited > PATIENCE {
                self.hangs.store(true, Relaxed);
                let seconds = PATIENCE.as_secs();
                return Err(Error::failure(format!(
                    "the device hangs: it has not answered for {seconds} s"
                )));
            }
        }
    }

    pub fn wait_for(&self, submission: &wgpu::SubmissionIndex, stop: &AtomicBool) -> Result<()> {
        self.wait(stop, |time| {
            let (submission_index, timeout) = (Some(submission.clone()), Some(time));
            match self.handle.poll(wgpu::PollType::Wait { submission_index, timeout }) {
                Ok(_) => Ok(true),
                Err(wgpu::PollError::Timeout) => Ok(false),
                Err(error) => Err(Error::failure(format!("cannot wait for the device: {error}"))),
            }
        })
    }
}
