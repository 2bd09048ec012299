//! Groups settled instances that share their parameters, without being told how many groups there are.

use super::kind::Kind;
use crate::config::{Key, Values};
use crate::ensemble::Plan;

#[derive(Clone, Copy, Debug)]
pub(super) struct Features {
    pub id: usize,
    pub kind: Kind,
    pub position: f64,
    pub spread: f64,
    pub energy: f64,
}

/// How far the mean positions of runs on one attractor scatter. A chaotic state's do so by about
/// its spread; means over whole cycles by much less.
fn scatter(kind: Kind, spread: f64) -> f64 {
    if kind == Kind::Cycle { spread / 4.0 } else { spread }
}

/// The empty stretches in each feature that set two groups apart.
pub(super) struct Gaps {
    position: f64,
    spread: f64,
    energy_ratio: f64,
}

impl Gaps {
    pub fn of(values: &Values) -> Self {
        Self {
            position: values.get(Key::PositionGap),
            spread: values.get(Key::SpreadGap),
            energy_ratio: values.get(Key::EnergyRatio),
        }
    }

    /// Whether two neighbours in the order of a feature are apart, by more than they scatter.
    fn separate(&self, feature: usize, low: &Features, high: &Features) -> bool {
        match feature {
            0 => low.kind != high.kind,
            1 => {
                high.position - low.position
                    > self.position + 2.0 * scatter(low.kind, low.spread.min(high.spread))
            }
            2 => high.energy > low.energy * self.energy_ratio,
            _ => high.spread > 2.0 * low.spread + self.spread,
        }
    }

    /// How far from its middle the runs on one attractor can end.
    fn reach(&self, kind: Kind, spread: f64) -> f64 {
        self.position + 3.0 * scatter(kind, spread)
    }

    pub fn are_mirror_images(&self, a: &SteadyState, b: &SteadyState) -> bool {
        let near = self.reach(a.kind, a.spread.min(b.spread));
        a.kind == b.kind
            && (a.position + b.position - 1.0).abs() <= near
            && (a.position - 0.5) * (b.position - 0.5) < 0.0
            && (a.position - b.position).abs() > self.position
            && a.energy.max(b.energy) <= a.energy.min(b.energy) * self.energy_ratio
    }

    /// For a group without gaps that is wider than one attractor can be: sorts it by position, and
    /// gives its densest stretch of that width.
    fn densest(&self, group: &mut [Features]) -> Option<std::ops::Range<usize>> {
        group.sort_unstable_by(|a, b| a.position.total_cmp(&b.position).then(a.id.cmp(&b.id)));
        let spread = mean(group, |member| member.spread.powi(2)).sqrt();
        let width = 2.0 * self.reach(group[0].kind, spread);
        let from = |first: usize| {
            first..group.partition_point(|member| member.position <= group[first].position + width)
        };
        (0..group.len())
            .map(from)
            .max_by_key(|window| window.len())
            .filter(|window| window.len() < group.len())
    }
}

/// Sorts by one feature after another and cuts at every gap, until no group has one or is too wide.
/// The groups depend on the set of members only, and come in order of position.
pub(super) fn split<'a>(members: &'a mut [Features], gaps: &Gaps) -> Vec<&'a [Features]> {
    const FEATURES: usize = 4;
    let mut groups: Vec<&[Features]> = Vec::new();
    // Each with the feature to try next, and how many features in a row have shown no gap.
    let mut open = vec![(members, 0, 0)];
    while let Some((group, feature, whole_in)) = open.pop() {
        if group.len() <= 1 {
            groups.extend((!group.is_empty()).then_some(&*group));
        } else if whole_in < FEATURES {
            let value = |features: &Features| {
                [
                    f64::from(features.kind as u8),
                    features.position,
                    features.energy,
                    features.spread,
                ][feature]
            };
            group.sort_unstable_by(|a, b| value(a).total_cmp(&value(b)).then(a.id.cmp(&b.id)));
            let size = group.len();
            for part in group.chunk_by_mut(|low, high| !gaps.separate(feature, low, high)) {
                let whole_in = if part.len() == size { whole_in + 1 } else { 1 };
                open.push((part, (feature + 1) % FEATURES, whole_in));
            }
        } else if let Some(densest) = gaps.densest(group) {
            let (rest, above) = group.split_at_mut(densest.end);
            let (below, within) = rest.split_at_mut(densest.start);
            open.extend([below, within, above].map(|part| (part, 0, 0)));
        } else {
            groups.push(group);
        }
    }
    groups.sort_by_cached_key(|group| {
        ((mean(group, |member| member.position) * 1e12) as i64, group[0].id)
    });
    groups
}

fn mean(group: &[Features], pick: impl Fn(&Features) -> f64) -> f64 {
    group.iter().map(pick).sum::<f64>() / group.len() as f64
}

/// One attractor at one parameter point: the means of the instances that reached it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SteadyState {
    pub point: u32,
    pub branch: u32,
    pub kind: Kind,
    /// The starts that reached it, without their repeats and their way back.
    pub starts: u32,
    pub position: f64,
    pub spread: f64,
    pub energy: f64,
}

impl SteadyState {
    pub(super) fn of(group: &[Features], point: usize, plan: &Plan) -> Self {
        let is_start = |id: usize| {
            id.is_multiple_of(plan.repeats) && id / plan.repeats < plan.scenario.cells()
        };
        Self {
            point: point as u32,
            branch: 0,
            kind: group[0].kind,
            starts: group.iter().filter(|member| is_start(member.id)).count() as u32,
            position: mean(group, |member| member.position),
            spread: mean(group, |member| member.spread),
            energy: mean(group, |member| member.energy),
        }
    }
}

/// The steady states of all parameter points.
#[derive(Debug)]
pub(crate) struct States {
    /// The steady states, in order of their point and then of their position.
    pub all: Vec<SteadyState>,
    /// Where each point's states begin, and at last their number.
    pub(super) firsts: Vec<u32>,
}

impl States {
    pub(super) fn range_at(&self, point: usize) -> std::ops::Range<usize> {
        self.firsts[point] as usize..self.firsts[point + 1] as usize
    }

    pub fn at(&self, point: usize) -> &[SteadyState] {
        &self.all[self.range_at(point)]
    }
}
