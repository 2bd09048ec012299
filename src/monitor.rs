//! How work reports to its caller, and how the caller stops it. Nothing here prints.

use crate::error::Error;
use serde::{Deserialize, Serialize};
use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering};

/// What a run tells its caller, on the thread that called it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Something worth knowing, such as which engine was chosen.
    Note(&'a str),
    /// Something that may make the result wrong, or that went wrong and was mended.
    Warning(&'a str),
    /// It comes about twenty times a second while instances are computed.
    #[non_exhaustive]
    Progress {
        /// The part of the work, such as `map`.
        stage: &'a str,
        /// How much of that part is done, from 0 to 1.
        share: f64,
        /// About how much of the whole task is done, from 0 to 1. It never falls.
        whole: f64,
    },
}

/// What a warning is about.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Topic {
    Config,
    /// What follows from the arrays, and is worked out anew whenever they are analysed.
    Result,
    /// Devices and files.
    #[serde(other)]
    Run,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Warning {
    pub topic: Topic,
    pub message: String,
}

/// What the cross-checks of one GPU have found: an entry of `summary.cross_check` in `run.json`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CrossCheck {
    pub device: String,
    /// The driver, and where the card sits.
    pub driver: String,
    pub passed: bool,
    /// The largest median relative error of any compared quantity in any check. A check compares short runs, or *hops*,
    /// from the same states on the GPU and the CPU.
    pub median_error: Option<f64>,
    /// The largest share of outliers among the hops of any check.
    pub stray_share: Option<f64>,
    /// Why the GPU was given up.
    pub failure: Option<String>,
}

impl CrossCheck {
    fn is_of_same_gpu(&self, other: &Self) -> bool {
        (&self.device, &self.driver) == (&other.device, &other.driver)
    }
}

/// The warnings and cross-checks of a run. Its folder keeps them, and a run that resumes from there inherits them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Log {
    #[serde(default)]
    pub warnings: Vec<Warning>,
    #[serde(default)]
    pub cross_checks: Vec<CrossCheck>,
}

impl Log {
    /// Entries of the same GPU with the same verdict become one, with the larger errors.
    fn add(&mut self, added: CrossCheck) {
        let is_same =
            |known: &&mut CrossCheck| known.is_of_same_gpu(&added) && known.passed == added.passed;
        let Some(known) = self.cross_checks.iter_mut().find(is_same) else {
            return self.cross_checks.push(added);
        };
        let larger = |a: Option<f64>, b: Option<f64>| a.into_iter().chain(b).reduce(f64::max);
        known.median_error = larger(known.median_error, added.median_error);
        known.stray_share = larger(known.stray_share, added.stray_share);
    }
}

type Listener<'a> = Box<dyn FnMut(Event) + 'a>;

/// Passes a run's events to its caller and logs them. The default one has no listener and never cancels.
#[derive(Default)]
pub(crate) struct Monitor<'a> {
    listener: RefCell<Option<Listener<'a>>>,
    cancel: Option<&'a AtomicBool>,
    log: RefCell<Log>,
    /// The GPUs that this run has given up. One that an earlier run gave up may have been mended since.
    given_up: RefCell<Vec<CrossCheck>>,
    /// The notes that are not to be told again.
    told: RefCell<Vec<String>>,
    /// Within [`Self::as_part`], the range of the stage's progress that the current work covers.
    part: Cell<Option<[f64; 2]>>,
    /// The shares of the whole task that lie before and after the current work; see [`Self::take_share`].
    around: Cell<[f64; 2]>,
    /// The share of the whole task that was last reported.
    reached: Cell<f64>,
}

impl<'a> Monitor<'a> {
    pub fn with_listener(self, listener: impl FnMut(Event) + 'a) -> Self {
        Self { listener: RefCell::new(Some(Box::new(listener))), ..self }
    }

    pub fn with_cancel(self, flag: &'a AtomicBool) -> Self {
        Self { cancel: Some(flag), ..self }
    }

