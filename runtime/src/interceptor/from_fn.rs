use crate::{Conn, Interceptor, Next, Result};

/// Makes an interceptor from an async closure, which is cloned for each call.
///
/// ```
/// use procframe::{Conn, Error, Next, interceptor};
///
/// let needs_tenant = interceptor::from_fn(|conn: Conn, next: Next| async move {
///     if conn.context().metadata().get("x-tenant").is_none() {
///         return Err(Error::invalid_argument("x-tenant is missing"));
///     }
///     next.run(conn).await
/// });
/// let router = procframe::Router::new().intercept(needs_tenant);
/// ```
pub fn from_fn<F, Fut>(intercept: F) -> impl Interceptor + Clone
where
    F: FnOnce(Conn, Next) -> Fut + Clone + Send + Sync + 'static,
    Fut: Future<Output = Result<()>> + Send + 'static,
{
    FromFn(intercept)
}

#[derive(Clone)]
struct FromFn<F>(F);

impl<F, Fut> Interceptor for FromFn<F>
where
    F: FnOnce(Conn, Next) -> Fut + Clone + Send + Sync + 'static,
    Fut: Future<Output = Result<()>> + Send + 'static,
{
    fn intercept(&self, conn: Conn, next: Next) -> impl Future<Output = Result<()>> + Send {
        self.0.clone()(conn, next)
    }
}
