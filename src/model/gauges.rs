//! Where the strain is read: gauges along the beam, which take turns.
//!
//! Reading every place at every step would cost as much as the step. The strain is mostly largest at one of the
//! two places where the first mode bends most, so those two alternate. The other places have one turn in
//! [`TURNS`] steps, which over a closing window still meets their peaks.

use super::Vector;
use super::profile::Profile;

pub(crate) const TURNS: usize = 16;
/// The gauges of one turn: two on the beam, and then one on the patch.
pub(crate) const GAUGES: usize = 3;
/// The curvature jumps at a patch's end, so a gauge lies so far to one side, in beam lengths.
const BESIDE: f64 = 3e-4;
/// The two places that alternate lie at least so far apart.
const APART: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Gauge {
    /// x/ℓ.
    pub place: f64,
    /// Whether a patch lies there.
    pub is_covered: bool,
    /// σ″ of each mode.
    pub curvatures: Vector,
}

/// What a fibre's strain has for each unit of curvature (m), and for each newton along the beam.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Fibre {
    pub lever: f64,
    pub compliance: f64,
}

/// For each turn, its gauges. Without a patch, the last of each is not used. `curvature` takes a mode and a place.
pub(super) fn schedule(
    profile: &Profile,
    curvature: impl Fn(usize, f64) -> f64,
) -> Vec<[Gauge; GAUGES]> {
    let cover = profile.cover;
    let gauge = |place: f64| {
        let place = place.clamp(0.0, 1.0 - 1e-12);
        let curvature = |mode| if mode < profile.modes { curvature(mode, place) } else { 0.0 };
        let is_covered = cover.spans().any(|[from, to]| (from..to).contains(&place));
        Gauge { place, is_covered, curvatures: Vector::from_fn(|mode, _| curvature(mode)) }
    };
    let most_bent = |gauges: &mut dyn Iterator<Item = Gauge>| {
        gauges
            .max_by(|a, b| a.curvatures[0].abs().total_cmp(&b.curvatures[0].abs()))
            .unwrap_or_else(|| gauge(0.0))
    };
    let beside_patches = cover
        .spans()
        .flat_map(|[from, to]| [from - BESIDE, to + BESIDE])
        .filter(|place| (0.0..1.0).contains(place));
    let masses = profile
        .points
        .iter()
        .filter(|[place, mass]| *mass > 0.0 && *place < 1.0)
        .map(|point| point[0]);
    let mut places = Vec::from_iter(beside_patches.chain(masses));
    let intervals = TURNS - 1 - places.len();
    places.extend((0..=intervals).map(|k| k as f64 / intervals as f64));
    let on_beam = Vec::from_iter(places.into_iter().map(gauge));
    let first = most_bent(&mut on_beam.iter().copied());
    let second = most_bent(
        &mut on_beam.iter().copied().filter(|other| (other.place - first.place).abs() >= APART),
    );

    let count = TURNS / 2 / cover.spans().count().max(1);
    let along = |[from, to]: [f64; 2]| {
        let (from, to) = (
            if from > 0.0 { from + BESIDE } else { from },
            if to < 1.0 { to - BESIDE } else { to },
        );
        (0..count).map(move |k| from + (to - from) * k as f64 / (count - 1) as f64)
    };
    let on_patch = Vec::from_iter(cover.spans().flat_map(along).map(gauge));
    let hottest = most_bent(&mut on_patch.iter().copied());
    let of_turn = |turn: usize| {
        let other = on_patch.get(turn / 2).copied().unwrap_or(hottest);
        [[first, second][turn % 2], on_beam[turn], [hottest, other][turn % 2]]
    };
    (0..TURNS).map(of_turn).collect()
}
