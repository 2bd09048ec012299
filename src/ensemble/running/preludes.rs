//! The preludes of a set of instances, as chains. Instances whose preludes are the same share them.

use super::results::Results;
use crate::config::{Link, Prelude, Saved};
use crate::ensemble::outcomes::{BranchStep, Outcome, Status};
use crate::ensemble::sets::{Chains, Instances};
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

/// The runs of one instance's prelude, by their numbers among the chains.
#[derive(Clone, Copy)]
struct Route {
    run: usize,
    ramp: Option<usize>,
    /// The last run of the continuation, if its branch is followed.
    branch_end: Option<usize>,
}

#[derive(Default)]
pub(crate) struct Preludes {
    pub chains: Chains,
    routes: HashMap<usize, Route>,
    /// For a step of a continuation, the run that goes back from it.
    steps_back: HashMap<usize, usize>,
    /// Each run by its predecessor and a hash of what it runs.
    known: HashMap<(Option<usize>, u64), usize>,
}

impl Preludes {
    /// Those of the instances that the shard owns and that are still open. A set's instances all have a prelude, or none has.
    pub fn of(instances: &dyn Instances, is_open: impl Fn(usize) -> bool) -> Option<Self> {
        let (mut preludes, mut setups) = (Self::default(), instances.setups());
        for id in (0..instances.count()).filter(|&id| instances.owns(id) && is_open(id)) {
            let route = preludes.add(&*setups(id).prelude?, instances.follows_branches());
            preludes.routes.insert(id, route);
        }
        (!preludes.routes.is_empty()).then_some(preludes)
    }

    fn link(&mut self, link: &Link, predecessor: Option<usize>) -> usize {
        let (setup, mut hasher) = (&link.setup, DefaultHasher::new());
        let start = setup.state.q.iter().chain(&setup.state.u).chain(&setup.state.variables);
        let numbers = start.chain(&setup.excitation.phases).chain(&setup.knock);
        numbers.for_each(|number| number.to_bits().hash(&mut hasher));
        (link.identity, setup.steps).hash(&mut hasher);
        let entry = self.known.entry((predecessor, hasher.finish()));
        *entry.or_insert_with(|| self.chains.add(setup.clone(), predecessor, 1).start)
    }

    fn add(&mut self, prelude: &Prelude, follows_branch: bool) -> Route {
        let run = self.link(&prelude.run, None);
        let ramp = prelude.ramp.as_ref().map(|ramp| self.link(ramp, Some(run)));
        let branch_end = follows_branch.then(|| {
            let mut last = self.link(&prelude.continuation[0], Some(run));
            for [before, step] in prelude.continuation.array_windows() {
                last = self.link(step, Some(last));
                if step.is_gradual {
                    let back = self.link(before, Some(last));
                    self.steps_back.insert(last, back);
                }
            }
            last
        });
        Route { run, ramp, branch_end }
    }

    pub fn steps(&self) -> f64 {
        (0..self.chains.count()).map(|id| self.chains.setup(id).steps as f64).sum()
    }
}

/// Preludes that have been run.
pub(crate) struct Starts {
    pub preludes: Preludes,
    pub results: Results,
}

impl Starts {
    /// The state that an instance goes on from, or else the status with which its prelude or its ramp has ended.
    pub(super) fn of(&self, id: usize) -> Result<&Saved, Status> {
        let Route { run, ramp, .. } = self.preludes.routes[&id];
        let last = ramp.unwrap_or(run);
        self.results.last_state(last).ok_or_else(|| self.results.status(last))
    }

    /// Adds to an instance's outcome what its prelude came to.
    pub(super) fn complete(&self, id: usize, outcome: &mut Outcome) {
        let (Preludes { chains, routes, steps_back, .. }, results) =
            (&self.preludes, &self.results);
        let Route { run, ramp, branch_end } = routes[&id];
        let backwards = std::iter::successors(branch_end, |&link| chains.predecessor(link));
        let step = |link: usize| BranchStep {
            end: results.outcome(link),
            back: steps_back.get(&link).map(|&back| results.outcome(back)),
        };
        let mut continuation = Vec::from_iter(backwards.take_while(|&link| link != run).map(step));
        continuation.reverse();
        outcome.add_prelude(
            &results.outcome(run),
            ramp.map(|ramp| results.outcome(ramp)).as_ref(),
            &continuation,
        );
    }
}
