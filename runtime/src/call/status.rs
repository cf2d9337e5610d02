use std::cell::RefCell;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;

use super::{BoxError, Code};

thread_local! {
/// The statuses that have been printed, while [`Status::of_context`] is watching.
static SHOWN: RefCell<Option<Vec<Status>>> = const { RefCell::new(None) };
}

/// A failure as its caller sees it.
///
/// Everything in it crosses the network, except the [source](Status::with_source).
///
/// ```
/// use procframe::{Code, Status};
///
/// let status = Status::invalid_argument("the form is not valid")
///     .with_reason("BAD_FORM")
///     .with_violation("email", "has no @");
/// assert_eq!(status.code(), Code::InvalidArgument);
/// assert_eq!(status.violations()[0].field(), "email");
/// ```
#[derive(Clone)]
pub struct Status(Box<Fields>);

/// A `Status` returns this as its `source()`. Wrappers that hide the error they hold (anyhow's box,
/// `#[error(transparent)]`) still forward `source()`, so a walk over the chain finds the status.
#[derive(Clone)]
pub(super) struct Fields {
    code: Code,
    message: String,
    retryable: bool,
    retry_after: Option<Duration>,
    reason: Option<String>,
    number: Option<i32>,
    violations: Vec<Violation>,
    details: Vec<Detail>,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
    /// The message is an unclassified error's own text, shown to a local caller. It stays off the network
    /// even if that caller passes the status on.
    private: bool,
    /// In a client call: the status came from the caller's own request stream, not from the server.
    from_request_stream: bool,
}

impl Status {
    /// A status that is not retryable and has no details.
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self(Box::new(Fields {
            code,
            message: message.into(),
            retryable: false,
            retry_after: None,
            reason: None,
            number: None,
            violations: Vec::new(),
            details: Vec::new(),
            source: None,
            private: false,
            from_request_stream: false,
        }))
    }

    /// Says whether the same call may succeed if it is made again.
    #[must_use]
    pub fn with_retryable(mut self, retryable: bool) -> Self {
        self.0.retryable = retryable;
        self.0.retry_after = self.0.retry_after.filter(|_| retryable);
        self
    }

    /// Makes the status retryable, after waiting at least `delay`.
    #[must_use]
    pub fn with_retry_after(mut self, delay: Duration) -> Self {
        self.0.retryable = true;
        self.0.retry_after = Some(delay).filter(|delay| !delay.is_zero());
        self
    }

    /// Names the cause for programs, such as `OUT_OF_STOCK`.
    #[must_use]
    pub fn with_reason(mut self, reason: impl Into<String>) -> Self {
        self.0.reason = Some(reason.into());
        self
    }

    /// Sets the application's own number for this failure.
    #[must_use]
    pub fn with_number(mut self, number: i32) -> Self {
        self.0.number = Some(number);
        self
    }

    /// Adds what is wrong with one field of the request, named by its path: `owners[2].name`.
    #[must_use]
    pub fn with_violation(mut self, field: impl Into<String>, description: impl Into<String>) -> Self {
        self.0.violations.push(Violation { field: field.into(), description: description.into() });
        self
    }

    /// Adds a message with more to say about the failure.
    #[must_use]
    pub fn with_detail(mut self, detail: Detail) -> Self {
        self.0.details.push(detail);
        self
    }

    /// Keeps the error that led to this one, for logs and hooks. Callers never see it.
    #[must_use]
    pub fn with_source(mut self, source: impl Into<BoxError>) -> Self {
        self.0.source = Some(source.into().into());
        self
    }

    /// The kind of failure.
    pub fn code(&self) -> Code {
        self.0.code
    }

    /// The text for a person.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Whether the same call may succeed if it is made again.
    pub fn is_retryable(&self) -> bool {
        self.0.retryable
    }

    /// How long to wait before trying again, if the server said.
    pub fn retry_after(&self) -> Option<Duration> {
        self.0.retry_after
    }

    /// The cause's name for programs.
    pub fn reason(&self) -> Option<&str> {
        self.0.reason.as_deref()
    }

    /// The application's own number for this failure.
    pub fn number(&self) -> Option<i32> {
        self.0.number
    }

    /// What is wrong with the request, field by field.
    pub fn violations(&self) -> &[Violation] {
        &self.0.violations
    }

    /// The messages added by [`with_detail`](Status::with_detail), in order.
    pub fn details(&self) -> &[Detail] {
        &self.0.details
    }

    /// The first detail that is a `T`.
    pub fn detail<T: prost::Name + Default>(&self) -> Option<T> {
        self.details().iter().find_map(Detail::unpack)
    }

    /// An unclassified error, for a caller who may read its text.
    pub(crate) fn private(text: String) -> Self {
        let mut status = Self::internal(text);
        status.0.private = true;
        status
    }

    /// Sets whether this came from a client's own request stream, and returns the previous value.
    pub(crate) fn replace_from_request_stream(&mut self, from_request_stream: bool) -> bool {
        std::mem::replace(&mut self.0.from_request_stream, from_request_stream)
    }

    pub(crate) fn is_private(&self) -> bool {
        self.0.private
    }

    /// The text of `Display`, for an error that holds a status and is not one itself.
    pub(crate) fn write(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.message() {
            "" => write!(f, "{}", self.code()),
            message => write!(f, "{}: {message}", self.code()),
        }
    }

    /// The status that was given to anyhow's `context` to make `error`.
    ///
    /// Inside another error, anyhow's own type is erased, and shows its context only by printing it. It
    /// differs from other wrappers in that it prints nothing else, and uses `Display` for its `Debug` too.
    pub(super) fn of_context(error: &(dyn std::error::Error + 'static)) -> Option<Status> {
        let watch = |format: fmt::Arguments<'_>| {
            let outer = SHOWN.replace(Some(Vec::new()));
            (format.to_string(), SHOWN.replace(outer).unwrap_or_default().into_iter().next())
        };
        let (text, shown) = watch(format_args!("{error}"));
        shown.filter(|status| status.to_string() == text && watch(format_args!("{error:?}")).1.is_some())
    }

    /// The status that `error` is, or that it shows through a wrapper.
    pub(super) fn of(error: &(dyn std::error::Error + 'static)) -> Option<Status> {
        let hidden = || error.downcast_ref::<Fields>().map(|fields| Status(Box::new(fields.clone())));
        error.downcast_ref::<Status>().cloned().or_else(hidden)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let _ = SHOWN.try_with(|shown| shown.borrow_mut().iter_mut().for_each(|all| all.push(self.clone())));
        self.write(f)
    }
}

