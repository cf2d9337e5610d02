//! What stands in for a server, or in front of one.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use procframe::Code;
use procframe::client::{Channel, ChannelBuilder, ClientError, ClientTls, HttpVersion};
use procframe::server::ServerTls;
use testkit::testkit::v1::ProbeServiceClient;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

/// Each protocol and version of HTTP, without TLS and with it. A `2` stands for Connect over HTTP/2.
pub const PLAIN: [&str; 4] = ["grpc", "http", "http2", "ws"];
pub const SECURE: [&str; 4] = ["grpcs", "https", "https2", "wss"];

pub struct Identity {
    pub certificate: String,
    pub key: String,
}

impl Identity {
    pub fn new() -> Self {
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        Self { certificate: made.cert.pem(), key: made.signing_key.serialize_pem() }
    }

    pub fn server(&self) -> ServerTls {
        ServerTls::new(&self.certificate, &self.key)
    }

    pub fn trusted(&self) -> ClientTls {
        ClientTls::new().ca(&self.certificate)
    }
}

pub fn builder(kind: &str, addr: SocketAddr) -> ChannelBuilder {
    let builder = Channel::builder(&format!("{}://{addr}", kind.trim_end_matches('2')));
    let builder =
        builder.http_version(if kind.ends_with('2') { HttpVersion::Http2 } else { HttpVersion::Http1 });
    if SECURE.contains(&kind) { builder.tls(Identity::new().trusted()) } else { builder }
}

pub fn client(builder: ChannelBuilder) -> ProbeServiceClient {
    ProbeServiceClient::new(builder.build().unwrap())
}

#[track_caller]
pub fn assert_unsent(kind: &str, error: &ClientError) {
    assert!(error.code() == Code::Unavailable && error.status().is_retryable(), "{kind}: {error}");
}

pub struct Peer {
    pub addr: SocketAddr,
    accepted: Arc<AtomicUsize>,
}

impl Peer {
    /// Runs `serve` on each connection.
    pub async fn new<F>(mut serve: impl FnMut(TcpStream) -> F + Send + 'static) -> Self
    where
        F: Future<Output: Send> + Send + 'static,
    {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let peer = Self { addr: listener.local_addr().unwrap(), accepted: Arc::default() };
        let accepted = peer.accepted.clone();
        tokio::spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                accepted.fetch_add(1, SeqCst);
                tokio::spawn(serve(socket));
            }
        });
        peer
    }

    pub async fn silent() -> Self {
        Self::new(hold).await
    }

    /// Passes connections on to `server`. Each message to the sender freezes those that are then open.
    pub async fn relay(server: SocketAddr) -> (Self, watch::Sender<()>) {
        let freeze = watch::Sender::new(());
        let signal = freeze.clone();
        let peer = Self::new(move |mut near| {
            let mut frozen = signal.subscribe();
            async move {
                let mut far = TcpStream::connect(server).await.unwrap();
                tokio::select! {
                    biased;
                    _ = frozen.changed() => hold((near, far)).await,
                    _ = tokio::io::copy_bidirectional(&mut near, &mut far) => {}
                }
            }
        });
        (peer.await, freeze)
    }

    pub fn accepted(&self) -> usize {
        self.accepted.load(SeqCst)
    }
}

pub async fn hold<T>(_open: T) {
    std::future::pending().await
}
