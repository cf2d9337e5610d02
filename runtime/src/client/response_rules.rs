//! The checks that a client applies to responses, on every transport.

use crate::{Code, Spec, Status};

/// A response that cannot be read is the server's fault, not a bad argument.
pub(super) fn bad_response(status: Status) -> Status {
    match status.code() {
        Code::ResourceExhausted => status,
        _ => Status::internal(format!("the response cannot be read: {}", status.message())),
    }
}

/// Refuses `count` responses to a procedure that has exactly one, unless it is one.
pub(super) fn check_count(spec: &Spec, count: usize) -> Result<(), Status> {
    if count == 1 || spec.shape().streams_responses() {
        return Ok(());
    }
    let sent = if count == 0 { "none" } else { "more than one" };
    Err(Status::unimplemented(format!(
        "{} has exactly one response, and the server sent {sent}",
        spec.name()
    )))
}
