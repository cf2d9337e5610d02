//! Exports spans by OTLP over HTTP, as the standard `OTEL_*` variables say.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bytes::Bytes;
use http::{Request, Response};
use opentelemetry::trace::TracerProvider as _;
use opentelemetry::{InstrumentationScope, Key, KeyValue};
use opentelemetry_http::{HttpClient, HttpError};
use opentelemetry_otlp::{SpanExporter, WithHttpConfig as _};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::trace::SdkTracerProvider;

use crate::client::plain_http::{PlainHttp, TlsFiles};
use crate::interceptor::automatic;
use crate::text::terminal::printable;
use crate::transport::cli::report;

/// The longest that a collector can delay the program's exit.
const FLUSH_TIMEOUT: Duration = Duration::from_secs(2);
/// The specification's default for `OTEL_EXPORTER_OTLP_TIMEOUT`.
const EXPORT_TIMEOUT: Duration = Duration::from_secs(10);

/// While this lives, every call has a span. Dropping it sends those that are still queued.
pub(super) struct Exporting(SdkTracerProvider);

impl Exporting {
    /// `None` unless an endpoint is given. A bad setting is only a warning: these variables are often set for
    /// a whole cluster, and must not stop a service.
    pub fn start(app: &str, version: Option<&str>) -> Option<Self> {
        let endpoint = setting("ENDPOINT")?;
        let is = |name, value| variable(name).is_some_and(|(_, text)| text.eq_ignore_ascii_case(value));
        if is("OTEL_SDK_DISABLED", "true") || is("OTEL_TRACES_EXPORTER", "none") {
            return None;
        }
        let warn =
            |why: &String| report::note(&format!("warning: no spans are exported: {}", printable(why)));
        let exporter = exporter(endpoint).inspect_err(warn).ok()?;
        let builder = SdkTracerProvider::builder().with_resource(resource(app, version));
        let provider = builder.with_batch_exporter(exporter).build();
        let scope =
            InstrumentationScope::builder("procframe").with_version(env!("CARGO_PKG_VERSION")).build();
        automatic::trace_calls(Some(provider.tracer_with_scope(scope)));
        Some(Self(provider))
    }
}

impl Drop for Exporting {
    fn drop(&mut self) {
        automatic::trace_calls(None);
        if self.0.shutdown_with_timeout(FLUSH_TIMEOUT).is_err() {
            tracing::warn!(target: "procframe::otlp", "the last spans could not be exported");
        }
    }
}

/// A variable's name and its value, unless that is empty.
fn variable(name: &str) -> Option<(String, String)> {
    let value = crate::text::process::nonempty_variable(name)?;
    Some((name.to_owned(), value.to_string_lossy().into_owned()))
}

/// One of the exporter's variables. The one for traces wins over the one for all signals.
fn setting(name: &str) -> Option<(String, String)> {
    variable(&format!("OTEL_EXPORTER_OTLP_TRACES_{name}"))
        .or_else(|| variable(&format!("OTEL_EXPORTER_OTLP_{name}")))
}

fn exporter((endpoint_name, endpoint): (String, String)) -> Result<SpanExporter, String> {
    let is_otlp = |list: &str| list.split(',').any(|it| it.trim().eq_ignore_ascii_case("otlp"));
    if let Some((name, value)) = variable("OTEL_TRACES_EXPORTER").filter(|(_, value)| !is_otlp(value)) {
        return Err(format!("{name} is {value:?}, and only otlp and none are supported"));
    }
    if let Some((name, value)) =
        setting("PROTOCOL").filter(|(_, it)| !it.eq_ignore_ascii_case("http/protobuf"))
    {
        return Err(format!(
            "{name} is {value:?}, and only http/protobuf is supported: use the collector's HTTP port, usually 4318"
        ));
    }
    let timeout = setting("TIMEOUT").map(|(name, value)| {
        value.parse().map_err(|_| format!("{name} is {value:?}, which is not a number of milliseconds"))
    });
    let timeout =
        timeout.transpose()?.filter(|millis| *millis > 0).map_or(EXPORT_TIMEOUT, Duration::from_millis);
    let path = |name| setting(name).map(|(_, path)| path);
    let tls = TlsFiles {
        authorities: path("CERTIFICATE"),
        identity: path("CLIENT_CERTIFICATE").zip(path("CLIENT_KEY")),
    };
    let http = PlainHttp::new(&endpoint, &tls).map_err(|error| format!("{endpoint_name}: {error:?}"))?;
    let collector = Collector { http, timeout, failing: AtomicBool::new(false) };
    SpanExporter::builder().with_http().with_http_client(collector).build().map_err(|error| error.to_string())
}

/// What the variables say, and the app's name and version where they say nothing.
fn resource(app: &str, version: Option<&str>) -> Resource {
    let detected = Resource::builder().build();
    let known = |key| {
        detected.get(&Key::from_static_str(key)).is_some_and(|it| !it.as_str().starts_with("unknown_service"))
    };
    let own = [("service.name", Some(app)), ("service.version", version)]
        .into_iter()
        .filter(|(key, _)| !known(key));
    let own = own.filter_map(|(key, value)| Some(KeyValue::new(key, value?.to_owned())));
    Resource::builder().with_attributes(own).build()
}

/// The exporter's HTTP client. The ones that come with it bring reqwest, or have no TLS.
struct Collector {
    http: PlainHttp,
    timeout: Duration,
    /// So that an outage is logged once.
    failing: AtomicBool,
}

impl Collector {
    /// This runs on the SDK's own thread. It has a runtime of its own, so that it takes no time from calls, and
    /// works while the application's runtime waits for the last flush.
    fn send(&self, request: Request<Bytes>) -> Result<Response<Bytes>, HttpError> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let sent =
            runtime.block_on(async { tokio::time::timeout(self.timeout, self.http.send(request)).await });
        // A name lookup may still be running.
        runtime.shutdown_background();
        sent.map_err(|_| format!("the collector did not answer within {:?}", self.timeout))?
    }
}

#[async_trait::async_trait]
impl HttpClient for Collector {
    async fn send_bytes(&self, request: Request<Bytes>) -> Result<Response<Bytes>, HttpError> {
        let result = self.send(request);
        let error = match &result {
            Ok(response) if response.status().is_success() => None,
            Ok(response) => Some(format!("the collector answered {}", response.status())),
            Err(error) => Some(error.to_string()),
        };
        match (self.failing.swap(error.is_some(), Ordering::Relaxed), error) {
            (false, Some(error)) => tracing::warn!(target: "procframe::otlp", error, "cannot export spans"),
            (true, None) => tracing::info!(target: "procframe::otlp", "spans are exported again"),
            _ => {}
        }
        result
    }
}

impl fmt::Debug for Collector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Collector").finish_non_exhaustive()
    }
}
