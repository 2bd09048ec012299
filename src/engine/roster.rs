//! The jobs that an engine takes from leg to leg.

use super::packed::seats::Seats;
use super::{Fate, Job, Report};

/// The f32 engines leave a job in their own words between two legs, and it is only unpacked for
/// whoever asks for it.
#[derive(Default)]
pub(crate) struct Roster {
    /// The length of each job's next leg.
    pub steps: Vec<u32>,
    /// Of a job that has a seat, only the system and the excitation are up to date.
    pub(super) jobs: Vec<Job>,
    pub(super) seats: Seats,
}

impl Roster {
    pub fn len(&self) -> usize {
        self.jobs.len()
    }

    pub fn is_empty(&self) -> bool {
        self.jobs.is_empty()
    }

    pub fn push(&mut self, job: Job) {
        self.steps.push(job.steps);
        self.seats.taken.push(false);
        self.jobs.push(job);
    }

    pub fn replace(&mut self, place: usize, job: Job) {
        (self.steps[place], self.seats.taken[place]) = (job.steps, false);
        self.jobs[place] = job;
    }

    /// Removes a job. The last one takes its place.
    pub fn swap_remove(&mut self, place: usize) {
        if place + 1 < self.len() {
            self.unseat(self.len() - 1);
        }
        self.steps.swap_remove(place);
        self.seats.taken.swap_remove(place);
        self.jobs.swap_remove(place);
    }

    /// A job as its last leg left it.
    pub fn job(&self, place: usize) -> Job {
        let mut job = Job { steps: self.steps[place], ..self.jobs[place].clone() };
        if self.seats.taken[place] {
            self.seats.unpack(&mut job, place);
        }
        job
    }

    /// That of [`Self::job`], at a small part of the cost.
    #[inline(always)]
    pub fn report(&self, place: usize) -> Report {
        if self.seats.taken[place] { self.seats.report(place) } else { self.jobs[place].report() }
    }

    /// Whether a job has escaped or blown up.
    pub fn has_halted(&self, place: usize) -> bool {
        !self.seats.taken[place] && self.jobs[place].fate != Fate::Running
    }

    pub(super) fn unseat(&mut self, place: usize) {
        if std::mem::take(&mut self.seats.taken[place]) {
            self.seats.unpack(&mut self.jobs[place], place);
        }
    }

    pub(super) fn unseat_all(&mut self) {
        (0..self.len()).for_each(|place| self.unseat(place));
    }
}

impl FromIterator<Job> for Roster {
    fn from_iter<Jobs: IntoIterator<Item = Job>>(jobs: Jobs) -> Self {
        let mut roster = Self::default();
        jobs.into_iter().for_each(|job| roster.push(job));
        roster
    }
}
