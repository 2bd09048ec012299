//! Phrases that the summaries of several tasks share.

use crate::config::rounded;
use crate::ensemble::Work;
use crate::monitor::duration;

pub(super) const BLOW_UP_ADVICE: &str =
    "after a numerical failure, try a shorter solver.time_step or a weaker excitation";

/// A value with a prefixed unit, such as `84.1 µW`.
pub(crate) fn prefixed(value: f64, unit: &str) -> String {
    let thousands =
        if value == 0.0 { 0 } else { (value.abs().log10() / 3.0).floor().clamp(-4.0, 3.0) as i32 };
    let prefix = ["p", "n", "µ", "m", "", "k", "M", "G"][(thousands + 4) as usize];
    format!("{} {prefix}{unit}", rounded(value / 1000_f64.powi(thousands), 3))
}

pub(crate) fn percent(share: f64) -> String {
    let digits = usize::from(share > 0.0 && share < 0.0095);
    format!("{:.digits$}%", 100.0 * share)
}

pub(super) fn speed(work: &Work) -> String {
    let (steps, seconds) = (work.steps() as f64, work.compute_seconds);
    let (time, devices, rate) = (duration(seconds), work.device_names(), steps / seconds.max(1e-9));
    format!("{steps:.3e} steps in {time} on {devices} ({rate:.2e} steps/s)")
}

/// Says how often the contact solver hit its cap, if it ever did.
pub(super) fn unconverged_line(work: &Work) -> Option<String> {
    let steps = work.unconverged_steps;
    (steps > 0).then(|| format!("the contact solver did not converge in {steps} steps"))
}

pub(super) fn unconverged_warning(work: &Work) -> Option<String> {
    Some(unconverged_line(work)? + "; raise solver.max_sweeps or solver.tolerance")
}

/// `extent` says how far, as in `by up to 3 times its thickness`.
pub(super) fn large_deflection(extent: &str) -> String {
    format!(
        "the beam deflects {extent}, where linear theory is doubtful; beam.stretching = true adds the missing stiffness"
    )
}
