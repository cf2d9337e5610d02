//! Failures, and what passes through the interceptors.

use std::time::Duration;

use procframe::interceptor::{BearerAuth, from_fn};
use procframe::prost::Message as _;
use procframe::{Conn, Detail, Next, Status};
use serde_json::json;
use testkit::v1::Tick;

use crate::{request, serve, server, support};

#[tokio::test]
async fn each_code_has_googles_name_and_http_status() {
    let served = serve().await;
    for (kind, http, name) in [
        ("canceled", 499, "CANCELLED"),
        ("unknown", 500, "UNKNOWN"),
        ("invalid_argument", 400, "INVALID_ARGUMENT"),
        ("deadline_exceeded", 504, "DEADLINE_EXCEEDED"),
        ("not_found", 404, "NOT_FOUND"),
        ("already_exists", 409, "ALREADY_EXISTS"),
        ("permission_denied", 403, "PERMISSION_DENIED"),
        ("resource_exhausted", 429, "RESOURCE_EXHAUSTED"),
        ("failed_precondition", 400, "FAILED_PRECONDITION"),
        ("conflict", 409, "ABORTED"),
        ("out_of_range", 400, "OUT_OF_RANGE"),
        ("unimplemented", 501, "UNIMPLEMENTED"),
        ("internal", 500, "INTERNAL"),
        ("unavailable", 503, "UNAVAILABLE"),
        ("data_loss", 500, "DATA_LOSS"),
        ("unauthenticated", 401, "UNAUTHENTICATED"),
    ] {
        let answer = served.send(&format!("POST /v1/failures/{kind}"), r#"{"message":"\"☃\"\n"}"#).await;
        answer.assert_error(http, name, &["\"☃\"\n"]);
    }
    for kind in ["plain", "panic"] {
        let answer = served.send(&format!("POST /v1/failures/{kind}"), r#"{"message":"secret"}"#).await;
        let error = json!({"code": 500, "message": "internal error", "status": "INTERNAL", "details": []});
        assert_eq!(answer.json(), json!({"error": error}));
    }
}

#[tokio::test]
async fn details_are_json_and_metadata_is_headers() {
    let router = testkit::router().intercept(from_fn(|conn: Conn, _: Next| async move {
        conn.context().set_header("x-seen", conn.context().transport())?;
        conn.context().set_trailer("x-cost", "3")?;
        let status = Status::unavailable("later")
            .with_retry_after(Duration::from_millis(1500))
            .with_reason("BUSY")
            .with_detail(Detail::encoded("testkit.v1.Tick", Tick { n: 1, ..Tick::default() }.encode_to_vec()))
            .with_detail(Detail::encoded("testkit.v1.Total", Vec::new()))
            .with_detail(Detail::encoded("google.protobuf.Duration", vec![8, 2]))
            .with_detail(Detail::encoded("other.Unknown", vec![8, 1]));
        Err(status.into())
    }));
    let served = support::serve_router(server(), router).await;
    for path in ["/v1/query", "/v1/ticks"] {
        let answer = served.get(path).await;
        assert_eq!((answer.header("x-seen"), answer.header("trailer-x-cost")), ("rest", "3"));
        assert_eq!(
            answer.json()["error"]["details"],
            json!([
                {"@type": "type.googleapis.com/google.rpc.RetryInfo", "retryDelay": "1.500s"},
                {"@type": "type.googleapis.com/google.rpc.ErrorInfo", "reason": "BUSY"},
                {"@type": "type.googleapis.com/testkit.v1.Tick", "n": "1"},
                {"@type": "type.googleapis.com/testkit.v1.Total"},
                {"@type": "type.googleapis.com/google.protobuf.Duration", "value": "2s"},
                {"@type": "type.googleapis.com/other.Unknown", "value": "CAE="},
            ])
        );
    }
}

#[tokio::test]
async fn interceptors_refuse_before_the_request_is_read_and_guard_the_document() {
    let served = support::serve_router(server(), testkit::router().intercept(BearerAuth::token("t"))).await;
    for path in ["/v1/query?number=x", "/v1/ticks", "/openapi.json"] {
        let answer = served.get(path).await;
        answer.assert_error(401, "UNAUTHENTICATED", &[]);
        assert!(answer.header("www-authenticate").starts_with("Bearer"));
    }
    let document =
        served.http1(request("GET /openapi.json").header("authorization", "Bearer t"), "").await.ok();
    assert!(document["paths"]["/v1/query"]["get"].is_object());

    // An interceptor of one service is not the whole router's.
    let scoped = testkit::router().intercept_for("testkit.v1.RouteService", BearerAuth::token("t"));
    support::serve_router(server(), scoped).await.get("/openapi.json").await.ok();
}

#[tokio::test]
async fn a_caller_can_set_a_deadline() {
    let served = serve().await;
    let slow = |timeout| request("GET /v1/ticks?count=1&pauseMs=600000").header("grpc-timeout", timeout);
    served.http1(slow("1m"), "").await.assert_error(504, "DEADLINE_EXCEEDED", &[]);
    served.http1(slow("soon"), "").await.assert_invalid(&["grpc-timeout"]);
}
