//! All that the program prints: results on stdout; notes, warnings and progress on stderr.

use super::reply::Reply;
use crate::error::{Error, Result};
use crate::input::printable;
use crate::monitor::{Event, duration};
use crate::present::answer;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{ErrorKind, IsTerminal, Write};
use std::time::{Duration, Instant};

/// A closed or full stderr is no reason to stop a run.
pub(super) fn say(message: impl std::fmt::Display) {
    drop(writeln!(std::io::stderr(), "{}", printable(&message.to_string())));
}

/// A reader that has gone away, as `head` does, is no failure. Any other lost output is one.
pub(super) fn printed(written: std::io::Result<()>) -> Result<()> {
    match written.and_then(|()| std::io::stdout().flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::failure(format!("cannot write to the standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Shows events as they come, and then the reply.
#[derive(Default)]
pub(super) struct Terminal {
    progress: Option<Progress>,
    /// Whether a note or a warning has been shown.
    has_spoken: bool,
}

impl Terminal {
    pub fn show(&mut self, event: Event) {
        let is_watched = std::io::stderr().is_terminal();
        let line = match event {
            Event::Note(note) => note.to_owned(),
            // On a terminal, an empty line sets a warning apart from what came before.
            Event::Warning(warning) if is_watched && self.has_spoken => {
                format!("\nwarning: {warning}")
            }
            Event::Warning(warning) => format!("warning: {warning}"),
            Event::Progress { stage, whole, .. } if is_watched => {
                return self
                    .progress
                    .get_or_insert_with(|| Progress::bar(whole))
                    .show(stage, whole);
            }
            Event::Progress { stage, share, .. } => {
                self.progress.take_if(|shown| shown.stage != stage || share < shown.first.1);
                return self
                    .progress
                    .get_or_insert_with(|| Progress::log(share))
                    .show(stage, share);
            }
        };
        self.has_spoken = true;
        match self.progress.as_ref().and_then(|progress| progress.bar.as_ref()) {
            Some(bar) => bar.suspend(|| say(line)),
            None => say(line),
        }
    }

    /// Clears the bar, and prints a reply. A terminal gets only the answer of a summary, unless `verbose` is true.
    pub fn conclude(mut self, reply: &Reply, verbose: bool) -> Result<()> {
        self.progress = None;
        let (is_watched, (answer, _)) =
            (std::io::stdout().is_terminal(), answer::split(&reply.lines));
        let mut lines = Vec::from_iter((is_watched && self.has_spoken).then(String::new));
        if is_watched && !verbose && !answer.is_empty() {
            lines.extend_from_slice(answer);
            lines.extend([String::new(), "--verbose shows the details".to_owned()]);
        } else {
            lines.extend_from_slice(&reply.lines);
        }
        lines.extend(reply.closing.clone());
        printed(writeln!(std::io::stdout(), "{}", printable(&lines.join("\n"))))
    }
}

/// The share done and the time left. A terminal has one bar for the whole task, and a log has ever rarer lines for each stage.
struct Progress {
    stage: String,
    bar: Option<ProgressBar>,
    /// When the first share was shown, and that share.
    first: (Instant, f64),
    next_line: Duration,
}

impl Progress {
    /// The steps of the bar, which are more than any terminal has columns.
    const TICKS: u64 = 1000;
    /// A log gets its first line after this time, so that a short stage leaves none.
    const FIRST_LINE: Duration = Duration::from_secs(2);
    /// The pause between a log's lines doubles within these limits. They are a judgement: a run of minutes
    /// still shows progress, and a run of a day leaves under 300 lines.
    const SHORTEST_PAUSE: Duration = Duration::from_secs(5);
    const LONGEST_PAUSE: Duration = Duration::from_secs(300);

    fn log(share: f64) -> Self {
        Self {
            stage: String::new(),
            bar: None,
            first: (Instant::now(), share),
            next_line: Self::FIRST_LINE,
        }
    }

    fn bar(share: f64) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let mut progress = Self::log(share);
        progress.bar = Some(ProgressBar::new(Self::TICKS).with_style(style));
        progress
    }

    fn show(&mut self, stage: &str, share: f64) {
        stage.clone_into(&mut self.stage);
        let (elapsed, gained) = (self.first.0.elapsed(), share - self.first.1);
        if gained <= 0.0 {
            return;
        }
        let (percent, left) =
            (100.0 * share, duration(elapsed.as_secs_f64() * (1.0 - share).max(0.0) / gained));
        if let Some(bar) = &self.bar {
            bar.set_position((share * Self::TICKS as f64) as u64);
            bar.set_message(format!("{percent:3.0}%, about {left} left ({stage})"));
        } else if elapsed >= self.next_line {
            say(format!("{stage}: {percent:3.0}% done, {left} left"));
            self.next_line = elapsed + elapsed.clamp(Self::SHORTEST_PAUSE, Self::LONGEST_PAUSE);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}
