//! Tokens, and how a client finds out where to get one.

use http::Request;
use procframe::interceptor::{BearerAuth, from_fn};
use procframe::server::Server;
use procframe::transport::mcp::{Mcp, ProtectedResource};
use procframe::{Conn, Error, Next};
use serde_json::json;

use crate::client::*;
use crate::program::command;

fn resource() -> ProtectedResource {
    ProtectedResource::new("https://api.example.com/mcp", "https://login.example.com")
}

#[tokio::test]
async fn without_a_token_every_request_is_a_401() {
    let server = mounted(Mcp::default(), toolbox::router().intercept(BearerAuth::token("sesame"))).await;
    for request in [
        initialize("2025-11-25"),
        modern(1, "server/discover", json!({})),
        list(),
        call(1, "probe_echo", json!({})),
        call(1, "probe_echo", json!({ "unknown": 1 })),
        call(1, "no_such_tool", json!({})),
        with_progress(call(1, "probe_count", json!({ "count": 1 }))),
        json!([legacy(1, "tools/list", json!({}))]),
    ] {
        let refused = post(&server, &request).await;
        assert_eq!(
            (refused.status.as_u16(), refused.header("www-authenticate")),
            (401, "Bearer"),
            "{request}"
        );
        assert!(!refused.text().contains("result") && !refused.text().contains("tool"), "{refused:?}");
        let with_token = head(&request).header("authorization", "Bearer sesame");
        assert_eq!(server.http1(with_token, request.to_string()).await.status, 200, "{request}");
    }
}

#[test]
fn a_caller_on_stdio_needs_no_token() {
    let input = lines(&[call(1, "probe_echo", json!({}))]);
    assert_eq!(content(&converse(command("mcp").env("TOOLBOX_TOKEN", "sesame"), input)[0]), &json!({}));
}

#[tokio::test]
async fn any_interceptor_can_refuse() {
    let refuse = from_fn(|conn: Conn, _: Next| async move {
        conn.context().set_header("x-checked", "yes")?;
        Err(match conn.context().metadata().get("x-user") {
            Some(_) => Error::permission_denied("not for you"),
            None => Error::unauthenticated("who are you?"),
        })
    });
    let (server, echo) = (
        mounted(Mcp::default(), toolbox::router().intercept(refuse)).await,
        call(1, "probe_echo", json!({})),
    );
    assert_eq!(post(&server, &echo).await.header("www-authenticate"), "Bearer");
    let called = server.http1(head(&echo).header("x-user", "a"), echo.to_string()).await;
    assert_eq!(
        (failure(&called.json())[0], called.header("x-checked")),
        ("permission_denied: not for you", "yes")
    );
    let listed = server.http1(head(&list()).header("x-user", "a"), list().to_string()).await;
    assert_eq!((listed.status.as_u16(), &listed.json()["error"]["message"]), (403, &json!("not for you")));
}

#[tokio::test]
async fn a_401_points_to_the_metadata_which_needs_no_token() {
    let mcp = Mcp::default().protected_resource(resource().scope("read").scope("write"));
    let server = mounted(mcp, toolbox::router().intercept(BearerAuth::token("sesame"))).await;
    let path = "/.well-known/oauth-protected-resource/mcp";
    let parameters = format!(r#"resource_metadata="https://api.example.com{path}", scope="read write""#);
    assert_eq!(post(&server, &list()).await.header("www-authenticate"), format!("Bearer {parameters}"));
    let wrong =
        server.http1(head(&list()).header("authorization", "Bearer barley"), list().to_string()).await;
    assert_eq!(wrong.header("www-authenticate"), format!(r#"Bearer error="invalid_token", {parameters}"#));
    assert_eq!(
        server.http1(Request::get(path), "").await.json(),
        json!({
            "resource": "https://api.example.com/mcp",
            "authorization_servers": ["https://login.example.com"],
            "scopes_supported": ["read", "write"],
            "bearer_methods_supported": ["header"],
        })
    );
}

#[test]
fn bad_metadata_stops_the_server() {
    for (resource, words) in [
        (ProtectedResource::new("api.example.com", "https://login.example.com"), "\"api.example.com\""),
        (ProtectedResource::new("https://a.example/mcp#x", "https://login.example.com"), "#x"),
        (resource().authorization_server("ftp://login.example.com"), "ftp://"),
        (resource().scope("read\", x=\"y"), "is not an OAuth scope"),
    ] {
        let server = Server::new().mount(Mcp::default().protected_resource(resource));
        let error = server.into_service(toolbox::router().build().unwrap()).err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
}
