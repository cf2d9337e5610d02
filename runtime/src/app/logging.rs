//! Logs on stderr, for an application that has no subscriber of its own.

use std::fmt;

use tracing::field::{Field, Visit};
use tracing_subscriber::field::{MakeVisitor, VisitFmt, VisitOutput};
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::fmt::format::{DefaultVisitor, Writer};
use tracing_subscriber::layer::SubscriberExt as _;

use crate::text::process::{Process, Stream};
use crate::text::terminal;
use crate::transport::cli::report;

/// Filters by `RUST_LOG` if it is set, and by `default` otherwise.
pub(super) fn init(default: LevelFilter) {
    let wanted = std::env::var("RUST_LOG").ok().filter(|text| !text.is_empty());
    let is_off = wanted.is_none() && default == LevelFilter::OFF;
    if is_off || tracing::dispatcher::has_been_set() || !Process::current().is_real() {
        return;
    }
    let filter = wanted.and_then(|text| {
        let warn = |error: &_| report::note(&format!("warning: RUST_LOG is ignored: {error}"));
        text.parse::<Targets>().inspect_err(warn).ok()
    });
    let filter = filter.unwrap_or_else(|| Targets::new().with_default(default));
    let filtered = tracing_subscriber::registry().with(filter);
    // Setting the default fails only if another thread has set one meanwhile, and that one stays in effect.
    #[cfg(feature = "server")]
    if report::is_redirected() {
        let _ = tracing::subscriber::set_global_default(filtered.with(super::json_log::JsonLayer));
        return;
    }
    let lines = tracing_subscriber::fmt::layer()
        .fmt_fields(TextFields)
        .with_writer(std::io::stderr)
        .with_ansi(terminal::wants_colour(Stream::Stderr))
        // It would report a closed stderr to stderr, and panic.
        .log_internal_errors(false);
    let _ = tracing::subscriber::set_global_default(filtered.with(lines));
}

/// The usual text format, except that the field `error` has no quotes around it, and so none escaped inside
/// it. Its control characters are spelled out, since it may hold anything that a caller sent.
struct TextFields;

impl<'a> MakeVisitor<Writer<'a>> for TextFields {
    type Visitor = TextVisitor<'a>;

    fn make_visitor(&self, writer: Writer<'a>) -> TextVisitor<'a> {
        TextVisitor(DefaultVisitor::new(writer, true))
    }
}

struct TextVisitor<'a>(DefaultVisitor<'a>);

impl Visit for TextVisitor<'_> {
    fn record_str(&mut self, field: &Field, value: &str) {
        match field.name() {
            "error" => self.0.record_debug(field, &format_args!("{}", terminal::printable(value))),
            _ => self.0.record_str(field, value),
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        match field.name() {
            "error" => self.record_str(field, &format!("{value:?}")),
            _ => self.0.record_debug(field, value),
        }
    }

    fn record_error(&mut self, field: &Field, value: &(dyn std::error::Error + 'static)) {
        match field.name() {
            "error" => self.record_str(
                field,
                &Vec::from_iter(anyhow::Chain::new(value).map(ToString::to_string)).join(": "),
            ),
            _ => self.0.record_error(field, value),
        }
    }
}

impl VisitOutput<fmt::Result> for TextVisitor<'_> {
    fn finish(self) -> fmt::Result {
        self.0.finish()
    }
}

impl VisitFmt for TextVisitor<'_> {
    fn writer(&mut self) -> &mut dyn fmt::Write {
        self.0.writer()
    }
}
