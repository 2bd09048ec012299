//! From what the user asks for to the hardware that runs a set of instances.

use super::batch_size;
use crate::config::Scenario;
use crate::engine::gpu::{Adapter, Gpu, Survey};
use crate::engine::{Backend, Hardware, Request};
use crate::ensemble::{Instances, measure_rate, try_out};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::present::cost::Effort;
use crate::present::hardware::{CpuReason, GpuReason, Rates};
use std::sync::Arc;
use std::time::Duration;

/// The steps a second of one CPU thread, roughly and on the low side (docs/validation.md).
const THREAD_RATE: f64 = 6e7;
/// Work that takes the CPU fewer seconds than this is not worth a measurement, which with opening the GPU takes a
/// second or two.
const SMALL_JOB: f64 = 4.0;
/// Work of this many steps is worth the second or two that it takes to size a GPU's batches. The largest cards need an
/// estimated 5 s for it.
const LONG_JOB: f64 = 1e11;
/// A judgement: a few dispatches of a GPU fit in it.
const MEASUREMENT: Duration = Duration::from_millis(300);

/// What `count` of a set's instances would take on some hardware, if none ends early.
pub(super) fn effort(
    instances: &dyn Instances,
    count: usize,
    hardware: &Hardware,
    monitor: &Monitor,
) -> Result<Effort> {
    let trial = Duration::from_millis(500);
    let steps_per_second =
        measure_rate(instances, hardware, trial, monitor.cancel_flag())?.steps_per_second;
    Ok(Effort { steps: instances.mean_steps() * count as f64, steps_per_second })
}

/// What `auto` comes to.
enum Choice {
    Gpus(Hardware, GpuReason),
    Cpu(CpuReason),
}

/// The work that hardware is chosen for.
pub(super) struct Workload<'a> {
    pub scenario: &'a Scenario,
    pub instances: &'a dyn Instances,
    /// How many such sets will run.
    pub times: usize,
    /// What an unfinished run of the same work was begun on.
    pub begun_on: Option<Backend>,
    /// Whether the user is told which hardware is taken, and why.
    pub explains: bool,
}

impl<'a> Workload<'a> {
    pub fn new(scenario: &'a Scenario, instances: &'a dyn Instances) -> Self {
        Self { scenario, instances, times: 1, begun_on: None, explains: true }
    }

    /// About how many steps the work has.
    fn steps(&self) -> f64 {
        let instances = self.instances;
        let needed =
            if instances.runs_ahead() { instances.width() } else { instances.owned_count() };
        instances.mean_steps() * (needed * self.times) as f64
    }

    /// Why the work is not worth a measurement, if it is not. A GPU steps each instance several times
    /// slower than a SIMD lane does, and wins only by numbers.
    fn too_small(&self, threads: usize) -> Option<CpuReason> {
        let (instances, width) = (self.instances, self.instances.width());
        if instances.count() == 1 {
            return Some(CpuReason::OneTrajectory);
        }
        // A judgement that no card has tested yet.
        if width < (128 * threads).clamp(512, 16_384) {
            return Some(CpuReason::TooNarrow(width));
        }
        (self.steps() / (THREAD_RATE * threads as f64) < SMALL_JOB).then_some(CpuReason::TooShort)
    }

    pub fn open(&self, request: &Request, monitor: &Monitor) -> Result<Hardware> {
        let cpu = request.cpu()?;
        request.admits(self.scenario)?;
        match request.backend {
            Backend::Reference => Ok(Hardware::Reference { threads: request.threads() }),
            Backend::Cpu => Ok(cpu),
            Backend::Gpu => self.insist_on_gpus(request, monitor),
            Backend::Auto => {
                let survey = Survey::take();
                let adapters = survey.select(&request.devices)?;
                let is_given_up = |adapter: &Adapter| monitor.has_given_up(&adapter.verdict(None));
                if !adapters.is_empty() && adapters.iter().all(is_given_up) {
                    return Ok(cpu);
                }
                let (name, reason, hardware) =
                    match self.choose(request, survey, adapters, &cpu, monitor) {
                        Ok(Choice::Gpus(gpus, reason)) => {
                            (gpus.device_names().join(" + "), reason.to_string(), gpus)
                        }
                        Ok(Choice::Cpu(reason)) => ("the CPU".to_owned(), reason.to_string(), cpu),
                        Err(error) if error.is_cancelled() => return Err(error),
                        Err(error) => {
                            monitor.go_on(&error, "with the CPU");
                            return Ok(cpu);
                        }
                    };
                if self.explains {
                    monitor.note(format!("using {name}, because {reason}"));
                }
                Ok(hardware)
            }
        }
    }

