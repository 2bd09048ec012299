//! What takes several keys to judge: conflicts, physical sense and size.

use super::keys::{MEASURED, WHOLE_STATE};
use super::origins::Origins;
use super::{Builder, Key, Scenario, Setup, Values, harvester, leftovers, limits, number, start};
use crate::error::{Error, Result};
use crate::model::{MAX_MODES, System, X};
use std::collections::BTreeMap;

/// How the refusal of too long a step begins.
pub(crate) const UNSTABLE: &str = "the scheme is unstable";

struct Checker<'a> {
    scenario: &'a Scenario,
    origins: &'a Origins,
    /// One for each key at most.
    warnings: BTreeMap<Key, String>,
}

/// Returns the warnings. An error carries those found so far, as they often explain it.
pub(super) fn check(scenario: &Scenario) -> Result<Vec<String>> {
    let mut checker = Checker { scenario, origins: &scenario.origins, warnings: BTreeMap::new() };
    let outcome =
        checker.conflicts().and_then(|()| checker.extremes()).and_then(|()| checker.carrying());
    let warnings = checker.warnings.into_values();
    match outcome {
        Ok(()) => Ok(warnings.collect()),
        Err(error) => Err(Error::input(
            warnings.fold(error.to_string(), |text, warning| format!("{text}\nwarning: {warning}")),
        )),
    }
}

