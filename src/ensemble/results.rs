//! What instances came to, one by one and as arrays.

use super::Plan;
use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

/// How an instance ended. The numbers are those of `status.npy`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
#[non_exhaustive]
pub enum Status {
    /// It belongs to another shard, or no admissible random start was found.
    NotComputed = 0,
    /// Its slow motion has stopped.
    Settled = 1,
    /// It still moved at the end, or the run was too short to tell.
    Drifting = 2,
    /// The slider hit a clamp.
    Escaped = 3,
    /// The integration blew up.
    Failed = 4,
}

impl Status {
    pub(crate) const ALL: [Self; 5] =
        [Self::NotComputed, Self::Settled, Self::Drifting, Self::Escaped, Self::Failed];

    pub(crate) fn from_code(code: u32) -> Option<Self> {
        Self::ALL.get(code as usize).copied()
    }

    pub(crate) fn name(self) -> &'static str {
        ["not computed", "settled", "still drifting", "escaped", "numerical failure"][self as usize]
    }
}

/// The numbers that an instance has, each a file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Field {
    Position,
    PositionStd,
    Energy,
    AxialForce,
    Amplitude,
    SettleTime,
}

impl Field {
    pub const ALL: [Self; 6] = [
        Self::Position,
        Self::PositionStd,
        Self::Energy,
        Self::AxialForce,
        Self::Amplitude,
        Self::SettleTime,
    ];

    pub fn name(self) -> &'static str {
        ["position", "position_std", "energy", "axial_force", "amplitude", "settle_time"]
            [self as usize]
    }

    /// In words, with its unit.
    pub fn label(self) -> &'static str {
        [
            "mean position x/ℓ",
            "spread of position (ℓ)",
            "mean energy (J)",
            "mean axial force (N)",
            "amplitude (m)",
            "settling time (s)",
        ][self as usize]
    }
}

/// Checkpoints hold these bytes, so the layout is part of the folder format.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Outcome {
    /// In the order of [`Field`].
    pub values: [f64; 6],
    pub steps: u64,
    pub unconverged: u64,
    pub redraws: u32,
    pub status: u32,
}

impl Outcome {
    pub const NO_VALUES: [f64; 6] = [f64::NAN; 6];

    pub fn refused(redraws: u32) -> Self {
        Self { values: Self::NO_VALUES, redraws, ..Self::zeroed() }
    }

    pub fn status(&self) -> Status {
        Status::from_code(self.status).unwrap_or(Status::NotComputed)
    }

    pub fn get(&self, field: Field) -> f64 {
        self.values[field as usize]
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Finished {
    pub id: usize,
    /// A place in [`Results::devices`].
    pub device: u16,
    pub outcome: Outcome,
    pub history: Vec<f64>,
}

/// The instances that one device finished, and all their steps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct DeviceWork {
    pub name: String,
    pub backend: String,
    pub instances: u64,
    pub steps: u64,
}

/// Arrays over a plan's instances.
#[derive(Clone, Debug)]
pub(crate) struct Results {
    pub fields: [Vec<f64>; 6],
    pub status: Vec<Status>,
    /// A place in `devices`, or [`Self::NO_DEVICE`] for an instance that is not done.
    pub device: Vec<u16>,
    /// Cells × samples.
    pub history: Vec<f64>,
    pub devices: Vec<DeviceWork>,
    pub unconverged_steps: u64,
    pub redrawn_starts: u64,
    pub compute_seconds: f64,
}

impl Results {
    pub const NO_DEVICE: u16 = u16::MAX;

    pub fn empty(plan: &Plan) -> Self {
        let count = plan.instances();
        Self {
            fields: Field::ALL.map(|_| vec![f64::NAN; count]),
            status: vec![Status::NotComputed; count],
            device: vec![Self::NO_DEVICE; count],
            history: vec![f64::NAN; plan.scenario.cells() * plan.history_len()],
            devices: Vec::new(),
            unconverged_steps: 0,
            redrawn_starts: 0,
            compute_seconds: 0.0,
        }
    }

    pub fn field(&self, field: Field) -> &[f64] {
        &self.fields[field as usize]
    }

    pub fn is_done(&self, id: usize) -> bool {
        self.device[id] != Self::NO_DEVICE
    }

    pub fn done(&self) -> usize {
        self.devices.iter().map(|device| device.instances as usize).sum()
    }

    pub fn steps(&self) -> u64 {
        self.devices.iter().fold(0, |sum, device| sum.saturating_add(device.steps))
    }

    /// The place of a device in `devices`, which gets one if it is new.
    pub fn device_place(&mut self, name: &str, backend: &str) -> u16 {
        let place =
            self.devices.iter().position(|device| device.name == name).unwrap_or_else(|| {
                self.devices.push(DeviceWork {
                    name: name.to_owned(),
                    backend: backend.to_owned(),
                    instances: 0,
                    steps: 0,
                });
                self.devices.len() - 1
            });
        place as u16
    }

    pub fn record(&mut self, plan: &Plan, finished: &Finished) {
        let Finished { id, device, outcome, history } = finished;
        for (field, value) in self.fields.iter_mut().zip(outcome.values) {
            field[*id] = value;
        }
        (self.status[*id], self.device[*id]) = (outcome.status(), *device);
        if let Some(cell) = plan.history_cell(*id) {
            let row = &mut self.history[cell * plan.history_len()..][..plan.history_len()];
            row.iter_mut().zip(history).for_each(|(slot, position)| *slot = *position);
        }
        let work = &mut self.devices[usize::from(*device)];
        work.instances += 1;
        work.steps += outcome.steps;
        self.unconverged_steps += outcome.unconverged;
        self.redrawn_starts += u64::from(outcome.redraws);
    }

    /// Takes over the instances of one shard.
    pub fn absorb(&mut self, plan: &Plan, shard: &Self) {
        let places: Vec<u16> =
            shard.devices.iter().map(|work| self.device_place(&work.name, &work.backend)).collect();
        for (place, work) in places.iter().zip(&shard.devices) {
            let total = &mut self.devices[usize::from(*place)];
            total.instances = total.instances.saturating_add(work.instances);
            total.steps = total.steps.saturating_add(work.steps);
        }
        for id in (0..plan.instances()).filter(|&id| plan.shard.owns(id)) {
            for (own, theirs) in self.fields.iter_mut().zip(&shard.fields) {
                own[id] = theirs[id];
            }
            self.status[id] = shard.status[id];
            self.device[id] =
                places.get(usize::from(shard.device[id])).copied().unwrap_or(Self::NO_DEVICE);
            if let Some(cell) = plan.history_cell(id) {
                let row = cell * plan.history_len()..(cell + 1) * plan.history_len();
                self.history[row.clone()].copy_from_slice(&shard.history[row]);
            }
        }
        self.unconverged_steps = self.unconverged_steps.saturating_add(shard.unconverged_steps);
        self.redrawn_starts = self.redrawn_starts.saturating_add(shard.redrawn_starts);
        self.compute_seconds += shard.compute_seconds;
    }

    /// How many of the shard's own instances of the map have each status.
    pub fn counts(&self, plan: &Plan) -> [usize; 5] {
        let mut counts = [0; 5];
        for id in (0..plan.map_instances()).filter(|&id| plan.shard.owns(id)) {
            counts[self.status[id] as usize] += 1;
        }
        counts
    }
}
