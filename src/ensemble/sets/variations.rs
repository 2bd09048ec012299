//! The one set for running instances again: base instances, each under some variations.
//!
//! | Task | Base | Variations |
//! | --- | --- | --- |
//! | Check, converging | A sample of a map's instances | Nudged, finer or longer |
//! | Search | All instances of a map | The devices that are made to each design |
//! | Fit, comparison with measurements | The runs that repeat a lab's files | Each design, or the config's own, nudged |

use super::change::{Change, Finer, ModeLimit, other_modes};
use super::instances::Instances;
use crate::config::{Builder, Key, Scenario, Setup, Values};
use std::collections::HashMap;

/// The noises that show chance in a check. Each takes memory, and the error of a cell rests on no more runs than these.
const NOISES: usize = 8;

/// Instances, numbered from 0, whose values can be changed before they are set up.
pub(crate) trait Base: Sync {
    fn size(&self) -> usize;

    /// The configs that its instances are of.
    fn scenarios(&self) -> Vec<&Scenario>;

    /// The index of an instance's config among the scenarios.
    fn scenario_of(&self, _id: usize) -> usize {
        0
    }

    /// The values of an instance, with `overrides` in place of the config's.
    fn values_with(&self, id: usize, overrides: &[(Key, f64)]) -> Values;

    /// `builder` is that of the instance's scenario.
    fn setup_from(&self, id: usize, values: Values, builder: &mut Builder) -> Setup;

    /// See [`Instances::predecessor`].
    fn goes_on_from(&self, id: usize) -> Option<usize>;
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Variation {
    /// Values that take the place of the config's. NaN leaves a key out.
    pub overrides: Vec<(Key, f64)>,
    /// It acts on the values that the overrides have given.
    pub change: Change,
}

impl From<Change> for Variation {
    fn from(change: Change) -> Self {
        Self { overrides: Vec::new(), change }
    }
}

/// A base instance that is run under every variation.
#[derive(Clone)]
struct BaseRow {
    base_id: usize,
    /// How many earlier rows have the same base instance.
    repetition: usize,
    /// The rows before and after it in its chain.
    predecessor: Option<usize>,
    successor: Option<usize>,
    /// Whether it runs for the whole duration, whatever the config says.
    is_whole: bool,
}

/// Run `variation·rows + row` is that row under that variation. Instances and runs have the same numbers,
/// unless only some runs are selected.
#[derive(Clone)]
pub(crate) struct Variations<'a> {
    base: &'a dyn Base,
    variations: Vec<Variation>,
    rows: Vec<BaseRow>,
    /// The row of each base instance that was asked for. The other rows only lead up to those.
    listed_rows: Vec<usize>,
    /// The run of each instance, if there is a selection.
    selection: Option<Vec<usize>>,
    /// The first variation of each group of neighbours that are equally fine and long, and then their count.
    group_bounds: Vec<usize>,
    /// How many different noises the rows of a nudged variation take in turn.
    noises: usize,
}

impl<'a> Variations<'a> {
    /// Every base instance under each variation.
    pub fn of_all(base: &'a dyn Base, variations: Vec<Variation>) -> Self {
        let row = |base_id| BaseRow {
            base_id,
            repetition: 0,
            predecessor: base.goes_on_from(base_id),
            successor: None,
            is_whole: false,
        };
        Self::new(base, variations, (0..base.size()).map(row).collect(), (0..base.size()).collect())
    }

    /// The base instances `ids` under each variation, with those that they go on from. An instance that is
    /// listed again is nudged.
    pub fn of_some(base: &'a dyn Base, ids: &[usize], variations: Vec<Variation>) -> Self {
        let (mut rows, mut listed_rows) = (Vec::new(), Vec::new());
        let (mut row_of, mut repetitions) = (HashMap::new(), HashMap::new());
        for &id in ids {
            let repetition = *repetitions.entry(id).and_modify(|count| *count += 1).or_insert(0);
            let chain = std::iter::successors(Some(id), |&link| base.goes_on_from(link));
            let missing =
                Vec::from_iter(chain.take_while(|&link| !row_of.contains_key(&(repetition, link))));
            for base_id in missing.into_iter().rev() {
                let predecessor =
                    base.goes_on_from(base_id).map(|link| row_of[&(repetition, link)]);
                row_of.insert((repetition, base_id), rows.len());
                rows.push(BaseRow {
                    base_id,
                    repetition,
                    predecessor,
                    successor: None,
                    is_whole: false,
                });
            }
            listed_rows.push(row_of[&(repetition, id)]);
        }
        Self::new(base, variations, rows, listed_rows)
    }

