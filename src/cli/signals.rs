//! Ctrl-C and SIGTERM.

use crate::error::{Error, Result};
use signal_hook::{consts, flag};
use std::sync::{Arc, atomic::AtomicBool};

/// The first signal raises the flag, so that the run saves and ends. A second one ends the process
/// at once.
pub(super) fn raise_on_signal(raised: &Arc<AtomicBool>) -> Result<()> {
    for signal in [consts::SIGINT, consts::SIGTERM] {
        flag::register_conditional_shutdown(signal, 1, raised.clone())
            .and_then(|_| flag::register(signal, raised.clone()))
            .map_err(|error| Error::failure(format!("cannot watch for interruptions: {error}")))?;
    }
    Ok(())
}
