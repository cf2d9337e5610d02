//! Logs on stderr, for an application that has no subscriber of its own.

use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::layer::SubscriberExt as _;

use crate::text::terminal;
use crate::transport::cli::report;

/// Filters by `RUST_LOG` if it is set, and by `default` otherwise.
pub(super) fn init(default: LevelFilter) {
    let wanted = std::env::var("RUST_LOG").ok().filter(|text| !text.is_empty());
    if (wanted.is_none() && default == LevelFilter::OFF) || tracing::dispatcher::has_been_set() {
        return;
    }
    let filter = wanted.and_then(|text| {
        let warn = |error: &_| report::note(&format!("warning: RUST_LOG is ignored: {error}"));
        text.parse::<Targets>().inspect_err(warn).ok()
    });
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_ansi(terminal::wants_colour(&std::io::stderr()))
        // It would report a closed stderr to stderr, and panic.
        .log_internal_errors(false);
    let filter = filter.unwrap_or_else(|| Targets::new().with_default(default));
    // It fails only if another thread has set one meanwhile, and that one stays in effect.
    let _ = tracing::subscriber::set_global_default(tracing_subscriber::registry().with(filter).with(lines));
}
