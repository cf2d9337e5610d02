use std::fmt;

use crate::transport::Outcome;
use crate::{Code, Metadata, Status};

/// Why a call through a client failed.
///
/// Under `?` in a handler it is unclassified, so a backend's messages and codes do not reach that handler's
/// own caller. `.map_err(ClientError::into_status)?` passes them on. A failure of the handler's own
/// [`RequestStream`](super::RequestStream) does not come from the backend, and keeps its status under `?`.
#[derive(Clone, Debug)]
pub struct ClientError(Box<Inner>);

#[derive(Clone, Debug)]
struct Inner {
    status: Status,
    headers: Metadata,
    trailers: Metadata,
    from_request_stream: bool,
}

impl ClientError {
    pub(super) fn new(mut status: Status, headers: Metadata, trailers: Metadata) -> Self {
        let from_request_stream = status.replace_from_request_stream(false);
        Self(Box::new(Inner { status, headers, trailers, from_request_stream }))
    }

    /// A failure with no response behind it.
    pub(super) fn local(status: Status) -> Self {
        Self::new(status, Metadata::new(), Metadata::new())
    }

    /// A success, or the failure with the response's metadata.
    pub(super) fn check<T>(outcome: Outcome<T>) -> Result<(T, Metadata, Metadata), Self> {
        match outcome.result {
            Ok(value) => Ok((value, outcome.headers, outcome.trailers)),
            Err(status) => Err(Self::new(status, outcome.headers, outcome.trailers)),
        }
    }

    /// The kind of failure.
    pub fn code(&self) -> Code {
        self.0.status.code()
    }

    /// The failure, with its message and details.
    pub fn status(&self) -> &Status {
        &self.0.status
    }

    /// The failure, to be shown to one's own caller.
    pub fn into_status(self) -> Status {
        self.0.status
    }

    /// The response headers, if any arrived.
    pub fn headers(&self) -> &Metadata {
        &self.0.headers
    }

    /// The response trailers, if any arrived.
    pub fn trailers(&self) -> &Metadata {
        &self.0.trailers
    }
}

impl fmt::Display for ClientError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.status.write(f)
    }
}

impl std::error::Error for ClientError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        // A status in the chain classifies the error, and a backend's status must not do that.
        (self.0.from_request_stream && !self.0.status.is_private()).then_some(&self.0.status)
    }
}
