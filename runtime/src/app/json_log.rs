//! `serve --log-format json`: every line on stderr is one JSON object.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::collections::BTreeMap;
use std::fmt;
use std::io::Write as _;
use std::panic::PanicHookInfo;

use serde_json::Value;
use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::time::{FormatTime as _, SystemTime};
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::registry::LookupSpan;

use crate::Status;
use crate::text::terminal;
use crate::transport::cli::report;

/// The target of the lines that are written whatever `RUST_LOG` says.
const TARGET: &str = "procframe::app";

/// Takes over what reaches stderr without passing through `tracing`: notes, the final error and panics.
pub(super) fn take_stderr() {
    if report::redirect(report::Redirect { note, failure }) {
        std::panic::set_hook(Box::new(panic));
    }
}

fn note(text: &str) {
    let (level, text) =
        text.strip_prefix("warning: ").map_or((Level::INFO, text), |rest| (Level::WARN, rest));
    Fields::default().with("message", text).write(level, TARGET);
}

fn failure(status: &Status) {
    let mut fields = Fields::default().with("message", status.message()).with("code", status.code().as_str());
    if !status.violations().is_empty() {
        let violations = status.violations().iter().map(|it| format!("{}: {}", it.field(), it.description()));
        fields = fields.with("violations", Value::from_iter(violations));
    }
    fields.write(Level::ERROR, TARGET);
}

fn panic(info: &PanicHookInfo<'_>) {
    let payload = info.payload();
    let text =
        payload.downcast_ref::<String>().map(String::as_str).or_else(|| payload.downcast_ref().copied());
    let mut fields = Fields::default()
        .with("message", "a thread panicked")
        .with("error", text.unwrap_or("(not text)"))
        .with("location", info.location().map(ToString::to_string))
        .with("thread", std::thread::current().name());
    let backtrace = Backtrace::capture();
    if backtrace.status() == BacktraceStatus::Captured {
        fields = fields.with("backtrace", backtrace.to_string());
    }
    fields.write(Level::ERROR, TARGET);
}

/// Writes each event with the fields of the spans around it. tracing-subscriber's own JSON format is a
/// feature that every command line would have to compile, and it passes some terminal controls through.
pub(super) struct JsonLayer;

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for JsonLayer {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, cx: Context<'_, S>) {
        let mut fields = Fields::default();
        attributes.record(&mut fields);
        if let Some(span) = cx.span(id) {
            span.extensions_mut().insert(fields);
        }
    }

    fn on_record(&self, id: &Id, values: &Record<'_>, cx: Context<'_, S>) {
        let mut added = Fields::default();
        values.record(&mut added);
        if let Some(span) = cx.span(id)
            && let Some(fields) = span.extensions_mut().get_mut::<Fields>()
        {
            fields.0.extend(added.0);
        }
    }

    fn on_event(&self, event: &Event<'_>, cx: Context<'_, S>) {
        let mut fields = Fields::default();
        for span in cx.event_scope(event).into_iter().flat_map(|scope| scope.from_root()) {
            fields.0.extend(span.extensions().get::<Fields>().into_iter().flat_map(|it| it.0.clone()));
        }
        event.record(&mut fields);
        fields.write(*event.metadata().level(), event.metadata().target());
    }
}

#[derive(Default)]
struct Fields(BTreeMap<&'static str, Value>);

impl Fields {
    fn with(mut self, name: &'static str, value: impl Into<Value>) -> Self {
        self.0.insert(name, value.into());
        self
    }

    fn set(&mut self, field: &Field, value: impl Into<Value>) {
        let name = match field.name().trim_start_matches("r#") {
            "timestamp" => "field.timestamp",
            "level" => "field.level",
            "target" => "field.target",
            name => name,
        };
        self.0.insert(name, value.into());
    }

    fn write(mut self, level: Level, target: &str) {
        let mut time = String::new();
        let _ = SystemTime.format_time(&mut Writer::new(&mut time));
        let first = [
            ("timestamp", time.into()),
            ("level", level.as_str().into()),
            ("target", target.into()),
            ("message", self.0.remove("message").unwrap_or_else(|| "".into())),
        ];
        let mut line = Vec::with_capacity(512);
        for (name, value) in first.into_iter().chain(self.0) {
            line.push(if line.is_empty() { b'{' } else { b',' });
            // Neither a `Value` nor a `Vec` can fail.
            let _ = serde_json::to_writer(&mut line, name);
            line.push(b':');
            let _ = serde_json::to_writer(&mut line, &value);
        }
        line.extend(b"}\n");
        terminal::escape_json(&mut line, 0);
        // If stderr is closed there is nobody to tell.
        let _ = std::io::stderr().write_all(&line);
    }
}

impl Visit for Fields {
    fn record_str(&mut self, field: &Field, value: &str) {
        self.set(field, value);
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.set(field, value);
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.set(field, value);
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.set(field, value);
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        self.set(field, value);
    }

    fn record_error(&mut self, field: &Field, value: &(dyn std::error::Error + 'static)) {
        self.set(field, Vec::from_iter(anyhow::Chain::new(value).map(ToString::to_string)).join(": "));
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.set(field, format!("{value:?}"));
    }
}
