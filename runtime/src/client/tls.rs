use std::fmt;
use std::path::Path;

use tokio_rustls::rustls::pki_types::ServerName;
use tokio_rustls::rustls::{ClientConfig, RootCertStore};

use crate::SetupError;
use crate::protocol::pem::{self, Pem};

const CA: &str = "the CA";
const CERTIFICATE: &str = "the client certificate";
const KEY: &str = "the client key";

/// Whom a client trusts, and what certificate it shows.
///
/// What is in the PEM is checked when the channel is built.
#[derive(Clone, Default)]
#[must_use]
pub struct ClientTls {
    ca: Option<Pem>,
    identity: Option<(Pem, Pem)>,
    server_name: Option<String>,
}

impl ClientTls {
    /// Trusts the system's authorities, and shows no certificate.
    pub fn new() -> Self {
        Self::default()
    }

    /// Trusts these authorities, in PEM, in place of the system's.
    pub fn ca(mut self, authorities: impl AsRef<[u8]>) -> Self {
        self.ca = Some(Pem::new(CA, authorities.as_ref()));
        self
    }

    /// As [`ca`](ClientTls::ca), from a file.
    pub fn ca_file(mut self, authorities: impl AsRef<Path>) -> Result<Self, SetupError> {
        self.ca = Some(Pem::read(CA, authorities.as_ref())?);
        Ok(self)
    }

    /// For mutual TLS: a certificate, followed by any intermediate ones, and its private key, in PEM.
    pub fn identity(mut self, certificates: impl AsRef<[u8]>, key: impl AsRef<[u8]>) -> Self {
        self.identity = Some((Pem::new(CERTIFICATE, certificates.as_ref()), Pem::new(KEY, key.as_ref())));
        self
    }

    /// As [`identity`](ClientTls::identity), from two files.
    pub fn identity_files(
        mut self,
        certificates: impl AsRef<Path>,
        key: impl AsRef<Path>,
    ) -> Result<Self, SetupError> {
        self.identity = Some((Pem::read(CERTIFICATE, certificates.as_ref())?, Pem::read(KEY, key.as_ref())?));
        Ok(self)
    }

    /// The name that the server's certificate must have, if it is not the URL's host.
    pub fn server_name(mut self, name: impl Into<String>) -> Self {
        self.server_name = Some(name.into());
        self
    }

    pub(super) fn name_for(&self, host: &str) -> Result<ServerName<'static>, SetupError> {
        let name = self.server_name.as_deref().unwrap_or(host);
        name.to_owned()
            .try_into()
            .map_err(|_| SetupError::new(format!("{name:?} cannot be a server's name in TLS")))
    }

    pub(super) fn rustls(&self) -> Result<ClientConfig, SetupError> {
        let roots = self.ca.as_ref().map_or_else(system_roots, Pem::roots)?;
        let builder =
            ClientConfig::builder_with_provider(pem::provider()).with_safe_default_protocol_versions();
        let builder = builder.map_err(pem::unusable)?.with_root_certificates(roots);
        let Some((certificates, key)) = &self.identity else { return Ok(builder.with_no_client_auth()) };
        builder
            .with_client_auth_cert(certificates.certificates()?, key.key()?)
            .map_err(|error| certificates.mismatch(key, &error))
    }
}

fn system_roots() -> Result<RootCertStore, SetupError> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    if roots.is_empty() {
        return Err(SetupError::new(
            "this system trusts no certificate authority: install ca-certificates, or name a CA",
        ));
    }
    Ok(roots)
}

impl fmt::Debug for ClientTls {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClientTls").field("mutual", &self.identity.is_some()).finish_non_exhaustive()
    }
}
