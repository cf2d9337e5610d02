mod reload;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::server::WebPkiClientVerifier;

pub(super) use self::reload::Reloading;
use crate::SetupError;
use crate::protocol::pem::{self, Pem};

const CERTIFICATE: &str = "the TLS certificate";
const KEY: &str = "the TLS key";
const CLIENT_CA: &str = "the client CA";

/// A server's certificate, and whose certificates its clients must show.
///
/// What is in the PEM is checked when the server binds.
#[derive(Clone)]
#[must_use]
pub struct ServerTls {
    certificates: Pem,
    key: Pem,
    client_ca: Option<Pem>,
}

impl ServerTls {
    /// A certificate, followed by any intermediate ones, and its private key, in PEM.
    pub fn new(certificates: impl AsRef<[u8]>, key: impl AsRef<[u8]>) -> Self {
        Self {
            certificates: Pem::new(CERTIFICATE, certificates.as_ref()),
            key: Pem::new(KEY, key.as_ref()),
            client_ca: None,
        }
    }

    /// As [`new`](ServerTls::new), from two files.
    ///
    /// A running server reads them every second, and new connections get a changed pair. If that pair is not
    /// usable, the server keeps the old one and logs why.
    pub fn from_files(certificates: impl AsRef<Path>, key: impl AsRef<Path>) -> Result<Self, SetupError> {
        let (certificates, key) =
            (Pem::read(CERTIFICATE, certificates.as_ref())?, Pem::read(KEY, key.as_ref())?);
        Ok(Self { certificates, key, client_ca: None })
    }

    /// Mutual TLS: every client must show a certificate that one of these authorities, in PEM, signed.
    /// Handlers find it in [`Connection::peer_certificates`](crate::Connection::peer_certificates).
    pub fn client_ca(mut self, authorities: impl AsRef<[u8]>) -> Self {
        self.client_ca = Some(Pem::new(CLIENT_CA, authorities.as_ref()));
        self
    }

    /// As [`client_ca`](ServerTls::client_ca), from a file, which a running server reloads when it changes.
    pub fn client_ca_file(mut self, authorities: impl AsRef<Path>) -> Result<Self, SetupError> {
        self.client_ca = Some(Pem::read(CLIENT_CA, authorities.as_ref())?);
        Ok(self)
    }

    fn acceptor(&self) -> Result<TlsAcceptor, SetupError> {
        let verifier = match &self.client_ca {
            Some(authorities) => {
                WebPkiClientVerifier::builder_with_provider(authorities.roots()?.into(), pem::provider())
                    .build()
                    .map_err(pem::unusable)?
            }
            None => WebPkiClientVerifier::no_client_auth(),
        };
        let mut config = ServerConfig::builder_with_provider(pem::provider())
            .with_safe_default_protocol_versions()
            .map_err(pem::unusable)?
            .with_client_cert_verifier(verifier)
            .with_single_cert(self.certificates.certificates()?, self.key.key()?)
            .map_err(|error| self.certificates.mismatch(&self.key, &error))?;
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        Ok(Arc::new(config).into())
    }
}

impl fmt::Debug for ServerTls {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ServerTls").field("mutual", &self.client_ca.is_some()).finish_non_exhaustive()
    }
}
