use procframe::{Context, Result, Sender};

use crate::Probe;
use crate::google::api::HttpBody;
use crate::testkit::v1::{CountRequest, FailRequest, ProbeService, RawRequest, RouteService, Routed, Tick};

/// The handler that shows what each kind of HTTP binding makes of a request.
#[derive(Default)]
pub struct Route(pub(crate) Probe);

macro_rules! echo {
    ($($method:ident)*) => {$(
        async fn $method(&self, cx: &Context, request: Routed) -> Result<Routed> {
            Ok(Routed { method: cx.spec().method().to_owned(), ..request })
        }
    )*};
}

impl RouteService for Route {
    echo!(query single literal named verb deep patch part);

    async fn raw(&self, _cx: &Context, request: RawRequest) -> Result<HttpBody> {
        Ok(request.content.unwrap_or_default())
    }

    async fn ticks(&self, cx: &Context, request: CountRequest, out: Sender<Tick>) -> Result<()> {
        self.0.count(cx, request, out).await
    }

    async fn fail(&self, cx: &Context, request: FailRequest) -> Result<()> {
        self.0.fail(cx, request).await
    }
}
