use std::fmt;
use std::sync::Arc;

use super::observe::observe;
use crate::{Conn, Context, Error, Interceptor, Next, Result};

type Hook = dyn Fn(&Context, &Error) + Send + Sync;

/// Calls a hook with the error of each call that fails, with its whole chain of causes.
///
/// The error has been classified, so [`Error::code`] is the code that the caller gets. Add this
/// first to see the failures of other interceptors too.
///
/// ```
/// use procframe::interceptor::OnError;
///
/// let router = procframe::Router::new().intercept(OnError::new(|cx, error| {
///     if error.status().is_none() {
///         eprintln!("{} has a bug: {error:#}", cx.spec().name());
///     }
/// }));
/// ```
#[derive(Clone)]
pub struct OnError(Arc<Hook>);

impl OnError {
    /// Calls `hook` once for each failure, before the caller is told. It should not block.
    pub fn new(hook: impl Fn(&Context, &Error) + Send + Sync + 'static) -> Self {
        Self(Arc::new(hook))
    }
}

impl Interceptor for OnError {
    async fn intercept(&self, conn: Conn, next: Next) -> Result<()> {
        let cx = conn.context().clone();
        observe(&cx, next.run(conn), |error, _| error.into_iter().for_each(|error| self.0(&cx, error))).await
    }
}

impl fmt::Debug for OnError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OnError").finish_non_exhaustive()
    }
}
