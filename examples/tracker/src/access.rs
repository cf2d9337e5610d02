//! Who may call what.

use procframe::app::State;
use procframe::interceptor::{self, BearerAuth, Bundle, RequireRole};
use procframe::{App, Conn, Next, Result};

use crate::store::Store;

#[derive(Clone, Copy)]
pub enum Role {
    Reader,
    Writer,
}

/// A local caller needs no token, because the database file's permissions say what it may do.
pub async fn local_role(store: State<Store>) -> Result<Role> {
    Ok(if store.is_read_only().await? { Role::Reader } else { Role::Writer })
}

/// A network caller must send the token, if there is one, and is then a writer.
pub fn authenticate(token: String) -> Bundle {
    let identify = interceptor::from_fn(|conn: Conn, next: Next| async move {
        next.run(if conn.context().is_local() { conn } else { conn.with_value(Role::Writer) }).await
    });
    Bundle::new().with((!token.is_empty()).then(|| BearerAuth::token(token))).with(identify)
}

/// One check serves the command line and the network.
pub fn require_roles(app: App) -> App {
    let require = RequireRole::new(|cx| match cx.get::<Role>()? {
        Role::Reader => Some(["reader"]),
        Role::Writer => Some(["writer"]),
    });
    let writes = ["CreateIssue", "UpdateIssue", "CloseIssue", "DeleteIssue", "UploadAttachment"];
    writes.iter().fold(app, |app, method| {
        app.intercept_for(&format!("/tracker.v1.IssueService/{method}"), require.role("writer"))
    })
}
