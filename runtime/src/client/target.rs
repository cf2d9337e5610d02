//! A server's URL, checked, and a connection to it.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use http::Uri;
use http::uri::Authority;

use super::proxy::{Proxy, ProxyUrl};
use super::{Compression, HttpVersion};
use crate::codec::Json;
use crate::protocol::Io;
use crate::{Limits, SetupError, Status};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Protocol {
    Grpc,
    Connect,
    Ws,
}

/// What `ChannelBuilder` sets.
#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub limits: Limits,
    pub json: Option<Json>,
    pub compression: Option<Compression>,
    pub http_version: Option<HttpVersion>,
    pub http_get: bool,
    #[cfg_attr(not(feature = "_ws"), allow(dead_code))]
    pub metadata_in_handshake: bool,
    pub connect_timeout: Duration,
    pub keep_alive: Option<Duration>,
    pub proxy: Option<ProxyUrl>,
    #[cfg(unix)]
    pub unix_socket: Option<std::path::PathBuf>,
    #[cfg(feature = "tls")]
    pub tls: Option<super::ClientTls>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            limits: Limits::default(),
            json: None,
            compression: None,
            http_version: None,
            http_get: false,
            metadata_in_handshake: false,
            connect_timeout: Duration::from_secs(10),
            keep_alive: None,
            proxy: None,
            #[cfg(unix)]
            unix_socket: None,
            #[cfg(feature = "tls")]
            tls: None,
        }
    }
}

#[derive(Clone)]
pub(super) struct Target {
    pub protocol: Protocol,
    pub secure: bool,
    pub authority: Authority,
    /// With no `/` at its end.
    pub path: String,
    /// With its `?`, or empty. Only a WebSocket's URL has one.
    #[cfg_attr(not(feature = "_ws"), allow(dead_code))]
    pub query: String,
    pub settings: Settings,
    port: u16,
    /// The one of the name's addresses to connect to, if not whichever answers first.
    address: Option<SocketAddr>,
    proxy: Option<Proxy>,
    #[cfg(feature = "tls")]
    tls: Option<(tokio_rustls::rustls::ClientConfig, tokio_rustls::rustls::pki_types::ServerName<'static>)>,
}

pub(super) struct Connected {
    pub io: Box<dyn Io>,
    /// TLS agreed on HTTP/2.
    pub http2: bool,
}

impl Target {
    pub fn new(url: &str, settings: Settings) -> Result<Self, SetupError> {
        // The text before an `@` is a password, which stays out of errors.
        if url.split('/').nth(2).unwrap_or(url).contains('@') {
            return Err(SetupError::new(
                "a server's URL cannot hold a user name or password: send an authorization header",
            ));
        }
        let bad = |why: &str| SetupError::new(format!("{url:?} is not a server's URL: {why}"));
        let schemes = "it must begin with grpc://, grpcs://, http://, https://, ws:// or wss://";
        let (protocol, secure) =
            match url.split_once("://").ok_or_else(|| bad(schemes))?.0.to_ascii_lowercase().as_str() {
                "grpc" => (Protocol::Grpc, false),
                "grpcs" => (Protocol::Grpc, true),
                "http" => (Protocol::Connect, false),
                "https" => (Protocol::Connect, true),
                "ws" => (Protocol::Ws, false),
                "wss" => (Protocol::Ws, true),
                _ => return Err(bad(schemes)),
            };
        let uri: Uri = url.parse().map_err(|error: http::uri::InvalidUri| bad(&error.to_string()))?;
        let authority = uri
            .authority()
            .filter(|authority| !authority.host().is_empty())
            .ok_or_else(|| bad("it has no host"))?;
        let port = match authority.port_u16() {
            Some(port) => port,
            None if authority.as_str() != authority.host() => {
                return Err(bad("its port is not a number up to 65535"));
            }
            None if secure => 443,
            None => 80,
        };
        if uri.query().is_some() && protocol != Protocol::Ws {
            return Err(bad("it cannot have a query"));
        }

        #[cfg(not(feature = "tls"))]
        if secure {
            return Err(bad("it needs procframe's feature `tls`"));
        }
        #[cfg(feature = "tls")]
        let tls = match (secure, settings.tls.clone()) {
            (false, None) => None,
            (false, Some(_)) => {
                return Err(bad("TLS is set up, so it must begin with grpcs://, https:// or wss://"));
            }
            (true, tls) => {
                let tls = tls.unwrap_or_default();
                Some((tls.rustls()?, tls.name_for(authority.host().trim_matches(['[', ']']))?))
            }
        };
        Ok(Self {
            protocol,
            secure,
            authority: authority.clone(),
            path: uri.path().trim_end_matches('/').to_owned(),
            query: uri.query().map(|query| format!("?{query}")).unwrap_or_default(),
            proxy: settings.proxy.as_ref().map(Proxy::new).transpose()?,
            settings,
            port,
            address: None,
            #[cfg(feature = "tls")]
            tls,
        })
    }

