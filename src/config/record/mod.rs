//! `[record]`: from a file to an acceleration at an even rate, and what a folder keeps of it.

mod choice;
mod clock;
mod request;
#[cfg(test)]
mod tests;

pub(super) use request::Request;

use super::places::Places;
use super::{Key, Values, number};
use crate::error::{Error, Result};
use crate::input::{self, Channel};
use crate::model::Spectrum;
use crate::statistics::extremes;
use std::sync::Arc;

/// The files in which a folder keeps the record, and the config that names it.
pub(crate) const KEPT: &str = "record.npy";
pub(crate) const RESOLVED: &str = "resolved.toml";
const FEWEST_SAMPLES: usize = 16;
const MOST_SAMPLES: usize = 1 << 24;

/// The part of a file's channel that is played.
pub(crate) struct Record {
    /// The file, the column and the part, in words.
    pub origin: String,
    /// The acceleration without its offset, m/s².
    pub samples: Vec<f32>,
    /// Samples a second.
    pub rate: f64,
    pub spectrum: Arc<Spectrum>,
    /// What is doubtful about the file.
    pub(super) doubts: Vec<String>,
}

impl std::fmt::Debug for Record {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.origin)
    }
}

/// The key that would mend a fault, and the fault.
type Fault = (&'static str, String);

impl Record {
    fn new(origin: String, samples: Vec<f32>, rate: f64, doubts: Vec<String>) -> Self {
        Self { spectrum: Arc::new(Spectrum::of(&samples, rate)), origin, samples, rate, doubts }
    }

    pub fn is_like(&self, other: &Self) -> bool {
        self.rate == other.rate && self.samples == other.samples
    }

    /// Reads the record that a config asks for. `kept` gives the one of the folder that a run resumes from.
    pub(super) fn load(
        request: &Request,
        values: &Values,
        places: &Places,
        kept: impl FnOnce() -> Option<Arc<Self>>,
    ) -> Result<Option<Arc<Self>>> {
        let Some((file, entry)) = request.text("record.file").zip(request.entry("record.file"))
        else {
            return Ok(None);
        };
        let refusal =
            |(key, fault): Fault| -> Error { request.error(key, format!("{file}: {fault}")) };
        let origin = request.origin(values);
        let bytes = match places.read(&file, &entry.origin) {
            Ok(bytes) => bytes,
            Err(cause) => {
                let has_gone = !places.path_of(&file, &entry.origin).exists();
                let stand_in = kept().filter(|record| record.origin == origin && has_gone);
                return stand_in.map(Some).ok_or_else(|| entry.error(cause));
            }
        };
        let channels = input::channels(&bytes).map_err(|fault| refusal(("record.file", fault)))?;
        drop(bytes);
        Ok(Some(Arc::new(Self::of_channels(&channels, origin, request, values).map_err(refusal)?)))
    }

    fn of_channels(
        channels: &[Channel],
        origin: String,
        request: &Request,
        values: &Values,
    ) -> std::result::Result<Self, Fault> {
        let mut doubts = Vec::new();
        let place = choice::column(channels, request.column().as_ref())
            .map_err(|fault| ("record.column", fault))?;
        let channel = &channels[place];
        let count =
            channel.values.iter().rposition(|value| !value.is_nan()).map_or(0, |last| last + 1);
        let too_few = |key, count: usize| {
            (key, format!("{count} samples are too few to play; it takes {FEWEST_SAMPLES} or more"))
        };
        (count >= FEWEST_SAMPLES).then_some(()).ok_or_else(|| too_few("record.file", count))?;
        let unit = choice::unit(channel, request.text("record.unit").as_deref(), &mut doubts)
            .map_err(|fault| ("record.unit", fault))?;
        let clock = clock::Clock::find(channels, place, values.given(Key::RecordRate), &mut doubts)
            .map_err(|fault| ("record.rate", fault))?;
        let part = clock
            .part(count, [Key::RecordFrom, Key::RecordTo].map(|key| values.given(key)))
            .map_err(|fault| ("record.from", fault))?;
        (part.len() >= FEWEST_SAMPLES)
            .then_some(())
            .ok_or_else(|| too_few("record.from", part.len()))?;
        if part.len() > MOST_SAMPLES {
            let fault = format!(
                "it has {} samples, and the limit is {MOST_SAMPLES}; choose a part with record.from and record.to",
                part.len()
            );
            return Err(("record.to", fault));
        }
        let read = &channel.values[part.clone()];
        if let Some(row) =
            read.iter().position(|value| value.is_nan() || (value * unit).abs() > 1e12)
        {
            let fault = format!(
                "sample {} is missing or no usable number; choose a part without it with record.from and record.to",
                part.start + row + 1
            );
            return Err(("record.file", fault));
        }
        if read.iter().all(|value| *value == read[0]) {
            return Err((
                "record.column",
                format!("every sample is {}, so it holds no vibration", number(read[0])),
            ));
        }
        let (even, rate) =
            clock.evened(read, part.start).map_err(|fault| ("record.file", fault))?;
        // A folder's own copy has been through all this, and must keep its bits.
        let is_kept = request.is_kept();
        doubts.extend(clipping(read).filter(|_| !is_kept));
        let offset = if is_kept { 0.0 } else { even.iter().sum::<f64>() / even.len() as f64 };
        let samples = even.iter().map(|value| ((value - offset) * unit) as f32).collect();
        Ok(Self::new(origin, samples, rate, doubts))
    }
}

/// A clipped signal has far more samples at its largest or smallest value than just within it. A signal that was
/// computed can have that too, but then it has few values and never rests on one.
fn clipping(values: &[f64]) -> Option<String> {
    let ends = extremes(values.iter().copied());
    let kinds = std::collections::HashSet::<u64>::from_iter(
        values.iter().take(4096).map(|value| value.to_bits()),
    )
    .len();
    let clipped = |end: f64| {
        let distances = || {
            values.iter().map(move |value| (value - end).abs()).filter(|&distance| distance > 0.0)
        };
        let near = distances().fold(f64::MAX, f64::min).max((ends[1] - ends[0]) / 100.0);
        let (at_end, within) = (
            values.len() - distances().count(),
            distances().filter(|&distance| distance <= near).count(),
        );
        let rests = values.array_windows().any(|three| *three == [end; 3]);
        if at_end >= 8 && at_end > 3 * within && (rests || kinds > 256) { at_end } else { 0 }
    };
    let count: usize = ends.into_iter().map(clipped).sum();
    (count > 0).then(|| {
        format!("the signal looks clipped: {count} of its {} samples lie at its largest or smallest value. It then has too little amplitude, and false harmonics", values.len())
    })
}
