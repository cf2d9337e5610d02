//! REST beside the server's other paths, and its origin check.

use procframe::server::Server;
use procframe::transport::envelope::Envelope;
use procframe::transport::rest::Rest;
use serde_json::json;

use crate::{request, serve, server, support};

#[tokio::test]
async fn rpc_clients_keep_their_own_errors() {
    let served = serve().await;
    assert_eq!(
        served.send("POST /testkit.v1.RouteService/Query", "{}").await.ok(),
        json!({"method": "Query"})
    );
    for path in ["/testkit.v1.ProbeService/LocalOnly", "/other.Service/Method", "/Service/Method"] {
        assert_eq!(
            served.send(&format!("POST {path}"), "{}").await.json()["code"],
            "unimplemented",
            "{path}"
        );
    }
    let grpc =
        served.http2(request("POST /v1/failures/x").header("content-type", "application/grpc"), "").await;
    assert_eq!(grpc.header("grpc-status"), "12");
    assert_eq!(served.get("/healthz").await.status, 200);
}

#[tokio::test]
async fn a_mounted_path_wins_and_a_route_at_the_root_gets_the_rest() {
    let pages = axum::Router::new().fallback(|| async { "a page" });
    let server = server()
        .mount(Envelope::default().at("/v1/items"))
        .route("/v1/part", pages.clone())
        .route("/", pages);
    let served = support::serve(server).await;
    assert_eq!(served.get("/v1/query").await.ok()["method"], "Query");
    assert_eq!(served.send("DELETE /v1/query", "").await.status, 405);
    assert_eq!(served.get("/v1/items/1").await.json()["code"], 1000);
    for path in ["/", "/v1/nothing", "/v1/part"] {
        assert_eq!(served.get(path).await.text(), "a page");
    }

    let twice = Server::new().mount(Rest::default()).mount(Rest::default());
    let error = twice.into_service(testkit::router().build().unwrap()).unwrap_err();
    assert!(error.to_string().contains("two things are mounted at /"), "{error}");
}

#[tokio::test]
async fn other_sites_need_to_be_allowed() {
    const SITE: &str = "https://app.example.com";
    let from =
        |line: &str, origin| request(line).header("origin", origin).header("sec-fetch-site", "cross-site");
    let served = support::serve(server().allow_origin(SITE)).await;
    for line in ["GET /v1/query", "PUT /v1/raw/1", "POST /v1/failures/x", "GET /openapi.json"] {
        let answer = served.http1(from(line, "https://other.example.com"), "").await;
        answer.assert_error(403, "PERMISSION_DENIED", &["--allow-origin"]);
    }
    let link =
        request("GET /v1/query").header("sec-fetch-site", "cross-site").header("sec-fetch-dest", "document");
    assert_eq!(served.http1(link, "").await.status, 403);

    for line in ["PATCH /v1/things/1", "PUT /v1/raw/1", "DELETE /v1/items/1"] {
        let (method, path) = line.split_once(' ').unwrap();
        let preflight =
            from(&format!("OPTIONS {path}"), SITE).header("access-control-request-method", method);
        assert_eq!(served.http1(preflight, "").await.header("access-control-allow-methods"), method);
        assert_eq!(served.http1(from(line, SITE), "").await.header("access-control-allow-origin"), SITE);
    }
}

#[tokio::test]
async fn the_document_has_the_settings_and_can_be_withheld() {
    let rest = Rest::default().title("Kit").version("7").description("About.").bearer_auth(true);
    let served = support::serve(Server::new().mount(rest.clone())).await;
    let answer = served.get("/openapi.json").await;
    assert_eq!(answer.ok()["info"], json!({"title": "Kit", "version": "7", "description": "About."}));
    assert_eq!(answer.ok()["security"].as_array().unwrap().len(), 1);
    assert_eq!(answer.text(), rest.openapi(testkit::router().services()).unwrap());

    let served = support::serve(Server::new().mount(rest.serve_openapi(false))).await;
    served.get("/openapi.json").await.assert_error(404, "NOT_FOUND", &[]);
}

#[test]
fn the_command_prints_the_document_with_the_apps_name() {
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_testkit")).arg("openapi").output().unwrap();
    let document: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(document["info"]["title"], "testkit");
    assert_eq!(document["info"]["version"], env!("CARGO_PKG_VERSION"));
    assert!(document["paths"]["/v1/ticks"]["get"].is_object());
}

#[tokio::test]
async fn the_app_may_be_described_after_it_is_given_rest() {
    let app = procframe::App::new("late").router(testkit::router()).rest(Rest::default());
    let output = app.version("9").about("Said last.").test(["openapi"]).run().await;
    let document: serde_json::Value = serde_json::from_str(&output.stdout).unwrap();
    assert_eq!(document["info"], json!({"title": "late", "version": "9", "description": "Said last."}));
}
