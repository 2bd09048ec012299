//! From what the user asks for to the engines that do the work.

use super::gpu::{Adapter, Gpu};
use super::simd::SimdLevel;
use super::{Engine, Reference};
use crate::config::{Key, Scenario};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use std::sync::Arc;

pub(crate) const MOST_THREADS: usize = 4096;

/// Which engine computes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one and the ensemble can fill it, else the CPU.
    #[default]
    Auto,
    /// The f32 compute shader, on a software adapter if there is no other.
    Gpu,
    /// The f32 SIMD engine.
    Cpu,
    /// The plain f64 engine.
    Reference,
}

impl Backend {
    pub(crate) const ALL: &[Self] = &[Self::Auto, Self::Gpu, Self::Cpu, Self::Reference];

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|backend| backend.name() == name)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Gpu => "gpu",
            Self::Cpu => "cpu",
            Self::Reference => "reference",
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    pub backend: Backend,
    /// All cores if absent.
    pub threads: Option<usize>,
    /// See [`Adapter::select`]. The best adapter if empty.
    pub devices: Vec<String>,
    pub simd: Option<String>,
}

#[derive(Clone)]
pub(crate) enum Hardware {
    Reference { threads: usize },
    Cpu { level: SimdLevel, threads: usize },
    Gpus(Vec<Arc<Gpu>>),
}

impl Request {
    /// The same, but under `auto` the reference engine for a scenario that no other can run.
    pub fn able_to(&self, scenario: &Scenario) -> Self {
        if self.backend == Backend::Auto && scenario.reference_only_key().is_some() {
            return Self { backend: Backend::Reference, devices: Vec::new(), ..self.clone() };
        }
        self.clone()
    }

    pub fn threads(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    /// The adapters that `--device` names, or without it all.
    pub fn every_adapter(&self) -> Result<Vec<Adapter>> {
        let all = Adapter::all();
        if self.devices.is_empty() { Ok(all) } else { Adapter::select(&all, &self.devices) }
    }

    pub fn cpu(&self) -> Result<Hardware> {
        Ok(Hardware::Cpu {
            level: SimdLevel::choose(self.simd.as_deref())?,
            threads: self.threads(),
        })
    }

    /// What takes over when the GPUs fail.
    pub fn fallback(&self) -> Result<Option<Hardware>> {
        (self.backend == Backend::Auto).then(|| self.cpu()).transpose()
    }

    /// Below so many instances, `auto` prefers the CPU. A GPU steps each instance several times
    /// slower than a SIMD lane does, and wins only by numbers.
    pub fn least_for_gpu(&self) -> usize {
        (128 * self.threads()).clamp(1024, 16_384)
    }

    /// Why `auto` leaves this work to the CPU, if it does.
    pub fn reason_for_cpu(
        &self,
        best_is_software: Option<bool>,
        instances: usize,
    ) -> Option<String> {
        match best_is_software {
            None => Some("no GPU was found".to_owned()),
            Some(true) => Some("the only adapter is a software driver".to_owned()),
            Some(false) => (instances < self.least_for_gpu() && self.devices.is_empty())
                .then(|| format!("{instances} instances are too few to fill a GPU")),
        }
    }

    /// Opens what is to compute `instances` instances of `scenario`.
    pub fn open(
        &self,
        scenario: &Scenario,
        instances: usize,
        monitor: &Monitor,
    ) -> Result<Hardware> {
        let cpu = self.cpu()?;
        if !self.devices.is_empty() && matches!(self.backend, Backend::Cpu | Backend::Reference) {
            return Err(Error::input(format!(
                "--device picks a GPU, but the backend is {}; add --backend gpu",
                self.backend.name()
            )));
        }
        if self.backend == Backend::Reference {
            return Ok(Hardware::Reference { threads: self.threads() });
        }
        if let Some(key) = scenario.reference_only_key() {
            return Err(Error::input(format!(
                "{}: only the reference engine has this; remove it, or add --backend reference",
                key.name()
            )));
        }
        if self.backend == Backend::Cpu {
            return Ok(cpu);
        }

        let mut adapters = self.every_adapter()?;
        if self.devices.is_empty() {
            adapters.truncate(1);
        }
        let open_all = |adapters: &[Adapter]| -> Result<Hardware> {
            adapters.iter().map(Gpu::open).collect::<Result<_>>().map(Hardware::Gpus)
        };
        if self.backend == Backend::Gpu {
            if adapters.is_empty() {
                return Err(Error::failure(
                    "no GPU adapter was found; install a Vulkan, Metal or Direct3D 12 driver, or use --backend cpu",
                ));
            }
            if let Some(software) = adapters.iter().find(|adapter| adapter.is_software()) {
                monitor.note(format!(
                    "{} is a software adapter: it runs the shader on the CPU, slower than --backend cpu",
                    software.name()
                ));
            }
            return open_all(&adapters);
        }
        let reason =
            self.reason_for_cpu(adapters.iter().map(Adapter::is_software).min(), instances);
        adapters.retain(|adapter| !adapter.is_software());
        let opened =
            reason.map_or_else(|| open_all(&adapters).map_err(|error| error.to_string()), Err);
        Ok(opened.unwrap_or_else(|reason| {
            monitor.note(format!("using the CPU, because {reason}"));
            cpu
        }))
    }
}

impl Scenario {
    /// A key in use that the f32 engines do not have.
    pub(crate) fn reference_only_key(&self) -> Option<Key> {
        let tolerance = self.values.given(Key::Tolerance).is_some() || self.varies(Key::Tolerance);
        tolerance
            .then_some(Key::Tolerance)
            .or((self.values.count(Key::Method) != 0).then_some(Key::Method))
    }
}

impl Hardware {
    pub fn backend(&self) -> Backend {
        match self {
            Self::Reference { .. } => Backend::Reference,
            Self::Cpu { .. } => Backend::Cpu,
            Self::Gpus(_) => Backend::Gpu,
        }
    }

