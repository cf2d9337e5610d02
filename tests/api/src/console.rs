//! The web console.

use procframe::server::Server;
use procframe::transport::console::Console;

pub fn console(server: Server, path: String, websocket: Option<&str>) -> Server {
    crate::cloned::<Console>();
    let console: Console =
        Console::default().at(path).title("title").websocket_path(websocket).rest_routes(true);
    server.mount(console)
}

pub fn pages(mount: &impl procframe::transport::web::Mount) -> bool {
    mount.serves_pages()
}
