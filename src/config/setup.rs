//! Config values to the model's types.

use super::{Key, Scenario, Values, device, start};
use crate::model::{Beam, Excitation, ProfileKey, Shapes, State, System, X, Z};
use std::collections::HashMap;
use std::sync::Arc;

/// One instance, ready to run.
#[derive(Clone, Debug)]
pub(crate) struct Setup {
    pub system: Arc<System>,
    pub excitation: Excitation,
    pub state: State,
    pub steps: u64,
    /// The steps of the closing window.
    pub window_steps: u64,
    pub until_settled: bool,
    /// Random starts that were thrown away because a corner lay inside the beam.
    pub redraws: u32,
    /// Whether every random start was thrown away, so that the instance cannot run.
    pub refused: bool,
    /// The velocities across and along the beam that are added where it goes on from another run, m/s.
    pub knock: [f64; 2],
    /// What is run first. The instance goes on from there, and not from `state`.
    pub prelude: Option<Box<Prelude>>,
}

/// The runs before an instance's own, each of which goes on from the one before.
#[derive(Clone, Debug)]
pub(crate) struct Prelude {
    /// It begins at the config's start.
    pub run: Link,
    /// It takes the frequency from the prelude's to the instance's own.
    pub ramp: Option<Link>,
    /// Goes on from `run` undisturbed, and then in small steps to the instance's own values. So it follows the branch on which the
    /// prelude has ended.
    pub continuation: Vec<Link>,
}

/// One run of a prelude.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub setup: Setup,
    /// A hash of all the values that it was built from. Instances share the runs that agree in this and in their start.
    pub identity: u64,
    /// Whether it differs from the run before only by a small step of a real number.
    pub is_gradual: bool,
}

/// Where a run ended, for another to go on from.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Saved {
    pub state: State,
    /// See [`Excitation::phases`].
    pub phases: [f64; 2],
    /// How far the record and the noise have got through one play, from 0 to 1.
    pub plays: [f64; 2],
    /// The base's displacement and velocity.
    pub base: [f64; 2],
}

impl Saved {
    pub fn new(state: &State, excitation: &Excitation, time: f64) -> Self {
        let phases = [excitation.turns(time), excitation.modulation_turns(time)];
        let (state, motion) = (State { step: 0, ..state.clone() }, excitation.base_motion(time));
        let plays = [&excitation.record, &excitation.noise]
            .map(|playback| playback.as_ref().map_or(0.0, |playback| playback.share_at(time)));
        Self {
            state,
            phases: phases.map(f64::fract),
            plays,
            base: [motion.displacement, motion.velocity],
        }
    }
}

impl Setup {
    /// The highest frequency of the excitation in the run, Hz.
    pub fn highest_frequency(&self) -> f64 {
        let end = self.steps as f64 * self.system.time_step;
        self.excitation.frequency.max(self.excitation.frequency_at(end))
    }

    /// Starts from a saved state, with no jump in the excitation's phase. Where the base's amplitude
    /// changes, the slider keeps its height and its velocity relative to the base. A pinned one goes to
    /// its own position, and follows the beam's deflection on the way.
    pub fn go_on_from(&mut self, saved: &Saved) {
        let (pinned_x, system) = (self.state.q[X], &self.system);
        (self.state, self.excitation.phases) = (saved.state.clone(), saved.phases);
        for (playback, share) in
            [&mut self.excitation.record, &mut self.excitation.noise].into_iter().zip(saved.plays)
        {
            playback.iter_mut().for_each(|playback| playback.phase = share);
        }
        let (State { q, u, .. }, base) = (&mut self.state, self.excitation.base_motion(0.0));
        if system.slider.present {
            q[Z] += base.displacement - saved.base[0];
            u[Z] += base.velocity - saved.base[1];
        }
        if system.slider.pinned && pinned_x != q[X] {
            system.slide(q, pinned_x);
        }
        if system.slider.pinned {
            u[X] = 0.0;
        }
        system.knock(u, self.knock);
        (self.redraws, self.refused) = (0, false);
    }

    /// The run that begins at the config's start.
    pub fn first_run(&mut self) -> &mut Self {
        match self.prelude {
            Some(ref mut prelude) => &mut prelude.run.setup,
            None => self,
        }
    }

    /// The prelude and its ramp, as far as there are any.
    pub fn lead_in(&self) -> impl Iterator<Item = &Self> {
        let links =
            self.prelude.iter().flat_map(|prelude| [&prelude.run].into_iter().chain(&prelude.ramp));
        links.map(|link| &link.setup)
    }

