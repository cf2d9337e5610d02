//! A REST request's query, path and body: none is the server's fault, a refusal names its parameter, and text that
//! is percent-encoded arrives as it was.
#![no_main]

use std::sync::LazyLock;

use procframe::server::{HttpService, Server};
use procframe::transport::rest::Rest;
use procframe::transport::web::Body;
use procframe::{Context, Limits, Result, Router};
use procframe_fuzz::RUNTIME;
use procframe_fuzz::testkit::v1::{RouteService, RouteServiceServer, Routed};
use serde_json::Value;
use tower_service::Service;

/// Returns only strings, since not every mask has a JSON form.
struct Names;

macro_rules! names {
    ($($method:ident)*) => {$(
        async fn $method(&self, _cx: &Context, request: Routed) -> Result<Routed> {
            Ok(Routed { id: request.id, name: request.name, ..Routed::default() })
        }
    )*};
}

impl RouteService for Names {
    names!(query single deep patch);
}

static SERVICE: LazyLock<HttpService> = LazyLock::new(|| {
    let router =
        Router::new().service(RouteServiceServer::new(Names)).limits(Limits::default().with_max_depth(8));
    Server::new().mount(Rest::default()).into_service(router.build().unwrap()).unwrap()
});

/// `None` if HTTP cannot carry the URL.
fn send(method: &str, url: &[&[u8]], body: &[u8]) -> Option<(u16, Value)> {
    let request =
        http::Request::builder().method(method).uri(url.concat()).header("content-type", "application/json");
    let request = request.body(Body::from(body.to_vec())).ok()?;
    Some(RUNTIME.block_on(async {
        let (head, body) = SERVICE.clone().call(request).await.unwrap().into_parts();
        let body = body.read(&head.headers, Limits::default()).await.unwrap();
        (head.status.as_u16(), serde_json::from_slice(&body).unwrap())
    }))
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    for start in [&b"/v1/query?"[..], b"/v1/trees/"] {
        match send("GET", &[start, input], b"") {
            None | Some((200 | 404 | 414, _)) => {}
            Some((400, answer)) => {
                assert!(answer["error"]["details"][0]["fieldViolations"][0]["field"].is_string())
            }
            Some(other) => panic!("{other:?}"),
        }
    }
    assert!(matches!(send("PATCH", &[b"/v1/things/1"], input), Some((200 | 400, _))));

    let encoded = String::from_iter(input.iter().take(1000).map(|byte| format!("%{byte:02x}")));
    let text = std::str::from_utf8(&input[..input.len().min(1000)]);
    for start in
        [&b"/v1/query?id="[..], b"/v1/items/"].into_iter().filter(|_| !matches!(input, b"" | b"latest"))
    {
        let (status, answer) = send("GET", &[start, encoded.as_bytes()], b"").unwrap();
        assert_eq!((status, answer["id"].as_str()), (if text.is_ok() { 200 } else { 400 }, text.ok()));
    }
});
