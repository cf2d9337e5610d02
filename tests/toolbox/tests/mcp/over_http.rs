//! Streamable HTTP.

use futures_util::future::join_all;
use futures_util::{StreamExt as _, stream};
use http::Request;
use http_body_util::BodyExt as _;
use procframe::Limits;
use procframe::bytes::Bytes;
use procframe::server::Server;
use procframe::transport::mcp::Mcp;
use procframe::transport::web::Body;
use serde_json::{Value, json};
use tower::ServiceExt as _;

use crate::client::*;
use crate::support::{Served, serve_router, within};

/// Only a cancellation ends a stream.
fn patient() -> Mcp {
    Mcp::default().max_stream_time(std::time::Duration::MAX)
}

async fn server() -> Served {
    mounted(patient(), toolbox::router()).await
}

fn forever(tool: &str) -> Value {
    let mut arguments = json!({ "pauseMs": 3_600_000 });
    if tool == "probe_count" {
        arguments["count"] = 1.into();
    }
    json!({ "name": tool, "arguments": arguments, "_meta": { "progressToken": 1 } })
}

#[tokio::test]
async fn headers_must_agree_with_the_body() {
    let (server, request) = (server().await, call(7, "probe_echo", json!({})));
    let with = async |name: &'static str, values: &[&str]| {
        let mut head = head(&request);
        head.headers_mut().unwrap().remove(name);
        let head = values.iter().fold(head, |head, value| head.header(name, value.as_bytes()));
        server.http2(head, request.to_string()).await
    };
    for (name, values) in [
        ("mcp-protocol-version", &[][..]),
        ("mcp-protocol-version", &["2025-11-25"]),
        ("mcp-method", &[]),
        ("mcp-method", &["tools/list"]),
        ("mcp-name", &[]),
        ("mcp-name", &["probe_sum"]),
        ("mcp-name", &["probe_sum", "probe_echo"]),
        ("mcp-name", &["=?base64?cHJvYmVfZWNobw?="]),
        ("mcp-name", &["é"]),
    ] {
        let answer = with(name, values).await;
        let (response, status) = (answer.json(), answer.status.as_u16());
        assert_eq!((status, &response["error"]["code"], &response["id"]), (400, &json!(-32020), &json!(7)));
        assert!(response["error"]["message"].as_str().unwrap().contains(name), "{response}");
    }
    assert_eq!(content(&with("mcp-name", &["=?base64?cHJvYmVfZWNobw==?="]).await.json()), &json!({}));

    let old = legacy(7, "tools/call", json!({ "name": "probe_echo" }));
    for (name, value, code) in
        [("mcp-name", "probe_sum", -32020), ("mcp-protocol-version", "1999-01-01", -32022)]
    {
        let answer = server.http1(head(&old).header(name, value), old.to_string()).await;
        assert_eq!((answer.status.as_u16(), &answer.json()["error"]["code"]), (400, &json!(code)));
    }
}

#[tokio::test]
async fn what_is_no_mcp_request_has_its_http_status() {
    let limited = toolbox::router().limits(Limits::default().with_max_receive_bytes(1000));
    let (server, ping) = (mounted(Mcp::default(), limited).await, legacy(1, "ping", json!({})));
    let typed = |ty| Request::post("/mcp").header("content-type", ty);
    for (request, status) in [
        (Request::get("/mcp"), 405),
        (Request::delete("/mcp"), 405),
        (head(&ping).uri("/mcp/below"), 404),
        (typed("text/plain"), 415),
        (typed("application/json").header("accept", "text/html"), 406),
        (head(&ping).header("content-encoding", "lzma"), 415),
        (head(&ping).header("origin", "https://other.example"), 403),
        (head(&ping).header("host", "rebound.example"), 403),
        (typed("application/json; charset=utf-8"), 200),
        (head(&ping).uri("/mcp/"), 200),
    ] {
        let answer = server.http1(request, ping.to_string()).await;
        assert_eq!(
            (answer.status.as_u16(), answer.json()["error"].is_null()),
            (status, status == 200),
            "{answer:?}"
        );
        assert_eq!(answer.header("allow"), if status == 405 { "POST" } else { "" });
    }
    let large = post(&server, &call(1, "probe_echo", json!({ "text": "x".repeat(1000) }))).await;
    assert_eq!((large.status.as_u16(), &large.json()["error"]["code"]), (413, &json!(-32600)));
    let unknown = post(&server, &modern(1, "prompts/list", json!({}))).await;
    assert_eq!((unknown.status.as_u16(), &unknown.json()["error"]["code"]), (404, &json!(-32601)));
    let notified = post(&server, &json!({ "jsonrpc": "2.0", "method": "notifications/initialized" })).await;
    assert_eq!((notified.status.as_u16(), notified.text()), (202, ""));
}

#[tokio::test]
async fn a_client_that_takes_no_events_gets_only_the_result() {
    let request = with_progress(call(1, "probe_count", json!({ "count": 2 })));
    let mut head = head(&request);
    head.headers_mut().unwrap().insert("accept", "application/json".parse().unwrap());
    let answer = server().await.http1(head, request.to_string()).await;
    assert_eq!(content(&answer.json())["responses"], json!([{ "n": "1" }, { "n": "2" }]));
}

