//! What a set of instances came to, as arrays, and the work that it took.

use crate::config::Saved;
use crate::ensemble::outcomes::{Column, Finished, Outcome, Provenance, Quantity, Status};
use crate::ensemble::sets::{Instances, MOST_EARLY_ENDS, Plan, WholeRuns};
use crate::ensemble::tracking::Snapshot;
use crate::statistics::mean;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The instances that one device finished, and all their steps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct DeviceWork {
    pub name: String,
    pub backend: String,
    pub instances: u64,
    pub steps: u64,
}

impl DeviceWork {
    /// Its name without the number that tells several cards apart.
    pub fn model(&self) -> &str {
        self.name.split(" #").next().unwrap_or_default()
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Work {
    pub devices: Vec<DeviceWork>,
    pub compute_seconds: f64,
    pub unconverged_steps: u64,
    pub redrawn_starts: u64,
    /// The instances that were taken from other maps. They count for the devices that ran them, and their steps do not.
    #[serde(default)]
    pub reused_instances: u64,
    /// About how many steps those had taken.
    #[serde(default)]
    pub reused_steps: u64,
}

impl Work {
    pub fn instances(&self) -> usize {
        self.devices.iter().fold(0, |sum, device| sum.saturating_add(device.instances as usize))
    }

    pub fn steps(&self) -> u64 {
        self.devices.iter().fold(0, |sum, device| sum.saturating_add(device.steps))
    }

    /// The index of a device in `devices`, which gets one if it is new.
    pub fn place_of(&mut self, name: &str, backend: &str) -> usize {
        self.devices.iter().position(|device| device.name == name).unwrap_or_else(|| {
            let (name, backend) = (name.to_owned(), backend.to_owned());
            self.devices.push(DeviceWork { name, backend, instances: 0, steps: 0 });
            self.devices.len() - 1
        })
    }

    pub fn count_in(&mut self, device: usize, outcome: &Outcome) {
        let work = &mut self.devices[device];
        work.instances += 1;
        work.steps = work.steps.saturating_add(outcome.steps);
        self.unconverged_steps = self.unconverged_steps.saturating_add(outcome.unconverged);
        self.redrawn_starts += u64::from(outcome.redraws);
    }

    /// Takes in other work, and returns the indices that its devices have here.
    pub fn absorb(&mut self, other: &Self) -> Vec<usize> {
        self.unconverged_steps = self.unconverged_steps.saturating_add(other.unconverged_steps);
        self.redrawn_starts = self.redrawn_starts.saturating_add(other.redrawn_starts);
        self.reused_instances = self.reused_instances.saturating_add(other.reused_instances);
        self.reused_steps = self.reused_steps.saturating_add(other.reused_steps);
        self.compute_seconds += other.compute_seconds;
        let add = |work: &DeviceWork| {
            let index = self.place_of(&work.name, &work.backend);
            let total = &mut self.devices[index];
            total.instances = total.instances.saturating_add(work.instances);
            total.steps = total.steps.saturating_add(work.steps);
            index
        };
        other.devices.iter().map(add).collect()
    }

    /// Takes in the steps and the time of runs that are no instances of this set.
    pub fn add_effort(&mut self, other: &Self) {
        let mut effort = Self { redrawn_starts: 0, ..other.clone() };
        effort.devices.iter_mut().for_each(|device| device.instances = 0);
        self.absorb(&effort);
    }

    fn joined(&self, pick: fn(&DeviceWork) -> &str, glue: &str) -> String {
        let (mut names, idle) = (Vec::new(), self.instances() == 0);
        for name in self.devices.iter().filter(|work| idle || work.instances > 0).map(pick) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        names.join(glue)
    }

    /// The engines that did the work, such as `gpu+cpu`.
    pub fn backend_names(&self) -> String {
        self.joined(|work| &work.backend, "+")
    }

    pub fn device_names(&self) -> String {
        self.joined(|work| &work.name, " + ")
    }
}

/// Arrays over the instances of a set.
#[derive(Clone, Debug)]
pub(crate) struct Results {
    /// One for each quantity.
    columns: Vec<Column>,
    /// An index into the work's devices, or [`Self::NO_DEVICE`] for an instance that is not done.
    pub device: Vec<i16>,
    /// Rows × samples.
    pub history: Vec<f64>,
    /// The last states that instances have yet to go on from.
    pub(super) last_states: BTreeMap<usize, Saved>,
    /// Where some of the instances were when they ended early. Any other has to begin again if it is to go on, which
    /// gives the same bits.
    pub(super) early_ends: BTreeMap<usize, Arc<Snapshot>>,
    /// Where instances are run ahead, the steps, unconverged steps and redraws of each.
    costs: BTreeMap<usize, [u64; 3]>,
    pub work: Work,
}

impl Results {
    pub const NO_DEVICE: i16 = -1;

    pub fn empty(instances: &dyn Instances) -> Self {
        Self {
            columns: Quantity::ALL
                .iter()
                .map(|quantity| Column::new(quantity.about().kind))
                .collect(),
            device: vec![Self::NO_DEVICE; instances.count()],
            history: vec![f64::NAN; instances.history_shape().iter().product()],
            last_states: BTreeMap::new(),
            early_ends: BTreeMap::new(),
            costs: BTreeMap::new(),
            work: Work::default(),
        }
    }

    pub fn get(&self, quantity: Quantity, id: usize) -> f64 {
        self.columns[quantity as usize].get(id)
    }

    pub fn set(&mut self, quantity: Quantity, id: usize, value: f64) {
        self.columns[quantity as usize].set(id, self.device.len(), value);
    }

    pub fn status(&self, id: usize) -> Status {
        Status::from_code(self.get(Quantity::Status, id)).unwrap_or(Status::NotComputed)
    }

    pub fn provenance(&self, id: usize) -> Provenance {
        match Provenance::ALL.get(self.get(Quantity::Provenance, id) as usize) {
            Some(Provenance::Inferred) | None if self.is_done(id) => Provenance::Run,
            source => source.copied().unwrap_or(Provenance::Inferred),
        }
    }

    /// The mean of the numbers of some instances that end alike, and the status of the first. A quantity that spans
    /// decades has the geometric mean, which keeps a law such as P = V²/R.
    pub fn mean_outcome(&self, ids: &[usize]) -> Outcome {
        let mut outcome = Outcome::not_run(self.status(ids[0]), 0);
        for quantity in
            Quantity::ALL.into_iter().filter(|quantity| quantity.about().kind.is_float())
        {
            let ids = if quantity.about().blends { ids } else { &ids[..1] };
            let values = || ids.iter().map(|&id| self.get(quantity, id));
            let is_geometric = quantity.about().log && values().all(|value| value > 0.0);
            let value =
                if is_geometric { mean(values().map(f64::ln)).exp() } else { mean(values()) };
            outcome.set(quantity, value);
        }
        outcome
    }

    pub fn outcome(&self, id: usize) -> Outcome {
        let mut outcome = Outcome::default();
        Quantity::ALL.iter().for_each(|&quantity| outcome.set(quantity, self.get(quantity, id)));
        outcome
    }

    /// Where an instance ended, if its set keeps that and it has neither escaped nor failed.
    pub fn last_state(&self, id: usize) -> Option<&Saved> {
        self.last_states.get(&id)
    }

    pub fn is_done(&self, id: usize) -> bool {
        self.device[id] != Self::NO_DEVICE
    }

    fn history_range(instances: &dyn Instances, id: usize) -> std::ops::Range<usize> {
        let samples = instances.history_shape()[1];
        instances.history_row(id).map_or(0..0, |row| row * samples..(row + 1) * samples)
    }

    pub fn record(&mut self, instances: &dyn Instances, finished: &Finished) {
        let Finished { id, device, outcome, history, last_state, .. } = finished;
        Quantity::ALL.iter().for_each(|&quantity| self.set(quantity, *id, outcome.get(quantity)));
        self.device[*id] = *device as i16;
        let row = &mut self.history[Self::history_range(instances, *id)];
        row.iter_mut().zip(history).for_each(|(slot, position)| *slot = *position);
        if let Some(before) = instances.predecessor(*id).filter(|_| !instances.keeps_last_states())
        {
            self.last_states.remove(&before);
        }
        if instances.keeps_last_states()
            || instances.successor(*id).is_some_and(|next| !self.is_done(next))
        {
            self.last_states.extend(last_state.as_deref().map(|saved| (*id, saved.clone())));
        }
        if instances.runs_ahead() {
            self.costs.insert(*id, [outcome.steps, outcome.unconverged, outcome.redraws.into()]);
        }
        self.work.count_in(*device, outcome);
    }

    pub(super) fn keep_early_end(&mut self, snapshot: Arc<Snapshot>) {
        if self.early_ends.len() < MOST_EARLY_ENDS {
            self.early_ends.insert(snapshot.id, snapshot);
        }
    }

    /// Gives an instance that had ended on a pause the values of its whole run, which is `row` of `whole`.
    pub fn take_whole_run(&mut self, runs: &WholeRuns, whole: &Self, row: usize) {
        let id = runs.ids[row];
        Quantity::ALL.iter().for_each(|&quantity| self.set(quantity, id, whole.get(quantity, row)));
        self.set(Quantity::Paused, id, 1.0);
        self.history[Self::history_range(runs.plan, id)]
            .copy_from_slice(&whole.history[Self::history_range(runs, row)]);
        self.early_ends.remove(&id);
    }

    /// From here on, no instance that is done counts as run ahead.
    pub fn keep_all(&mut self) {
        self.costs.clear();
    }

    /// Takes out an instance that was run ahead in vain, as if it never had been. Returns its steps.
    pub fn forget(&mut self, instances: &dyn Instances, id: usize) -> u64 {
        let Some([steps, unconverged, redraws]) = self.costs.remove(&id) else { return 0 };
        let work = &mut self.work;
        work.devices[self.device[id] as usize].steps -= steps;
        work.unconverged_steps -= unconverged;
        work.redrawn_starts -= redraws;
        self.discard(instances, id);
        steps
    }

    /// Takes out an instance's values if it has any, while its steps still count.
    pub fn discard(&mut self, instances: &dyn Instances, id: usize) {
        let Some(device) = usize::try_from(self.device[id]).ok() else { return };
        let finished = &mut self.work.devices[device].instances;
        *finished = finished.saturating_sub(1);
        Quantity::ALL
            .iter()
            .for_each(|&quantity| self.set(quantity, id, quantity.about().kind.blank()));
        self.device[id] = Self::NO_DEVICE;
        self.history[Self::history_range(instances, id)].fill(f64::NAN);
    }

    /// Takes instances from an earlier map. Each pair has an instance's number here and there.
    pub fn reuse(
        &mut self,
        plan: &Plan,
        (earlier_plan, earlier): (&Plan, &Self),
        pairs: &[(usize, usize)],
    ) {
        // The probability of an outcome follows from the cells around it, which differ.
        let quantities = Vec::from_iter(
            Quantity::of(&plan.scenario).filter(|&quantity| quantity != Quantity::Probability),
        );
        let mut setups = plan.setups();
        for &(id, theirs) in pairs {
            quantities
                .iter()
                .for_each(|&quantity| self.set(quantity, id, earlier.get(quantity, theirs)));
            let row = Self::history_range(plan, id);
            self.history[row]
                .copy_from_slice(&earlier.history[Self::history_range(earlier_plan, theirs)]);
            let DeviceWork { name, backend, .. } =
                &earlier.work.devices[earlier.device[theirs] as usize];
            let device = self.work.place_of(name, backend);
            self.device[id] = device as i16;
            self.work.devices[device].instances += 1;
            if !plan.scenario.draws.is_empty() {
                self.work.redrawn_starts += u64::from(setups(id).redraws);
            }
        }
        // A folder has only the sums of these counts, of which the reused instances get their share.
        let share = pairs.len() as f64 / earlier.work.instances().max(1) as f64;
        let part = |sum: u64| (share * sum as f64).ceil() as u64;
        self.work.reused_instances += pairs.len() as u64;
        self.work.reused_steps +=
            part(earlier.work.steps().saturating_add(earlier.work.reused_steps));
        self.work.unconverged_steps += part(earlier.work.unconverged_steps);
    }

    /// Takes over the results of one shard of the same instances.
    pub fn absorb(&mut self, instances: &dyn Instances, shard: &Self) {
        let indices = self.work.absorb(&shard.work);
        for id in (0..instances.count()).filter(|&id| instances.owns(id)) {
            Quantity::ALL
                .iter()
                .for_each(|&quantity| self.set(quantity, id, shard.get(quantity, id)));
            let index = usize::try_from(shard.device[id]).ok().and_then(|index| indices.get(index));
            self.device[id] = index.map_or(Self::NO_DEVICE, |&index| index as i16);
            let row = Self::history_range(instances, id);
            self.history[row.clone()].copy_from_slice(&shard.history[row]);
        }
    }
}
