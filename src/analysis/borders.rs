//! Where the basins begin and end along the starts and along the frequency, and how far the converged beam may move that.

use super::evidence::Readings;
use super::regimes::Regimes;
use super::trust::Way;
use super::{Map, NO_LABEL};
use crate::config::{Axis, Key};
use crate::ensemble::Quantity;
use crate::statistics::median;

/// A stretch of starts counts as a basin if it has two of them, and at least 1 in 20. Shorter ones are the stripes of a mixed zone.
const STARTS_PER_BASIN: usize = 20;
/// If the borders move by exponentially distributed amounts, nine in ten move by less than ln 10 times the mean.
const DECILE_OVER_MEAN: f64 = std::f64::consts::LN_10;
/// A frequency holds a band's edge back if its checked cells move by less than this in the median, in beam lengths. It is
/// half the distance at which a cell ends elsewhere, since a branch may end in a small jump.
const FIRM: f64 = 0.015;

/// One end of a stretch of starts that end alike.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Border {
    pub point: usize,
    pub attractor: i32,
    /// Whether the basin lies below it.
    pub is_high: bool,
    /// The middle between the last start inside and the first outside.
    pub start: f64,
    /// In the unit of the axis, or NaN.
    pub error: f64,
}

impl Map {
    /// The one axis that has several starts, if there is just one and its order has a meaning.
    pub fn start_axis(&self) -> Option<&Axis> {
        let axes = self.plan.starts.axes.iter().map(|&axis| &self.plan.scenario.axes[axis]);
        let axis = axes.max_by_key(|axis| axis.len())?;
        let is_alone =
            axis.len() == self.plan.starts.len() && self.plan.scenario.carried_axis().is_none();
        (is_alone && axis.key != Key::Sample && axis.len() > 2).then_some(axis)
    }

    /// The borders of a checked map.
    ///
    /// The checked cells that have crossed a border give the area that the borders have swept, and so their mean move.
    /// One more cell is counted than was seen, so that a small sample does not prove them firm. A border's error is
    /// half the step of the axis, plus the ninth decile of the moves or the distance of a cell beside it that ends elsewhere.
    pub fn borders(&self) -> Option<Vec<Border>> {
        let (plan, errors, axis) = (&self.plan, self.errors.as_ref()?, self.start_axis()?);
        let (rising, starts) = (axis.rising(), axis.sorted());
        let (is_symmetric, is_linear) = (plan.scenario.is_symmetric(), plan.scenario.is_linear());
        // Each border with the step of the axis there, and the steps by which it is known to have moved.
        let (mut borders, mut crossings) = (Vec::new(), 0);
        for point in 0..plan.points() {
            let cells = Vec::from_iter(plan.cells_at(point));
            let ids = Vec::from_iter(rising.iter().map(|&index| cells[index] * plan.repeats));
            let ends =
                Vec::from_iter(ids.iter().map(|&id| Readings::of(&self.results, id, is_symmetric)));
            let (ranks, first_border) = (Vec::from_iter(0..ids.len()), borders.len());
            // The rank of the first start above each border.
            let mut places = Vec::new();
            for basin in ranks.chunk_by(|&a, &b| !ends[a].is_apart_from(&ends[b], is_linear)) {
                let label = basin
                    .iter()
                    .map(|&rank| self.attractors.labels[ids[rank]])
                    .find(|&label| label != NO_LABEL);
                let Some(attractor) =
                    label.filter(|_| basin.len() >= (ids.len() / STARTS_PER_BASIN).max(2))
                else {
                    continue;
                };
                for (is_high, place) in [(false, basin[0]), (true, basin[0] + basin.len())] {
                    if (1..ids.len()).contains(&place) {
                        let start = (starts[place - 1] + starts[place]) / 2.0;
                        let border = Border { point, attractor, is_high, start, error: f64::NAN };
                        borders.push((border, starts[place] - starts[place - 1], 0.0));
                        places.push(place);
                    }
                }
            }
            for (rank, row) in
                ids.iter().enumerate().filter_map(|(rank, &id)| Some((rank, errors.row_of(id)?)))
            {
                let distance = |place: usize| (rank as f64 + 0.5 - place as f64).abs() + 0.5;
                let nearest =
                    places.iter().copied().min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
                let Some((rerun, nearest)) = row.elsewhere().zip(nearest) else { continue };
                let beyond = &ends[if rank < nearest { nearest } else { nearest - 1 }];
                let has_crossed =
                    row.is_sampled && !rerun.readings.is_apart_from(beyond, is_linear);
                // Where two basins meet, one move counts for both their borders.
                for (&place, (_, _, moved)) in places.iter().zip(&mut borders[first_border..]) {
                    if place == nearest {
                        *moved = distance(place).max(*moved);
                        crossings += usize::from(has_crossed);
                    }
                }
            }
        }
        let sampled = errors.evidence.count_elsewhere(Way::Modes)[1];
        let mean_move =
            (crossings + 1) as f64 / sampled as f64 * plan.cells() as f64 / borders.len() as f64;
        let is_known = self.bound_of(Quantity::Energy).is_some();
        let with_error = |(border, step, moved): (Border, f64, f64)| {
            let error = step * (0.5 + (DECILE_OVER_MEAN * mean_move).max(moved));
            Border { error: if is_known { error } else { f64::NAN }, ..border }
        };
        Some(borders.into_iter().map(with_error).collect())
    }

    /// A few starts at each edge of the operating band and just beyond it, for the check to run again.
    pub fn instances_at_band_edges(&self) -> Vec<usize> {
        let pairs = self.all_regimes().flat_map(|regimes| {
            regimes
                .line
                .array_windows()
                .filter(|[a, b]| regimes.is_operating(a.0) != regimes.is_operating(b.0))
        });
        let middle_starts = |&(_, point): &(f64, usize)| {
            let mut ids = self.plan.instances_at(point, false);
            ids.sort_by_cached_key(|&id| self.plan.rank(id));
            [1, 2, 3].map(|quarters| ids[quarters * ids.len() / 4])
        };
        pairs.flatten().flat_map(middle_starts).collect()
    }

    /// How far each edge of the operating band may be off, Hz. An edge lies between the nearest firm frequencies on its two sides.
    pub fn operating_band_errors(&self, regimes: &Regimes) -> Option<[Option<f64>; 2]> {
        let (errors, [low, high], line) =
            (self.errors.as_ref()?, regimes.operating_band_hz?, &regimes.line);
        let is_firm = |&&(_, point): &&(f64, usize)| {
            let rows =
                self.plan.instances_at(point, false).into_iter().filter_map(|id| errors.row_of(id));
            median(rows.filter_map(|row| {
                Some(row.rerun(Way::Modes)?.difference(Quantity::Position).abs())
            })) < FIRM
        };
        let firm = Vec::from_iter(line.iter().filter(is_firm).map(|&(hertz, _)| hertz));
        let (first_in, first_above) = (
            firm.partition_point(|&hertz| hertz < low),
            firm.partition_point(|&hertz| hertz <= high),
        );
        let error = |edge: f64, next: usize| {
            (first_in < first_above)
                .then_some((edge - firm.get(next.checked_sub(1)?)?).max(firm.get(next)? - edge))
        };
        Some([error(low, first_in), error(high, first_above)])
    }
}
