//! `serve --console`.

use super::App;
use crate::server::Server;

/// Returns what adds the console to a server.
pub(super) fn mount(_: &App) -> impl FnOnce(Server) -> Server + use<> {
    |server| server
}
