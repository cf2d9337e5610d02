//! Reloads a server's certificate, key and client CA when their files change.

use std::path::PathBuf;
use std::time::Duration;

use tokio::sync::watch;
use tokio::task::spawn_blocking;
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;

use super::{CERTIFICATE, CLIENT_CA, KEY, ServerTls};
use crate::SetupError;
use crate::protocol::pem::Pem;

const POLL_INTERVAL: Duration = Duration::from_secs(1);

/// The TLS settings for new connections. Polling stops when this is dropped.
pub(in crate::server) struct Reloading(watch::Receiver<TlsAcceptor>);

impl Reloading {
    pub fn start(tls: &ServerTls) -> Result<Self, SetupError> {
        let (sender, receiver) = watch::channel(tls.acceptor()?);
        let file = |pem: &Pem| pem.regular_file().map(PathBuf::from);
        let files = [file(&tls.certificates), file(&tls.key), tls.client_ca.as_ref().and_then(file)];
        if files.iter().any(Option::is_some) {
            tokio::spawn(poll(tls.clone(), files, sender));
        }
        Ok(Self(receiver))
    }

    pub fn acceptor(&self) -> TlsAcceptor {
        self.0.borrow().clone()
    }
}

/// The paths of the certificate, the key and the client CA, for those that can be read again.
type Files = [Option<PathBuf>; 3];

/// What the files held at one time, or why they could not be read.
type Contents = Result<(Pem, Pem, Option<Pem>), String>;

fn read(initial: ServerTls, [certificates, key, client_ca]: Files) -> Contents {
    let read = |what: &str, path: Option<PathBuf>, initial: Pem| {
        path.map_or(Ok(initial), |path| Pem::read(what, &path).map_err(|error| error.to_string()))
    };
    Ok((
        read(CERTIFICATE, certificates, initial.certificates)?,
        read(KEY, key, initial.key)?,
        initial.client_ca.map(|initial| read(CLIENT_CA, client_ca, initial)).transpose()?,
    ))
}

// Compares contents, because a swapped symbolic link or a copy may keep the old size and time.
async fn poll(initial: ServerTls, files: Files, current: watch::Sender<TlsAcceptor>) {
    let mut tried: Contents =
        Ok((initial.certificates.clone(), initial.key.clone(), initial.client_ca.clone()));
    let mut previous = tried.clone();
    while timeout(POLL_INTERVAL, current.closed()).await.is_err() {
        let (initial, files) = (initial.clone(), files.clone());
        let Ok(contents) = spawn_blocking(move || read(initial, files)).await else { return };
        // Wait for two equal readings: half of a chain or of a CA bundle can be valid by itself.
        if contents != previous {
            previous = contents;
        } else if contents != tried {
            tried = contents.clone();
            let acceptor = contents.and_then(|(certificates, key, client_ca)| {
                ServerTls { certificates, key, client_ca }.acceptor().map_err(|error| error.to_string())
            });
            match acceptor {
                Ok(acceptor) => {
                    current.send_replace(acceptor);
                    tracing::info!(target: "procframe::server", "reloaded the TLS files");
                }
                Err(error) => {
                    tracing::warn!(target: "procframe::server", %error, "cannot reload the TLS files; keeping the old ones");
                }
            }
        }
    }
}
