//! Maps connection, TLS and HTTP/2 errors to a call's status.

use h2::Reason;

use crate::call::BoxError;
use crate::client::causes::{chain, root_cause};
use crate::client::target::Target;
use crate::{Code, Context, Result, Status};

/// A connection that failed, or a stream that was reset, after the response began.
pub(super) fn broken(error: BoxError) -> Status {
    explain(error, None)
}

/// The same before `server` had begun a response.
pub(super) fn unanswered(error: BoxError, server: &Target) -> Status {
    refused(&*error, server).unwrap_or_else(|| explain(error, Some(server)))
}

/// The status for `error`, if it is mutual TLS turning this client away.
#[cfg_attr(not(feature = "tls"), allow(unused_variables))]
pub(super) fn refused(error: &(dyn std::error::Error + 'static), server: &Target) -> Option<Status> {
    #[cfg(feature = "tls")]
    for cause in chain(error).filter_map(|error| error.downcast_ref::<std::io::Error>()?.get_ref()) {
        if cause.is::<crate::client::tls_stream::Refused>() {
            return Some(server.unreachable(cause));
        }
    }
    None
}

/// A request that HTTP cannot carry.
pub(super) fn malformed(cause: &dyn std::fmt::Display) -> Status {
    Status::internal(format!("the request cannot be made: {cause}"))
}

fn explain(error: BoxError, unanswered_by: Option<&Target>) -> Status {
    if let Some(status) = chain(&*error).find_map(|error| error.downcast_ref::<Status>()) {
        return status.clone();
    }
    let http2 = chain(&*error).find_map(|error| error.downcast_ref::<h2::Error>());
    let unprocessed = http2.is_some_and(is_unprocessed);
    // gRPC's table for RST_STREAM, which Connect follows.
    let code = match http2.filter(|error| error.is_reset()).and_then(h2::Error::reason) {
        None | Some(Reason::REFUSED_STREAM) => Code::Unavailable,
        Some(Reason::CANCEL) => Code::Canceled,
        Some(Reason::ENHANCE_YOUR_CALM) => Code::ResourceExhausted,
        Some(Reason::INADEQUATE_SECURITY) => Code::PermissionDenied,
        Some(_) => Code::Internal,
    };
    let cause = root_cause(&*error);
    let message = match unanswered_by {
        Some(server) => format!("the connection to {} failed before an answer: {cause}", server.authority),
        None => format!("the connection failed: {cause}"),
    };
    Status::new(code, message).with_retryable(unprocessed && unanswered_by.is_some()).with_source(error)
}

/// A server that refuses a stream, or is going away and had not begun it, has run nothing. h2 reports a
/// server's GOAWAY only to the streams past the last that it names.
pub(super) fn is_unprocessed(error: &h2::Error) -> bool {
    error.reason() == Some(Reason::REFUSED_STREAM) || (error.is_go_away() && error.is_remote())
}

/// A server that notices the deadline first may just reset the stream.
pub(super) fn or_deadline(cx: &Context, ended: Result<()>) -> Result<()> {
    match ended {
        Err(error) if error.code() == Code::Canceled && cx.remaining().is_some_and(|left| left.is_zero()) => {
            Err(Status::deadline_exceeded("the deadline passed").into())
        }
        ended => ended,
    }
}