impl Checker<'_> {
    /// `origin: name: message`, for the first of `names` that the user gave.
    fn locate(&self, names: &[&str], message: &str) -> String {
        let varies = |name: &str| Key::named(name).is_some_and(|key| self.scenario.varies(key));
        let origin = |name: &str| {
            self.origins.ranges.get(name).filter(|_| varies(name)).or(self.origins.values.get(name))
        };
        match names.iter().find_map(|name| Some((name, origin(name)?))) {
            Some((name, origin)) => format!("{origin}: {name}: {message}"),
            None => format!(
                "{}: {} (left at its nominal value): {message}",
                self.origins.file, names[0]
            ),
        }
    }

    fn refuse(&self, keys: &[Key], message: impl AsRef<str>) -> Result<()> {
        let names: Vec<&str> = keys.iter().map(|key| key.name()).collect();
        Err(Error::input(self.locate(&names, message.as_ref())))
    }

    fn warn(&mut self, key: Key, message: impl AsRef<str>) {
        let text = self.locate(&[key.name()], message.as_ref());
        self.warnings.entry(key).or_insert(text);
    }

    fn conflicts(&mut self) -> Result<()> {
        let scenario = self.scenario;
        harvester::conflict(scenario).map_or(Ok(()), |(keys, why)| self.refuse(&keys, why))?;
        let rivals = [
            (Key::Acceleration, Key::Amplitude),
            (Key::TimeStep, Key::StepsPerPeriod),
            (Key::Capacitance, Key::Permittivity),
        ];
        for (key, rival) in rivals.into_iter().chain(MEASURED.map(|own| (own.key, own.twin))) {
            if scenario.mentions(key) && scenario.mentions(rival) {
                let rival = rival.name();
                self.refuse(
                    &[key],
                    format!(
                        "{rival} is given too; remove one of them, or add --set {rival}=default"
                    ),
                )?;
            }
        }
        if scenario.mentions(Key::Position)
            && (scenario.mentions(Key::X) || scenario.whole_state[0].is_some())
        {
            if scenario.varies(Key::Position) {
                self.refuse(&[Key::Position], "initial.q or initial.x takes its place; remove that, or vary initial.x (in metres) instead")?;
            }
            self.warn(Key::Position, "is not used, because initial.q or initial.x takes its place");
        }
        if scenario.mentions(Key::ClampAxial) && !scenario.values.flag(Key::Stretching) {
            self.warn(
                Key::ClampAxial,
                "acts only through mid-plane stretching; set beam.stretching = true",
            );
        }
        let refined = [Key::TimeStep, Key::StepsPerPeriod, Key::Modes];
        if let Some(key) = refined.into_iter().find(|&key| scenario.varies(key))
            && scenario.mentions(Key::Converge)
        {
            let message = format!(
                "chooses one step and one number of modes for the map, but {} is an axis; remove one of them",
                key.name()
            );
            self.refuse(&[Key::Converge], message)?;
        }
        let tolerance = scenario.mentions(Key::Tolerance);
        if tolerance && scenario.varies(Key::Sweeps) {
            self.refuse(&[Key::Sweeps], "solver.tolerance takes its place; remove one of them")?;
        }
        if !tolerance && scenario.mentions(Key::MaxSweeps) {
            self.refuse(
                &[Key::MaxSweeps],
                "caps the sweeps to a solver.tolerance; give that too, or use solver.sweeps",
            )?;
        }
        if let Some(key) = [Key::Samples, Key::Sample]
            .into_iter()
            .find(|&key| scenario.draws.is_empty() && scenario.mentions(key))
        {
            self.refuse(&[key], "there is nothing to draw; add a [[random]] table")?;
        }
        if scenario.values.count(Key::History) > 0 && scenario.varies(Key::Duration) {
            self.refuse(
                &[Key::History],
                "histories share one time axis; remove the axis run.duration",
            )?;
        }
        let overridden = |key: &Key| {
            self.origins.values.get(key.name()).is_some_and(|origin| origin.starts_with("--set"))
        };
        for key in Key::ALL
            .iter()
            .copied()
            .filter(|&key| scenario.varies(key) && key != Key::Sample)
            .filter(overridden)
            .collect::<Vec<_>>()
        {
            self.warn(key, "varies in this config, so the value from --set is not used; change an axis with --set axis.0.values=[...]");
        }
        Ok(())
    }

    fn carrying(&self) -> Result<()> {
        let scenario = self.scenario;
        let mut carried = scenario.axes.iter().filter(|axis| axis.passes > 0);
        let Some(axis) = carried.next() else { return Ok(()) };
        let name = axis.key.name();
        if let Some(second) = carried.next() {
            let message = format!(
                "only one axis can carry the state, and {name} does; remove carry from one of them"
            );
            self.refuse(&[second.key], message)?;
        }
        if scenario.values.flag(Key::Adaptive) {
            let message = format!(
                "no value of the carried axis {name} can be left out; remove one of the two"
            );
            self.refuse(&[Key::Adaptive], message)?;
        }
        let moves_pinned =
            matches!(axis.key, Key::Position | Key::X) && !scenario.is_start(axis.key);
        if axis.key.section() == "initial" && !moves_pinned {
            self.refuse(&[axis.key], "cannot be carried, as the carried state takes the place of the start; remove carry, or to move the slider along set slider.pinned = true")?;
        }
        let (mut builder, first) = (Builder::new(scenario), scenario.values_at(0));
        let [one, other] =
            [0, axis.len() - 1].map(|k| builder.system(&with(&first, axis.key, axis.values[k])));
        if !one.shares_coordinates(&other) {
            self.refuse(&[axis.key], "cannot be carried, as it changes what the coordinates mean: the beam's length, mass or mode shapes, or the slider's centre of mass. Remove carry")?;
        }
        Ok(())
    }

    /// Every condition is monotonic in each key, so the corners of the grid stand for all of it.
    fn extremes(&mut self) -> Result<()> {
        let scenario = self.scenario;
        let mut corners = vec![scenario.values.clone()];
        for axis in scenario.axes.iter().filter(|axis| axis.key != Key::Sample) {
            let ends = [f64::min, f64::max]
                .map(|pick| axis.values.iter().copied().fold(axis.values[0], pick));
            corners = corners
                .iter()
                .flat_map(|corner| ends.map(|end| with(corner, axis.key, end)))
                .collect();
        }
        let mut builder = Builder::new(scenario);
        for values in &corners {
            harvester::impossibility(values)
                .map_or(Ok(()), |(keys, why)| self.refuse(&keys, why))?;
            let setup = builder.setup(values);
            self.instance(values, &setup)?;
            // A patch can lie between the ends of an axis.
            for axis in
                scenario.axes.iter().filter(|axis| matches!(axis.key, Key::Position | Key::X))
            {
                let length = if axis.key == Key::X { setup.system.length() } else { 1.0 };
                axis.values.iter().try_for_each(|own| {
                    self.room(&setup.system, own / length, &[axis.key.name()])
                })?;
            }
        }
        Ok(())
    }

    fn instance(&mut self, values: &Values, setup: &Setup) -> Result<()> {
        self.slips(values, setup);
        leftovers::find(self.scenario, values)
            .into_iter()
            .filter(|(key, _)| {
                setup.system.slider.present
                    || !(key.section() == "slider" || *key == Key::ContactThickness)
            })
            .chain(harvester::slips(self.scenario, values, &setup.system))
            .for_each(|(key, why)| self.warn(key, why));
        self.discretisation(values, setup)?;
        if values.flag(Key::UntilSettled) && !setup.excitation.is_steady() {
            self.refuse(
                &[Key::UntilSettled],
                "nothing settles under a sweep or a modulation; set it to false",
            )?;
        }
        if setup.system.slider.present && values.get(Key::ContactSpacing) >= values.get(Key::Length)
        {
            self.refuse(&[Key::ContactSpacing, Key::Length], "the slider is as long as the beam; make slider.contact_spacing less than beam.length")?;
        }
        if values.flag(Key::ComparePinned) && !setup.system.has_room_at(0.5) {
            self.refuse(
                &[Key::ComparePinned],
                "pins the slider at mid-span, where the patch leaves it no room; remove this",
            )?;
        }
        self.start(values, setup)
    }

    fn room(&self, system: &System, position: f64, names: &[&str]) -> Result<()> {
        if system.has_room_at(position) {
            return Ok(());
        }
        let rooms = system.rooms().map(|room| room.ends()).filter(|[low, high]| low <= high);
        let rooms = Vec::from_iter(
            rooms.map(|[low, high]| format!("from {} to {}", number(low), number(high))),
        );
        let half = system.slider.contact_spacing / 2.0 / system.length();
        let is_on_patch = system
            .beam
            .spec
            .cover()
            .spans()
            .any(|[from, to]| (from - half..=to + half).contains(&position));
        let place = if is_on_patch { "on the patch" } else { "off the beam" };
        let advice = match rooms[..] {
            [] => {
                "the patch leaves no room for the slider. Shorten it, or set slider.present = false"
                    .to_owned()
            }
            _ => format!("keep it {}", rooms.join(" or ")),
        };
        Err(Error::input(self.locate(
            names,
            &format!("a start at {} of the length is {place}; {advice}", number(position)),
        )))
    }

    fn slips(&mut self, values: &Values, setup: &Setup) {
        let length = values.get(Key::Length);
        for (key, plausible) in [
            (Key::Length, 5.0),
            (Key::Thickness, length / 10.0),
            (Key::ContactThickness, length / 10.0),
            (Key::PiezoThickness, length / 10.0),
            (Key::Width, length),
            (Key::Clearance, length / 20.0),
            (Key::ContactSpacing, length),
            (Key::MassOffset, length),
            (Key::Amplitude, length / 10.0),
        ] {
            if let Some(value) =
                values.given(key).filter(|value| value.abs() > plausible).map(number)
            {
                self.warn(key, format!("{value} m is very large. A bare number is in metres; for millimetres write \"{value} mm\""));
            }
        }
        if values.get(Key::ContactThickness) < values.get(Key::Thickness) {
            self.warn(
                Key::ContactThickness,
                "is less than beam.thickness; remove it to make the two equal",
            );
        }
        // A developed state overlaps the beam a little, but not as far as its axis.
        let contacts = setup.system.contacts(&setup.state.q, &setup.excitation.base_motion(0.0));
        if !setup.refused
            && contacts
                .iter()
                .any(|contact| contact.normal_gap < -values.get(Key::ContactThickness) / 2.0)
        {
            let names = [Key::Z.name(), Key::Phi.name(), WHOLE_STATE[0], Key::Q1.name()];
            let text = self.locate(&names, "the start puts a corner deep inside the beam; z is the height of the centre of mass, about -slider.mass_offset");
            self.warnings.entry(Key::Z).or_insert(text);
        }
        for key in [Key::Frequency, Key::SweepTo, Key::ModulationFrequency] {
            let steps = 1.0 / (values.get(key) * setup.system.time_step);
            if steps < 10.0
                && (key != Key::ModulationFrequency || setup.excitation.modulation_depth > 0.0)
            {
                self.warn(key, format!(
                    "the time step cannot resolve {} Hz: a period has {steps:.1} steps, and wants 10 or more. Shorten solver.time_step or add modes",
                    number(values.get(key))
                ));
            }
        }
    }

    fn discretisation(&self, values: &Values, setup: &Setup) -> Result<()> {
        let (step, stable) = (setup.system.time_step, setup.system.longest_stable_step());
        if !(step > 0.0
            && stable.is_normal()
            && setup.system.beam.shapes.profile.flexibility < 1e12)
        {
            self.refuse(
                &[Key::ClampRotational, Key::Length, Key::Thickness],
                "the beam has no usable modes; check the units in [beam]",
            )?;
        }
        if step >= stable {
            let own = values
                .given(Key::TimeStep)
                .map(|_| std::f64::consts::TAU / setup.system.beam.highest_omega());
            let least = own.unwrap_or(step * values.get(Key::StepsPerPeriod)) / stable;
            self.refuse(&[Key::TimeStep, Key::StepsPerPeriod, Key::DampingRatio], format!(
                "{UNSTABLE} at a time step of {} s; keep solver.time_step under {} s, or solver.steps_per_period over {}",
                number(step), number(stable), number(least)
            ))?;
        }
        let steps = values.get(Key::Duration) / step;
        if setup.steps == 0 {
            self.refuse(
                &[Key::Duration],
                format!("the run is shorter than one time step of {} s; lengthen it", number(step)),
            )?;
        }
        if steps > limits::INSTANCE_STEPS {
            self.refuse(&[Key::Duration, Key::TimeStep, Key::StepsPerPeriod], format!(
                "the run has {} steps of {} s, and the limit is {}; shorten it or lengthen the step",
                number(steps), number(step), number(limits::INSTANCE_STEPS)
            ))?;
        }
        Ok(())
    }

    fn start(&self, values: &Values, setup: &Setup) -> Result<()> {
        let (scenario, system, modes) = (self.scenario, &setup.system, setup.system.modes());
        for (name, given) in WHOLE_STATE.iter().zip(&scenario.whole_state) {
            if let Some(given) = given.as_ref().filter(|given| given.len() != modes + 3) {
                let message = format!(
                    "has {} numbers; give {}: one for each of {modes} modes, then x, z and phi",
                    given.len(),
                    modes + 3
                );
                return Err(Error::input(self.locate(&[name], &message)));
            }
        }
        if let Some(key) =
            (modes..MAX_MODES).flat_map(Key::of_mode).find(|&key| scenario.mentions(key))
        {
            self.refuse(
                &[key],
                format!("the beam has only {modes} modes; remove it or raise beam.modes"),
            )?;
        }
        for end in 0..2 {
            let values = scenario
                .draws
                .iter()
                .fold(values.clone(), |values, draw| with(&values, draw.key, draw.ends[end]));
            let state = start::compose(scenario, &values, system, &setup.excitation);
            let refuse =
                |names: &[&str], message: &str| Err(Error::input(self.locate(names, message)));
            let names = [Key::X.name(), WHOLE_STATE[0], Key::Position.name()];
            let is_in_metres = scenario.mentions(Key::X) || scenario.whole_state[0].is_some();
            self.room(
                system,
                state.q[X] / system.length(),
                &names[if is_in_metres { 0 } else { 2 }..],
            )?;
            if system.slider.pinned && state.u[X] != 0.0 {
                return refuse(
                    &[Key::Ux.name(), WHOLE_STATE[1]],
                    "a pinned slider has no axial velocity; make it 0",
                );
            }
            if system.has_blown_up(&state) {
                let names: Vec<&str> = [WHOLE_STATE[0]]
                    .into_iter()
                    .chain((0..modes).map(|n| Key::of_mode(n)[0].name()))
                    .collect();
                return refuse(
                    &names,
                    "the start is deflected by a beam length or turned by a radian; modal coordinates are in m·√kg",
                );
            }
        }
        if setup.refused {
            let keys: Vec<Key> = scenario.draws.iter().map(|draw| draw.key).rev().collect();
            self.refuse(&keys, format!("{} random starts in a row put a corner inside the beam; narrow the ranges, or leave z and phi to follow the beam", start::MOST_DRAWS))?;
        }
        Ok(())
    }
}

fn with(values: &Values, key: Key, value: f64) -> Values {
    let mut changed = values.clone();
    changed.set(key, value);
    changed
}
