//! How many lanes a GPU's batches get: more, for as long as the measured rate grows and the memory allows.

use crate::engine::gpu::Gpu;
use crate::engine::{Hardware, MOST_GPU_WORKERS};
use crate::ensemble::{Instances, Rate, measure_rate};
use crate::error::Result;
use crate::memory;
use crate::monitor::Monitor;
use std::sync::Arc;
use std::time::Duration;

/// Twice the lanes must be this many times as fast. It is a judgement of the noise in a short timing.
const LEAST_GAIN: f64 = 1.1;
/// A judgement: several full legs of a card fit in it.
const MEASUREMENT: Duration = Duration::from_millis(400);
/// What the host holds for each instance under way, with its snapshot (docs/validation.md).
const LANE_BYTES: f64 = 17e3;
/// The spare memory that is assumed where the system does not tell it. It is a judgement of a small laptop's.
const ASSUMED_SPARE_BYTES: f64 = 4e9;

/// Gives a GPU its best number of lanes for a set, and returns the rates that it has measured on the way.
pub(super) fn grow(
    gpu: &Arc<Gpu>,
    instances: &dyn Instances,
    monitor: &Monitor,
) -> Result<Vec<Rate>> {
    let most = most_lanes(instances.width(), memory::spare().unwrap_or(ASSUMED_SPARE_BYTES));
    let mut rates = Vec::new();
    let best = best_lanes(gpu.full_batch(), most, |lanes| {
        let rate = rate_with(gpu, lanes, instances, monitor)?;
        rates.push(rate);
        Ok(rate.steps_per_second)
    })?;
    gpu.set_full_batch(best);
    Ok(rates)
}

/// The rate of a GPU whose batches have this many lanes.
pub(super) fn rate_with(
    gpu: &Arc<Gpu>,
    lanes: usize,
    instances: &dyn Instances,
    monitor: &Monitor,
) -> Result<Rate> {
    let before = gpu.full_batch();
    gpu.set_full_batch(lanes);
    let hardware = Hardware::Gpus(vec![gpu.clone()]);
    let rate = measure_rate(instances, &hardware, MEASUREMENT, monitor.cancel_flag());
    gpu.set_full_batch(before);
    rate
}

/// A set of this `width` must fill two batches, so that one runs while the other is packed. The batches of all workers
/// may take half of the spare memory, as the results need the rest.
fn most_lanes(width: usize, spare_bytes: f64) -> usize {
    (width / 2).min((spare_bytes / 2.0 / LANE_BYTES) as usize / MOST_GPU_WORKERS)
}

/// Doubles the `first` lanes, up to `most`, while that pays. It measures nothing where there is no room to grow.
fn best_lanes(
    first: usize,
    most: usize,
    mut rate: impl FnMut(usize) -> Result<f64>,
) -> Result<usize> {
    if 2 * first > most {
        return Ok(first);
    }
    let (mut lanes, mut best_rate) = (first, rate(first)?);
    while 2 * lanes <= most {
        let doubled = rate(2 * lanes)?;
        if doubled < LEAST_GAIN * best_rate {
            break;
        }
        (lanes, best_rate) = (2 * lanes, doubled);
    }
    Ok(lanes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lanes_grow_until_the_card_is_full_or_the_set_or_the_memory_ends() {
        let chosen = |card_lanes: usize, width: usize, spare_bytes: f64| {
            let rate = |lanes: usize| Ok(lanes.min(card_lanes) as f64);
            best_lanes(32_768, most_lanes(width, spare_bytes), rate).unwrap()
        };
        assert_eq!(chosen(4608, 10_000_000, 1e11), 32_768);
        assert_eq!(chosen(270_336, 10_000_000, 1e11), 262_144);
        assert_eq!(chosen(270_336, 300_000, 1e11), 131_072);
        assert_eq!(chosen(270_336, 10_000_000, 8e9), 65_536);
        assert_eq!(chosen(270_336, 10_000_000, -1.0), 32_768);
    }
}
