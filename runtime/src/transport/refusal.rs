//! Counts the requests that a transport answers itself, which no interceptor ever sees.

/// Why a request never became a call. No caller chooses a label, so the number of series is fixed.
#[derive(Clone, Copy)]
pub(crate) enum Refusal {
    UnknownProcedure,
    Method,
    ContentType,
    Origin,
    BadRequest,
    /// The server is draining, or at a limit.
    #[cfg_attr(not(any(feature = "ws", feature = "trpc")), allow(dead_code))]
    Busy,
}

/// The `transport` label of a request that is refused before its protocol is known.
pub(crate) const UNKNOWN_TRANSPORT: &str = "unknown";

impl Refusal {
    /// The reason that a status's code stands for.
    #[cfg(any(feature = "ws", feature = "trpc"))]
    pub fn of(status: &crate::Status) -> Self {
        match status.code() {
            crate::Code::NotFound => Self::UnknownProcedure,
            crate::Code::Unavailable | crate::Code::ResourceExhausted => Self::Busy,
            _ => Self::BadRequest,
        }
    }

    #[cfg(feature = "metrics-0-25")]
    #[cold]
    pub fn count(self, transport: &'static str) {
        let reason = match self {
            Self::UnknownProcedure => "unknown_procedure",
            Self::Method => "method",
            Self::ContentType => "content_type",
            Self::Origin => "origin",
            Self::BadRequest => "bad_request",
            Self::Busy => "busy",
        };
        metrics::counter!(crate::interceptor::REFUSALS, "transport" => transport, "reason" => reason)
            .increment(1);
    }

    #[cfg(not(feature = "metrics-0-25"))]
    pub fn count(self, _transport: &'static str) {}
}
