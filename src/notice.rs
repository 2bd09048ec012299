//! What the user is told on stderr while work goes on.

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use std::io::{IsTerminal, Write};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// A closed or full stderr is no reason to stop a run.
pub(crate) fn say(message: impl std::fmt::Display) {
    BARS.suspend(|| drop(writeln!(std::io::stderr(), "{message}")));
}

pub(crate) fn warn(message: impl std::fmt::Display) {
    say(format!("warning: {message}"));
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

/// The share done and the time left: a bar on a terminal, and ever rarer lines in a log.
pub(crate) struct Progress {
    bar: Option<ProgressBar>,
    /// When the first share was shown, and that share.
    first: Option<(Instant, f64)>,
    next_line: Duration,
}

impl Progress {
    const TICKS: u64 = 1000;

    pub fn new() -> Self {
        let bar = std::io::stderr().is_terminal().then(|| {
            let style = ProgressStyle::with_template("{wide_bar} {msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            BARS.add(ProgressBar::new(Self::TICKS).with_style(style))
        });
        Self { bar, first: None, next_line: Duration::from_secs(2) }
    }

    pub fn show(&mut self, share: f64) {
        let (start, share_at_start) = *self.first.get_or_insert((Instant::now(), share));
        let elapsed = start.elapsed();
        if share <= share_at_start {
            return;
        }
        let text = || {
            let left = elapsed.as_secs_f64() * (1.0 - share).max(0.0) / (share - share_at_start);
            format!("{:3.0}% done, {} left", 100.0 * share, duration(left))
        };
        if let Some(bar) = &self.bar {
            bar.set_position((share * Self::TICKS as f64) as u64);
            bar.set_message(text());
        } else if elapsed >= self.next_line {
            say(text());
            self.next_line =
                elapsed + elapsed.clamp(Duration::from_secs(5), Duration::from_secs(300));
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
