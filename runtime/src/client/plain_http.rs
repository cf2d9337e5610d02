//! HTTP/1.1 requests that are not calls, over the same TCP and TLS as channels.

use bytes::Bytes;
use http::header::HOST;
use http::{Request, Response};
use http_body_util::{BodyExt as _, Full, Limited};
use hyper_util::rt::TokioIo;

use super::target::{Settings, Target};
use crate::SetupError;
use crate::call::BoxError;

const MAX_RESPONSE_BYTES: usize = 4 << 20;

/// The paths of PEM files, for an `https://` server.
#[cfg_attr(not(feature = "tls"), allow(dead_code))]
pub(crate) struct TlsFiles {
    pub authorities: Option<String>,
    /// A certificate and its key.
    pub identity: Option<(String, String)>,
}

/// One server, with a new connection for each request.
pub(crate) struct PlainHttp(Target);

impl PlainHttp {
    /// Only the scheme, the host and the port of `url` are used.
    #[cfg_attr(not(feature = "tls"), allow(unused_variables, unused_mut))]
    pub fn new(url: &str, files: &TlsFiles) -> Result<Self, SetupError> {
        let scheme = url.split_once("://").map(|(scheme, _)| scheme.to_ascii_lowercase());
        if !matches!(scheme.as_deref(), Some("http" | "https")) {
            return Err(SetupError::new("the URL must begin with http:// or https://"));
        }
        let mut settings = Settings::default();
        #[cfg(feature = "tls")]
        if scheme.as_deref() == Some("https") {
            let tls =
                files.authorities.iter().try_fold(super::ClientTls::new(), |tls, path| tls.ca_file(path))?;
            settings.tls = Some(
                files.identity.iter().try_fold(tls, |tls, (chain, key)| tls.identity_files(chain, key))?,
            );
        }
        Target::new(url.split('?').next().unwrap_or(url), settings).map(Self)
    }

    pub async fn send(&self, request: Request<Bytes>) -> Result<Response<Bytes>, BoxError> {
        let (mut head, body) = request.into_parts();
        head.uri = head.uri.path_and_query().map_or("/", |path| path.as_str()).parse()?;
        head.headers.insert(HOST, self.0.authority.as_str().parse()?);
        let io = self.0.connect(&["http/1.1"]).await?.io;
        let (mut sender, connection) = hyper::client::conn::http1::handshake(TokioIo::new(io)).await?;
        // It ends once `sender` is dropped.
        tokio::spawn(connection);
        let (head, body) =
            sender.send_request(Request::from_parts(head, Full::new(body))).await?.into_parts();
        Ok(Response::from_parts(head, Limited::new(body, MAX_RESPONSE_BYTES).collect().await?.to_bytes()))
    }
}
