//! One trajectory, and beside it that of the pinned slider if the config asks for it.

mod lead_in;
mod recorder;

use super::comparison::compare;
use super::hardware::Workload;
use super::session::{Settings, deliver};
use crate::analysis::samples::Samples;
use crate::analysis::simulation::{Extras, Simulation};
use crate::config::{Builder, Key, Scenario, Setup, limits};
use crate::engine::Hardware;
use crate::ensemble::{Shard, Work};
use crate::error::Result;
use crate::memory;
use crate::monitor::{Monitor, Topic};
use crate::present::simulation::arrays::{Run, sample_width};
use crate::present::simulation::config_warnings;
use crate::store::{Command, Destination, Identity, Manifest, RunFolder};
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
    let shrink = "raise output.every or lower run.duration";
    limits::check("bytes of output", bytes, limits::OUTPUT_BYTES, shrink)?;
    // The library hands out a copy of the samples that it keeps.
    if settings.destination.is_none() { memory::require(2.0 * bytes, shrink) } else { Ok(()) }
}

/// `scenario` has no axes. With a folder, the samples go there as they come, and the result lacks them.
pub(crate) fn simulate(
    scenario: &Scenario,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Simulation> {
    monitor.warn_of(scenario);
    config_warnings(scenario).into_iter().for_each(|warning| monitor.warn(Topic::Config, warning));
    let setup = scenario.single();
    check_size(&setup, scenario.values.get(Key::Every), settings)?;
    let mut hardware = Workload::new(scenario, &setup).open(&settings.request, monitor)?;
    let comparison = compare(scenario, settings, monitor)?;
    let backend = hardware.backend();
    let run = Identity { command: Command::Simulate, scenario, shard: Shard::WHOLE, backend };
    let begin = |destination: &Destination| {
        destination.begin(&run, &Manifest::on(&run, &hardware), monitor)
    };
    let mut folder = settings.destination.as_ref().map(begin).transpose()?;

    // A trajectory does not resume, so it begins anew if its GPU fails.
    let mut simulation = loop {
        match compute(scenario, &hardware, settings.extras, folder.as_mut(), monitor) {
            Ok(simulation) => break simulation,
            Err(error) if !hardware.has_failed(0) => return Err(error),
            Err(error) => hardware.give_up(0, error, settings.request.fallback()?, monitor)?,
        }
    };
    simulation.comparison = comparison;
    deliver(&simulation, folder.as_mut(), settings, monitor)?;
    Ok(simulation)
}

/// Runs the trajectory and its twin on the first device.
fn compute(
    scenario: &Scenario,
    hardware: &Hardware,
    extras: Extras,
    folder: Option<&mut RunFolder>,
    monitor: &Monitor,
) -> Result<Simulation> {
    let (clock, mut engine) = (Instant::now(), hardware.engine(0, true));
    let every = scenario.values.get(Key::Every) as u64;
    let mut recording = Recording { engine: &mut *engine, every, folder, csv: extras.csv, monitor };
    let has_twin = scenario.values.flag(Key::ComparePinned);
    let follow = || recording.follow(scenario.single(), Run::Configured);
    let course = monitor.take_share(if has_twin { 0.5 } else { 1.0 }, follow)?;
    let twin = || Builder::new(scenario).pinned_at_mid_span(&scenario.values);
    let pinned = has_twin.then(|| recording.follow(twin(), Run::PinnedTwin)).transpose()?;

    let mut work = Work { compute_seconds: clock.elapsed().as_secs_f64(), ..Work::default() };
    let device = work.place_of(&hardware.device_names()[0], hardware.backend().name());
    [&course].into_iter().chain(&pinned).for_each(|course| work.count_in(device, &course.outcome));
    hardware.report(monitor);
    Ok(Simulation::analyse(scenario, extras, course, pinned, work, monitor.log().cross_checks))
}