    fn new(
        base: &'a dyn Base,
        variations: Vec<Variation>,
        mut rows: Vec<BaseRow>,
        listed_rows: Vec<usize>,
    ) -> Self {
        for row in 0..rows.len() {
            if let Some(predecessor) = rows[row].predecessor {
                rows[predecessor].successor = Some(row);
            }
        }
        let unnudged = |index: usize| variations[index].change.nudged(0);
        let group_bounds = (0..variations.len())
            .filter(|&index| index == 0 || unnudged(index) != unnudged(index - 1))
            .chain([variations.len()])
            .collect();
        Self { base, variations, rows, listed_rows, selection: None, group_bounds, noises: 1 }
    }

    /// Only these runs, each made longer once more. None of them may be part of a chain.
    pub fn longer_runs(&self, runs: Vec<usize>) -> Self {
        let mut longer = Self { selection: Some(runs), ..self.clone() };
        for variation in &mut longer.variations {
            variation.change = variation.change.longer();
        }
        longer
    }

    /// The same set, in which the chosen base instances do not end once they have settled.
    pub fn with_whole_runs(mut self, is_chosen: impl Fn(usize) -> bool) -> Self {
        self.rows.iter_mut().for_each(|row| row.is_whole = is_chosen(row.base_id));
        self
    }

    /// The same set, in which the nudged rows do not all share one new noise, which would show chance by a single draw.
    /// The rows of a chain must share theirs.
    pub fn with_several_noises(self) -> Self {
        let has_noise = self.base.scenarios().iter().any(|scenario| scenario.has_noise());
        let has_chains = self.rows.iter().any(|row| row.predecessor.is_some());
        Self { noises: if has_noise && !has_chains { NOISES } else { 1 }, ..self }
    }

    pub fn variations(&self) -> &[Variation] {
        &self.variations
    }

    pub fn selection(&self) -> Option<&[usize]> {
        self.selection.as_deref()
    }

    /// The base instance of each row.
    pub fn base_ids(&self) -> impl Iterator<Item = usize> {
        self.rows.iter().map(|row| row.base_id)
    }

    /// The runs of the listed base instances under the variation with this index.
    pub fn under(&self, variation: usize) -> impl Iterator<Item = usize> + Clone {
        self.listed_rows.iter().map(move |row| variation * self.rows.len() + row)
    }

    /// For each listed instance, the most steps that it adds to those listed before it, under the first variation.
    pub fn added_steps(&self) -> Vec<f64> {
        let (mut setups, mut counted_rows) = (self.setups(), 0);
        let added = |&row: &usize| {
            let new_rows = counted_rows..row + 1;
            counted_rows = counted_rows.max(row + 1);
            let steps =
                |setup: Setup| setup.lead_in().fold(setup.steps, |steps, run| steps + run.steps);
            new_rows.map(|run| steps(setups(run)) as f64).sum()
        };
        self.listed_rows.iter().map(added).collect()
    }

