//! `serve --metrics`: a Prometheus recorder, and its page.

use std::sync::OnceLock;
use std::time::Duration;

use http::header::{ALLOW, CONTENT_TYPE};
use http::{HeaderValue, Method, Request, Response, StatusCode};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};

use crate::interceptor::automatic;
use crate::transport::web::{Body, Mount, Peer, Responding, plain};
use crate::{Routes, SetupError, Status};

const PATH: &str = "/metrics";

/// In seconds. Without buckets the exporter writes summaries, which cannot be added up across replicas.
const BUCKETS: [f64; 17] = [
    0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0,
    60.0,
];

/// A histogram keeps each sample until the next upkeep or scrape, and there may be no scraper.
const UPKEEP: Duration = Duration::from_secs(1);

/// The page at `/metrics`.
pub(super) struct MetricsPage(PrometheusHandle);

impl MetricsPage {
    /// Installs the process's recorder, and has every call counted from now on.
    pub fn install() -> Result<Self, Status> {
        static RECORDER: OnceLock<Option<PrometheusHandle>> = OnceLock::new();
        let install = || PrometheusBuilder::new().set_buckets(&BUCKETS).ok()?.install_recorder().ok();
        let handle = RECORDER.get_or_init(install).clone().ok_or_else(|| {
            Status::failed_precondition(
                "--metrics needs its own recorder, and the application has installed another: remove one of them",
            )
        })?;
        automatic::count_calls();
        let upkept = handle.clone();
        tokio::spawn(async move {
            loop {
                tokio::time::sleep(UPKEEP).await;
                upkept.run_upkeep();
            }
        });
        Ok(Self(handle))
    }
}

impl Mount for MetricsPage {
    fn path(&self) -> &str {
        PATH
    }

    fn mount(self, _: &Routes) -> Result<impl Responding, SetupError> {
        Ok(self)
    }
}

impl Responding for MetricsPage {
    async fn respond(&self, request: Request<Body>, _: &Peer) -> Response<Body> {
        if request.uri().path() != PATH {
            return plain(StatusCode::NOT_FOUND, "not found; metrics are at /metrics");
        }
        if !matches!(*request.method(), Method::GET | Method::HEAD) {
            let mut response = plain(StatusCode::METHOD_NOT_ALLOWED, "use GET");
            response.headers_mut().insert(ALLOW, HeaderValue::from_static("GET, HEAD"));
            return response;
        }
        let mut response = plain(StatusCode::OK, self.0.render().trim_end());
        let format = HeaderValue::from_static("text/plain; version=0.0.4; charset=utf-8");
        response.headers_mut().insert(CONTENT_TYPE, format);
        response
    }
}
