//! A client's TLS connection, whose failures say what to change.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::{fmt, io};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_rustls::rustls::pki_types::ServerName;
use tokio_rustls::rustls::{AlertDescription, CertificateError, ClientConfig, Error, InvalidMessage};

use crate::protocol::Io;

/// Under TLS 1.3 a client's handshake ends before the server has checked its certificate, so a refusal
/// arrives in place of the first bytes.
pub(super) struct TlsStream {
    inner: tokio_rustls::client::TlsStream<Box<dyn Io>>,
    has_identity: bool,
    accepted: bool,
}

/// The server turned this client away, and so has read none of its requests.
#[derive(Debug)]
pub(super) struct Refused(String);

impl fmt::Display for Refused {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Refused {}

impl TlsStream {
    /// `plain_scheme` is what to suggest if the server does not speak TLS.
    pub async fn connect(
        config: ClientConfig,
        name: ServerName<'static>,
        io: Box<dyn Io>,
        plain_scheme: &str,
    ) -> io::Result<Self> {
        let has_identity = config.client_auth_cert_resolver.has_certs();
        let connected = tokio_rustls::TlsConnector::from(Arc::new(config)).connect(name, io).await;
        let inner = connected.map_err(|error| match tls_error(&error) {
            Some(Error::InvalidMessage(InvalidMessage::InvalidContentType)) => io::Error::other(format!(
                "the server does not speak TLS: for a plain port, write {plain_scheme}://"
            )),
            Some(Error::InvalidCertificate(CertificateError::Other(other)))
                if matches!(other.0.downcast_ref(), Some(webpki::Error::CaUsedAsEndEntity)) =>
            {
                io::Error::other(
                    "its certificate is a CA certificate: make it with basicConstraints=CA:FALSE",
                )
            }
            _ => explain_alert(error, has_identity),
        })?;
        Ok(Self { inner, has_identity, accepted: false })
    }

    pub fn agreed_on_http2(&self) -> bool {
        self.inner.get_ref().1.alpn_protocol() == Some(b"h2")
    }

    /// A server hangs up after its alert, which can make a write fail before the alert has been read. Until
    /// the server has sent something, failures are therefore left for reading to find.
    fn written<T>(&self, result: io::Result<T>, all: T) -> Poll<io::Result<T>> {
        Poll::Ready(if self.accepted { result } else { result.or(Ok(all)) })
    }
}

fn tls_error(error: &io::Error) -> Option<&Error> {
    error.get_ref()?.downcast_ref()
}

fn explain_alert(error: io::Error, has_identity: bool) -> io::Error {
    use AlertDescription::*;
    let Some(&Error::AlertReceived(alert)) = tls_error(&error) else { return error };
    let why = match (alert, has_identity) {
        (CertificateRequired | BadCertificate, false) => {
            "the server requires a client certificate (mutual TLS), and none is set"
        }
        // What OpenSSL sends for a missing certificate under TLS 1.2, and for much else.
        (HandshakeFailure, false) => "the server ended the handshake, and may require a client certificate",
        (
            AccessDenied
            | BadCertificate
            | CertificateExpired
            | CertificateRequired
            | CertificateRevoked
            | CertificateUnknown
            | DecryptError
            | UnknownCA
            | UnsupportedCertificate,
            true,
        ) => "the server refused the client certificate (mutual TLS)",
        _ => return error,
    };
    io::Error::other(Refused(format!("{why}: TLS alert {alert:?}")))
}

impl AsyncRead for TlsStream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let read = ready!(Pin::new(&mut self.inner).poll_read(cx, buf));
        self.accepted |= read.is_ok();
        Poll::Ready(if self.accepted {
            read
        } else {
            read.map_err(|error| explain_alert(error, self.has_identity))
        })
    }
}

impl AsyncWrite for TlsStream {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buf: &[u8]) -> Poll<io::Result<usize>> {
        let result = ready!(Pin::new(&mut self.inner).poll_write(cx, buf));
        self.written(result, buf.len())
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bufs: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let result = ready!(Pin::new(&mut self.inner).poll_write_vectored(cx, bufs));
        self.written(result, bufs.iter().map(|buf| buf.len()).sum())
    }

    fn is_write_vectored(&self) -> bool {
        self.inner.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let result = ready!(Pin::new(&mut self.inner).poll_flush(cx));
        self.written(result, ())
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.inner).poll_shutdown(cx)
    }
}
