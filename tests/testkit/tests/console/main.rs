//! The console's routes, headers and exposure. tests/interop/console tests the page.

#[allow(dead_code)]
#[path = "../http/support.rs"]
mod support;

use std::io::Read as _;
use std::sync::{Arc, Mutex};

use http::Request;
use procframe::interceptor::{BearerAuth, from_fn};
use procframe::server::Server;
use procframe::transport::console::Console;
use procframe::{Conn, Next};
use serde_json::{Value, json};
use support::{Answer, Served, serve, serve_router};

const FILES: [(&str, &str); 4] = [
    ("/console/", "text/html; charset=utf-8"),
    ("/console/console.js", "text/javascript; charset=utf-8"),
    ("/console/console.css", "text/css; charset=utf-8"),
    ("/console/icon.svg", "image/svg+xml"),
];
const SCHEMA: &str = "/console/schema.json";

async fn with(console: Console) -> Served {
    serve(Server::new().mount(console)).await
}

async fn get(served: &Served, path: &str, headers: &[(&str, &str)]) -> Answer {
    let request =
        headers.iter().fold(Request::get(path), |request, &(name, value)| request.header(name, value));
    served.http1(request, "").await
}

fn method<'a>(schema: &'a Value, name: &str) -> Option<&'a Value> {
    let services = schema["services"].as_array().unwrap().iter();
    services.flat_map(|service| service["methods"].as_array().unwrap()).find(|method| method["name"] == name)
}

#[tokio::test]
async fn a_server_has_no_console_unless_it_is_mounted() {
    let served = serve(Server::new()).await;
    for path in ["/console/", SCHEMA] {
        assert_eq!(get(&served, path, &[]).await.status, 404);
    }
}

#[tokio::test]
async fn every_file_has_its_type_and_a_strict_policy() {
    let served = with(Console::default()).await;
    for (path, content_type) in FILES.into_iter().chain([(SCHEMA, "application/json")]) {
        let answer = get(&served, path, &[]).await;
        assert_eq!((answer.status.as_u16(), answer.header("content-type")), (200, content_type));
        assert_eq!(answer.header("x-content-type-options"), "nosniff");
        let policy = answer.header("content-security-policy");
        assert!(
            policy.contains("default-src 'none'") && policy.contains("frame-ancestors 'none'"),
            "{policy}"
        );
        assert!(!["unsafe-", "*", ":"].iter().any(|source| policy.contains(source)), "{policy}");

        let head = served.http2(Request::head(path), "").await;
        assert_eq!((head.status.as_u16(), head.body.len()), (200, 0));
        assert_eq!(head.header("content-length"), answer.body.len().to_string());
    }
}

#[tokio::test]
async fn files_are_compressed_and_revalidated() {
    let (served, mut total) = (with(Console::default()).await, 0);
    for (path, _) in FILES {
        let plain = get(&served, path, &[("accept-encoding", "br, gzip;q=0")]).await;
        let packed = get(&served, path, &[("accept-encoding", "zstd, gzip")]).await;
        assert_eq!((plain.header("content-encoding"), packed.header("content-encoding")), ("", "gzip"));
        let mut unpacked = Vec::new();
        flate2::read::GzDecoder::new(&packed.body[..]).read_to_end(&mut unpacked).unwrap();
        assert_eq!(unpacked, plain.body);
        total += packed.body.len();

        assert_eq!(plain.header("cache-control"), "no-cache");
        let again = get(&served, path, &[("if-none-match", plain.header("etag"))]).await;
        assert_eq!((again.status.as_u16(), again.body.len()), (304, 0));
        assert_eq!(get(&served, path, &[("if-none-match", "W/\"0\"")]).await.body, plain.body);
    }
    assert!(total < 150_000, "{total}");
}

#[tokio::test]
async fn other_paths_and_methods_are_refused() {
    let served = with(Console::default()).await;
    for path in ["/console/missing", "/console//", "/console/../Cargo.toml", "/console/%2e%2e/", "/consoles"]
    {
        assert_eq!(get(&served, path, &[]).await.status, 404, "{path}");
    }
    let posted = served.http1(Request::post(SCHEMA), "{}").await;
    assert_eq!((posted.status.as_u16(), posted.header("allow")), (405, "GET, HEAD"));
}

