//! Groups settled instances that share their parameters, without being told how many groups there are.

use crate::config::{Key, Values};

#[derive(Clone, Copy, Debug)]
pub(super) struct Features {
    pub id: usize,
    pub position: f64,
    pub spread: f64,
    pub energy: f64,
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

    /// Whether two neighbours in the order of a feature are apart. A chaotic state's mean position
    /// scatters by about its spread, which widens the gap.
    fn separate(&self, feature: usize, low: &Features, high: &Features) -> bool {
        match feature {
            0 => high.position - low.position > self.position + low.spread.min(high.spread),
            1 => high.energy > low.energy * self.energy_ratio,
            _ => high.spread - low.spread > self.spread,
        }
    }
}

/// Sorts by one feature after another and cuts at every gap, until no group has one. The groups
/// depend on the set of members only, and come in order of position.
pub(super) fn split<'a>(members: &'a mut [Features], gaps: &Gaps) -> Vec<&'a [Features]> {
    let mut groups: Vec<&[Features]> = Vec::new();
    // Each with the feature to try next, and how many features in a row have shown no gap.
    let mut open = vec![(members, 0, 0)];
    while let Some((group, feature, whole_in)) = open.pop() {
        if group.len() <= 1 || whole_in == 3 {
            groups.extend((!group.is_empty()).then_some(&*group));
            continue;
        }
        let value = |member: &Features| [member.position, member.energy, member.spread][feature];
        group.sort_unstable_by(|a, b| value(a).total_cmp(&value(b)).then(a.id.cmp(&b.id)));
        let size = group.len();
        for part in group.chunk_by_mut(|low, high| !gaps.separate(feature, low, high)) {
            let whole_in = if part.len() == size { whole_in + 1 } else { 1 };
            open.push((part, (feature + 1) % 3, whole_in));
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
    /// The starts that reached it, without their repeats.
    pub starts: u32,
    pub position: f64,
    pub spread: f64,
    pub energy: f64,
}

impl SteadyState {
    pub(super) fn of(group: &[Features], point: usize, repeats: usize) -> Self {
        Self {
            point: point as u32,
            branch: 0,
            starts: group.iter().filter(|member| member.id.is_multiple_of(repeats)).count() as u32,
            position: mean(group, |member| member.position),
            spread: mean(group, |member| member.spread),
            energy: mean(group, |member| member.energy),
        }
    }
}

/// The steady states of all parameter points.
#[derive(Debug)]
pub(crate) struct States {
    /// In order of point, then of position.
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
