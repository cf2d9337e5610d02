//! The MCP transport.

use std::time::Duration;

use procframe::server::Server;
use procframe::transport::mcp::{Mcp, ProtectedResource, Tool};
use procframe::{App, Spec};

pub fn traits() {
    crate::cloned::<Mcp>();
    crate::cloned::<Tool>();
    crate::cloned::<ProtectedResource>();
}

pub fn settings() -> Mcp {
    let resource: ProtectedResource = ProtectedResource::new("https://a.example/mcp", "https://b.example")
        .authorization_server("https://c.example")
        .scope("read");
    Mcp::default()
        .at("/tools")
        .server_info("name", "1.0.0")
        .instructions("text")
        .read_only(true)
        .rename("/pkg.Service/Method", "name")
        .tools(choose)
        .max_calls(1_usize)
        .max_stream_responses(1_usize)
        .max_stream_bytes(1_usize)
        .max_stream_time(Duration::from_secs(1))
        .protected_resource(resource)
}

fn choose(tool: Tool) -> Option<Tool> {
    let _: (&'static Spec, &str, String, bool) =
        (tool.spec(), tool.name(), tool.description(), tool.is_read_only());
    Some(tool.with_name("name").with_description("text"))
}

pub fn turned_on(app: App, server: Server) -> (App, Server) {
    (app.mcp(settings()), server.mount(settings()))
}

pub fn other_paths(mount: &impl procframe::transport::web::Mount) -> Vec<String> {
    mount.other_paths()
}

pub async fn read(
    peer: &procframe::transport::web::Peer,
    body: procframe::transport::web::Body,
) -> Result<procframe::bytes::Bytes, procframe::Status> {
    crate::send(peer.read(body, &http::HeaderMap::new(), procframe::Limits::default())).await
}
