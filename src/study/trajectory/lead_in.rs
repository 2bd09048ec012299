//! The prelude of one trajectory.

use crate::analysis::observations::Observations;
use crate::config::{Prelude, Saved, Setup, number};
use crate::engine::{Engine, Fate, Job};
use crate::ensemble::{BranchStep, Observer, Outcome, trace};
use crate::error::{Error, Result};
use crate::monitor::Monitor;

/// Shows the states of a run that begins at a time before 0 to the observations, if there are any.
struct Before<'a>(Option<(f64, &'a mut Observations)>);

impl Observer for Before<'_> {
    fn next_step(&self, step: u64, _: bool) -> u64 {
        self.0.as_ref().map_or(u64::MAX, |(_, observations)| observations.next_step(step, false))
    }

    fn observe(&mut self, job: &Job, _: bool) -> Result<()> {
        if let Some((begin, observations)) = &mut self.0 {
            observations.add_over_time(*begin + job.time(), job);
        }
        Ok(())
    }
}

/// What a prelude came to.
pub(super) struct LeadIn {
    /// The state that the trajectory goes on from.
    pub end: Saved,
    pub prelude: Outcome,
    pub ramp: Option<Outcome>,
    pub continuation: Vec<BranchStep>,
}

fn duration(setup: &Setup) -> f64 {
    setup.steps as f64 * setup.system.time_step
}

impl LeadIn {
    /// A prelude or a ramp that escapes or fails leaves no trajectory, which is an error.
    pub fn follow(
        engine: &mut dyn Engine,
        prelude: &Prelude,
        observations: &mut Observations,
        monitor: &Monitor,
    ) -> Result<Self> {
        // The runs before the trajectory's own share half of the progress.
        let mut shares_left = 2 * (2 + 2 * prelude.continuation.len());
        let mut run = |setup: &Setup, from: Option<&Saved>, mut observer: Before| {
            let mut setup = setup.clone();
            from.inspect(|saved| setup.go_on_from(saved));
            let (outcome, last) = monitor.take_share(1.0 / shares_left as f64, || {
                trace(engine, setup, &mut observer, monitor)
            })?;
            shares_left -= 1;
            let saved = Saved::new(&last.state, &last.excitation, last.time());
            Ok::<_, Error>((
                outcome,
                if last.fate == Fate::Running { Ok(saved) } else { Err(last.time()) },
            ))
        };
        let lost = |name: &str, outcome: &Outcome, time: f64| {
            Error::failure(format!(
                "the {name} has ended after {} s ({}), so the run itself cannot begin",
                number(time),
                outcome.status().name()
            ))
        };
        let ramp_begins = -prelude.ramp.as_ref().map_or(0.0, |ramp| duration(&ramp.setup));
        let begins = ramp_begins - duration(&prelude.run.setup);
        let (outcome, end) = run(&prelude.run.setup, None, Before(Some((begins, observations))))?;
        let end = end.map_err(|time| lost("prelude", &outcome, time))?;
        let mut lead_in =
            Self { end: end.clone(), prelude: outcome, ramp: None, continuation: Vec::new() };
        if let Some(ramp) = &prelude.ramp {
            let (outcome, end) =
                run(&ramp.setup, Some(&end), Before(Some((ramp_begins, observations))))?;
            (lead_in.end, lead_in.ramp) =
                (end.map_err(|time| lost("ramp", &outcome, time))?, Some(outcome));
        }
        let mut reached = Ok(end);
        for (index, step) in prelude.continuation.iter().enumerate() {
            let Ok(from) = reached else { break };
            let end;
            (end, reached) = run(&step.setup, Some(&from), Before(None))?;
            let back = match (&reached, index.checked_sub(1).filter(|_| step.is_gradual)) {
                (Ok(from), Some(before)) => {
                    Some(run(&prelude.continuation[before].setup, Some(from), Before(None))?.0)
                }
                _ => None,
            };
            lead_in.continuation.push(BranchStep { end, back });
        }
        Ok(lead_in)
    }
}
