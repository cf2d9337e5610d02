//! Pages of other sites, and CORS.

use http::Request;
use procframe::server::Server;

use crate::support::*;

const APP: &str = "https://app.example.com";

async fn call(served: &Served, headers: &[(&str, &str)]) -> Answer {
    let request = headers
        .iter()
        .fold(post("Echo", "application/json"), |request, (name, value)| request.header(*name, *value));
    served.http1(request, "{}").await
}

fn preflight(origin: &str) -> http::request::Builder {
    Request::options("/testkit.v1.ProbeService/Echo")
        .header("origin", origin)
        .header("access-control-request-method", "POST")
        .header("access-control-request-headers", "authorization,content-type")
}

#[tokio::test]
async fn other_sites_are_refused_and_told_the_flag() {
    let served = serve(Server::new()).await;
    let own = served.url("http");
    for (headers, refusal) in [
        (&[][..], None),
        (&[("origin", own.as_str())], None),
        (&[("origin", APP), ("sec-fetch-site", "same-origin")], None),
        (&[("sec-fetch-site", "none")], None),
        (&[("origin", APP)], Some("--allow-origin https://app.example.com")),
        (&[("origin", "http://127.0.0.1:1")], Some("--allow-origin http://127.0.0.1:1")),
        (&[("origin", "null")], Some("--allow-origin '*'")),
        (&[("origin", own.as_str()), ("sec-fetch-site", "same-site")], Some("--allow-origin")),
        (&[("sec-fetch-site", "cross-site"), ("sec-fetch-dest", "document")], Some("--allow-origin")),
        (&[("referer", "http://127.0.0.1:1/page")], Some("--allow-origin")),
        (&[("referer", &format!("{own}/page"))], None),
        (&[("host", "localhost:1")], None),
        (&[("host", "app.LOCALHOST.")], None),
        (&[("host", "[::1]:80")], None),
        (
            &[("host", "rebound.example:80"), ("origin", "http://rebound.example:80")],
            Some("--allow-host rebound.example"),
        ),
        (&[("host", "localhost.example")], Some("--allow-host localhost.example")),
        (&[("host", "notlocalhost")], Some("--allow-host notlocalhost")),
    ] {
        let answer = call(&served, headers).await;
        assert_eq!(answer.status, if refusal.is_some() { 403 } else { 200 }, "{headers:?}");
        assert!(answer.text().contains(refusal.unwrap_or("{}")), "{answer:?}");
        assert_eq!(answer.header("access-control-allow-origin"), "");
    }
    assert_eq!(served.http1(preflight(APP), "").await.status, 403);
}

#[tokio::test]
async fn the_guard_covers_all_but_grpc() {
    let served = serve(Server::new()).await;
    let foreign = |content_type| post("Count", content_type).header("origin", APP);
    for content_type in ["application/grpc-web", "application/grpc-web-text", "application/connect+proto"] {
        assert_eq!(served.http2(foreign(content_type), "").await.status, 403);
    }
    assert_eq!(served.http1(Request::get("/healthz").header("origin", APP), "").await.status, 403);
    assert_eq!(served.http1(Request::get("/ws").header("origin", APP), "").await.status, 403);
    assert_eq!(served.http2(foreign("application/grpc"), envelope(0, b"")).await.header("grpc-status"), "0");

    // A GET is Connect, whatever content type it claims.
    let get = Request::get("/testkit.v1.ProbeService/Echo?encoding=json&message={}").header("origin", APP);
    assert_eq!(served.http2(get.header("content-type", "application/grpc"), "").await.status, 403);
}

#[tokio::test]
async fn a_named_origin_gets_cors_with_cookies() {
    let served =
        serve(Server::new().allow_origin("HTTPS://App.example.com:443/").allow_host("api.example.com")).await;
    let asked = served.http1(preflight(APP), "").await;
    assert_eq!(asked.status, 204);
    assert_eq!(asked.header("access-control-allow-methods"), "POST");
    assert_eq!(asked.header("access-control-allow-headers"), "authorization,content-type");

    let answer =
        call(&served, &[("origin", APP), ("sec-fetch-site", "same-site"), ("host", "API.example.com:443")])
            .await;
    assert_eq!(answer.status, 200);
    for answer in [&asked, &answer] {
        assert_eq!(answer.header("access-control-allow-origin"), APP);
        assert_eq!(answer.header("access-control-allow-credentials"), "true");
        assert_eq!(answer.header("vary"), "origin");
    }
    assert_eq!(answer.header("access-control-expose-headers"), "content-type");
    assert_eq!(call(&served, &[("origin", "https://app.example.com.evil.example")]).await.status, 403);
}

#[tokio::test]
async fn any_origin_gets_cors_without_cookies() {
    let served = serve(Server::new().allow_origin("*")).await;
    let answer = call(&served, &[("origin", APP)]).await;
    assert_eq!(answer.header("access-control-allow-origin"), "*");
    assert_eq!(answer.header("access-control-allow-credentials"), "");

    for (authorization, kept) in [("Basic YTpi", None), ("Bearer t", Some("Bearer t"))] {
        let request = post("Inspect", "application/json").header("origin", APP).header("cookie", "a=b");
        let seen = served.http1(request.header("authorization", authorization), "{}").await.json();
        assert_eq!(
            (seen["metadata"].get("cookie"), seen["metadata"]["authorization"].as_str()),
            (None, kept)
        );
    }
}

#[tokio::test]
async fn other_sites_may_link_to_a_page_but_not_post_to_it() {
    let pages = axum::Router::new().fallback(async || "page");
    let served = serve(Server::new().route("/", pages)).await;
    let from_elsewhere = |request: http::request::Builder, dest| {
        request.header("sec-fetch-site", "cross-site").header("sec-fetch-dest", dest)
    };
    assert_eq!(served.http1(from_elsewhere(Request::get("/a"), "document"), "").await.text(), "page");
    assert_eq!(served.http1(from_elsewhere(Request::get("/a"), "script"), "").await.status, 403);
    assert_eq!(served.http1(from_elsewhere(Request::post("/a"), "document"), "").await.status, 403);
    assert_eq!(call(&served, &[]).await.text(), "{}");
}
