use std::fmt;
use std::str::FromStr;

macro_rules! codes {
    ($($(#[$doc:meta])* $variant:ident, $name:ident, grpc $grpc:literal, exit $exit:literal;)*) => {
        /// The kind of a failure: gRPC's sixteen codes.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Code {
            $($(#[$doc])* $variant,)*
        }

        impl Code {
            /// Every code, in the order of their gRPC numbers.
            pub const ALL: &'static [Code] = &[$(Code::$variant),*];

            /// The name used by the command line and WebSocket, such as `not_found`.
            pub const fn as_str(self) -> &'static str {
                match self {
                    $(Code::$variant => stringify!($name),)*
                }
            }

            /// The value of `grpc-status`.
            pub const fn grpc_number(self) -> i32 {
                match self {
                    $(Code::$variant => $grpc,)*
                }
            }

            /// The code for a value of `grpc-status`, if that is a known failure.
            pub const fn from_grpc_number(number: i32) -> Option<Code> {
                match number {
                    $($grpc => Some(Code::$variant),)*
                    _ => None,
                }
            }

            /// The exit status of a command that fails with this code.
            pub const fn exit_status(self) -> u8 {
                match self {
                    $(Code::$variant => $exit,)*
                }
            }
        }

        impl super::Status {
            $(
                $(#[$doc])*
                pub fn $name(message: impl Into<String>) -> Self {
                    Self::new(Code::$variant, message)
                }
            )*
        }

        impl super::Error {
            $(
                $(#[$doc])*
                pub fn $name(message: impl Into<String>) -> Self {
                    super::Status::new(Code::$variant, message).into()
                }
            )*
        }
    };
}

codes! {
    /// The caller gave up on the call.
    Canceled, canceled, grpc 1, exit 130;
    /// A failure that fits no other code.
    Unknown, unknown, grpc 2, exit 1;
    /// The request is wrong, whatever the system's state.
    InvalidArgument, invalid_argument, grpc 3, exit 2;
    /// The deadline passed before the call ended.
    DeadlineExceeded, deadline_exceeded, grpc 4, exit 9;
    /// What the request names does not exist.
    NotFound, not_found, grpc 5, exit 3;
    /// What the request would create exists already.
    AlreadyExists, already_exists, grpc 6, exit 7;
    /// The caller is known, and may not do this.
    PermissionDenied, permission_denied, grpc 7, exit 5;
    /// A quota or a size limit was exceeded.
    ResourceExhausted, resource_exhausted, grpc 8, exit 10;
    /// The system is not in the state that the request needs.
    FailedPrecondition, failed_precondition, grpc 9, exit 11;
    /// The call lost to a concurrent change. gRPC and Connect call this `aborted`.
    Conflict, conflict, grpc 10, exit 6;
    /// The request reaches past the end of something.
    OutOfRange, out_of_range, grpc 11, exit 12;
    /// The server does not offer this.
    Unimplemented, unimplemented, grpc 12, exit 13;
    /// The server is at fault.
    Internal, internal, grpc 13, exit 1;
    /// The service cannot be reached for now.
    Unavailable, unavailable, grpc 14, exit 8;
    /// Data was lost or corrupted.
    DataLoss, data_loss, grpc 15, exit 14;
    /// The caller's credentials are missing or wrong.
    Unauthenticated, unauthenticated, grpc 16, exit 4;
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// Reads the names of [`Code::as_str`], and `aborted`.
impl FromStr for Code {
    type Err = ParseCodeError;

    fn from_str(name: &str) -> Result<Self, ParseCodeError> {
        let ours = if name == "aborted" { "conflict" } else { name };
        Code::ALL
            .iter()
            .copied()
            .find(|code| code.as_str() == ours)
            .ok_or_else(|| ParseCodeError(name.to_owned()))
    }
}

/// A name that no [`Code`] has.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseCodeError(String);

impl fmt::Display for ParseCodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} is not the name of a code", self.0)
    }
}

impl std::error::Error for ParseCodeError {}
