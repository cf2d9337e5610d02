//! A tunnel through an HTTP proxy, opened with CONNECT.

use std::time::Duration;
use std::{fmt, io};

use base64::Engine as _;
use http::uri::Authority;
use tokio::io::{AsyncReadExt as _, AsyncWriteExt as _};
use tokio::net::TcpStream;

use crate::SetupError;
use crate::support::quoted;

/// The most of a proxy's response headers that is read.
const MAX_HEAD_BYTES: usize = 16 << 10;

/// A proxy's URL, which `Debug` hides because it may hold a password.
#[derive(Clone)]
pub(super) struct ProxyUrl(pub String);

impl fmt::Debug for ProxyUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("ProxyUrl")
    }
}

#[derive(Clone)]
pub(super) struct Proxy {
    authority: Authority,
    /// A whole header line, or nothing.
    authorization: String,
}

impl Proxy {
    pub fn new(url: &ProxyUrl) -> Result<Self, SetupError> {
        let bad =
            || SetupError::new("a proxy's URL must be http://HOST:PORT or http://USER:PASSWORD@HOST:PORT");
        let (_, rest) =
            url.0.split_once("://").filter(|it| it.0.eq_ignore_ascii_case("http")).ok_or_else(bad)?;
        let (credentials, authority) = rest.rsplit_once('@').map_or((None, rest), |it| (Some(it.0), it.1));
        let authority: Authority = authority.trim_end_matches('/').parse().map_err(|_| bad())?;
        if authority.host().is_empty() || (authority.port_u16().is_none() && authority != authority.host()) {
            return Err(bad());
        }
        let authorization = credentials.map_or_else(String::new, |credentials| {
            let colon = if credentials.contains(':') { "" } else { ":" };
            let plain: Vec<_> =
                percent_encoding::percent_decode_str(credentials).chain(colon.bytes()).collect();
            format!(
                "Proxy-Authorization: Basic {}\r\n",
                base64::engine::general_purpose::STANDARD.encode(plain)
            )
        });
        Ok(Self { authority, authorization })
    }

    /// A connection to `server`, which is `HOST:PORT`. The proxy resolves the name.
    pub async fn tunnel(&self, server: &str, keep_alive: Option<Duration>) -> io::Result<TcpStream> {
        let opened = self.open(server, keep_alive).await;
        opened.map_err(|error| io::Error::new(error.kind(), format!("the proxy {}: {error}", self.authority)))
    }

    async fn open(&self, server: &str, keep_alive: Option<Duration>) -> io::Result<TcpStream> {
        let (host, port) = (self.authority.host().trim_matches(['[', ']']), self.authority.port_u16());
        let mut stream = super::tcp::connect((host, port.unwrap_or(80)), keep_alive).await?;
        let request = format!("CONNECT {server} HTTP/1.1\r\nHost: {server}\r\n{}\r\n", self.authorization);
        stream.write_all(request.as_bytes()).await?;

        // A byte at a time, because what follows the headers is the server's.
        let mut head = Vec::new();
        while !head.ends_with(b"\n\r\n") && !head.ends_with(b"\n\n") && head.len() < MAX_HEAD_BYTES {
            head.push(stream.read_u8().await?);
        }
        let text = String::from_utf8_lossy(&head);
        let status = text.lines().next().unwrap_or_default();
        match status.split_once(' ') {
            Some(("HTTP/1.0" | "HTTP/1.1", code)) if code.starts_with('2') && head.len() < MAX_HEAD_BYTES => {
                Ok(stream)
            }
            _ => Err(io::Error::other(format!("it answered {}", quoted(status)))),
        }
    }
}
