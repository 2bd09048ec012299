//! Where a sweep jumps from one branch to another.
//!
//! A jump that the model has a little early or late would put every row between the two places on the wrong branch. So the place of
//! a jump is a measured value of its own, and those rows are compared with the branch that they were measured on.

use std::ops::Range;

/// The levels on the two sides of a measured jump have at least this ratio.
const RATIO: f64 = 2.5;
/// One step of it covers at least this share of the high level.
const STEEPNESS: f64 = 0.25;
/// That step is so many times larger than any in the other direction.
const LOPSIDED: f64 = 1.7;
/// The beam may ring on for so many steps after a jump.
pub(super) const RINGING: usize = 3;

/// The stretches of a sweep that go one way. Each shares its last place with the next.
pub(super) fn ways(swept: &[f64]) -> Vec<Range<usize>> {
    let (mut ways, mut first, mut direction) = (Vec::new(), 0, 0.0);
    for (place, [from, to]) in
        swept.array_windows().enumerate().filter(|(_, [from, to])| from != to)
    {
        if direction * (to - from) < 0.0 {
            ways.push(first..place + 1);
            first = place;
        }
        direction = to - from;
    }
    ways.push(first..swept.len());
    ways
}

/// Each level but the outer two gives way to the middle one of it and its neighbours. That removes a stray point, and keeps an edge.
fn smoothed(levels: &[f64]) -> Vec<f64> {
    let mut smooth = levels.to_vec();
    for (place, &[before, here, after]) in levels.array_windows().enumerate() {
        smooth[place + 1] = here.max(before.min(after)).min(before.max(after));
    }
    smooth
}

/// The place after which the levels fall most, or else rise most.
fn steepest(levels: &[f64], is_fall: bool) -> Option<usize> {
    let change =
        |place: &usize| (levels[place + 1] - levels[*place]) * if is_fall { -1.0 } else { 1.0 };
    (0..levels.len().saturating_sub(1)).max_by(|a, b| change(a).total_cmp(&change(b)))
}

/// The place after which some rows of a measured sweep jump, and whether they fall there. A resonance is about as steep on both
/// sides, and a jump is far steeper than any change the other way.
pub(super) fn measured(levels: &[f64]) -> Option<(usize, bool)> {
    let smooth = smoothed(levels);
    let [fall, rise] = [steepest(&smooth, true)?, steepest(&smooth, false)?];
    let [lost, gained] = [smooth[fall] - smooth[fall + 1], smooth[rise + 1] - smooth[rise]];
    let (place, high, low_side) = match lost > gained {
        true => (fall, smooth[fall], &smooth[fall + 1..(fall + 2 + RINGING).min(smooth.len())]),
        false => (rise, smooth[rise + 1], &smooth[rise.saturating_sub(1)..=rise]),
    };
    let is_jump = low_side.iter().any(|low| high > RATIO * low)
        && lost.max(gained) > (STEEPNESS * high).max(LOPSIDED * lost.min(gained))
        && smooth.iter().all(|level| high > level / 3.0);
    is_jump.then_some((place, lost > gained))
}

/// The place after which the model has that jump. Where it does not fall steeply, it is the place of its peak.
pub(super) fn modelled(levels: &[f64], is_fall: bool) -> Option<usize> {
    let smooth = smoothed(levels);
    let place =
        steepest(&smooth, is_fall).filter(|_| levels.iter().all(|level| !level.is_nan()))?;
    let peak = (0..smooth.len()).max_by(|&a, &b| smooth[a].total_cmp(&smooth[b]))?;
    let is_steep = smooth[place] - smooth[place + 1] > STEEPNESS / 2.0 * smooth[peak];
    Some(if is_steep || !is_fall { place } else { peak.min(smooth.len() - 2) })
}

/// The level at `place` of the branch before a jump, or else of the one after a rise, continued beyond the model's own jump.
pub(super) fn on_branch(
    levels: &[f64],
    place: usize,
    is_before: bool,
    (jump, is_fall): (usize, bool),
) -> f64 {
    let (last, settled) = (levels.len() - 1, (jump + RINGING).min(levels.len() - 1));
    let mirrored =
        |pivot: usize| levels[pivot].powi(2) / levels[(2 * pivot).saturating_sub(place).min(last)];
    // The steepest step of a fall need not be its first.
    let highest =
        (jump.saturating_sub(RINGING)..=jump).max_by(|&a, &b| levels[a].total_cmp(&levels[b]));
    let intact = highest.filter(|_| is_fall).unwrap_or(jump);
    match is_before {
        true if place > intact => mirrored(intact),
        false if place <= jump && !is_fall => mirrored(settled),
        _ => levels[place],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jump_is_found_through_ringing_and_a_stray_point_is_none() {
        assert_eq!(measured(&[0.7, 0.8, 0.9, 1.0, 1.1, 0.6, 0.3, 0.1, 0.05]), Some((4, true)));
        assert_eq!(measured(&[0.05, 0.06, 0.1, 0.7, 0.6, 0.5, 0.4]), Some((2, false)));
        assert_eq!(measured(&[0.5, 0.6, 0.01, 0.8, 0.9, 9.0, 1.0, 1.1]), None);
        assert_eq!(measured(&[0.1, 0.15, 0.3, 0.8, 1.0, 0.75, 0.3, 0.15, 0.1]), None);
        assert_eq!(
            measured(&[0.07, 0.09, 0.14, 0.34, 0.27, 0.22, 0.16, 0.12, 0.09, 0.07]),
            Some((2, false))
        );
        assert_eq!(measured(&[1.14, 0.0]), Some((0, true)));
        assert_eq!(ways(&[1.0, 2.0, 3.0, 3.0, 2.0, 1.0]), [0..4, 3..6]);
    }

    #[test]
    fn a_branch_is_continued_beyond_the_models_jump() {
        let levels = [1.0, 2.0, 4.0, 8.0, 0.3, 0.2, 0.1, 0.1];
        let jump = (modelled(&levels, true).unwrap(), true);
        assert_eq!([2, 4, 5].map(|place| on_branch(&levels, place, true, jump)), [4.0, 16.0, 32.0]);
        let levels = [0.1, 0.1, 0.2, 8.0, 4.0, 2.0, 1.0, 0.5, 0.25];
        let jump = (modelled(&levels, false).unwrap(), false);
        assert_eq!([2, 4].map(|place| on_branch(&levels, place, false, jump)), [16.0, 4.0]);
    }
}
