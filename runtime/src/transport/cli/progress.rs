//! A progress bar on stderr, for a person who is waiting.

#[cfg(feature = "progress")]
pub(super) use bar::Progress;

/// What is counted.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "progress"), allow(dead_code))]
pub(super) enum Unit {
    /// With their number, if it is known.
    Bytes(Option<u64>),
    Items,
}

#[cfg(feature = "progress")]
mod bar {
    use std::time::Duration;

    use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

    use super::Unit;
    use crate::text::process::{Process, Stream};
    use crate::text::terminal;

    /// A command that ends sooner shows no bar.
    const DELAY: Duration = Duration::from_millis(300);

    /// The default shows nothing. Clones share one bar.
    #[derive(Clone, Default)]
    pub(crate) struct Progress(Option<ProgressBar>);

    impl Progress {
        pub fn new(label: &str, unit: Unit) -> Self {
            if !Process::current().is_terminal(Stream::Stderr) {
                return Self(None);
            }
            let (total, template) = match unit {
                Unit::Bytes(Some(total)) => (
                    Some(total),
                    "{msg} {wide_bar:.cyan/dim} {percent:>3}% {bytes:>10} {bytes_per_sec:>12} {eta:>3} left",
                ),
                Unit::Bytes(None) => (None, "{spinner:.cyan} {msg} {bytes} ({bytes_per_sec})"),
                Unit::Items => (None, "{spinner:.cyan} {msg} {human_pos} items"),
            };
            let style =
                ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden());
            let label = terminal::cut(&terminal::printable(label), 24);
            Self(Some(bar.with_style(style.progress_chars("━╸─")).with_message(label)))
        }

        pub fn advance(&self, amount: usize) {
            let Some(bar) = self.0.as_ref().filter(|bar| !bar.is_finished()) else { return };
            if bar.is_hidden() && bar.elapsed() > DELAY {
                bar.set_draw_target(ProgressDrawTarget::stderr_with_hz(10));
            }
            bar.inc(amount as u64);
        }

        /// Erases the bar for good, so that a result or an error starts on a clean line.
        pub fn clear(&self) {
            self.0.iter().for_each(ProgressBar::finish_and_clear);
        }
    }
}

#[cfg(not(feature = "progress"))]
#[derive(Clone, Default)]
pub(super) struct Progress {}

#[cfg(not(feature = "progress"))]
impl Progress {
    pub fn new(_: &str, _: Unit) -> Self {
        Self {}
    }

    pub fn advance(&self, _: usize) {}

    pub fn clear(&self) {}
}
