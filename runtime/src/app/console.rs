//! `serve --console`.

use super::{App, Builtin};
use crate::server::Server;
use crate::transport::console::{Console, Program};
use crate::transport::web::Mount as _;

pub(super) fn mount(app: &App, server: Server) -> Server {
    let has_rest = app.extensions.iter().any(|extension| extension.builtin == Builtin::OpenApi);
    let mut console = Console::default().title(&app.name).rest_routes(has_rest);
    console.program = Program {
        name: cfg!(feature = "client").then(|| app.name.clone()),
        token_variable: Some(super::remote::variable(&app.name, "REMOTE_TOKEN")),
        version: app.version.clone(),
        about: app.about.clone(),
    };
    let mut path = None;
    let server = server.map_websocket(|websocket| {
        path = Some(websocket.path().to_owned());
        console.websocket_metadata = websocket.metadata_keys().to_vec();
        websocket
    });
    server.mount(console.websocket_path(path.as_deref()))
}
