//! The migration of format 1, whose records had one fixed layout, to named fields.
//!
//! After the version and the run's mark come f64 seconds, the u64 length of the device list, and
//! that list as JSON. Each record is a u64 instance, a u32 device and the u32 length of the rest: an
//! outcome (72 bytes) or a snapshot (920 bytes) as read below, then the history so far as f64.

use super::records::Records;
use crate::ensemble::Type::{self, F32, F64, U32, U64};
use crate::ensemble::{DeviceWork, Fields, Save};

struct Body<'a> {
    bytes: &'a [u8],
    fields: &'a mut dyn Fields,
}

fn number(bytes: &mut &[u8], kind: Type) -> Option<f64> {
    Some(kind.decode(bytes.split_off(..kind.size())?))
}

impl Body<'_> {
    fn numbers(&mut self, kind: Type, count: usize) -> Option<Vec<f64>> {
        (0..count).map(|_| number(&mut self.bytes, kind)).collect()
    }

    /// Takes `count` numbers for each of `names`, which are set apart by spaces.
    fn take(&mut self, group: &str, names: &str, kind: Type, count: usize) -> Option<()> {
        for name in names.split(' ') {
            let mut values = self.numbers(kind, count)?;
            self.fields.list((group, name), kind, &mut values);
        }
        Some(())
    }

    fn outcome(&mut self) -> Option<()> {
        let names = "position position_std energy axial_force amplitude settle_time";
        self.take("result", names, F64, 1)?;
        self.take("run", "steps unconverged", U64, 1)?;
        self.take("run", "redraws", U32, 1)?;
        self.take("result", "status", U32, 1)
    }

    fn snapshot(&mut self) -> Option<()> {
        self.take("state", "step", U64, 1)?;
        for group in ["q", "u"] {
            self.take(group, "modes", F64, 12)?;
            self.take(group, "x z phi", F64, 1)?;
        }
        self.take("state", "percussions", F64, 8)?;
        for group in ["window", "sample"] {
            self.take(group, "steps unconverged", U64, 1)?;
            self.take(group, "position position_variance deflection deflection_variance", F64, 1)?;
            self.take(group, "energy axial_force", F64, 1)?;
        }
        let samples = self.numbers(F32, 18 * 6)?;
        let names = "position position_std deflection deflection_std energy axial_force";
        for (first, name) in names.split(' ').enumerate() {
            let mut series = samples[first..].iter().step_by(6).copied().collect();
            self.fields.list(("samples", name), F32, &mut series);
        }
        self.take("settling", "samples", U64, 1)?;
        self.take("settling", "origin", F64, 1)?;
        self.take("settling", "settled_at", U64, 1)?;
        self.take("settling", "stay", F64, 2)?;
        self.take("run", "unconverged", U64, 1)
    }
}

/// From the bytes between the run's mark and the checksum: a save without instances, and those.
pub(super) fn migrate(mut bytes: &[u8], running: bool) -> Option<(Save, Records)> {
    let (compute_seconds, length) = (number(&mut bytes, F64)?, number(&mut bytes, U64)?);
    let names: Vec<(String, String)> =
        serde_json::from_slice(bytes.split_off(..length as usize)?).ok()?;
    let device = |(name, backend)| DeviceWork { name, backend, instances: 0, steps: 0 };
    let devices = names.into_iter().map(device).collect();

    let (mut records, mut sound) = (Records::default(), true);
    while sound && !bytes.is_empty() {
        records.push(|fields| {
            let mut body = Body { bytes, fields };
            let mut read = || {
                body.take("run", "instance", U64, 1)?;
                body.take("run", "device", U32, 1)?;
                let length = number(&mut body.bytes, U32)? as usize;
                let after_record = body.bytes.len().checked_sub(length)?;
                if running { body.snapshot() } else { body.outcome() }?;
                body.take("run", "history", F64, body.bytes.len().checked_sub(after_record)? / 8)?;
                Some(after_record)
            };
            let left = read();
            sound = left.is_some();
            bytes = &bytes[bytes.len() - left.unwrap_or(0)..];
        });
    }
    sound.then(|| (Save { compute_seconds, devices, ..Save::default() }, records))
}