    /// Perturbs the start for a repeat: see [`start::perturb`]. All cells do that alike, so that a cell is the same in any map and
    /// cells can share a prelude.
    pub fn perturb(&mut self, values: &Values, repeat: usize) {
        let Self { state, system, .. } = self.first_run();
        start::perturb(state, system, values, [0, repeat as u64]);
    }
}

/// Builds setups, and keeps what is costly and shared.
pub(crate) struct Builder<'a> {
    pub(super) scenario: &'a Scenario,
    shapes: HashMap<ProfileKey, Arc<Shapes>>,
    /// The latest systems, by the bits of the values that shape them.
    systems: HashMap<Vec<u64>, Arc<System>>,
    system_keys: Vec<Key>,
}

impl<'a> Builder<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let system_keys = Key::ALL.iter().copied().filter(|key| key.shapes_system()).collect();
        Self { scenario, shapes: HashMap::new(), systems: HashMap::new(), system_keys }
    }

    pub fn setup(&mut self, values: &Values) -> Setup {
        self.repeat(values, 0)
    }

    /// The setup of one of a cell's repeats, which has its own noise and its own starting time in the record.
    pub fn repeat(&mut self, values: &Values, repeat: usize) -> Setup {
        let scenario = self.scenario;
        self.setup_with(values, repeat, &|system, excitation| {
            start::draw(scenario, values, system, excitation)
        })
    }

    /// The paper's reference system: the same device and excitation, with the slider pinned at
    /// mid-span and a trivial start.
    pub fn pinned_at_mid_span(&mut self, values: &Values) -> Setup {
        let mut values = values.clone();
        values.set(Key::Pinned, 1.0);
        self.setup_with(&values, 0, &start::mid_span)
    }

    fn setup_with(&mut self, values: &Values, repeat: usize, start: &start::Starter) -> Setup {
        let setup = self.without_prelude(values, repeat, start);
        match values.given(Key::PreludeDuration) {
            Some(_) => self.with_prelude(setup, values, repeat, start),
            None => setup,
        }
    }

    pub(super) fn without_prelude(
        &mut self,
        values: &Values,
        repeat: usize,
        start: &start::Starter,
    ) -> Setup {
        let system = self.system(values);
        let excitation = self.scenario.excitation(values, &system, repeat);
        let start = start(&system, &excitation);
        let steps = self.steps(values);
        let window = values.get(Key::AverageOver) / system.time_step;
        let window = excitation.whole_plays(window, steps as f64, system.time_step);
        let window_steps = (window.round() as u64).max(1).min(steps);
        let until_settled = values.flag(Key::UntilSettled);
        Setup {
            system,
            excitation,
            state: start.state,
            steps,
            window_steps,
            until_settled,
            redraws: start.redraws,
            refused: start.refused,
            knock: [0.0; 2],
            prelude: None,
        }
    }

    /// The steps of a whole run. Unlike a setup, that does not take working out a noise.
    pub fn steps(&mut self, values: &Values) -> u64 {
        (values.get(Key::Duration) / self.system(values).time_step).round() as u64
    }

    pub fn system(&mut self, values: &Values) -> Arc<System> {
        // The cache is emptied at this size: a judgement between memory and building a system again.
        const MOST_SYSTEMS: usize = 256;
        let bits = |key: &Key| values.given(*key).unwrap_or(f64::NAN).to_bits();
        let identity = Vec::from_iter(self.system_keys.iter().map(bits));
        if let Some(system) = self.systems.get(&identity) {
            return system.clone();
        }
        if self.systems.len() == MOST_SYSTEMS {
            self.systems.clear();
        }
        let system = Arc::new(device::system(values, self.beam(values)));
        self.systems.insert(identity, system.clone());
        system
    }

    fn beam(&mut self, values: &Values) -> Beam {
        // The same judgement as for the systems. Mode shapes cost far more to compute, so more of them are kept.
        const MOST_SHAPES: usize = 4096;
        let spec = device::beam(values);
        if self.shapes.len() == MOST_SHAPES {
            self.shapes.clear();
        }
        let profile = spec.profile(values.count(Key::Modes));
        let shapes =
            self.shapes.entry(profile.key()).or_insert_with(|| Arc::new(Shapes::new(profile)));
        Beam::new(spec, shapes.clone())
    }
}

impl Scenario {
    /// The instance that the config describes without its axes.
    pub(crate) fn single(&self) -> Setup {
        Builder::new(self).setup(&self.values)
    }
}