    pub fn device_names(&self) -> Vec<String> {
        match self {
            Self::Reference { .. } => vec!["reference (f64)".to_owned()],
            Self::Cpu { level, .. } => vec![format!("cpu ({})", level.name)],
            Self::Gpus(gpus) => {
                let number = |place: usize| {
                    if gpus.len() > 1 { format!(" #{place}") } else { String::new() }
                };
                gpus.iter()
                    .enumerate()
                    .map(|(place, gpu)| gpu.adapter.name() + &number(place))
                    .collect()
            }
        }
    }

    /// An engine on the device with this place in [`Self::device_names`]. For `one_system`, see
    /// [`Gpu::engine`].
    pub fn engine(&self, device: usize, one_system: bool) -> Box<dyn Engine> {
        match self {
            Self::Reference { .. } => Box::new(Reference),
            Self::Cpu { level, .. } => level.engine(),
            Self::Gpus(gpus) => gpus[device].engine(one_system),
        }
    }

    /// The device of each worker thread, for so many instances. A GPU gets up to three, which
    /// prepare batches while another's runs. It runs one batch at a time, and a small one takes as
    /// long as a large one, so a further worker comes only with half a batch of its own.
    pub fn workers(&self, instances: usize) -> Vec<usize> {
        match self {
            Self::Reference { threads } | Self::Cpu { threads, .. } => {
                vec![0; instances.clamp(1, *threads)]
            }
            Self::Gpus(gpus) => {
                let count = |gpu: &Gpu| (2 * instances / gpus.len() / gpu.full_batch()).clamp(1, 3);
                gpus.iter().enumerate().flat_map(|(device, gpu)| vec![device; count(gpu)]).collect()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn auto_takes_a_hardware_gpu_for_large_ensembles_only() {
        let request = Request { threads: Some(8), ..Request::default() };
        assert_eq!(request.reason_for_cpu(Some(false), 8384), None);
        assert!(request.reason_for_cpu(Some(false), 500).unwrap().contains("too few"));
        assert!(request.reason_for_cpu(Some(true), 1_000_000).unwrap().contains("software"));
    }
}
