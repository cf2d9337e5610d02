use std::sync::Arc;
use std::time::Duration;

use tracing::{Instrument as _, Level};

use super::observe::{code_name, observe, side};
use crate::{Code, Conn, Context, Error, Interceptor, Metadata, Next, Result};

const REQUEST_ID: &str = "x-request-id";

/// Gives each call a `tracing` span, and writes one log line when it ends.
///
/// Both have the target `procframe::call`. The line is a warning when the server is at fault. It
/// holds no metadata and no messages, so no credentials: even the values that an `invalid_argument` error
/// quotes are left out.
///
/// A server echoes the [request id](Context::request_id) in the header `x-request-id`, and gives its
/// handlers a [`TraceContext`]. A client sends its request id, so that both sides log the same one.
///
/// ```
/// let router = procframe::Router::new().intercept(procframe::interceptor::Trace::default());
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Trace {}

impl Interceptor for Trace {
    async fn intercept(&self, conn: Conn, next: Next) -> Result<()> {
        let cx = conn.context().clone();
        let trace = TraceContext::of(&cx);
        let span = tracing::info_span!(
            target: "procframe::call",
            "call",
            procedure = cx.spec().name(),
            request_id = cx.request_id(),
            trace_id = trace.trace_id(),
        );
        let conn = if cx.is_client() {
            let mut metadata = cx.metadata().clone();
            if metadata.get(REQUEST_ID).is_none() {
                metadata.insert(REQUEST_ID, cx.request_id())?;
            }
            conn.with_metadata(metadata)
        } else {
            // A protocol's own id may be text that no header can hold. That does not affect the call.
            let _ = cx.set_header(REQUEST_ID, cx.request_id());
            conn
        };
        let rest = next.run(conn.with_value(trace.clone())).instrument(span);
        observe(&cx, rest, |error, elapsed| log(&cx, &trace, error, elapsed)).await
    }
}

/// Outside the span, and with all its fields: a filter may pass warnings and leave the span out.
fn log(cx: &Context, trace: &TraceContext, error: Option<&Error>, elapsed: Duration) {
    macro_rules! line {
        ($level:expr) => {
            tracing::event!(
                target: "procframe::call",
                $level,
                procedure = cx.spec().name(),
                code = code_name(error),
                elapsed_ms = elapsed.as_micros() as f64 / 1000.0,
                side = side(cx),
                transport = cx.transport(),
                request_id = cx.request_id(),
                trace_id = trace.trace_id(),
                peer = cx.connection().peer_addr().map(tracing::field::display),
                // As a string, which subscribers escape: it may hold anything that a caller sent.
                error = error.map(loggable),
                "call ended",
            )
        };
    }
    match error.map(Error::code) {
        Some(Code::Internal | Code::Unknown | Code::DataLoss | Code::Unavailable) => line!(Level::WARN),
        _ => line!(Level::INFO),
    }
}

/// The error's text. That of a bad request quotes the values and map keys at fault, which may be secrets, so
/// what it has between double quotes is left out. In a client, the text is all there is to go by.
pub(super) fn loggable(error: &Error) -> String {
    let text = format!("{error:#}");
    if error.code() != Code::InvalidArgument {
        return text;
    }
    let (mut kept, mut quoted, mut escaped) = (String::new(), false, false);
    for c in text.chars() {
        if c == '"' && !escaped {
            quoted = !quoted;
            kept.push_str(if quoted { "\"..." } else { "\"" });
        } else if !quoted {
            kept.push(c);
        }
        escaped = quoted && !escaped && c == '\\';
    }
    kept
}

/// What ties a call to the calls that it causes: its request id, and the caller's W3C trace context.
///
/// Under [`Trace`], or while spans are exported, a handler finds it with [`Context::get`], and a client call
/// made [`within`](crate::client::ReplyCall::within) the handler's call passes it on.
#[derive(Clone, Debug)]
pub struct TraceContext {
    cx: Context,
    has_parent: bool,
    /// The `traceparent` that names the call's own OpenTelemetry span.
    span: Option<Arc<str>>,
}