    fn tell(&self, event: Event) {
        if let Some(listener) = &mut *self.listener.borrow_mut() {
            listener(event);
        }
    }

    pub fn note(&self, message: impl AsRef<str>) {
        self.tell(Event::Note(message.as_ref()));
    }

    pub fn note_once(&self, message: String) {
        if !self.told.borrow().contains(&message) {
            self.note(&message);
            self.told.borrow_mut().push(message);
        }
    }

    /// Each warning is told once.
    pub fn warn(&self, topic: Topic, message: impl Into<String>) {
        let warning = Warning { topic, message: message.into() };
        if !self.log.borrow().warnings.contains(&warning) {
            self.tell(Event::Warning(&warning.message));
            self.log.borrow_mut().warnings.push(warning);
        }
    }

    /// Warns that a device has failed, and says `how` the run goes on, as in `with the CPU`.
    pub fn go_on(&self, error: &Error, how: &str) {
        self.warn(Topic::Run, format!("{error}; going on {how}"));
    }

    /// Logs a GPU's latest cross-check. A failure replaces the checks that it had passed before.
    pub fn record(&self, cross_check: CrossCheck) {
        let log = &mut *self.log.borrow_mut();
        if !cross_check.passed && !self.has_given_up(&cross_check) {
            log.cross_checks.retain(|known| !known.is_of_same_gpu(&cross_check));
            self.given_up.borrow_mut().push(cross_check.clone());
        }
        log.add(cross_check);
    }

    /// Whether this run has given up the GPU that `entry` is of.
    pub fn has_given_up(&self, entry: &CrossCheck) -> bool {
        self.given_up.borrow().iter().any(|known| known.is_of_same_gpu(entry))
    }

    /// Keeps an earlier run's cross-checks, and its warnings about its config, devices and files, without
    /// passing them to the listener.
    pub fn inherit(&self, earlier: &Log) {
        let log = &mut *self.log.borrow_mut();
        for warning in earlier.warnings.iter().filter(|warning| warning.topic != Topic::Result) {
            if !log.warnings.contains(warning) {
                log.warnings.push(warning.clone());
            }
        }
        earlier.cross_checks.iter().for_each(|cross_check| log.add(cross_check.clone()));
    }

    pub fn log(&self) -> Log {
        self.log.borrow().clone()
    }

    pub fn progress(&self, stage: &str, share: f64) {
        let [before, after] = self.around.get();
        let whole = self.reached.get().max(before + share.min(1.0) * (1.0 - before - after));
        self.reached.set(whole);
        let share = self.part.get().map_or(share, |[from, to]| from + share * (to - from));
        self.tell(Event::Progress { stage, share, whole });
    }

    /// Gives `work` a share of what is left of the current work, in the progress of the whole task. Calls may nest. A task that
    /// does not know how many stages will follow gives each the same share of the rest.
    pub fn take_share<T>(&self, share: f64, work: impl FnOnce() -> T) -> T {
        let [before, after] = self.around.get();
        let share = if (0.0..1.0).contains(&share) { share } else { 1.0 };
        let end = before + share * (1.0 - before - after);
        self.around.set([before, 1.0 - end]);
        let outcome = work();
        self.around.set([end, after]);
        outcome
    }

    /// Runs `work` as a part of a longer stage: its progress p is reported as from + p·(to − from).
    pub fn as_part<T>(&self, [from, to]: [f64; 2], work: impl FnOnce() -> T) -> T {
        self.part.set(Some([from, to]));
        let outcome = self.take_share((to - from) / (1.0 - from), work);
        self.part.set(None);
        outcome
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancel_flag().load(Ordering::Relaxed)
    }

    pub fn cancel_flag(&self) -> &'a AtomicBool {
        static NEVER: AtomicBool = AtomicBool::new(false);
        self.cancel.unwrap_or(&NEVER)
    }
}

/// `3.2 s`, `14 min` or `2.5 h`. A unit is taken once the time is at least two of it.
pub(crate) fn duration(seconds: f64) -> String {
    match seconds {
        ..10.0 => format!("{seconds:.1} s"),
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}
