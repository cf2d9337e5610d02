use std::fmt;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use subtle::ConstantTimeEq as _;

use crate::{Conn, Context, Error, Interceptor, Metadata, Next, Result};

/// Returns the call with the caller's identity on it, or `None` for a token that is not accepted.
type Verify = dyn Fn(String, Conn) -> BoxFuture<'static, Result<Option<Conn>>> + Send + Sync;

/// Refuses a call with `unauthenticated`, before any message is read, unless it has an accepted
/// `authorization: Bearer <token>`.
///
/// [Local](Context::is_local) callers need no token. If one sends a token all the same, it is
/// verified as anyone's is.
///
/// ```
/// use procframe::interceptor::BearerAuth;
///
/// struct User(String);
///
/// let auth = BearerAuth::new(|token, _cx| async move {
///     Ok(token.strip_prefix("demo-").map(|name| User(name.to_owned()))) // handlers read cx.get::<User>()
/// });
/// let router = procframe::Router::new().intercept(auth);
/// ```
#[derive(Clone)]
#[must_use]
pub struct BearerAuth {
    verify: Arc<Verify>,
    require_local: bool,
}

impl BearerAuth {
    /// Asks `verify` about each token.
    ///
    /// `Some` accepts it, and the rest of the chain reads the value with [`Context::get`]. `None`
    /// refuses it. An error, such as a database that is down, ends the call as any other does.
    pub fn new<F, Fut, T>(verify: F) -> Self
    where
        F: Fn(String, Context) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<Option<T>>> + Send + 'static,
        T: Send + Sync + 'static,
    {
        let verify: Arc<Verify> = Arc::new(move |token, conn| {
            let verified = verify(token, conn.context().clone());
            Box::pin(async move { Ok(verified.await?.map(|identity| conn.with_value(identity))) })
        });
        Self { verify, require_local: false }
    }

    /// Accepts one token, compared in constant time. An empty one accepts nobody.
    pub fn token(token: impl Into<String>) -> Self {
        // A token from a file often ends in a line break, and no header can.
        let expected = token.into().trim().to_owned();
        Self::new(move |token, _| {
            std::future::ready(Ok(bool::from(token.as_bytes().ct_eq(expected.as_bytes())).then_some(())))
        })
    }

    /// Asks local callers for a token too: the command line, and tests through
    /// [`Channel::local`](crate::client::Channel::local).
    pub fn require_local(mut self, require: bool) -> Self {
        self.require_local = require;
        self
    }
}

impl Interceptor for BearerAuth {
    async fn intercept(&self, conn: Conn, next: Next) -> Result<()> {
        let cx = conn.context().clone();
        let anonymous = !cx.metadata().as_headers().contains_key("authorization");
        if anonymous && cx.is_local() && !self.require_local {
            return next.run(conn).await;
        }
        let (challenge, message) = match token(cx.metadata()) {
            Some(token) => match (self.verify)(token.to_owned(), conn).await? {
                Some(conn) => return next.run(conn).await,
                None => (r#"Bearer error="invalid_token""#, "the bearer token is not accepted"),
            },
            None => ("Bearer", "this call needs one header `authorization: Bearer <token>`"),
        };
        // It fails only if an outer interceptor has sent the headers, and the refusal matters more.
        let _ = cx.set_header("www-authenticate", challenge);
        Err(Error::unauthenticated(message))
    }
}

/// Repeated headers are refused, since a proxy in front may have checked a different one.
fn token(metadata: &Metadata) -> Option<&str> {
    if metadata.as_headers().get_all("authorization").iter().count() != 1 {
        return None;
    }
    let (scheme, token) = metadata.get("authorization")?.split_once(' ')?;
    Some(token.trim_matches(' ')).filter(|token| scheme.eq_ignore_ascii_case("bearer") && !token.is_empty())
}

impl fmt::Debug for BearerAuth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BearerAuth").field("require_local", &self.require_local).finish_non_exhaustive()
    }
}