    /// The CRC-32 of what each instance runs: its base instance, its nudge, its predecessor and its resolved
    /// values. Only those count that differ from their key's nominal one, each by its name. So a config and its
    /// `resolved.toml` have the same checksum, also in a release that adds or reorders keys.
    pub fn checksum(&self) -> u32 {
        let named = |&key: &Key| (key.name(), key, Values::NONE.get(key).to_bits());
        let mut keys = Vec::from_iter(Key::ALL.iter().filter(|key| key.acts_on_a_run()).map(named));
        keys.sort();
        let (mut builders, mut hasher, mut bytes) =
            (self.builders(), crc32fast::Hasher::new(), Vec::new());
        for id in 0..self.count() {
            let (row, variation) = self.locate(id);
            let values = self.values(id, &mut builders[self.base.scenario_of(row.base_id)]);
            let predecessor = self.predecessor(id).map_or(0, |predecessor| predecessor + 1);
            bytes.clear();
            for number in [row.base_id, variation.change.nudge_of(row.repetition), predecessor] {
                bytes.extend((number as u64).to_le_bytes());
            }
            for &(name, key, nominal_bits) in &keys {
                let value = values.get(key);
                if !value.is_nan() && value.to_bits() != nominal_bits {
                    bytes.extend(name.as_bytes());
                    bytes.extend(value.to_le_bytes());
                }
            }
            hasher.update(&bytes);
        }
        hasher.finalize()
    }

    /// Whether every run has the modes that it would have under another limit.
    pub fn has_same_modes_under(&self, limit: ModeLimit) -> bool {
        (0..self.count()).map(|id| self.locate(id)).all(|(row, Variation { overrides, change })| {
            let modes = || self.base.values_with(row.base_id, overrides).count(Key::Modes);
            matches!(change.finer, None | Some(Finer::Step))
                || limit.other_modes(modes()) == other_modes(modes())
        })
    }

    fn builders(&self) -> Vec<Builder<'a>> {
        self.base.scenarios().into_iter().map(Builder::new).collect()
    }

    fn locate(&self, id: usize) -> (&BaseRow, &Variation) {
        let run = self.selection.as_ref().map_or(id, |runs| runs[id]);
        (&self.rows[run % self.rows.len()], &self.variations[run / self.rows.len()])
    }

    fn values(&self, id: usize, builder: &mut Builder) -> Values {
        let (row, Variation { overrides, change }) = self.locate(id);
        let mut values = self.base.values_with(row.base_id, overrides);
        if row.is_whole {
            values.set(Key::UntilSettled, 0.0);
        }
        if change.nudge > 0 && self.noises > 1 {
            // These bits lie above those that a nudge changes.
            let noise = (id % self.rows.len() % self.noises) as u64;
            values.set(Key::NoiseSeed, (values.get(Key::NoiseSeed) as u64 ^ noise << 48) as f64);
        }
        change.apply(row.repetition, values, builder)
    }

    /// The instance that has another row under the same variation.
    fn neighbour(&self, id: usize, row_of: fn(&BaseRow) -> Option<usize>) -> Option<usize> {
        Some(id - id % self.rows.len() + row_of(self.locate(id).0)?)
    }
}