impl fmt::Debug for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Status {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&*self.0)
    }
}

impl fmt::Display for Fields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "status {}", self.code)
    }
}

impl fmt::Debug for Fields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Status")
            .field("code", &self.code)
            .field("message", &self.message)
            .field("retryable", &self.retryable)
            .field("retry_after", &self.retry_after)
            .field("reason", &self.reason)
            .field("number", &self.number)
            .field("violations", &self.violations)
            .field("details", &self.details)
            .field("source", &self.source)
            .finish()
    }
}

impl std::error::Error for Fields {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.as_deref().map(|source| source as _)
    }
}

/// What is wrong with one field of a request.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    field: String,
    description: String,
}

impl Violation {
    /// The field's path, such as `owners[2].name`.
    pub fn field(&self) -> &str {
        &self.field
    }

    /// What is wrong with it.
    pub fn description(&self) -> &str {
        &self.description
    }
}

/// An encoded protobuf message that travels with a [`Status`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Detail {
    type_name: String,
    value: Bytes,
}

impl Detail {
    /// Encodes `message`.
    pub fn pack<T: prost::Name>(message: &T) -> Self {
        Self::encoded(&T::full_name(), message.encode_to_vec())
    }

    /// A message that is encoded already, with its type's full name or type URL.
    pub fn encoded(type_name: &str, value: impl Into<Bytes>) -> Self {
        let type_name = type_name.rsplit_once('/').map_or(type_name, |(_, name)| name);
        Self { type_name: type_name.to_owned(), value: value.into() }
    }

    /// The message, if it is a well-formed `T`.
    pub fn unpack<T: prost::Name + Default>(&self) -> Option<T> {
        (self.type_name == T::full_name()).then(|| T::decode(self.value.clone()).ok())?
    }

    /// The full name of the message's type, such as `google.rpc.Help`.
    pub fn type_name(&self) -> &str {
        &self.type_name
    }

    /// The encoded message.
    pub fn value(&self) -> &[u8] {
        &self.value
    }
}
