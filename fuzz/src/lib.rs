//! A server with no socket, for the targets that reach a parser the way a peer does.

procframe::include_protos!();

use std::sync::LazyLock;

use procframe::bytes::Bytes;
use procframe::server::{HttpService, Server};
use procframe::transport::web::Body;
use procframe::{Context, Limits, Receiver, Result, Router, Routes, Sender};
use testkit::v1::{Everything, ProbeService, ProbeServiceServer, Tick};
use tokio::runtime::{Builder, Runtime};
use tower_service::Service;

/// Only the methods whose work is bounded by their input.
struct Echo;

impl ProbeService for Echo {
    async fn echo(&self, _cx: &Context, request: Everything) -> Result<Everything> {
        Ok(request)
    }

    async fn chat(&self, _cx: &Context, mut ticks: Receiver<Tick>, out: Sender<Tick>) -> Result<()> {
        while let Some(tick) = ticks.receive().await? {
            out.send(tick).await?;
        }
        Ok(())
    }
}

pub fn routes() -> Routes {
    let limits = Limits::default().with_max_receive_bytes(2048).with_max_depth(8);
    Router::new().service(ProbeServiceServer::new(Echo)).limits(limits).build().unwrap()
}

pub static SERVICE: LazyLock<HttpService> = LazyLock::new(|| Server::new().into_service(routes()).unwrap());

/// Its clock is paused, so a wait that nothing can end is found at once.
pub static RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| Builder::new_current_thread().enable_time().start_paused(true).build().unwrap());

/// Posts `body` in chunks of `step` bytes, and gives the answer's status and body.
pub fn post(method: &str, headers: &[(&str, &[u8])], body: &[u8], step: usize) -> Option<(u16, Bytes)> {
    post_to(&SERVICE, &format!("/testkit.v1.ProbeService/{method}"), headers, body, step)
}

/// As [`post`], for any server and path.
pub fn post_to(
    service: &HttpService,
    path: &str,
    headers: &[(&str, &[u8])],
    body: &[u8],
    step: usize,
) -> Option<(u16, Bytes)> {
    let request = http::Request::post(path).version(http::Version::HTTP_2);
    let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
    let chunks: Vec<_> = body.chunks(step).map(Bytes::copy_from_slice).collect();
    let request = request.body(Body::from_stream(futures_util::stream::iter(chunks))).ok()?;
    Some(RUNTIME.block_on(async {
        let response = service.clone().call(request).await.unwrap();
        (
            response.status().as_u16(),
            response.into_body().read(&Default::default(), Limits::default()).await.unwrap(),
        )
    }))
}
