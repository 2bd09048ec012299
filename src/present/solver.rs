//! Whether the contact solver converged in every step.

use super::Finding;
use super::answer::doubt;
use crate::ensemble::Work;

fn line(work: &Work) -> Option<String> {
    let steps = work.unconverged_steps;
    (steps > 0).then(|| format!("the contact solver did not converge in {steps} steps"))
}

pub(super) fn warning(work: &Work) -> Option<String> {
    Some(line(work)? + "; raise solver.max_sweeps or solver.tolerance")
}

/// In how many steps it reached `solver.max_sweeps`, if in any.
pub(super) fn finding(work: &Work) -> Finding<'_> {
    let remedy = "raise solver.max_sweeps or solver.tolerance";
    Finding::new()
        .answer(move || {
            doubt(
                work.unconverged_steps > 0,
                "the contact forces were not solved in every step",
                remedy,
            )
        })
        .lines(|| line(work))
        .warnings(|| warning(work))
}
