//! Sets of instances other than a full grid.

use super::tests::{Kept, gpus, map, run};
use super::*;
use crate::config::{Saved, Setup};
use crate::engine::Hardware;
use crate::testing::cpu;

/// Some of a plan's cells, each from its start or from the end of an earlier run of it.
struct Picked<'a> {
    plan: &'a Plan,
    cells: &'a [usize],
    earlier: Option<&'a Results>,
    shard: Shard,
}

impl Instances for Picked<'_> {
    fn count(&self) -> usize {
        self.cells.len()
    }

    fn setups(&self) -> Box<dyn FnMut(usize) -> Setup + '_> {
        let mut setups = self.plan.setups();
        Box::new(move |id| setups(self.cells[id]))
    }

    fn share_one_system(&self) -> bool {
        self.plan.share_one_system()
    }

    fn saved_start(&self, id: usize) -> Option<&Saved> {
        self.earlier?.ends.get(&id)
    }

    fn keeps_ends(&self) -> bool {
        true
    }

    fn shard(&self) -> Shard {
        self.shard
    }
}

#[test]
fn picked_cells_have_the_bits_of_the_full_map_in_shards_and_after_a_save() {
    let (plan, cells) = (&map(5, 4, "run.duration=0.3"), &[13, 2, 6, 18, 9]);
    let picked = |shard| Picked { plan, cells, earlier: None, shard };
    for hardware in [Hardware::Reference { threads: 2 }, cpu(2), gpus(1)] {
        let full = compute(plan, hardware.clone()).unwrap();
        let mut merged = Results::empty(&picked(Shard::WHOLE));
        for part in [0, 1].map(|index| picked(Shard { index, count: 2 })) {
            let (mut kept, mut ledger) = (Kept::default(), Ledger::new(&part));
            run(&part, hardware.clone(), None, &mut kept, Ledger::new(&part)).unwrap();
            kept.0.into_iter().for_each(|save| ledger.restore(&part, save).unwrap());
            merged.absorb(&part, &ledger.results);
        }
        for (id, &cell) in cells.iter().enumerate() {
            assert_eq!(merged.get(Quantity::Energy, id), full.get(Quantity::Energy, cell));
        }
        assert_eq!(merged.ends.len(), cells.len());
    }
}

/// Two runs of 60 steps against one of 120, which chaos has no time to part. At these frequencies
/// the second begins in the middle of a period.
#[test]
fn a_run_from_a_saved_state_goes_on_as_if_unbroken() {
    let lasting = |steps: u32| {
        let modulated = "excitation.modulation_depth=0.5; excitation.modulation_frequency=30";
        map(3, 3, &format!("{modulated}; solver.time_step=5e-5; run.duration={}e-5", 5 * steps))
    };
    let (half, whole) = (lasting(60), lasting(120));
    for hardware in [Hardware::Reference { threads: 2 }, cpu(1), gpus(1)] {
        let run = |plan, earlier| {
            let picked = Picked { plan, cells: &[1, 4, 7], earlier, shard: Shard::WHOLE };
            compute(&picked, hardware.clone()).unwrap()
        };
        let first = run(&half, None);
        let (second, unbroken) = (run(&half, Some(&first)), run(&whole, None));
        for id in 0..3 {
            let [found, expected] = [&second, &unbroken].map(|own| &own.ends[&id]);
            let error = (found.state.q - expected.state.q).rows(0, 5).amax();
            assert!(error < 1e-4 * expected.state.q.rows(0, 5).amax(), "{id}: {error}");
            assert!((0..2).all(|k| (found.phases[k] - expected.phases[k]).abs() < 1e-12));
        }
    }
}
