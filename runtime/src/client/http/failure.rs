//! What a failure beneath the protocol means for a call.

use h2::Reason;
use http::uri::Authority;

use crate::call::BoxError;
use crate::client::causes::{chain, root_cause};
use crate::{Code, Context, Result, Status};

/// A connection that failed, or a stream that was reset, after the response began.
pub(super) fn broken(error: BoxError) -> Status {
    explain(error, None)
}

/// The same before `server` had begun a response.
pub(super) fn unanswered(error: BoxError, server: &Authority) -> Status {
    explain(error, Some(server))
}

fn explain(error: BoxError, unanswered_by: Option<&Authority>) -> Status {
    if let Some(status) = chain(&*error).find_map(|error| error.downcast_ref::<Status>()) {
        return status.clone();
    }
    if chain(&*error).any(|error| error.is::<tonic::TimeoutExpired>()) {
        return Status::deadline_exceeded("the deadline passed");
    }
    let http2 = chain(&*error).find_map(|error| error.downcast_ref::<h2::Error>());
    // A server that refuses a stream, or is going away and had not begun it, has run nothing.
    let unbegun = http2.is_some_and(|error| {
        error.reason() == Some(Reason::REFUSED_STREAM)
            || (error.is_go_away() && error.reason() == Some(Reason::NO_ERROR))
    });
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
        Some(server) => format!("the connection to {server} failed before an answer: {cause}"),
        None => format!("the connection failed: {cause}"),
    };
    Status::new(code, message).with_retryable(unbegun && unanswered_by.is_some()).with_source(error)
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
