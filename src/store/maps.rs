//! A map's computed arrays as files, and back.

use super::{Command, Folder, Manifest, npy};
use crate::config::{Key, Scenario};
use crate::ensemble::{Field, Plan, Results, Status, history_step};
use crate::error::{Error, Result};
use ndarray_npy::{ReadableElement, WritableElement};
use std::path::Path;

fn with_last(mut shape: Vec<usize>, last: usize) -> Vec<usize> {
    shape.push(last);
    shape
}

/// Writes one value for each instance of the map: the first repeats as `name`, and all as `name_repeats`.
pub(crate) fn write_map_instances<T: WritableElement + Copy>(
    folder: &mut Folder,
    plan: &Plan,
    name: &str,
    values: &[T],
) -> Result<()> {
    let shape = plan.scenario.shape();
    if plan.repeats == 1 {
        return npy::write(folder, name, &shape, values);
    }
    npy::write(
        folder,
        name,
        &shape,
        &Vec::from_iter(values.iter().copied().step_by(plan.repeats)),
    )?;
    npy::write(folder, &format!("{name}_repeats"), &with_last(shape, plan.repeats), values)
}

/// The same, and any pinned instances as `pinned_name`.
fn write_instances<T: WritableElement + Copy>(
    folder: &mut Folder,
    plan: &Plan,
    name: &str,
    values: &[T],
) -> Result<()> {
    let (map, pinned) = values.split_at(plan.map_instances());
    write_map_instances(folder, plan, name, map)?;
    if pinned.is_empty() {
        Ok(())
    } else {
        npy::write(folder, &format!("pinned_{name}"), &plan.parameters.shape, pinned)
    }
}

fn read_instances<T: ReadableElement + Copy>(
    folder: &Path,
    manifest: &Manifest,
    plan: &Plan,
    name: &str,
) -> Result<Vec<T>> {
    let shape = plan.scenario.shape();
    let mut values = npy::read(folder, manifest, name, &shape)?;
    if plan.repeats > 1 {
        values = npy::read(
            folder,
            manifest,
            &format!("{name}_repeats"),
            &with_last(shape, plan.repeats),
        )?;
    }
    if plan.pinned_instances() > 0 {
        values.extend(npy::read::<T>(
            folder,
            manifest,
            &format!("pinned_{name}"),
            &plan.parameters.shape,
        )?);
    }
    Ok(values)
}

/// The times of the samples in `history.npy`. Where an axis changes the time step, each cell's are
/// within one of its steps of these.
pub(crate) fn history_times(plan: &Plan) -> Vec<f64> {
    let setup = crate::config::Builder::new(&plan.scenario).setup(&plan.values(0));
    (0..plan.history_len())
        .map(|k| history_step(k, plan.history_len(), setup.steps) as f64 * setup.system.time_step)
        .collect()
}

pub(crate) fn write(folder: &mut Folder, plan: &Plan, results: &Results) -> Result<()> {
    for (index, axis) in plan.scenario.axes.iter().enumerate() {
        npy::write(folder, &format!("axis_{index}"), &[axis.len()], &axis.values)?;
    }
    for field in Field::ALL {
        write_instances(folder, plan, field.name(), results.field(field))?;
    }
    write_instances(
        folder,
        plan,
        "status",
        &Vec::from_iter(results.status.iter().map(|&status| status as u8)),
    )?;
    if results.devices.len() > 1 {
        write_instances(
            folder,
            plan,
            "device",
            &Vec::from_iter(results.device.iter().map(|&place| place.cast_signed())),
        )?;
    }
    if plan.history_len() > 0 {
        npy::write(
            folder,
            "history",
            &with_last(plan.scenario.shape(), plan.history_len()),
            &results.history,
        )?;
        npy::write(folder, "history_time", &[plan.history_len()], &history_times(plan))?;
    }
    if !plan.scenario.draws.is_empty() {
        write_starts(folder, plan)?;
    }
    Ok(())
}

/// The state that each random start began from, NaN where it was refused.
fn write_starts(folder: &mut Folder, plan: &Plan) -> Result<()> {
    let scenario: &Scenario = &plan.scenario;
    let modes = scenario.axis_of(Key::Modes).map_or(scenario.values.get(Key::Modes), |axis| {
        scenario.axes[axis].values.iter().copied().fold(1.0, f64::max)
    });
    let coordinates = crate::model::used_coordinates(modes as usize);
    let mut builder = crate::config::Builder::new(scenario);
    let mut rows = npy::Rows::create(folder, "starts", &[2 * coordinates.clone().count()])?;
    for cell in 0..scenario.cells() {
        let setup = builder.setup(&scenario.values_at(cell));
        let state = [setup.state.q, setup.state.u];
        rows.push(state.iter().flat_map(|vector| {
            coordinates.clone().map(|index| if setup.refused { f64::NAN } else { vector[index] })
        }))?;
    }
    rows.finish(folder)
}

/// The plan of a finished `basin` folder.
pub(crate) fn plan_of(folder: &Path, manifest: &Manifest, overrides: &[&str]) -> Result<Plan> {
    if manifest.command != Command::Basin {
        return Err(Error::input(format!(
            "{} holds no map; name a folder that `beamslider basin` wrote",
            folder.display()
        )));
    }
    if !manifest.complete {
        return Err(Error::input(format!(
            "{} is unfinished; run its `beamslider basin` command again to finish it",
            folder.display()
        )));
    }
    Plan::new(manifest.scenario(overrides)?, manifest.shard)
}

pub(crate) fn read(folder: &Path, manifest: &Manifest, plan: &Plan) -> Result<Results> {
    let codes: Vec<u8> = read_instances(folder, manifest, plan, "status")?;
    let status =
        codes.into_iter().map(|code| Status::from_code(code.into())).collect::<Option<Vec<_>>>();
    let status = status.ok_or_else(|| {
        Error::input(format!(
            "{} has a status that this beamslider does not know",
            folder.display()
        ))
    })?;
    let device = if manifest.devices.len() > 1 {
        read_instances(folder, manifest, plan, "device")?
            .into_iter()
            .map(i16::cast_unsigned)
            .collect()
    } else {
        (0..plan.instances())
            .map(|id| if plan.shard.owns(id) { 0 } else { Results::NO_DEVICE })
            .collect()
    };
    let mut fields: [Vec<f64>; 6] = Default::default();
    for field in Field::ALL {
        fields[field as usize] = read_instances(folder, manifest, plan, field.name())?;
    }
    let history = match plan.history_len() {
        0 => Vec::new(),
        samples => {
            npy::read(folder, manifest, "history", &with_last(plan.scenario.shape(), samples))?
        }
    };
    Ok(Results {
        fields,
        status,
        device,
        history,
        devices: manifest.devices.clone(),
        unconverged_steps: manifest.unconverged_steps,
        redrawn_starts: manifest.redrawn_starts,
        compute_seconds: manifest.compute_seconds,
    })
}
