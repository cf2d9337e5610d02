//! Certificates and keys in PEM, for TLS.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tokio_rustls::rustls::crypto::{self, CryptoProvider};
use tokio_rustls::rustls::pki_types::pem::PemObject as _;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{self, RootCertStore};

use crate::SetupError;

const KEY_KINDS: &str = "RSA of 2048 to 4096 bits, P-256, P-384 or Ed25519";

/// PEM text, with a name for it in errors.
#[derive(Clone, PartialEq)]
pub(crate) struct Pem {
    pub text: Vec<u8>,
    name: String,
    path: Option<PathBuf>,
}

impl Pem {
    pub fn new(what: &str, text: &[u8]) -> Self {
        // Editors on Windows save a byte-order mark.
        Self {
            text: text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(text).to_vec(),
            name: what.to_owned(),
            path: None,
        }
    }

    pub fn read(what: &str, path: &Path) -> Result<Self, SetupError> {
        let name = format!("{what} {}", path.display());
        match std::fs::read(path) {
            Ok(text) => Ok(Self { path: Some(path.to_owned()), ..Self::new(&name, &text) }),
            Err(error) => Err(SetupError::new(format!("cannot read {name}: {error}"))),
        }
    }

    /// The file that this came from, unless it is a pipe or the like, which can be read only once.
    #[cfg(feature = "server")]
    pub fn regular_file(&self) -> Option<&Path> {
        self.path.as_deref().filter(|path| path.is_file())
    }

    pub fn certificates(&self) -> Result<Vec<CertificateDer<'static>>, SetupError> {
        match CertificateDer::pem_slice_iter(&self.text).collect::<Result<Vec<_>, _>>() {
            Ok(certificates) if !certificates.is_empty() => Ok(certificates),
            Err(_) => {
                Err(SetupError::new(format!("{} has a certificate that is damaged or cut short", self.name)))
            }
            Ok(_) => Err(SetupError::new(format!(
                "{} holds no certificate in PEM (-----BEGIN CERTIFICATE-----)",
                self.name
            ))),
        }
    }

    pub fn key(&self) -> Result<PrivateKeyDer<'static>, SetupError> {
        // The parser's own error may quote the key.
        PrivateKeyDer::from_pem_slice(&self.text)
            .map_err(|_| SetupError::new(format!("{} holds no unencrypted private key in PEM", self.name)))
    }

    pub fn roots(&self) -> Result<RootCertStore, SetupError> {
        let mut roots = RootCertStore::empty();
        for certificate in self.certificates()? {
            roots
                .add(certificate)
                .map_err(|error| SetupError::new(format!("{} is not usable: {error}", self.name)))?;
        }
        Ok(roots)
    }

    /// For when this certificate and `key` are each readable, and rustls refuses the pair.
    pub fn mismatch(&self, key: &Pem, error: &rustls::Error) -> SetupError {
        SetupError::new(match error {
            rustls::Error::InconsistentKeys(_) => {
                format!("{} and {} do not go together", self.name, key.name)
            }
            rustls::Error::InvalidCertificate(why) => format!(
                "{} is not usable ({why}): it must be of X.509 version 3, as one with a subjectAltName is",
                self.name
            ),
            _ => format!(
                "{} is not usable: it must be {KEY_KINDS} ({error}). An EC key must hold its public part too, \
                 which Java leaves out: `openssl ec -in {} -out with-public.pem` adds it",
                key.name,
                key.path.as_deref().map_or("KEY".to_owned(), |path| shell_word(&path.to_string_lossy())),
            ),
        })
    }
}

/// `text` as one word of a shell command.
fn shell_word(text: &str) -> String {
    let plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c));
    if plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// The application's choice of cryptography, if it made one; else ring.
// rustls prefers aws-lc, for its post-quantum key exchange, but that takes minutes to compile.
#[allow(deprecated)]
pub(crate) fn provider() -> Arc<CryptoProvider> {
    CryptoProvider::get_default().cloned().unwrap_or_else(|| Arc::new(crypto::ring::default_provider()))
}

pub(crate) fn unusable(error: impl std::fmt::Display) -> SetupError {
    SetupError::new(format!("TLS cannot be set up: {error}"))
}
