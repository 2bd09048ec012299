//! A computed map with all that follows from it.

use super::agreement::Yardstick;
use super::attractors::Attractors;
use super::cases::Case;
use super::deflection::LargeDeflection;
use super::disturbances::Disturbances;
use super::errors::Errors;
use super::fractions::{self, Fraction};
use super::harvest::{Harvest, UnresolvedPeak, unresolved_peak};
use super::kind::Kind;
use super::lab::{Comparison, Lab, Prediction};
use super::measures::{self, PlaneMeasures};
use super::plausible::{self, OfDevice};
use super::regimes::Regimes;
use super::shortcuts::ErrorRates;
use super::slices::Slice;
use super::stepping::Stepping;
use super::strength;
use super::surrogate::Surrogate;
use super::trust::{Check, Trust, Verdict};
use crate::ensemble::{Instances, Plan, Provenance, Results, Shard, Status};
use crate::monitor::CrossCheck;

#[derive(Debug)]
pub(crate) struct Map {
    pub plan: Plan,
    pub results: Results,
    pub attractors: Attractors,
    pub regimes: Option<Regimes>,
    /// The measures of each plane, or why there are none.
    pub measures: Result<Vec<PlaneMeasures>, String>,
    /// Where there are repeats, the share of each cell's that have its commonest outcome.
    pub probabilities: Option<Vec<f64>>,
    /// With limits, the largest excess of each instance over any of them.
    pub excesses: Option<Vec<f64>>,
    pub harvest: Option<Harvest>,
    /// The findings for each value of the parameters that have only a few; see [`Slice::compared`].
    pub cases: Vec<Case>,
    pub stepping: Option<Stepping>,
    pub surrogate: Option<Surrogate>,
    pub disturbances: Option<Disturbances>,
    pub large_deflection: Option<LargeDeflection>,
    pub plausible: Vec<OfDevice>,
    /// The config's own device beside its measurements.
    pub comparison: Option<Comparison>,
    pub trust: Trust,
    /// What follows from the check, if there is one.
    pub errors: Option<Errors>,
    /// The GPUs that were tried for the map or its check.
    pub cross_checks: Vec<CrossCheck>,
}

impl Map {
    pub fn analyse(plan: Plan, results: Results, trust: Trust) -> Self {
        let attractors = Attractors::find(&plan, &results);
        let excesses = strength::excesses(&plan, &results);
        let case_of = |slice| Case::find(&plan, &results, &attractors, excesses.as_deref(), slice);
        let Case { regimes, harvest, .. } = case_of(Slice::whole(&plan));
        let slices = Slice::compared(&plan)
            .into_iter()
            .filter(|slice| !slice.held.is_empty() && plan.shard == Shard::WHOLE);
        let compared = |prediction: &Prediction| {
            let lab = Lab::new(&plan.scenario).ok().filter(|lab| prediction.fits(lab))?;
            Some(Comparison::new(lab, prediction.clone(), 0))
        };
        Self {
            cases: slices.map(case_of).collect(),
            plausible: plausible::find(&plan, &results, &attractors, excesses.as_deref()),
            comparison: trust.measured.as_ref().and_then(compared),
            regimes,
            measures: measures::plane_measures(&plan, &results, &attractors),
            probabilities: (plan.repeats > 1 && plan.shard == Shard::WHOLE)
                .then(|| measures::probabilities(&plan, &results, &attractors)),
            harvest,
            excesses,
            stepping: Stepping::find(&plan, &results),
            surrogate: Surrogate::find(&plan, &results),
            disturbances: Disturbances::find(&plan, &results),
            large_deflection: LargeDeflection::find(&plan, &results),
            errors: trust.check.as_ref().map(|check| Errors::find(&plan, &results, check)),
            trust,
            cross_checks: Vec::new(),
            plan,
            results,
            attractors,
        }
    }

    /// Those of the whole map and of each of its cases.
    pub fn all_regimes(&self) -> impl Iterator<Item = &Regimes> {
        self.regimes.iter().chain(self.cases.iter().flat_map(|case| &case.regimes))
    }

    pub fn all_harvests(&self) -> impl Iterator<Item = &Harvest> {
        self.harvest.iter().chain(self.cases.iter().flat_map(|case| &case.harvest))
    }

    /// The highest peak that an axis steps over, in the map or in any of its cases.
    pub fn unresolved_peak(&self) -> Option<UnresolvedPeak> {
        (self.plan.shard == Shard::WHOLE).then_some(())?;
        let slices = Slice::compared(&self.plan);
        let peaks =
            slices.iter().filter_map(|slice| unresolved_peak(&self.plan, &self.results, slice));
        peaks.max_by(|a, b| a.energy.total_cmp(&b.energy))
    }

    pub fn set_check(&mut self, check: Option<Check>) {
        self.errors = check.as_ref().map(|check| Errors::find(&self.plan, &self.results, check));
        self.trust.check = check;
    }

    /// The instances of the map that have reached an attractor at a parameter point, in any pass.
    pub fn instances_on(&self, state: &super::SteadyState) -> Vec<usize> {
        let points = (state.point as usize..self.plan.points()).step_by(self.plan.parameters.len());
        let ids = points.flat_map(|point| self.plan.instances_at(point, false));
        ids.filter(|&id| self.attractors.labels[id] == state.branch as i32).collect()
    }

    /// Whether the map has values for an instance. A shard has only those that it owns and ran.
    fn has(&self, id: usize) -> bool {
        self.plan.shard == Shard::WHOLE || (self.plan.owns(id) && self.results.is_done(id))
    }

    pub fn is_inferred(&self, id: usize) -> bool {
        self.trust.adaptation.is_some() && !self.results.is_done(id)
    }

    /// Whether some cell of a whole map has values that its own run has not given.
    pub fn has_unrun_cells(&self) -> bool {
        let is_unrun = |id| self.results.provenance(id) != Provenance::Run;
        self.trust.adaptation.is_some() && (0..self.plan.map_instances()).any(is_unrun)
    }

    /// How many of the shard's own instances of the map have each status.
    pub fn counts(&self) -> [usize; 5] {
        let mut counts = [0; 5];
        for id in (0..self.plan.map_instances()).filter(|&id| self.has(id)) {
            counts[self.results.status(id) as usize] += 1;
        }
        counts
    }

    /// The shard's own instances of the map that are of a kind.
    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = usize> {
        (0..self.plan.map_instances()).filter(move |&id| self.attractors.kinds[id] == kind)
    }

    pub fn is_beyond_limits(&self, id: usize) -> bool {
        self.excesses.as_ref().is_some_and(|excesses| excesses[id] > 0.0)
    }

    /// Whether a cell had an admissible start.
    pub fn is_usable(&self, cell: usize) -> bool {
        self.results.status(cell * self.plan.repeats) != Status::NotComputed
    }

    pub fn yardstick(&self) -> Yardstick {
        Yardstick::of(&self.plan)
    }

    /// One for each way that the check tried, chance first.
    pub fn verdicts(&self) -> Vec<Verdict> {
        self.trust
            .check
            .as_ref()
            .map_or(Vec::new(), |check| check.verdicts(&self.plan, &self.results))
    }

    pub fn error_rates(&self) -> ErrorRates {
        ErrorRates::of(self.trust.adaptation.as_ref(), self.trust.pauses.as_ref())
    }

    pub fn fractions_at(&self, point: usize) -> Vec<Fraction<'_>> {
        fractions::at(&self.plan, &self.results, &self.attractors, &self.error_rates(), point)
    }
}