impl Instances for Variations<'_> {
    fn count(&self) -> usize {
        self.selection.as_ref().map_or(self.variations.len() * self.rows.len(), Vec::len)
    }

    fn setups(&self) -> Box<dyn FnMut(usize) -> Setup + Send + '_> {
        let mut builders = self.builders();
        Box::new(move |id| {
            let (row, variation) = self.locate(id);
            let builder = &mut builders[self.base.scenario_of(row.base_id)];
            let values = self.values(id, builder);
            let mut setup = self.base.setup_from(row.base_id, values.clone(), builder);
            variation.change.move_start(row.repetition, values, &mut setup);
            setup
        })
    }

    fn share_one_system(&self) -> bool {
        false
    }

    fn predecessor(&self, id: usize) -> Option<usize> {
        self.neighbour(id, |row| row.predecessor)
    }

    fn successor(&self, id: usize) -> Option<usize> {
        self.neighbour(id, |row| row.successor)
    }

    /// Callers list the costly groups last, and those begin first, so that all threads end together. Within a
    /// group it goes row by row, as lanes with the same frequency have legs of the same length.
    fn queued(&self, turn: usize) -> usize {
        if self.selection.is_some() {
            return turn;
        }
        let (rows, from_end) = (self.rows.len(), self.count() - 1 - turn);
        let group = self.group_bounds.partition_point(|&first| first * rows <= from_end);
        let (first, end) = (self.group_bounds[group - 1], self.group_bounds[group]);
        let turn_in_group = end * rows - 1 - from_end;
        (first + turn_in_group % (end - first)) * rows + turn_in_group / (end - first)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ensemble::sets::{Plan, Shard};

    fn plan(keys: &str) -> Plan {
        let axis = "[[axis]]\nparameter = 'excitation.frequency'\nvalues = [90, 100, 110]";
        let scenario = Scenario::from_toml(&format!("{keys}\n{axis}"), &[]).unwrap();
        Plan::new(scenario, Shard::WHOLE).unwrap()
    }

    const CHANGES: [Change; 6] = [
        Change::NONE,
        Change::NONE.nudged(1),
        Change::NONE.finer(Finer::Step),
        Change::NONE.finer(Finer::Modes),
        Change::NONE.finer(Finer::Both),
        Change::NONE.longer(),
    ];

    #[test]
    fn each_word_changes_what_it_says() {
        // The modes of each change, and for 5 modes the ratio of the 10th to the 5th frequency of a clamped beam.
        let faster = (10.5_f64 / 5.5).powi(2);
        for (modes, expected) in [
            (5, [(5, 1.0), (5, 1.0), (5, 4.0), (10, faster), (10, 2.0 * faster), (5, 1.0)]),
            (24, [(24, 1.0), (24, 1.0), (24, 4.0), (16, 1.0), (24, 4.0), (24, 1.0)]),
        ] {
            let plan = plan(&format!("beam.modes = {modes}"));
            let set = Variations::of_some(&plan, &[1], CHANGES.map(Into::into).into());
            let (base, runs) = (plan.setups()(1), Vec::from_iter((0..6).map(set.setups())));
            for (index, (run, (modes, shorter))) in runs.iter().zip(expected).enumerate() {
                let step_ratio = base.system.time_step / run.system.time_step;
                let duration_ratio = run.steps as f64 / base.steps as f64 / step_ratio;
                assert_eq!(run.system.modes(), modes);
                assert!((step_ratio / shorter - 1.0).abs() < 1e-4, "{index}: {step_ratio}");
                assert!((duration_ratio - if index == 5 { 4.0 } else { 1.0 }).abs() < 1e-3);
                let moved = (run.state.q - base.state.q).amax();
                assert!(if index == 1 { 0.0 < moved && moved <= 1e-6 } else { moved == 0.0 });
            }
        }
    }

    #[test]
    fn the_checksum_follows_what_is_run_and_not_how_it_is_asked_for() {
        let plan = plan("beam.modes = 24");
        let checksum = |ids: &[usize], overrides: &[(Key, f64)], change| {
            let variation = Variation { overrides: overrides.to_vec(), change };
            Variations::of_some(&plan, ids, vec![variation]).checksum()
        };
        let [none, nudged, step, modes, both, longer] =
            CHANGES.map(|change| checksum(&[0, 1], &[], change));
        let others = [
            checksum(&[0, 2], &[], Change::NONE),
            checksum(&[0, 1], &[(Key::Friction, 0.123)], Change::NONE),
        ];
        let all = [[none, nudged, step, modes, longer].as_slice(), &others].concat();
        assert_eq!(std::collections::HashSet::<u32>::from_iter(all.clone()).len(), all.len());

        let by_hand =
            [Key::Duration, Key::AverageOver].map(|key| (key, 4.0 * plan.values(0).get(key)));
        assert_eq!((both, longer), (step, checksum(&[0, 1], &by_hand, Change::NONE)));
    }

    #[test]
    fn the_queue_has_every_instance_once_and_the_last_group_first() {
        let plan = plan("");
        let set =
            Variations::of_all(&plan, CHANGES[..3].iter().map(|&change| change.into()).collect());
        let order = Vec::from_iter((0..set.count()).map(|turn| set.queued(turn)));
        assert_eq!(order, [6, 7, 8, 0, 3, 1, 4, 2, 5]);
    }
}
