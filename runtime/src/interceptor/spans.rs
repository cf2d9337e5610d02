//! An OpenTelemetry span for each call, named and described as the RPC semantic conventions say.

use http::uri::Authority;
use opentelemetry::propagation::{Extractor, TextMapPropagator as _};
use opentelemetry::trace::{Span as _, SpanBuilder, SpanKind, Status as SpanStatus};
use opentelemetry::{KeyValue, TraceFlags};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::{SdkTracer, Span};

use super::observe::observe;
use super::trace::{TraceContext, loggable};
use crate::{Code, Conn, Context, Error, Interceptor, Next, Result};

pub(super) struct Spans(pub SdkTracer);

/// Where a channel's calls go, as a value of their context.
#[derive(Clone)]
pub(crate) struct ServerAddress {
    pub authority: Authority,
    pub secure: bool,
}

impl Interceptor for Spans {
    async fn intercept(&self, mut conn: Conn, next: Next) -> Result<()> {
        let cx = conn.context().clone();
        let trace = TraceContext::of(&cx);
        let mut span = self.start(&cx, &trace);
        let ids = span.span_context();
        let flags = ids.trace_flags() & TraceFlags::SAMPLED;
        let own = format!("00-{}-{}-{flags:02x}", ids.trace_id(), ids.span_id());
        if cx.is_client() {
            // `tracestate` stays as it is, unless it came without a usable parent.
            let mut metadata = cx.metadata().clone();
            metadata.insert("traceparent", &own)?;
            if trace.traceparent().is_none() {
                metadata.remove("tracestate");
            }
            conn = conn.with_metadata(metadata);
        }
        let rest = next.run(conn.with_value(trace.with_span(&own)));
        observe(&cx, rest, |error, _| end(&mut span, &cx, error)).await
    }
}

impl Spans {
    fn start(&self, cx: &Context, trace: &TraceContext) -> Span {
        let method = cx.spec().name().trim_start_matches('/');
        let mut attributes = vec![
            KeyValue::new("rpc.system.name", system(cx)),
            KeyValue::new("rpc.method", method),
            KeyValue::new("procframe.transport", cx.transport()),
        ];
        if let Some(ServerAddress { authority, secure }) = cx.get() {
            let port = authority.port_u16().unwrap_or(if *secure { 443 } else { 80 });
            attributes
                .push(KeyValue::new("server.address", authority.host().trim_matches(['[', ']']).to_owned()));
            attributes.push(KeyValue::new("server.port", i64::from(port)));
        }
        if let Some(peer) = cx.connection().peer_addr() {
            attributes.push(KeyValue::new("network.peer.address", peer.ip().to_string()));
            attributes.push(KeyValue::new("network.peer.port", i64::from(peer.port())));
        }
        let state = Vec::from_iter(cx.metadata().get_all("tracestate")).join(",");
        let caller = Caller { traceparent: trace.traceparent(), tracestate: &state };
        let parent =
            TraceContextPropagator::new().extract_with_context(&opentelemetry::Context::new(), &caller);
        let kind = if cx.is_client() { SpanKind::Client } else { SpanKind::Server };
        SpanBuilder::from_name(method)
            .with_kind(kind)
            .with_attributes(attributes)
            .start_with_context(&self.0, &parent)
    }
}

fn end(span: &mut Span, cx: &Context, error: Option<&Error>) {
    if span.is_recording() {
        let code = status_code(cx, error.map(Error::code));
        if let Some(error) = error.filter(|error| cx.is_client() || is_server_fault(error.code())) {
            span.set_attribute(KeyValue::new("error.type", code.clone()));
            span.set_status(SpanStatus::error(loggable(error)));
        }
        span.set_attribute(KeyValue::new("rpc.status_code", code));
    }
    span.end();
}

fn system(cx: &Context) -> &'static str {
    match cx.transport() {
        "grpc" | "grpc_web" => "grpc",
        "connect" => "connectrpc",
        _ => "procframe",
    }
}

/// The code as the call's RPC system spells it. Systems with no convention use gRPC's spelling.
fn status_code(cx: &Context, code: Option<Code>) -> String {
    let is_connect = cx.transport() == "connect";
    let name = match code {
        None => return "OK".to_owned(),
        Some(Code::Conflict) => "aborted",
        Some(Code::Canceled) if !is_connect => "cancelled",
        Some(code) => code.as_str(),
    };
    if is_connect { name.to_owned() } else { name.to_ascii_uppercase() }
}

/// The codes that the conventions count as a server's errors. The rest are its caller's.
fn is_server_fault(code: Code) -> bool {
    use Code::*;
    matches!(code, Unknown | DeadlineExceeded | Unimplemented | Internal | Unavailable | DataLoss)
}

/// The caller's trace headers, once they have been checked.
struct Caller<'a> {
    traceparent: Option<&'a str>,
    tracestate: &'a str,
}

impl Extractor for Caller<'_> {
    fn get(&self, key: &str) -> Option<&str> {
        match key {
            "traceparent" => self.traceparent,
            "tracestate" => Some(self.tracestate).filter(|state| !state.is_empty()),
            _ => None,
        }
    }

    fn keys(&self) -> Vec<&str> {
        vec!["traceparent", "tracestate"]
    }
}
