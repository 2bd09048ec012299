//! A map's results, read back from the files of its folder.

use super::folder::MANIFEST;
use super::manifest::{Command, Manifest};
use super::npy;
use crate::analysis::Map;
use crate::analysis::trust::Trust;
use crate::ensemble::{Instances, Plan, Provenance, Quantity, Results, Status, Type};
use crate::error::{Error, Result};
use crate::present::map::arrays::{self, COMPUTED, DEVICE, HISTORY, InstanceArray};
use std::path::Path;

/// The quantities that every map's folder has. One that lacks a later quantity is read with that quantity blank.
const SINCE_FORMAT_1: [&str; 7] =
    ["status", "position", "position_std", "energy", "axial_force", "amplitude", "settle_time"];

/// The plan of a finished `basin` folder.
pub(crate) fn plan_of(folder: &Path, manifest: &Manifest, overrides: &[&str]) -> Result<Plan> {
    if manifest.command != Command::Basin {
        let command = manifest.command.name();
        let advice = if manifest.complete && !manifest.has_pictures() {
            format!(
                ". To draw its pictures, run its `beamslider {command}` command again without --no-pictures"
            )
        } else {
            String::new()
        };
        return Err(Error::input(format!(
            "{} holds no map; name a folder that `beamslider basin` wrote{advice}",
            folder.display()
        )));
    }
    manifest.require_complete(folder)?;
    Plan::new(manifest.scenario(overrides)?, manifest.shard)
}

/// All that a folder holds of a map.
pub(crate) struct StoredMap {
    pub plan: Plan,
    pub results: Results,
    pub trust: Trust,
}

impl StoredMap {
    pub fn analyse(self) -> Map {
        Map::analyse(self.plan, self.results, self.trust)
    }
}

pub(crate) fn read(folder: &Path, manifest: &Manifest, mut plan: Plan) -> Result<StoredMap> {
    // The releases up to commit a9aa5de rounded an even axis in another way, and the cells were run at their values.
    for (index, axis) in plan.scenario.axes.iter_mut().enumerate() {
        if let Ok(stored) =
            npy::read(folder, manifest, &format!("axis_{index}"), Type::F64, &[axis.len()])
        {
            axis.values = (0..axis.len()).map(|rank| stored.get(rank)).collect();
        }
    }
    if manifest.trust.check.as_ref().is_some_and(|check| !check.fits(&plan)) {
        return Err(Error::input(format!(
            "the check in {} is damaged",
            folder.join(MANIFEST).display()
        )));
    }
    Ok(StoredMap {
        results: results(folder, manifest, &plan)?,
        plan,
        trust: manifest.trust.clone(),
    })
}

fn results(folder: &Path, manifest: &Manifest, plan: &Plan) -> Result<Results> {
    let each_instance = |name: &str, kind: Type, put: &mut dyn FnMut(usize, f64)| {
        InstanceArray::all(plan, name).into_iter().try_for_each(|part| {
            let column = npy::read(folder, manifest, &part.name, kind, &part.shape())?;
            part.instances.enumerate().for_each(|(index, id)| put(id, column.get(index)));
            Ok::<(), Error>(())
        })
    };
    let mut results = Results::empty(plan);
    results.work = manifest.work.clone();
    for quantity in Quantity::of(&plan.scenario) {
        let about = quantity.about();
        if SINCE_FORMAT_1.contains(&about.name) || manifest.has_array(about.name) {
            each_instance(about.name, about.kind, &mut |id, value| {
                results.set(quantity, id, value)
            })?;
        }
    }
    if (0..plan.count()).any(|id| Status::from_code(results.get(Quantity::Status, id)).is_none()) {
        let message =
            format!("{} has a status that this beamslider does not know", folder.display());
        return Err(Error::input(message));
    }
    if manifest.work.devices.len() > 1 {
        each_instance(DEVICE, Type::I16, &mut |id, index| results.device[id] = index as i16)?;
    } else {
        (0..plan.count()).filter(|&id| plan.owns(id)).for_each(|id| results.device[id] = 0);
    }
    if plan.lattice.is_some() {
        let computed = npy::read(folder, manifest, COMPUTED, Type::U8, &plan.scenario.shape())?;
        for cell in 0..plan.cells() {
            if computed.get(cell) == 0.0
                && results.provenance(cell * plan.repeats) != Provenance::Stopped
            {
                results.device[plan.repeats_of(cell)].fill(Results::NO_DEVICE);
            }
        }
    }
    if plan.history_len() > 0 {
        let shape = [plan.scenario.shape(), vec![plan.history_len()]].concat();
        let rows = results.history.chunks_mut(shape.iter().product());
        for (rows, (suffix, _)) in rows.zip(arrays::PASS_SUFFIXES) {
            let column =
                npy::read(folder, manifest, &format!("{HISTORY}{suffix}"), Type::F64, &shape)?;
            rows.iter_mut().enumerate().for_each(|(index, position)| *position = column.get(index));
        }
    }
    Ok(results)
}
