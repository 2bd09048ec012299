//! Why `auto` takes the hardware that it takes, and how far that hardware was checked.

use super::Finding;
use crate::engine::Backend;
use crate::engine::gpu::Survey;
use crate::ensemble::Work;
use crate::monitor::CrossCheck;
use serde_json::json;
use std::borrow::Borrow;
use std::fmt::{self, Display};

/// The steps a second that a short trial of the job gave.
pub(crate) struct Rates {
    pub cpu: f64,
    pub gpu: f64,
}

pub(crate) enum GpuReason {
    BegunThere,
    /// `--device` names an adapter.
    Named,
    /// `--device all` was given.
    AllAskedFor,
    Faster(Rates),
}

pub(crate) enum CpuReason {
    BegunThere,
    /// There is no hardware adapter that this process may use.
    NoCard(Survey),
    OneTrajectory,
    /// Only this number of instances can run at a time.
    TooNarrow(usize),
    TooShort,
    Faster(Rates),
}

impl Display for Rates {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { cpu, gpu } = self;
        write!(f, "on this job the GPU was measured at {gpu:.1e} steps/s and the CPU at {cpu:.1e}")
    }
}

/// The text completes a sentence after "because".
impl Display for GpuReason {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::BegunThere => f.write_str("this run was begun on a GPU"),
            Self::Named => f.write_str("--device names it"),
            Self::AllAskedFor => f.write_str("--device asks for it"),
            Self::Faster(rates) => rates.fmt(f),
        }
    }
}

/// The text completes "using the CPU, because".
impl Display for CpuReason {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::BegunThere => f.write_str("the cells so far were computed on it"),
            Self::NoCard(survey) => f.write_str(match survey.obstacle() {
                Some(obstacle) => obstacle,
                None if survey.adapters.is_empty() => "no GPU was found",
                None => "the only adapter is a software driver",
            }),
            Self::OneTrajectory => f.write_str("one trajectory cannot fill a GPU"),
            Self::TooNarrow(count) => {
                write!(f, "{count} instances at a time are too few to fill a GPU")
            }
            Self::TooShort => f.write_str("the job is too small to wait for a GPU"),
            Self::Faster(rates) => rates.fmt(f),
        }
    }
}

/// How each GPU fared in its cross-checks, and whether the result has repeatable bits.
pub(super) fn finding<'a>(
    cross_checks: &'a [CrossCheck],
    work: impl Borrow<Work> + 'a,
) -> Finding<'a> {
    Finding::new()
        .lines(move || lines(cross_checks, work.borrow()))
        .json(move || json!({ "cross_check": cross_checks }))
}

fn lines(cross_checks: &[CrossCheck], work: &Work) -> Vec<String> {
    let mut lines = Vec::from_iter(cross_checks.iter().map(|CrossCheck { device, passed, median_error, failure, .. }| {
        if *passed {
            let error = median_error.unwrap_or(f64::NAN);
            format!("cross-check: {device} agreed with the CPU, to a median error of {error:.0e} or less")
        } else {
            let why = failure.as_deref().unwrap_or_default();
            format!("cross-check: {device} was given up, and none of its work since its last good check was used: {why}")
        }
    }));
    let busy = Vec::from_iter(work.devices.iter().filter(|device| device.instances > 0));
    if cross_checks.is_empty() && busy.iter().any(|device| device.backend == Backend::Gpu.name()) {
        lines.push("cross-check: none; an earlier release computed this on a GPU".to_owned());
    }
    if busy.iter().any(|device| device.model() != busy[0].model()) {
        lines.push("unlike devices shared this work. They round differently, so another run will not give the same bits".to_owned());
    }
    lines
}
