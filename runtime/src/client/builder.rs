use std::time::Duration;

use super::target::{Protocol, Settings, Target};
use super::{Channel, Compression};
use crate::codec::Json;
use crate::{Limits, SetupError};

/// The version of HTTP for Connect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HttpVersion {
    /// HTTP/1.1, over which most servers and proxies cannot carry a bidi call.
    Http1,
    /// HTTP/2.
    Http2,
}

/// How a [`Channel`] reaches its server. See [`Channel::builder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct ChannelBuilder {
    urls: Vec<String>,
    settings: Settings,
}

impl Channel {
    /// A channel to the server at `url`, whose scheme picks the protocol:
    ///
    /// | scheme, and with TLS | protocol |
    /// |---|---|
    /// | `grpc://`, `grpcs://` | gRPC |
    /// | `http://`, `https://` | Connect |
    /// | `ws://`, `wss://` | WebSocket |
    ///
    /// It connects at the first call, and again after a connection is lost.
    ///
    /// # Errors
    /// If the URL is malformed, or needs a feature that is off.
    pub fn new(url: &str) -> Result<Self, SetupError> {
        Self::builder(url).build()
    }

    /// As [`new`](Channel::new), with settings.
    pub fn builder(url: &str) -> ChannelBuilder {
        ChannelBuilder { urls: vec![url.to_owned()], settings: Settings::default() }
    }
}

impl ChannelBuilder {
    /// For gRPC: adds the URL of another replica. Calls are spread over those that can be reached.
    pub fn replica(mut self, url: &str) -> Self {
        self.urls.push(url.to_owned());
        self
    }

    /// Connects to this Unix socket, whatever host the URL names.
    #[cfg(unix)]
    pub fn unix_socket(mut self, path: impl Into<std::path::PathBuf>) -> Self {
        self.settings.unix_socket = Some(path.into());
        self
    }

    /// Connects through the HTTP proxy at `url`, with CONNECT: `http://HOST:PORT`, or
    /// `http://USER:PASSWORD@HOST:PORT`. A [Unix socket](ChannelBuilder::unix_socket) is reached without it.
    pub fn proxy(mut self, url: &str) -> Self {
        self.settings.proxy = Some(super::proxy::ProxyUrl(url.to_owned()));
        self
    }

    /// Whom to trust, and what certificate to show. By default the system's authorities, and none.
    #[cfg(feature = "tls")]
    pub fn tls(mut self, tls: super::ClientTls) -> Self {
        self.settings.tls = Some(tls);
        self
    }

    /// Bounds what is received and sent.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.settings.limits = limits;
        self
    }

    /// Uses JSON with these options, in place of the binary form. WebSocket always uses JSON, by default
    /// with unknown fields ignored.
    pub fn json(mut self, json: Json) -> Self {
        self.settings.json = Some(json);
        self
    }

    /// For gRPC and Connect: compresses requests.
    pub fn compression(mut self, compression: Compression) -> Self {
        self.settings.compression = Some(compression);
        self
    }

    /// For Connect: uses this version alone. By default TLS negotiates it, and without TLS a bidi call
    /// uses HTTP/2 and the rest HTTP/1.1.
    pub fn http_version(mut self, version: HttpVersion) -> Self {
        self.settings.http_version = Some(version);
        self
    }

    /// For Connect: calls unary methods marked `NO_SIDE_EFFECTS` by GET, which caches understand, when the
    /// URL stays under 8 KiB.
    pub fn http_get(mut self, enabled: bool) -> Self {
        self.settings.http_get = enabled;
        self
    }

    /// How long connecting may take, with the handshakes of TLS, HTTP/2 and WebSocket. The default is 10 s.
    pub fn connect_timeout(mut self, timeout: Duration) -> Self {
        self.settings.connect_timeout = timeout;
        self
    }

    /// For HTTP/2: pings a server that has been silent for `interval` during a call, and drops the
    /// connection if it is silent for as long again. Off by default, since gRPC's servers hang up on
    /// clients that ping more often than every five minutes. HTTP/1.1 has no pings and gets TCP keep-alive,
    /// which finds a host that has gone but not a process that is frozen.
    ///
    /// A WebSocket is always pinged: every `interval`, by default 30 s.
    pub fn keep_alive(mut self, interval: Duration) -> Self {
        self.settings.keep_alive = Some(interval).filter(|interval| !interval.is_zero());
        self
    }

    /// For WebSocket: sends metadata as the handshake's headers, where a server takes any key, at the
    /// cost of a connection for each different metadata.
    #[cfg(feature = "cli")]
    pub(crate) fn metadata_in_handshake(mut self) -> Self {
        self.settings.metadata_in_handshake = true;
        self
    }

    /// Makes the channel. It connects at the first call.
    ///
    /// # Errors
    /// If a URL is malformed, or the settings do not fit it.
    pub fn build(self) -> Result<Channel, SetupError> {
        let targets = self.urls.iter().map(|url| Target::new(url, self.settings.clone()));
        let mut targets = targets.collect::<Result<Vec<_>, _>>()?;
        let first = targets.remove(0);
        let differs = |replica: &Target| {
            (replica.protocol, replica.secure, &replica.path) != (Protocol::Grpc, first.secure, &first.path)
        };
        if !targets.is_empty() && (first.protocol != Protocol::Grpc || targets.iter().any(differs)) {
            return Err(SetupError::new(
                "replicas need URLs that are all grpc:// or all grpcs://, with the same path",
            ));
        }
        #[cfg(feature = "opentelemetry")]
        let server = crate::interceptor::spans::ServerAddress {
            authority: first.authority.clone(),
            secure: first.secure,
        };
        let channel = match first.protocol {
            Protocol::Grpc => Ok(Channel::over("grpc", super::http::grpc::forward(first, targets))),
            Protocol::Connect => Ok(Channel::over("connect", super::http::connect::forward(first))),
            #[cfg(feature = "_ws")]
            Protocol::Ws => Ok(Channel::over("ws", super::ws::forward(first))),
            #[cfg(not(feature = "_ws"))]
            Protocol::Ws => {
                Err(SetupError::new("a ws:// or wss:// URL needs procframe's feature `ws` or `ws-client`"))
            }
        };
        #[cfg(feature = "opentelemetry")]
        let channel = channel.map(|channel| channel.named(server));
        channel
    }
}
