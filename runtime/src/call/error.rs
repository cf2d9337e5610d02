use std::any::Any;
use std::error::Error as StdError;
use std::fmt;

use super::panic::Panic;
use super::status::Fields;
use super::{BoxError, Code, Status};

/// The result of a handler or an interceptor.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed: any error, with its chain of causes.
///
/// `?` makes one from any standard error, from `anyhow::Error` and from a string. The caller sees
/// the first [`Status`] in the chain, else what the router's error mapper makes of the error, else
/// `internal`.
///
/// ```
/// use procframe::{Code, Error, Result};
///
/// fn port(text: &str) -> Result<u16> {
///     if text.is_empty() {
///         return Err(Error::invalid_argument("port is empty")); // the caller reads this
///     }
///     Ok(text.parse()?) // the caller reads "internal error", and the log has the cause
/// }
///
/// assert_eq!(port("").unwrap_err().code(), Code::InvalidArgument);
/// assert!(port("x").unwrap_err().find::<std::num::ParseIntError>().is_some());
/// ```
pub struct Error(Box<Inner>);

struct Inner {
    cause: Cause,
    status: Option<Status>,
    /// Whether the error mappers have run, so that they do not run again at every level of the chain.
    mapped: bool,
}

enum Cause {
    Boxed(BoxError),
    /// Kept as it is, because boxing it would hide its outermost error from `find`.
    Anyhow(anyhow::Error),
}

impl Error {
    /// The status that the caller will see. `None` for an unclassified error.
    pub fn status(&self) -> Option<&Status> {
        self.any_status().filter(|status| !status.is_private())
    }

    /// Like `status`, but also returns the private status of an unclassified error of a call in this process.
    pub(crate) fn any_status(&self) -> Option<&Status> {
        self.0.status.as_ref()
    }

    /// The code that the caller will see.
    pub fn code(&self) -> Code {
        self.status().map_or(Code::Internal, Status::code)
    }

    /// This error, then its cause, then that one's, and so on.
    pub fn chain(&self) -> impl Iterator<Item = &(dyn StdError + 'static)> {
        self.0.cause.chain().filter(|error| !error.is::<Fields>())
    }

    /// The first `T` in the chain, or one that anyhow holds as context.
    ///
    /// `#[error(transparent)]` takes the error that it wraps out of the chain: look for the wrapper.
    pub fn find<T: StdError + Send + Sync + 'static>(&self) -> Option<&T> {
        self.chain().find_map(|error| error.downcast_ref()).or_else(|| match &self.0.cause {
            // anyhow keeps both a context and a boxed error out of the chain.
            Cause::Anyhow(error) => {
                error.downcast_ref().or_else(|| error.downcast_ref::<BoxError>()?.downcast_ref())
            }
            Cause::Boxed(_) => None,
        })
    }

    /// Whether a handler or an interceptor panicked. The error's text then says where.
    pub fn is_panic(&self) -> bool {
        self.find::<Box<Panic>>().is_some()
    }

    /// The error as a standard one, for code that cannot take an `Error`.
    pub fn into_boxed(self) -> Box<dyn StdError + Send + Sync> {
        match self.0.cause {
            Cause::Boxed(error) => error,
            // A box would hide a status that is anyhow's context.
            Cause::Anyhow(error) => match error.downcast_ref::<Status>().cloned() {
                Some(status) if error.chain().next().is_some_and(|outer| !outer.is::<Status>()) => {
                    Box::new(status.with_source(error))
                }
                _ => error.into(),
            },
        }
    }

    /// Offers an unclassified error to `mapper`, once. A panic is never mapped: it stays unclassified, and so
    /// is logged.
    pub(super) fn classify(&mut self, mapper: impl FnOnce(&Error) -> Option<Status>) {
        if self.0.status.is_none() && !std::mem::replace(&mut self.0.mapped, true) && !self.is_panic() {
            self.0.status = mapper(self);
        }
    }
}

impl Cause {
    fn chain(&self) -> impl Iterator<Item = &(dyn StdError + 'static)> {
        let first: &(dyn StdError + 'static) = match self {
            Cause::Boxed(error) => &**error,
            Cause::Anyhow(error) => error.as_ref(),
        };
        std::iter::successors(Some(first), |&error| match error.downcast_ref::<std::io::Error>() {
            // `io::Error::source` skips the error that it wraps.
            Some(io) => io.get_ref().map(|inner| inner as _),
            None => error.source(),
        })
    }
}

impl<E: Into<BoxError> + 'static> From<E> for Error {
    fn from(error: E) -> Self {
        let mut slot = Some(error);
        let anyhow =
            (&mut slot as &mut dyn Any).downcast_mut::<Option<anyhow::Error>>().and_then(Option::take);
        let cause = match (anyhow, slot) {
            (Some(error), _) => Cause::Anyhow(error),
            (None, Some(error)) => Cause::Boxed(error.into()),
            (None, None) => unreachable!("the slot is emptied only into `anyhow`"),
        };
        // A status given to anyhow's `context` is in no `source()` chain.
        let context = match &cause {
            Cause::Anyhow(error) => error.downcast_ref::<Status>().cloned(),
            Cause::Boxed(_) => None,
        };
        let status = context
            .or_else(|| cause.chain().find_map(|it| Status::of(it).or_else(|| Status::of_context(it))));
        Self(Box::new(Inner { cause, status, mapped: false }))
    }
}

/// Lets a function that returns `anyhow::Result` use `?` on this crate's results. A [`Status`] survives the
/// round trip.
impl From<Error> for anyhow::Error {
    fn from(error: Error) -> Self {
        match error.0.cause {
            Cause::Boxed(error) => Self::from_boxed(error),
            Cause::Anyhow(error) => error,
        }
    }
}

/// The outermost error's text; with `{:#}`, the whole chain's.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = if f.alternate() { usize::MAX } else { 1 };
        let mut last = String::new();
        for error in self.chain().take(shown) {
            let text = error.to_string();
            // Many errors print their cause as well as returning it.
            if !last.ends_with(&text) {
                write!(f, "{}{text}", if last.is_empty() { "" } else { ": " })?;
                last = text;
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self:#}")
    }
}