impl TraceContext {
    pub(super) fn of(cx: &Context) -> Self {
        let mut parents = cx.metadata().get_all("traceparent");
        let has_parent = parents.next().is_some_and(is_traceparent) && parents.next().is_none();
        let span = if cfg!(feature = "opentelemetry") {
            cx.get::<Self>().and_then(|outer| outer.span.clone())
        } else {
            None
        };
        Self { cx: cx.clone(), has_parent, span }
    }

    #[cfg(feature = "opentelemetry")]
    pub(super) fn with_span(self, traceparent: &str) -> Self {
        Self { span: Some(traceparent.into()), ..self }
    }

    /// The parent of the calls that this one causes.
    fn outgoing_parent(&self) -> Option<&str> {
        self.span.as_deref().or_else(|| self.traceparent())
    }

    /// The caller's `traceparent`, if it sent one that is well formed.
    pub fn traceparent(&self) -> Option<&str> {
        self.cx.metadata().get("traceparent").filter(|_| self.has_parent)
    }

    /// The 32 hexadecimal digits that name the trace: that of the call's exported span, else the caller's.
    pub fn trace_id(&self) -> Option<&str> {
        self.outgoing_parent()?.split('-').nth(1)
    }

    /// The headers for an outgoing request: `x-request-id`, `traceparent` and `tracestate`.
    ///
    /// While spans are exported, the parent is this call's span. Otherwise the trace context is passed on as it
    /// came, since a parent id of its own would name a span that no collector has.
    pub fn headers(&self) -> Metadata {
        let parent = self.outgoing_parent().map(|parent| ("traceparent", parent));
        let state = self.cx.metadata().get_all("tracestate").filter(|_| self.has_parent);
        let pairs = [(REQUEST_ID, self.cx.request_id())].into_iter().chain(parent);
        let mut headers = Metadata::new();
        for (key, value) in pairs.chain(state.map(|state| ("tracestate", state))) {
            // As above: an id that no header can hold is left out.
            let _ = headers.append(key, value);
        }
        headers
    }
}

/// `version-trace-parent-flags` in lower-case hexadecimal. Versions after 00 may have more fields.
fn is_traceparent(text: &str) -> bool {
    let mut fields = text.split('-');
    let mut hex = |length: usize| {
        let is_hex = |field: &str| field.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
        fields.next().filter(|field| field.len() == length && is_hex(field))
    };
    let (Some(version), Some(trace), Some(parent), Some(_flags)) = (hex(2), hex(32), hex(16), hex(2)) else {
        return false;
    };
    let is_set = |id: &str| id.bytes().any(|byte| byte != b'0');
    version != "ff" && is_set(trace) && is_set(parent) && (version != "00" || fields.next().is_none())
}

#[cfg(test)]
mod tests {
    use super::is_traceparent;

    #[test]
    fn only_a_well_formed_traceparent_is_taken() {
        let (trace, parent) = ("0123456789abcdef0123456789abcdef", "0123456789abcdef");
        for (text, expected) in [
            (format!("00-{trace}-{parent}-01"), true),
            (format!("01-{trace}-{parent}-00-more"), true),
            (format!("00-{trace}-{parent}-01-more"), false),
            (format!("ff-{trace}-{parent}-01"), false),
            (format!("00-{}-{parent}-01", "0".repeat(32)), false),
            (format!("00-{trace}-{}-01", "0".repeat(16)), false),
            (format!("00-{}-{parent}-01", trace.to_uppercase()), false),
            (format!("00-{trace}-{parent}"), false),
            (format!("00-{trace}0-{parent}-01"), false),
            (String::new(), false),
        ] {
            assert_eq!(is_traceparent(&text), expected, "{text}");
        }
    }
}
