//! `--reuse`: takes the instances that finished maps already have, and refuses a map whose instances are other ones.

use crate::config::{Key, Scenario};
use crate::engine::Backend;
use crate::ensemble::{Instances, Overlap, Plan, Provenance, Results};
use crate::error::{Error, Result};
use crate::monitor::{Log, Monitor, Topic};
use crate::store::{Manifest, maps};
use crate::study::session::Settings;
use std::path::Path;

/// The keys that `solver.converge` chooses.
const RESOLUTION: [Key; 3] = [Key::Modes, Key::TimeStep, Key::StepsPerPeriod];

struct EarlierMap<'a> {
    path: &'a Path,
    manifest: Manifest,
    plan: Plan,
}

fn refusal(path: &Path, why: impl std::fmt::Display) -> Error {
    Error::input(format!("--reuse {}: {why}", path.display()))
}

impl<'a> EarlierMap<'a> {
    fn open(path: &'a Path, settings: &Settings) -> Result<Self> {
        let manifest = Manifest::read(path).map_err(|error| refusal(path, error))?;
        let plan = maps::plan_of(path, &manifest, &[]).map_err(|error| refusal(path, error))?;
        let backend = settings.request.backend;
        let is_other_engine = match backend {
            Backend::Auto => manifest.is_from_reference(),
            _ => !manifest.backend.contains(backend.name()),
        };
        let why = match () {
            () if settings.destination.as_ref().is_some_and(|destination| destination.is_at(path)) => {
                "it is the output too; name a new folder with -o".to_owned()
            }
            () if !manifest.has_current_step() => {
                "it was computed by a release whose step differs from this one's, so its cells would not have the same bits; compute it again".to_owned()
            }
            () if is_other_engine => {
                format!("it is from the {} backend, whose cells have other bits; ask for that one with --backend", manifest.backend)
            }
            () => return Ok(Self { path, manifest, plan }),
        };
        Err(refusal(path, why))
    }

    /// Refuses it if its runs differ from a plan's in anything that no axis varies, apart from the keys that are `open`.
    fn require_alike(&self, plan: &Plan, open: &[Key]) -> Result<()> {
        let (ours, theirs) = (&plan.scenario, &self.plan.scenario);
        let carried =
            |scenario: &Scenario| scenario.carried_axis().map(|axis| scenario.axes[axis].clone());
        if carried(ours) != carried(theirs) {
            return Err(refusal(
                self.path,
                "its carried axis differs, and each cell along such an axis goes on from all those before it",
            ));
        }
        let mut cells = [ours, theirs].map(|scenario| scenario.of_cell(scenario.values_at(0)));
        for &key in Key::ALL {
            let values = [0, 1].map(|side| cells[side].values.get(key));
            let is_varied = ours.varies_in_effect(key) || theirs.varies_in_effect(key);
            if open.contains(&key) || is_varied && values.iter().all(|value| !value.is_nan()) {
                cells[1].values.set(key, values[0]);
            }
        }
        let Some(difference) = cells[0].difference_from(&cells[1], false) else { return Ok(()) };
        let advice = match &self.manifest.trust.convergence {
            Some(_) => {
                ". solver.converge chose its modes and its step; to keep those, extend its resolved.toml"
            }
            None => "",
        };
        Err(refusal(self.path, format!("it has other settings: {difference}{advice}")))
    }

    /// Gives `known` those of a plan's instances that this map has run and `known` lacks.
    fn hand_over(&self, plan: &Plan, known: &mut Results, monitor: &Monitor) -> Result<()> {
        super::require_memory(&self.plan, 0)?;
        let earlier = maps::read(self.path, &self.manifest, self.plan.clone())
            .map_err(|error| refusal(self.path, error))?;
        let was_run = |id: usize| earlier.results.provenance(id) == Provenance::Run;
        let mut pairs = Vec::from_iter(
            Overlap::new(plan, &earlier.plan).pairs().filter(|&(_, theirs)| was_run(theirs)),
        );
        // An adaptive map has either run all repeats of a cell, or infers them all.
        pairs.retain(|&(id, _)| {
            plan.lattice.is_none()
                || plan.repeats <= earlier.plan.repeats
                || id >= plan.map_instances()
        });
        if pairs.is_empty() {
            let why = "it has run none of this map's cells; they must agree in the value of every axis, and of every key that follows one";
            monitor.warn(Topic::Run, refusal(self.path, why).to_string());
        }
        pairs.retain(|&(id, _)| plan.owns(id) && !known.is_done(id));
        if !pairs.is_empty() {
            known.reuse(plan, (&earlier.plan, &earlier.results), &pairs);
            monitor.inherit(&Log {
                warnings: Vec::new(),
                cross_checks: self.manifest.log.cross_checks.clone(),
            });
            monitor.note(format!(
                "taking {} of {} instances from {}",
                pairs.len(),
                plan.owned_count(),
                self.path.display()
            ));
        }
        Ok(())
    }
}

/// The folders that a new map takes instances from.
pub(super) struct Sources<'a>(Vec<EarlierMap<'a>>);

impl<'a> Sources<'a> {
    /// Refuses a folder before any work is done. Only the modes and the step that `solver.converge` is to choose are judged later.
    pub fn open(plan: &Plan, settings: &'a Settings) -> Result<Self> {
        let open = plan.scenario.values.given(Key::Converge).map_or(&[][..], |_| &RESOLUTION);
        let admit = |path: &'a std::path::PathBuf| {
            let earlier = EarlierMap::open(path, settings)?;
            earlier.require_alike(plan, open).map(|()| earlier)
        };
        settings.reuse.iter().map(admit).collect::<Result<_>>().map(Self)
    }

    /// The engine that `auto` should go on with.
    pub fn backend(&self) -> Option<Backend> {
        Backend::named(&self.0.first()?.manifest.backend)
    }

    /// What they hold of a plan whose modes and step are chosen. The first folder that has an instance gives it.
    pub fn results(&self, plan: &Plan, monitor: &Monitor) -> Result<Results> {
        let mut known = Results::empty(plan);
        for earlier in &self.0 {
            earlier.require_alike(plan, &[])?;
            earlier.hand_over(plan, &mut known, monitor)?;
        }
        Ok(known)
    }
}
