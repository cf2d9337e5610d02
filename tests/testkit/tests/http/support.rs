use std::net::SocketAddr;
use std::time::Duration;

use http::request::Builder;
use http::{HeaderMap, Request, StatusCode};
use http_body_util::{BodyExt, Full};
use hyper::body::Bytes;
use hyper::client::conn::{http1, http2};
use hyper_util::rt::{TokioExecutor, TokioIo};
use procframe::Router;
use procframe::client::Channel;
use procframe::server::Server;
use serde_json::Value;
use testkit::testkit::v1::{ProbeServiceClient, Tick};
use tokio::net::TcpStream;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

pub const SCHEMES: [&str; 3] = ["grpc", "http", "ws"];

pub struct Served {
    pub addr: SocketAddr,
    stop: Option<oneshot::Sender<()>>,
    pub task: JoinHandle<()>,
}

pub async fn serve(server: Server) -> Served {
    serve_router(server.listen("127.0.0.1:0"), testkit::router()).await
}

pub async fn serve_router(server: Server, router: Router) -> Served {
    let listening = server.bind(router.build().unwrap()).await.unwrap();
    let (addr, (stop, stopped)) = (listening.local_addr().unwrap(), oneshot::channel());
    let task = tokio::spawn(listening.serve_until(async { stopped.await.unwrap_or_default() }));
    Served { addr, stop: Some(stop), task }
}

impl Served {
    pub fn stop(&mut self) {
        self.stop = None;
    }

    pub fn url(&self, scheme: &str) -> String {
        format!("{scheme}://{}", self.addr)
    }

    pub fn client(&self, scheme: &str) -> ProbeServiceClient {
        ProbeServiceClient::new(Channel::new(&self.url(scheme)).unwrap())
    }

    /// Waits until `Inspect` reports this many handlers.
    pub async fn until_running(&self, count: i32) {
        let client = self.client("grpc");
        within(async {
            while client.inspect(()).await.unwrap().running != count {
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
        })
        .await;
    }

    pub async fn http1(&self, request: Builder, body: impl Into<Bytes>) -> Answer {
        let mut request = request.body(Full::new(body.into())).unwrap();
        request.headers_mut().entry("host").or_insert(self.addr.to_string().parse().unwrap());
        let (mut sender, connection) = http1::handshake(self.socket().await).await.unwrap();
        tokio::spawn(connection);
        Answer::read(sender.send_request(request).await.unwrap()).await
    }

    pub async fn http2(&self, request: Builder, body: impl Into<Bytes>) -> Answer {
        let url = format!("{}{}", self.url("http"), request.uri_ref().unwrap());
        let (mut sender, connection) =
            http2::handshake(TokioExecutor::new(), self.socket().await).await.unwrap();
        tokio::spawn(connection);
        Answer::read(
            sender.send_request(request.uri(url).body(Full::new(body.into())).unwrap()).await.unwrap(),
        )
        .await
    }

    async fn socket(&self) -> TokioIo<TcpStream> {
        TokioIo::new(TcpStream::connect(self.addr).await.unwrap())
    }
}

#[derive(Debug)]
pub struct Answer {
    pub status: StatusCode,
    /// With the trailers.
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Answer {
    async fn read(response: http::Response<hyper::body::Incoming>) -> Self {
        let (mut head, body) = response.into_parts();
        let body = within(body.collect()).await.unwrap();
        head.headers.extend(body.trailers().cloned().unwrap_or_default());
        Self { status: head.status, headers: head.headers, body: body.to_bytes() }
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    pub fn text(&self) -> &str {
        std::str::from_utf8(&self.body).unwrap()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }
}

/// A POST to one of the probe's methods.
pub fn post(method: &str, content_type: &str) -> Builder {
    Request::post(format!("/testkit.v1.ProbeService/{method}")).header("content-type", content_type)
}

pub fn envelope(flags: u8, payload: &[u8]) -> Vec<u8> {
    [&[flags][..], &(payload.len() as u32).to_be_bytes(), payload].concat()
}

/// The flags and the payload of each envelope.
pub fn envelopes(mut body: &[u8]) -> Vec<(u8, &[u8])> {
    let mut found = Vec::new();
    while let [flags, a, b, c, d, rest @ ..] = body {
        let payload;
        (payload, body) = rest.split_at(u32::from_be_bytes([*a, *b, *c, *d]) as usize);
        found.push((*flags, payload));
    }
    assert!(body.is_empty());
    found
}

pub fn pause(pause_ms: u32) -> Tick {
    Tick { pause_ms, ..Default::default() }
}

/// Turns a hang into a failure.
pub async fn within<F: IntoFuture>(future: F) -> F::Output {
    tokio::time::timeout(Duration::from_secs(60), future).await.expect("it hung")
}

/// A server on a loopback address of one test's own, so that no other takes its port while it is down.
pub fn at_own_address(last_byte: u8) -> Server {
    Server::new().listen(format!("127.0.0.{}:0", if cfg!(target_os = "linux") { last_byte } else { 1 }))
}