#[tokio::test]
async fn a_batch_is_answered_only_in_the_revision_that_has_batches() {
    let count =
        json!({ "name": "probe_count", "arguments": { "count": 1 }, "_meta": { "progressToken": 1 } });
    let (server, batch) =
        (server().await, json!([legacy(1, "tools/call", count), cancel(9), legacy(2, "ping", json!({}))]));
    let responses = post(&server, &batch).await.json();
    assert_eq!(
        (content(&responses[0]), &responses[1]["id"]),
        (&json!({ "responses": [{ "n": "1" }] }), &json!(2))
    );
    assert_eq!(post(&server, &json!([cancel(9)])).await.status, 202);
    assert_eq!(post(&server, &Value::from_iter((0..33).map(cancel))).await.status, 400);
    let newer = head(&batch).header("mcp-protocol-version", "2025-06-18");
    assert_eq!(server.http1(newer, batch.to_string()).await.json()["error"]["code"], -32600);
}

#[tokio::test]
async fn a_closed_connection_cancels_the_call_and_frees_its_place() {
    let server = mounted(patient().max_calls(1), toolbox::router()).await;
    let echo = call(2, "probe_echo", json!({}));
    for tool in ["probe_sleep", "probe_count"] {
        let request = modern(1, "tools/call", forever(tool));
        let refused = async {
            server.until_running(1).await;
            post(&server, &echo).await.json()
        };
        tokio::select! {
            answer = post(&server, &request) => panic!("{answer:?}"),
            refused = refused => assert!(failure(&refused)[0].contains("limit of 1 tool calls"), "{refused}"),
        }
        server.until_running(0).await;
    }
    assert_eq!(content(&post(&server, &echo).await.json()), &json!({}));
}

#[tokio::test]
async fn an_older_client_cancels_its_own_call_and_no_other() {
    let server = server().await;
    let introduce =
        async || post(&server, &initialize("2025-11-25")).await.header("mcp-session-id").to_owned();
    let (ours, theirs) = (introduce().await, introduce().await);
    let send = async |client: &str, message: Value| {
        server.http1(head(&message).header("mcp-session-id", client), message.to_string()).await
    };
    for tool in ["probe_sleep", "probe_count"] {
        let cancelling = async {
            server.until_running(1).await;
            assert_eq!(send(&theirs, cancel(1)).await.status, 202);
            assert_eq!(post(&server, &cancel(1)).await.status, 202);
            assert_eq!(
                send(&ours, legacy(1, "tools/call", forever(tool))).await.status,
                400,
                "it still runs"
            );
            send(&ours, cancel(1)).await;
        };
        let (answer, ()) = tokio::join!(send(&ours, legacy(1, "tools/call", forever(tool))), cancelling);
        assert_eq!((answer.status.as_u16(), messages(&answer)), (200, Vec::new()));
        server.until_running(0).await;
    }
    // The server keeps nothing for a client, so another replica serves it as well.
    assert_eq!(send("unheard-of", legacy(1, "ping", json!({}))).await.json()["result"], json!({}));
}

#[tokio::test]
async fn a_body_counts_toward_the_memory_budget_while_its_call_runs() {
    let settings = Server::new().listen("127.0.0.1:0").memory_budget(64 << 10).mount(Mcp::default());
    let server = serve_router(settings, toolbox::router()).await;
    let padded = |pause_ms: u32| {
        let mut request = call(1, "probe_sleep", json!({ "pauseMs": pause_ms }));
        request["params"]["_meta"]["padding"] = "x".repeat(40 << 10).into();
        request
    };
    let (holding, other) = (padded(3_600_000), padded(0));
    let refused = async {
        server.until_running(1).await;
        post(&server, &other).await
    };
    tokio::select! {
        answer = post(&server, &holding) => panic!("{answer:?}"),
        refused = refused => assert!(refused.text().contains("(memory_budget)"), "{refused:?}"),
    }
    within(async { while post(&server, &other).await.text().contains("(memory_budget)") {} }).await;
}

#[tokio::test(start_paused = true)]
async fn unfinished_bodies_leave_room_for_calls_and_time_out() {
    let server = Server::new().memory_budget(64 << 10).mount(Mcp::default());
    let service = server.into_service(toolbox::router().build().unwrap()).unwrap();
    let send = |body: Body| service.clone().oneshot(head(&Value::Null).body(body).unwrap());
    let unfinished = (0..8).map(|_| {
        let chunks = stream::repeat(Bytes::from(vec![b' '; 8 << 10])).take(2).chain(stream::pending());
        send(Body::from_stream(chunks))
    });
    let large =
        legacy(1, "tools/call", json!({ "name": "probe_echo", "arguments": { "text": "x".repeat(4096) } }));
    let (unfinished, large) = tokio::join!(biased; join_all(unfinished), send(large.to_string().into()));
    let statuses = Vec::from_iter(unfinished.into_iter().map(|response| response.unwrap().status().as_u16()));
    assert_eq!(statuses, [408, 408, 503, 503, 503, 503, 503, 503]);
    let body = large.unwrap().into_body().collect().await.unwrap().to_bytes();
    content(&serde_json::from_slice(&body).unwrap());
}
