//! A search's problem, and some designs over its cells as one set of instances.

use super::score::Goal;
use crate::config::{Axis, Builder, Freedom, Key, Resolution, Scenario, Setup, limits};
use crate::ensemble::{Instances, Plan, Results, Shard, more_modes};
use crate::error::{Error, Result};

#[derive(Clone, Debug)]
pub(crate) struct Problem {
    /// The config as it was given, with at least one axis.
    pub scenario: Scenario,
    pub goal: Goal,
    /// The cells over which a design is scored.
    pub searched: Plan,
    /// The cells of the second score. They lie between the others, with more modes and half the step that those need.
    pub finer: Plan,
    pub designs: usize,
    pub population: usize,
}

impl Problem {
    pub fn new(given: &Scenario) -> Result<Self> {
        let (goal, mut scenario) = (Goal::of(given)?, given.clone());
        if scenario.freedoms.is_empty() {
            return Err(Error::input(
                "the config has no [[vary]], so there is nothing to search; add one, as in\n  [[vary]]\n  \
                 parameter = \"contact.friction\"\n  from = 0.05\n  to = 0.4",
            ));
        }
        if let Some(freedom) = scenario
            .freedoms
            .iter()
            .find(|freedom| freedom.key.section() == "excitation" && !scenario.has_tone())
        {
            return Err(Error::input(format!(
                "[[vary]] {}: there is no tone; give excitation.amplitude or excitation.acceleration",
                freedom.key.name()
            )));
        }
        if scenario.axes.is_empty() {
            let key = if !scenario.has_tone()
                || scenario.freedoms.iter().any(|freedom| freedom.key == Key::Frequency)
            {
                Key::Probe
            } else {
                Key::Frequency
            };
            scenario.axes.push(Axis::new(key, vec![scenario.values.get(key)]));
        }
        let mut plain = scenario.with(Key::Converge, f64::NAN);
        [Key::Adaptive, Key::Fast, Key::History, Key::ComparePinned]
            .into_iter()
            .for_each(|key| plain.values.set(key, 0.0));
        let refined = [Key::Modes, Key::TimeStep, Key::StepsPerPeriod];
        if let Some(key) = refined.into_iter().find(|&key| plain.varies(key)) {
            return Err(Error::input(format!(
                "{}: a search refines this itself for its second score; remove that axis",
                key.name()
            )));
        }
        let mut finer = plain.refined(Resolution {
            modes: more_modes(plain.values.count(Key::Modes)),
            halvings: 1,
        })?;
        finer.axes = finer.axes.iter().map(Axis::between).collect();
        let (searched, finer) = (Plan::new(plain, Shard::WHOLE)?, Plan::new(finer, Shard::WHOLE)?);

        let (values, cells) = (&scenario.values, searched.count());
        let designs = values.count(Key::Designs);
        // Ten for each parameter, enough to fill the CPU's lanes, and fifty generations at most.
        let suited = (10 * scenario.freedoms.len())
            .max(64 / cells)
            .min(designs / 8)
            .max(designs / 50)
            .max(4);
        let population =
            values.given(Key::Population).map_or(suited, |given| given as usize).min(designs);
        let steps = searched.mean_steps() * cells as f64 * designs as f64;
        limits::check("steps", steps, limits::TOTAL_STEPS, "lower search.designs or run.duration")?;
        limits::check(
            "instances in a generation",
            population as f64 * cells as f64,
            limits::INSTANCES,
            "lower search.population",
        )?;
        Ok(Self { scenario, goal, searched, finer, designs, population })
    }

    pub fn freedoms(&self) -> &[Freedom] {
        &self.scenario.freedoms
    }

    /// The config's own values.
    pub fn start(&self) -> Vec<f64> {
        self.freedoms().iter().map(|freedom| self.scenario.values.get(freedom.key)).collect()
    }

    /// The design at a point of the unit cube.
    pub fn design(&self, point: &[f64]) -> Vec<f64> {
        self.freedoms().iter().zip(point).map(|(freedom, &share)| freedom.value(share)).collect()
    }

    /// How many leading designs get a second score.
    pub fn finalists(&self) -> usize {
        (self.designs / 80).clamp(4, 32).min(self.designs)
    }
}

/// Instance `design·count + id` is the plan's instance `id` with the values of that design.
pub(crate) struct Designs<'a> {
    pub plan: &'a Plan,
    pub designs: Vec<&'a [f64]>,
}

impl Designs<'_> {
    /// The objective in each instance of one design.
    pub fn cells(
        &self,
        results: &Results,
        quantity: crate::ensemble::Quantity,
        design: usize,
    ) -> Vec<f64> {
        let count = self.plan.count();
        (design * count..(design + 1) * count).map(|id| results.get(quantity, id)).collect()
    }

    fn linked(&self, id: usize, link: fn(&Plan, usize) -> Option<usize>) -> Option<usize> {
        let instance = id % self.plan.count();
        Some(id - instance + link(self.plan, instance)?)
    }
}

impl Instances for Designs<'_> {
    fn count(&self) -> usize {
        self.designs.len() * self.plan.count()
    }

    fn setups(&self) -> Box<dyn FnMut(usize) -> Setup + Send + '_> {
        let (plan, mut builder) = (self.plan, Builder::new(&self.plan.scenario));
        Box::new(move |id| {
            let (instance, mut values) = (id % plan.count(), plan.values(id % plan.count()));
            let design = plan.scenario.freedoms.iter().zip(self.designs[id / plan.count()]);
            design.for_each(|(freedom, &value)| values.set(freedom.key, value));
            plan.setup(instance, values, &mut builder)
        })
    }

    fn share_one_system(&self) -> bool {
        false
    }

    fn predecessor(&self, id: usize) -> Option<usize> {
        self.linked(id, Plan::predecessor)
    }

    fn successor(&self, id: usize) -> Option<usize> {
        self.linked(id, Plan::successor)
    }

    /// Cell by cell, as lanes with the same frequency have legs of the same length.
    fn queued(&self, place: usize) -> usize {
        place % self.designs.len() * self.plan.count() + place / self.designs.len()
    }
}
