//! How work reports to its caller, and how the caller stops it. Nothing here prints.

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
    },
}

/// What a warning is about.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Topic {
    Config,
    /// What follows from the arrays, and is found anew whenever they are analysed.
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

type Listener<'a> = Box<dyn FnMut(Event) + 'a>;

/// The default one hears nothing and never cancels.
#[derive(Default)]
pub(crate) struct Monitor<'a> {
    listener: RefCell<Option<Listener<'a>>>,
    cancel: Option<&'a AtomicBool>,
    warnings: RefCell<Vec<Warning>>,
    /// The shares between which progress is told within [`Self::as_part`].
    part: Cell<Option<[f64; 2]>>,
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

    /// Each warning is told once.
    pub fn warn(&self, topic: Topic, message: impl Into<String>) {
        let warning = Warning { topic, message: message.into() };
        if !self.warnings.borrow().contains(&warning) {
            self.tell(Event::Warning(&warning.message));
            self.warnings.borrow_mut().push(warning);
        }
    }

    /// Keeps the warnings of an earlier run about its config and its course, without telling them.
    pub fn inherit(&self, earlier: &[Warning]) {
        let mut known = self.warnings.borrow_mut();
        for warning in earlier.iter().filter(|warning| warning.topic != Topic::Result) {
            if !known.contains(warning) {
                known.push(warning.clone());
            }
        }
    }

    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings.borrow().clone()
    }

    pub fn progress(&self, stage: &str, share: f64) {
        let share = self.part.get().map_or(share, |[from, to]| from + share * (to - from));
        self.tell(Event::Progress { stage, share });
    }

    /// Within `work`, progress from 0 to 1 is told as that between two shares of a longer stage.
    pub fn as_part<T>(&self, shares: [f64; 2], work: impl FnOnce() -> T) -> T {
        self.part.set(Some(shares));
        let outcome = work();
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

/// `3.2 s`, `14 min` or `2.5 h`.
pub(crate) fn duration(seconds: f64) -> String {
    match seconds {
        ..10.0 => format!("{seconds:.1} s"),
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}
