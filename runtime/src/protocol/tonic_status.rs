//! Conversions to and from `tonic::Status`, with the same details that gRPC carries.

use super::status;
use crate::{Code, Error, Status};

/// Keeps the code, the message and the details. tonic's `Ok` becomes `unknown`.
///
/// Under `?` alone a `tonic::Status` is unclassified, as any backend's failure is. Use
/// `.map_err(Status::from)?` to show it to the caller.
impl From<tonic::Status> for Status {
    fn from(theirs: tonic::Status) -> Self {
        let code = Code::from_grpc_number(theirs.code().into()).unwrap_or(Code::Unknown);
        status::decode(Status::new(code, theirs.message()), theirs.details())
    }
}

/// Keeps all that a caller would see.
impl From<Status> for tonic::Status {
    fn from(ours: Status) -> Self {
        if ours.is_private() {
            return Self::internal("internal error");
        }
        let details = status::encode(&ours, ours.message()).unwrap_or_default();
        Self::with_details(ours.code().grpc_number().into(), ours.message(), details.into())
    }
}

/// The error's status. An unclassified error is logged, and becomes "internal error".
impl From<Error> for tonic::Status {
    fn from(error: Error) -> Self {
        error.status().cloned().map(Self::from).unwrap_or_else(|| {
            tracing::error!(target: "procframe::error", error = format!("{error:#}"), "unclassified error");
            Self::internal("internal error")
        })
    }
}
