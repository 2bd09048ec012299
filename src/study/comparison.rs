//! Takes devices through a lab's measurements.

use super::former_stages::FormerStage;
use super::hardware::Workload;
use super::session::{Session, Settings};
use crate::analysis::lab::{Comparison, Lab, ModelValues, Prediction, REPLAYS};
use crate::config::{Scenario, limits};
use crate::engine::Request;
use crate::ensemble::{Change, Variations, Work};
use crate::error::Result;
use crate::monitor::{Monitor, Topic};
use crate::store::RunFolder;

impl Session<'_, '_> {
    /// What the model gives for a lab's measurements in each variation of a set, and the work that it took.
    pub fn replay(
        &self,
        name: &str,
        lab: &Lab,
        set: &Variations,
        folder: Option<&RunFolder>,
    ) -> Result<(Vec<ModelValues>, Work)> {
        let former = folder.map(|_| FormerStage::of_fit(name, set, lab));
        let results = self.run(name, set, former, folder)?;
        Ok((lab.read(set, &results), results.work))
    }
}

fn replays(lab: &Lab) -> Variations<'_> {
    Variations::of_all(lab, (0..REPLAYS).map(|nudge| Change::NONE.nudged(nudge).into()).collect())
}

/// The steps that one device takes beside a lab's measurements, if they are within the limit.
pub(super) fn steps(lab: &Lab) -> Result<f64> {
    let steps = replays(lab).added_steps().iter().sum();
    limits::check(
        "steps for its measurements",
        steps,
        limits::TOTAL_STEPS,
        "thin their rows, or lower run.duration",
    )?;
    Ok(steps)
}

/// Gives the warnings that only the conditions of a config's lab have. A backend that cannot run one of them is refused.
pub(super) fn admit(
    lab: &Lab,
    scenario: &Scenario,
    request: &Request,
    monitor: &Monitor,
) -> Result<()> {
    steps(lab)?;
    for protocol in &lab.protocols {
        if let Some(note) = &protocol.series.mode {
            monitor.note_once(format!("{}: {note}", protocol.series.name));
        }
        request.admits(&protocol.scenario).map_err(|error| protocol.series.refusal(error))?;
        for warning in protocol.scenario.warnings_beyond(scenario) {
            monitor.warn(Topic::Config, format!("for {}: {warning}", protocol.series.name));
        }
    }
    Ok(())
}

/// The config's own device beside its measurements, if it has any.
pub(super) fn compare(
    scenario: &Scenario,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Option<Comparison>> {
    if scenario.measured.is_empty() {
        return Ok(None);
    }
    let request = settings.for_check().request.able_to(scenario);
    let lab = Lab::new(scenario)?;
    admit(&lab, scenario, &request, monitor)?;
    let set = replays(&lab);
    let hardware =
        Workload { explains: false, ..Workload::new(scenario, &set) }.open(&request, monitor)?;
    // A map's check or a trajectory follows, and takes most of the progress.
    let session = Session { settings, hardware, monitor };
    let (replays, _) =
        monitor.take_share(0.2, || session.replay("measurements", &lab, &set, None))?;
    let prediction = Prediction::of(&lab, &replays);
    Ok(Some(Comparison::new(lab, prediction, 0)))
}
