//! From what the user asks for to the hardware that runs a set of instances.

use crate::config::Scenario;
use crate::engine::gpu::{Adapter, Gpu, Survey};
use crate::engine::{Backend, Hardware, Request};
use crate::ensemble::{Instances, steps_per_second, try_out};
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Topic};
use std::time::Duration;

/// About the steps a second of one CPU thread.
const THREAD_RATE: f64 = 6e7;
/// Work that takes the CPU fewer seconds than this is not worth a measurement.
const SMALL_JOB: f64 = 4.0;
const MEASUREMENT: Duration = Duration::from_millis(300);

/// Why `auto` takes no GPU whatever the work, if it does not.
pub(crate) fn no_hardware(survey: &Survey) -> Option<String> {
    let plain = if survey.adapters.is_empty() {
        "no GPU was found"
    } else {
        "the only adapter is a software driver"
    };
    let is_none = survey.adapters.iter().all(Adapter::is_software);
    is_none.then(|| {
        survey.hidden.clone().or(survey.missing_driver.clone()).unwrap_or(plain.to_owned())
    })
}

/// The work that hardware is chosen for.
pub(crate) struct Demand<'a> {
    pub scenario: &'a Scenario,
    /// None for a single trajectory.
    pub instances: Option<&'a dyn Instances>,
    /// How many such sets will run.
    pub times: usize,
    /// What an unfinished run of the same work was begun on.
    pub begun_on: Option<Backend>,
}

impl<'a> Demand<'a> {
    pub fn new(scenario: &'a Scenario, instances: Option<&'a dyn Instances>) -> Self {
        Self { scenario, instances, times: 1, begun_on: None }
    }

    /// Why it is not worth a measurement, if it is not. A GPU steps each instance several times
    /// slower than a SIMD lane does, and wins only by numbers.
    fn too_small(&self, threads: usize) -> Option<String> {
        let Some(instances) = self.instances else {
            return Some("one trajectory cannot fill a GPU".to_owned());
        };
        let count = instances.width();
        if count < (128 * threads).clamp(512, 16_384) {
            return Some(format!("{count} instances at a time are too few to fill a GPU"));
        }
        let needed = if instances.runs_ahead() { count } else { instances.owned_count() };
        let seconds =
            instances.mean_steps() * (needed * self.times) as f64 / (THREAD_RATE * threads as f64);
        (seconds < SMALL_JOB).then(|| "the job is too small to wait for a GPU".to_owned())
    }

    pub fn open(&self, request: &Request, monitor: &Monitor) -> Result<Hardware> {
        let cpu = request.cpu()?;
        request.admits(self.scenario)?;
        match request.backend {
            Backend::Reference => return Ok(Hardware::Reference { threads: request.threads() }),
            Backend::Cpu => return Ok(cpu),
            _ => {}
        }
        let survey = Survey::take();
        let adapters = survey.select(&request.devices)?;
        if request.backend == Backend::Gpu {
            if adapters.is_empty() {
                let why = survey.hidden.or(survey.missing_driver);
                let why = why.as_deref().unwrap_or("install a Vulkan, Metal or Direct3D 12 driver");
                return Err(Error::failure(format!(
                    "no GPU adapter was found: {why}; or use --backend cpu"
                )));
            }
            let gpus = self.open_gpus(request, &adapters, monitor)?;
            if let Some(name) = gpus.software_name() {
                let why = survey
                    .hidden
                    .or(survey.missing_driver)
                    .map_or(String::new(), |why| format!("; {why}"));
                monitor.note(format!("{name} is a software adapter: it runs the shader on the CPU, slower than --backend cpu{why}"));
            }
            return Ok(gpus);
        }
        match self.auto(request, &survey, adapters, &cpu, monitor) {
            Ok((gpus, why)) => {
                monitor.note(format!("using {}, because {why}", gpus.device_names().join(" + ")));
                Ok(gpus)
            }
            Err(why) if why.is_cancelled() => Err(why),
            Err(why) => {
                monitor.note(format!("using the CPU, because {why}"));
                Ok(cpu)
            }
        }
    }

    /// The GPUs and why they are taken, or why none is.
    fn auto(
        &self,
        request: &Request,
        survey: &Survey,
        mut adapters: Vec<Adapter>,
        cpu: &Hardware,
        monitor: &Monitor,
    ) -> Result<(Hardware, String)> {
        let declined = |why: Option<String>| why.map_or(Ok(()), |why| Err(Error::failure(why)));
        let is_named = request.devices.iter().any(|wish| !wish.trim().eq_ignore_ascii_case("all"));
        let given = match self.begun_on {
            Some(Backend::Gpu) if !adapters.is_empty() => Some("this run was begun on a GPU"),
            Some(Backend::Cpu) if request.devices.is_empty() => {
                return Err(Error::failure("this run was begun on it"));
            }
            _ => is_named.then_some("--device names it"),
        };
        if let Some(why) = given {
            return Ok((self.open_gpus(request, &adapters, monitor)?, why.to_owned()));
        }
        declined(no_hardware(survey))?;
        adapters.retain(|adapter| !adapter.is_software());
        let Some(instances) = self.instances.filter(|_| request.devices.is_empty()) else {
            declined(self.too_small(request.threads()).filter(|_| request.devices.is_empty()))?;
            return Ok((
                self.open_gpus(request, &adapters, monitor)?,
                "--device asks for it".to_owned(),
            ));
        };
        declined(self.too_small(request.threads()))?;

        let gpus = self.open_gpus(request, &adapters, monitor)?;
        let rate =
            |hardware| steps_per_second(instances, hardware, MEASUREMENT, monitor.cancel_flag());
        let (on_cpu, on_gpu) = (rate(cpu)?, rate(&gpus)?);
        let measured = format!(
            "on this job the GPU was measured at {on_gpu:.1e} steps/s and the CPU at {on_cpu:.1e}"
        );
        if on_gpu > on_cpu { Ok((gpus, measured)) } else { Err(Error::failure(measured)) }
    }

    /// Those of the adapters that `--device` names which open, or without it the first that takes
    /// the work.
    fn open_gpus(
        &self,
        request: &Request,
        adapters: &[Adapter],
        monitor: &Monitor,
    ) -> Result<Hardware> {
        let mut gpus = Vec::new();
        for (place, adapter) in adapters.iter().enumerate() {
            let is_last = place + 1 == adapters.len();
            let opened = Gpu::open(adapter).and_then(|gpu| match self.instances {
                Some(instances) if request.devices.is_empty() && !is_last => {
                    let alone = Hardware::Gpus(vec![gpu.clone()]);
                    try_out(instances, &alone, monitor.cancel_flag()).map(|()| gpu)
                }
                _ => Ok(gpu),
            });
            match opened {
                Ok(gpu) => gpus.push(gpu),
                Err(error) if error.is_cancelled() || (is_last && gpus.is_empty()) => {
                    return Err(error);
                }
                Err(error) => monitor.warn(Topic::Run, format!("{error}; going on without it")),
            }
            if request.devices.is_empty() && !gpus.is_empty() {
                break;
            }
        }
        Ok(Hardware::Gpus(gpus))
    }
}