#[tokio::test]
async fn addresses_are_relative_wherever_it_is_mounted() {
    for (at, page, root) in
        [("/console", "/console/", "./../"), ("/a/b/", "/a/b/", "./../../"), ("/", "/", "./")]
    {
        let served = with(Console::default().at(at)).await;
        assert_eq!(get(&served, page, &[]).await.status, 200);
        assert_eq!(get(&served, &format!("{page}schema.json"), &[]).await.json()["root"], root);
    }
    let moved = get(&with(Console::default().at("/a/b")).await, "/a/b", &[]).await;
    assert_eq!((moved.status.as_u16(), moved.header("location")), (307, "./b/"));
}

#[tokio::test]
async fn another_site_may_link_to_the_page_and_do_nothing_else() {
    let served = with(Console::default()).await;
    let from = |dest| [("sec-fetch-site", "cross-site"), ("sec-fetch-dest", dest)];
    assert_eq!(get(&served, "/console/", &from("document")).await.status, 200);
    assert_eq!(get(&served, "/console/", &from("iframe")).await.status, 403);
    assert_eq!(get(&served, SCHEMA, &from("script")).await.status, 403);
    assert_eq!(get(&served, SCHEMA, &[("origin", "https://other.example")]).await.status, 403);
    assert_eq!(get(&served, SCHEMA, &[("host", "rebound.example")]).await.status, 403);
}

#[tokio::test]
async fn the_schema_is_behind_the_routers_interceptors_and_the_files_are_not() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let record = from_fn({
        let seen = seen.clone();
        move |conn: Conn, next: Next| {
            seen.lock().unwrap().push(conn.context().transport());
            next.run(conn)
        }
    });
    let router = testkit::router().intercept(record).intercept(BearerAuth::token("sesame"));
    let served = serve_router(Server::new().listen("127.0.0.1:0").mount(Console::default()), router).await;
    for (path, _) in FILES {
        assert_eq!(get(&served, path, &[]).await.status, 200);
    }
    for headers in [&[][..], &[("authorization", "Bearer wrong")]] {
        let refused = get(&served, SCHEMA, headers).await;
        assert_eq!((refused.status.as_u16(), &refused.json()["code"]), (401, &json!("unauthenticated")));
        assert!(
            refused.header("www-authenticate").starts_with("Bearer") && !refused.text().contains("Probe")
        );
    }
    let shown = get(&served, SCHEMA, &[("authorization", "Bearer sesame")]).await;
    assert!(method(&shown.json(), "Echo").is_some());
    assert_eq!(shown.header("cache-control"), "no-store");
    assert_eq!(*seen.lock().unwrap(), ["console"; 3]);
}

#[tokio::test]
async fn the_schema_has_only_what_the_network_reaches() {
    let schema = get(&with(Console::default().title("Probe")).await, SCHEMA, &[]).await.json();
    assert_eq!((&schema["title"], &schema["websocket"]["path"]), (&json!("Probe"), &json!("/ws")));
    assert_eq!(method(&schema, "LocalOnly"), None);
    assert_eq!(schema["messages"].get(".testkit.v1.Config"), None);
    assert_eq!(schema.get("program"), None);
    let count = json!({
        "name": "Count", "procedure": "/testkit.v1.ProbeService/Count", "shape": "server_stream",
        "comment": "Sends ticks numbered 1 to `count`.", "request": ".testkit.v1.CountRequest",
        "response": ".testkit.v1.Tick", "http": true, "ws": true,
    });
    assert_eq!(method(&schema, "Count"), Some(&count));

    let schema = get(&with(Console::default().websocket_path(None)).await, SCHEMA, &[]).await.json();
    assert_eq!((schema.get("websocket"), method(&schema, "Count").unwrap().get("ws")), (None, None));
}

#[tokio::test]
async fn rest_routes_are_listed_only_on_request() {
    for show in [false, true] {
        let schema = get(&with(Console::default().rest_routes(show)).await, SCHEMA, &[]).await.json();
        let routes = &method(&schema, "Single").unwrap()["routes"];
        assert_eq!(routes[0]["verb"].as_str(), show.then_some("GET"));
    }
}

#[tokio::test]
async fn a_relative_websocket_path_stops_the_server() {
    let server = Server::new().listen("127.0.0.1:0").mount(Console::default().websocket_path(Some("ws")));
    let error = server.bind(testkit::router().build().unwrap()).await.unwrap_err().to_string();
    assert!(error.contains("\"ws\" must begin with '/'"), "{error}");
}
