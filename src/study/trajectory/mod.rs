//! One trajectory, and beside it that of the pinned slider if the config asks for it.

mod recorder;

use super::hardware::Workload;
use super::session::{Settings, deliver};
use crate::analysis::samples::Samples;
use crate::analysis::simulation::Simulation;
use crate::config::{Builder, Key, Scenario, Setup, limits};
use crate::ensemble::{Shard, Work};
use crate::error::Result;
use crate::monitor::{Monitor, Topic};
use crate::present::simulation::arrays::{Run, sample_width};
use crate::present::simulation::config_warnings;
use crate::store::{Command, Identity, Manifest};
use recorder::Recording;
use std::time::Instant;

/// Refuses a trajectory whose samples would pass the limit on output, in the folder or in memory.
fn check_size(setup: &Setup, every: f64, settings: &Settings) -> Result<()> {
    let bytes_each = match settings.destination {
        Some(_) if settings.extras.csv => 32 * sample_width(&setup.system),
        Some(_) => 8 * sample_width(&setup.system),
        None => 8 * Samples::width(&setup.system),
    };
    let bytes = setup.steps as f64 / every * bytes_each as f64;
    limits::check(
        "bytes of output",
        bytes,
        limits::OUTPUT_BYTES,
        "raise output.every or lower run.duration",
    )
}

/// `scenario` has no axes. With a folder, the samples go there as they come, and the result lacks them.
pub(crate) fn simulate(
    scenario: &Scenario,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Simulation> {
    monitor.warn_of(scenario);
    config_warnings(scenario).into_iter().for_each(|warning| monitor.warn(Topic::Config, warning));
    let hardware = Workload::new(scenario, None).open(&settings.request, monitor)?;
    let (setup, every) = (scenario.single(), scenario.values.get(Key::Every));
    check_size(&setup, every, settings)?;
    let backend = hardware.backend();
    let run = Identity { command: Command::Simulate, scenario, shard: Shard::WHOLE, backend };
    let begin = |destination: &crate::store::Destination| {
        destination.begin(&run, &Manifest::on(&run, &hardware), monitor)
    };
    let mut folder = settings.destination.as_ref().map(begin).transpose()?;

    let (clock, mut engine) = (Instant::now(), hardware.engine(0, !scenario.varies_system()));
    let mut recording = Recording {
        engine: &mut *engine,
        every: every as u64,
        folder: folder.as_mut(),
        csv: settings.extras.csv,
        monitor,
    };
    let course = recording.follow(setup, Run::Configured)?;
    let twin = || Builder::new(scenario).pinned_at_mid_span(&scenario.values);
    let pinned = scenario
        .values
        .flag(Key::ComparePinned)
        .then(|| recording.follow(twin(), Run::PinnedTwin))
        .transpose()?;

    let mut work = Work { compute_seconds: clock.elapsed().as_secs_f64(), ..Work::default() };
    let device = work.place_of(&hardware.device_names()[0], backend.name());
    [&course].into_iter().chain(&pinned).for_each(|course| work.count_in(device, &course.outcome));
    let simulation = Simulation::analyse(scenario, settings.extras, course, pinned, work);
    deliver(&simulation, folder.as_mut(), monitor)?;
    Ok(simulation)
}