    /// A name or an address, without the brackets of IPv6.
    fn host(&self) -> &str {
        self.authority.host().trim_matches(['[', ']'])
    }

    /// Whether connecting involves looking up a host name here.
    pub fn resolves_name(&self) -> bool {
        #[cfg(unix)]
        if self.settings.unix_socket.is_some() {
            return false;
        }
        self.proxy.is_none() && self.host().parse::<IpAddr>().is_err()
    }

    pub async fn resolve(&self) -> io::Result<Vec<SocketAddr>> {
        Ok(tokio::net::lookup_host((self.host(), self.port)).await?.collect())
    }

    /// The same server, at one of its name's addresses.
    pub fn at(&self, address: SocketAddr) -> Self {
        Self { address: Some(address), ..self.clone() }
    }

    /// Gives up on `connecting` at the connect timeout.
    pub async fn within_connect_timeout<T>(
        &self,
        connecting: impl Future<Output = Result<T, Status>>,
    ) -> Result<T, Status> {
        let limit = self.settings.connect_timeout;
        let connected = tokio::time::timeout(limit, connecting).await;
        connected.unwrap_or_else(|_| Err(self.unreachable(&format_args!("timed out after {limit:?}"))))
    }

    /// Opens a connection, offering the protocols `alpn` if it is under TLS.
    pub async fn connect(&self, alpn: &[&str]) -> Result<Connected, Status> {
        self.open(alpn).await.map_err(|error| self.unreachable(&error))
    }

    /// Nothing was sent, so any call may be tried again.
    pub fn unreachable(&self, cause: &dyn std::fmt::Display) -> Status {
        let address = self.authority.to_string();
        #[cfg(unix)]
        let address = self.settings.unix_socket.as_ref().map_or(address, |path| path.display().to_string());
        Status::unavailable(format!("cannot connect to {address}: {cause}")).with_retryable(true)
    }

    #[cfg_attr(not(feature = "tls"), allow(unused_variables))]
    async fn open(&self, alpn: &[&str]) -> io::Result<Connected> {
        let io = self.open_socket().await?;
        #[cfg(feature = "tls")]
        if let Some((config, name)) = &self.tls {
            let mut config = config.clone();
            config.alpn_protocols = alpn.iter().map(|protocol| protocol.as_bytes().to_vec()).collect();
            let plain_scheme = match self.protocol {
                Protocol::Grpc => "grpc",
                Protocol::Connect => "http",
                Protocol::Ws => "ws",
            };
            let stream =
                super::tls_stream::TlsStream::connect(config, name.clone(), io, plain_scheme).await?;
            return Ok(Connected { http2: stream.agreed_on_http2(), io: Box::new(stream) });
        }
        Ok(Connected { io, http2: false })
    }

    async fn open_socket(&self) -> io::Result<Box<dyn Io>> {
        #[cfg(unix)]
        if let Some(path) = &self.settings.unix_socket {
            return Ok(Box::new(tokio::net::UnixStream::connect(path).await?));
        }
        let keep_alive = self.settings.keep_alive;
        Ok(Box::new(match (&self.proxy, self.address) {
            (Some(proxy), _) => {
                proxy.tunnel(&format!("{}:{}", self.authority.host(), self.port), keep_alive).await?
            }
            (None, Some(address)) => super::tcp::connect(address, keep_alive).await?,
            (None, None) => super::tcp::connect((self.host(), self.port), keep_alive).await?,
        }))
    }
}
