use std::fmt;
use std::sync::Arc;

use super::Bundle;
use crate::{Conn, Context, Error, Interceptor, Next, Result};

/// Whether the caller has a role, or `None` for a caller with no identity.
type HasRole = dyn Fn(&Context, &str) -> Option<bool> + Send + Sync;

/// Makes interceptors that each require a role of the caller.
///
/// Give one to `intercept_for`, which fails at start-up if its name matches no service or procedure. Add it
/// after the interceptor that identifies the caller.
///
/// ```
/// use procframe::interceptor::RequireRole;
///
/// struct User {
///     roles: Vec<String>,
/// }
///
/// let require = RequireRole::new(|cx| cx.get::<User>().map(|user| user.roles.clone()));
/// let router = procframe::Router::new().intercept_for("/shop.v1.OrderService/Refund", require.role("admin"));
/// ```
#[derive(Clone)]
#[must_use]
pub struct RequireRole(Arc<HasRole>);

impl RequireRole {
    /// `roles` returns the caller's roles, or `None` if the caller has no identity.
    pub fn new<R>(roles: impl Fn(&Context) -> Option<R> + Send + Sync + 'static) -> Self
    where
        R: IntoIterator<Item: AsRef<str>>,
    {
        Self(Arc::new(move |cx, role| Some(roles(cx)?.into_iter().any(|held| held.as_ref() == role))))
    }

    /// An interceptor that refuses a caller with no identity as `unauthenticated`, and one without `role` as
    /// `permission_denied`. Local callers are checked too. Reflection always passes.
    pub fn role(&self, role: impl Into<String>) -> Bundle {
        Role { name: role.into(), has_role: self.0.clone() }.into()
    }
}

struct Role {
    name: String,
    has_role: Arc<HasRole>,
}

impl Interceptor for Role {
    async fn intercept(&self, conn: Conn, next: Next) -> Result<()> {
        let (cx, role) = (conn.context(), &self.name);
        if cx.spec().service().starts_with("grpc.reflection.") {
            return next.run(conn).await;
        }
        match (self.has_role)(cx, role) {
            Some(true) => next.run(conn).await,
            Some(false) => Err(Error::permission_denied(format!("this call needs the role `{role}`"))),
            None => {
                Err(Error::unauthenticated(format!("this call needs an identity with the role `{role}`")))
            }
        }
    }
}

impl fmt::Debug for RequireRole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RequireRole").finish_non_exhaustive()
    }
}