    fn insist_on_gpus(&self, request: &Request, monitor: &Monitor) -> Result<Hardware> {
        let survey = Survey::take();
        let adapters = survey.select(&request.devices)?;
        if adapters.is_empty() {
            let why = survey.obstacle().unwrap_or("install a Vulkan, Metal or Direct3D 12 driver");
            return Err(Error::failure(format!(
                "no GPU adapter was found: {why}; or use --backend cpu"
            )));
        }
        let gpus = self.open_gpus(request, &adapters, monitor)?;
        if let Some(name) = gpus.software_name().filter(|_| self.explains) {
            let why = survey.obstacle().map_or(String::new(), |why| format!("; {why}"));
            monitor.note(format!("{name} is a software adapter: it runs the shader on the CPU, slower than --backend cpu{why}"));
        }
        Ok(gpus)
    }

    /// An error means that a GPU was wanted and has failed.
    fn choose(
        &self,
        request: &Request,
        survey: Survey,
        mut adapters: Vec<Adapter>,
        cpu: &Hardware,
        monitor: &Monitor,
    ) -> Result<Choice> {
        let gpus_because = |adapters: &[Adapter], reason| {
            Ok(Choice::Gpus(self.open_gpus(request, adapters, monitor)?, reason))
        };
        let is_named = request.devices.iter().any(|wish| !wish.trim().eq_ignore_ascii_case("all"));
        match self.begun_on {
            Some(Backend::Gpu) if !adapters.is_empty() => {
                return gpus_because(&adapters, GpuReason::BegunThere);
            }
            Some(Backend::Cpu) if request.devices.is_empty() => {
                return Ok(Choice::Cpu(CpuReason::BegunThere));
            }
            _ if is_named => return gpus_because(&adapters, GpuReason::Named),
            _ if !survey.has_card() => return Ok(Choice::Cpu(CpuReason::NoCard(survey))),
            _ => adapters.retain(|adapter| !adapter.is_software()),
        }
        if !request.devices.is_empty() {
            return gpus_because(&adapters, GpuReason::AllAskedFor);
        }

        if let Some(reason) = self.too_small(request.threads()) {
            return Ok(Choice::Cpu(reason));
        }
        let gpus = self.open_gpus(request, &adapters, monitor)?;
        let rate = |hardware| {
            measure_rate(self.instances, hardware, MEASUREMENT, monitor.cancel_flag())
                .map(|rate| rate.steps_per_second)
        };
        let rates = Rates { cpu: rate(cpu)?, gpu: rate(&gpus)? };
        Ok(if rates.gpu > rates.cpu {
            Choice::Gpus(gpus, GpuReason::Faster(rates))
        } else {
            Choice::Cpu(CpuReason::Faster(rates))
        })
    }

    /// Opens an adapter, cross-checks the work's kernel on it, and sizes its batches.
    fn open_gpu(
        &self,
        adapter: &Adapter,
        request: &Request,
        monitor: &Monitor,
    ) -> Result<Arc<Gpu>> {
        let gpu = Gpu::open(adapter, request.helper.as_ref())
            .inspect_err(|error| monitor.record(adapter.verdict(Some(error))))?;
        try_out(self.instances, &Hardware::Gpus(vec![gpu.clone()]), monitor)?;
        if self.steps() >= LONG_JOB {
            batch_size::grow(&gpu, self.instances, monitor)?;
        }
        Ok(gpu)
    }

    /// Opens the adapters that `--device` names, and passes over those that fail. Without that flag, it
    /// opens the first adapter that takes the work.
    fn open_gpus(
        &self,
        request: &Request,
        adapters: &[Adapter],
        monitor: &Monitor,
    ) -> Result<Hardware> {
        let (mut gpus, mut failure) = (Vec::new(), None);
        for adapter in
            adapters.iter().filter(|adapter| !monitor.has_given_up(&adapter.verdict(None)))
        {
            if let Some(error) = failure.take() {
                monitor.go_on(&error, "without it");
            }
            match self.open_gpu(adapter, request, monitor) {
                Ok(gpu) => gpus.push(gpu),
                Err(error) if error.is_cancelled() => return Err(error),
                Err(error) => failure = Some(error),
            }
            if request.devices.is_empty() && !gpus.is_empty() {
                break;
            }
        }
        if gpus.is_empty() {
            return Err(failure.unwrap_or_else(|| Error::failure("every GPU has been given up")));
        }
        if let Some(error) = failure {
            monitor.go_on(&error, "without it");
        }
        Ok(Hardware::Gpus(gpus))
    }
}
