//! The paper's centre, operating and scatter regimes along the frequency axis.
//!
//! The operating band is that of the first branch on which the slider [tunes the beam](super::tuning). To know that a
//! branch is the first, the axis must cover the frequencies below it in small steps. Where it does not, no band is claimed.

use super::attractors::Attractors;
use super::kind::Kind;
use super::slices::{Slice, line};
use super::spacing::{self, NEAR, distance};
use super::tuning::{Rest, Track, TunedBranch, WINDOW};
use crate::config::{Key, number, rounded};
use crate::ensemble::{Instances, Plan, Results, Status};
use crate::model::X;
use crate::statistics::extremes;
use serde::Serialize;
use std::ops::Range;

/// A centre regime lies below the operating band if it is within this factor of the lowest resonance. The nominal
/// beam's band begins at 1.2 times its resonance.
const LOW_CENTRE: f64 = 1.5;
/// Starts that cover less of the beam's length than this cannot tell where most starts go.
const LEAST_STARTS: f64 = 0.05;
/// If most starts are unsettled at more than this share of the frequencies, a band may hide among those.
const MOST_UNSETTLED: f64 = 0.25;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct RegimeBand {
    /// `centre`, `operating`, `scatter`, `cycle`, `stop` or `undecided`.
    pub regime: &'static str,
    pub from_hz: f64,
    pub to_hz: f64,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Regimes {
    pub operating_band_hz: Option<[f64; 2]>,
    /// Whether the band may go on beyond its upper end.
    pub open_ended: bool,
    /// Why the map cannot tell whether there is an operating band, or where.
    pub undecided: Option<String>,
    /// Frequencies at which most starts are stuck belong to none.
    pub bands: Vec<RegimeBand>,
    /// Every branch that tunes, however many starts reach it.
    pub tuning: Vec<TunedBranch>,
    /// The rising frequencies, each with its parameter point.
    #[serde(skip)]
    pub line: Vec<(f64, usize)>,
}

/// Where most starts go at one frequency. On a symmetric device, mirror images count as one.
#[derive(Clone, Copy, PartialEq)]
enum Majority {
    Unsettled,
    Stuck,
    Cycle,
    Stop,
    Centre,
    Elsewhere,
}

/// A position measured from mid-span. It has a sign only where the two halves of the device differ.
fn from_centre(position: f64, is_symmetric: bool) -> f64 {
    if is_symmetric { (position - 0.5).abs() } else { position - 0.5 }
}

/// Each start counts for the stretch of the start axes that it stands for.
fn start_weights(plan: &Plan) -> Vec<f64> {
    let grid = &plan.starts;
    let widths =
        Vec::from_iter(grid.axes.iter().map(|&axis| spacing::widths(&plan.scenario.axes[axis])));
    let weight =
        |start| widths.iter().enumerate().map(|(k, along)| along[grid.index(start, k)]).product();
    (0..grid.len()).map(weight).collect()
}

/// Where most starts go at a point, and the rests off the centre that any reach.
fn ends_at(
    plan: &Plan,
    results: &Results,
    attractors: &Attractors,
    point: usize,
    weights: &[f64],
) -> (Majority, Vec<Rest>) {
    let (values, states) = (&plan.scenario.values, attractors.at(point));
    let (mut reached, mut stuck, mut all) = (vec![0.0; states.len()], 0.0, 0.0);
    let cells = plan.cells_at(point).zip(weights);
    for (id, weight) in
        cells.flat_map(|(cell, weight)| plan.repeats_of(cell).map(move |id| (id, weight)))
    {
        all += if results.status(id) == Status::NotComputed { 0.0 } else { *weight };
        stuck += if attractors.kinds[id] == Kind::Stuck { *weight } else { 0.0 };
        let state_index =
            states.iter().position(|state| state.branch as i32 == attractors.labels[id]);
        state_index.into_iter().for_each(|index| reached[index] += weight);
    }
    // The margin keeps an even split from being decided by rounding.
    let is_most = |weight: f64| weight > 0.500_001 * all;
    let is_symmetric = plan.scenario.is_symmetric();
    let offset_of = |position: f64| from_centre(position, is_symmetric);
    let near = |kind: Kind, offset: f64, width: f64| {
        let chosen = states.iter().zip(&reached).filter(move |(state, _)| {
            state.kind == kind && (offset_of(state.position) - offset).abs() <= width
        });
        chosen.fold((0.0, 0.0), |sums, (state, weight)| {
            (sums.0 + weight, sums.1 + weight * offset_of(state.position))
        })
    };
    let (gap, mut rests) = (values.get(Key::PositionGap), Vec::<Rest>::new());
    let mut steady =
        Vec::from_iter(states.iter().zip(&reached).filter(|(state, _)| state.kind == Kind::Steady));
    steady.sort_by(|a, b| b.1.total_cmp(a.1));
    for (state, _) in steady {
        let (weight, weighted_sum) = near(Kind::Steady, offset_of(state.position), gap);
        let offset = weighted_sum / weight;
        if offset.abs() > values.get(Key::CentreWidth)
            && rests.iter().all(|rest| (rest.offset - offset).abs() > gap)
        {
            rests.push(Rest { offset, share: weight / all, energy: state.energy });
        }
    }
    let majority = match () {
        () if is_most(stuck) => Majority::Stuck,
        () if !is_most(reached.iter().sum()) => Majority::Unsettled,
        () if is_most(near(Kind::Cycle, 0.0, 1.0).0) => Majority::Cycle,
        () if is_most(near(Kind::Stop, 0.0, 1.0).0) => Majority::Stop,
        () if is_most(near(Kind::Steady, 0.0, values.get(Key::CentreWidth)).0) => Majority::Centre,
        () => Majority::Elsewhere,
    };
    (majority, rests)
}

/// The majority at each frequency, rising.
struct Majorities(Vec<(f64, Majority)>);

impl Majorities {
    fn is_near(&self, a: usize, b: usize, share: f64) -> bool {
        distance(self.0[a].0, self.0[b].0) <= share
    }

    /// The indices that follow each other in small steps, from below any operating band. `lowest` is the lowest resonance.
    fn covered(&self, lowest: f64) -> Option<Range<usize>> {
        let is_low = |&(hertz, _): &(f64, Majority)| hertz <= lowest * NEAR.exp();
        let is_low_centre = |&(hertz, majority): &(f64, Majority)| {
            majority == Majority::Centre && hertz <= LOW_CENTRE * lowest
        };
        let mut anchor =
            self.0.iter().rposition(is_low).or(self.0.iter().position(is_low_centre))?;
        anchor += self.0[anchor + 1..].iter().take_while(|column| is_low_centre(column)).count();
        let is_break = |&index: &usize| !self.is_near(index - 1, index, NEAR);
        let (first, end) =
            ((1..=anchor).rfind(is_break), (anchor + 1..self.0.len()).find(is_break));
        Some(first.unwrap_or(0)..end.unwrap_or(self.0.len()))
    }
}

impl Regimes {
    pub fn is_operating(&self, hertz: f64) -> bool {
        self.operating_band_hz.is_some_and(|[low, high]| (low..=high).contains(&hertz))
    }

    /// For a free slider between two clamps, where the frequency is the only parameter of a slice with several values and every
    /// cell begins at its own start.
    pub fn find(
        plan: &Plan,
        results: &Results,
        attractors: &Attractors,
        slice: &Slice,
    ) -> Option<Self> {
        let (scenario, values) = (&plan.scenario, &plan.scenario.values);
        let line = line(plan, Key::Frequency, slice.points[0])?;
        if line.len() != slice.points.len()
            || !values.has_free_slider()
            || scenario.is_cantilever()
            || scenario.carried_axis().is_some()
        {
            return None;
        }
        let weights = start_weights(plan);
        let (hertz, system) = (
            Vec::from_iter(line.iter().map(|&(hertz, _)| hertz)),
            plan.setups()(slice.cell(plan) * plan.repeats).system,
        );
        let at = |&(_, point): &(f64, usize)| ends_at(plan, results, attractors, point, &weights);
        let (majorities, rests): (Vec<_>, Vec<_>) = line.iter().map(at).unzip();
        let row = Majorities(hertz.iter().copied().zip(majorities).collect());
        let (tracks, lowest) = (Track::all(&hertz, rests, values), system.resonance_frequency(0.5));
        let resonance = |position| system.resonance_frequency(position);
        let tuned = Vec::from_iter(
            tracks
                .iter()
                .filter_map(|track| Some((track, track.tuned(&hertz, values, resonance)?))),
        );

        let has_starts = start_range(plan, slice.points[0]) >= LEAST_STARTS;
        let covered = row.covered(lowest).filter(|_| has_starts);
        let is_covered =
            |track: &&Track| covered.as_ref().is_some_and(|indices| indices.contains(&track.last));
        let first_tuned = tuned.iter().map(|(track, _)| *track).find(is_covered);
        let (band, end) =
            (first_tuned.map(Track::ends), covered.as_ref().map_or(0, |indices| indices.end));
        // A track that the axis cuts off may yet become the band, or be more of it.
        let is_cut_off = |track: &&Track| row.is_near(track.last, end - 1, WINDOW);
        let open = match first_tuned {
            Some(track) => Some(track).filter(is_cut_off),
            None => tracks.iter().filter(is_covered).rfind(is_cut_off),
        };
        let unsettled =
            row.0.iter().filter(|&&(_, majority)| majority == Majority::Unsettled).count();
        let undecided = match covered {
            _ if band.is_some() => None,
            _ if !has_starts => Some(format!(
                "the starts cover too short a stretch of the beam; spread them over {LEAST_STARTS} of its length or more"
            )),
            None => Some(format!(
                "the frequency axis is too short: begin it at the lowest resonance, about {} Hz, or below",
                rounded(lowest, 2)
            )),
            _ if end < row.0.len() => Some(format!(
                "the frequency axis is too coarse: its step from {} to {} Hz is over {:.0}%",
                number(row.0[end - 1].0),
                number(row.0[end].0),
                100.0 * NEAR
            )),
            // The advice is 5% higher, so that it still suffices when it is rounded to two digits.
            _ if row.0[end - 1].0 < LOW_CENTRE * lowest => Some(format!(
                "the frequency axis is too short: extend it to {} Hz or more",
                rounded(1.05 * LOW_CENTRE * lowest, 2)
            )),
            _ if unsettled as f64 > MOST_UNSETTLED * row.0.len() as f64 => Some(format!(
                "at {unsettled} of {} frequencies most starts reach no attractor",
                row.0.len()
            )),
            _ => None,
        };

        let regime = |index: usize| match row.0[index].1 {
            Majority::Stuck => "",
            Majority::Stop => "stop",
            _ if band.is_some_and(|[first, top]| (first..=top).contains(&index)) => "operating",
            _ if !has_starts => "undecided",
            Majority::Centre => "centre",
            Majority::Cycle => "cycle",
            Majority::Unsettled => "undecided",
            _ if undecided.is_some() || open.is_some_and(|track| index >= track.ends()[0]) => {
                "undecided"
            }
            Majority::Elsewhere => "scatter",
        };
        let indices = Vec::from_iter(0..row.0.len());
        let joins = |&a: &usize, &b: &usize| {
            regime(a) == regime(b) && (row.is_near(a, b, NEAR) || regime(a) == "undecided")
        };
        let bands = indices.chunk_by(joins).filter(|stretch| !regime(stretch[0]).is_empty()).map(
            |stretch| RegimeBand {
                regime: regime(stretch[0]),
                from_hz: row.0[stretch[0]].0,
                to_hz: row.0[stretch[stretch.len() - 1]].0,
            },
        );
        Some(Self {
            operating_band_hz: band.map(|ends| ends.map(|index| hertz[index])),
            open_ended: band.is_some() && open.is_some(),
            bands: bands.collect(),
            tuning: tuned.into_iter().map(|(_, branch)| branch).collect(),
            undecided,
            line,
        })
    }
}

/// The range of the starts' distances from mid-span, in beam lengths.
fn start_range(plan: &Plan, point: usize) -> f64 {
    let (mut setups, is_symmetric) = (plan.setups(), plan.scenario.is_symmetric());
    let offsets = plan.cells_at(point).map(|cell| setups(cell * plan.repeats));
    let offsets =
        offsets.map(|setup| from_centre(setup.state.q[X] / setup.system.length(), is_symmetric));
    let [low, high] = extremes(offsets);
    // The margin keeps rounding from refusing a range of exactly `LEAST_STARTS`.
    high - low + 1e-9
}
