//! What a call's frames carry, and how calls share a connection.

use std::time::Duration;

use procframe::client::Channel;
use procframe::server::Server;
use procframe::transport::ws::WebSocket;
use procframe::{Conn, Detail, Error, Next, Router, Status, interceptor};
use serde_json::json;
use testkit::testkit::v1::ProbeServiceClient;

use crate::support::{BASE, FLOW, frame, message, open, serve, serve_with};

/// Sets a header and a trailer, and fails `Sleep` with every part that a status has.
pub fn talkative() -> Router {
    testkit::router().intercept(interceptor::from_fn(|conn: Conn, next: Next| async move {
        let cx = conn.context().clone();
        cx.update_headers(|headers| {
            headers.append("x-first", "1")?;
            headers.append("x-first", "2")?;
            headers.append("content-type", "the protocol's own")
        })?;
        cx.set_trailer("x-last", "3")?;
        if cx.spec().method() == "Sleep" { Err(rich_status().into()) } else { next.run(conn).await }
    }))
}

pub fn rich_status() -> Status {
    Status::conflict("no")
        .with_retry_after(Duration::from_millis(1500))
        .with_reason("TAKEN")
        .with_number(1042)
        .with_violation("name", "is taken")
        .with_detail(Detail::encoded("a.B", vec![1, 2]))
}

#[tokio::test]
async fn only_the_subprotocol_carries_headers_and_trailers() {
    let server = serve_with(Server::new(), talkative()).await;
    let error = json!({
        "code": "conflict", "message": "no", "retryable": true, "retry_after_ms": 1500, "reason": "TAKEN",
        "number": 1042, "violations": [{ "field": "name", "description": "is taken" }],
        "details": [{ "type": "a.B", "value": "AQI" }],
    });

    let mut base = server.connect(BASE).await;
    base.call("1", "Count", json!({ "count": 1 })).await;
    assert_eq!(base.next().await, message("1", json!({ "n": "1" })));
    assert_eq!(base.next().await, frame("close", "1"));
    base.send([open("1", "Sleep")]).await;
    assert_eq!(base.next().await, json!({ "type": "error", "id": "1", "error": error }));

    let headers = json!({ "type": "headers", "id": "1", "headers": { "x-first": ["1", "2"] } });
    let trailers = json!({ "x-last": ["3"] });
    let mut flow = server.connect(FLOW).await;
    flow.call("1", "Echo", json!({})).await;
    assert_eq!(flow.next().await, headers);
    assert_eq!(flow.next().await, message("1", json!({})));
    assert_eq!(flow.next().await, json!({ "type": "close", "id": "1", "trailers": trailers }));
    flow.send([open("1", "Sleep")]).await;
    assert_eq!(flow.next().await, headers);
    assert_eq!(
        flow.next().await,
        json!({ "type": "error", "id": "1", "error": error, "trailers": trailers })
    );
}

#[tokio::test]
async fn an_interceptor_refuses_before_a_request_is_decoded() {
    let refuse = interceptor::from_fn(|_: Conn, _: Next| async { Err(Error::unauthenticated("who?")) });
    let server = serve_with(Server::new(), testkit::router().intercept(refuse)).await;
    let mut raw = server.connect(BASE).await;
    raw.call("1", "Echo", json!({ "nope": 1 })).await;
    assert_eq!(raw.next().await["error"]["code"], "unauthenticated");
}

#[tokio::test]
async fn an_open_waits_for_the_id_and_the_slot_of_a_cancelled_call() {
    let lingering = interceptor::from_fn(|conn: Conn, next: Next| async move {
        let result = next.run(conn).await;
        tokio::time::sleep(Duration::from_millis(20)).await;
        result
    });
    let settings = WebSocket::default().max_sessions(1);
    let server =
        serve_with(Server::new().websocket(Some(settings)), testkit::router().intercept(lingering)).await;
    let mut raw = server.connect(BASE).await;
    raw.send([open("a", "Chat"), frame("cancel", "a"), open("a", "Sum"), frame("cancel", "a")]).await;
    raw.call("b", "Echo", json!({})).await;
    assert_eq!(raw.next().await["error"]["code"], "canceled");
    assert_eq!(raw.next().await["error"]["code"], "canceled");
    assert_eq!(raw.ending().await, frame("close", "b"));
}

#[tokio::test]
async fn streams_take_turns() {
    let server = serve(WebSocket::default()).await;
    let mut raw = server.connect(BASE).await;
    let endless = json!({ "count": i64::MAX, "paddingBytes": 1000 });
    let ids = ["a", "b", "c"];
    raw.send(ids.iter().flat_map(|id| [open(id, "Count"), message(id, endless.clone()), frame("close", id)]))
        .await;
    let mut counts = [0; 3];
    for _ in 0..3000 {
        let received = raw.next().await;
        counts[ids.iter().position(|id| received["id"] == *id).unwrap()] += 1;
    }
    assert!(counts.iter().all(|count| *count > 800), "{counts:?}");
}

#[tokio::test]
async fn streams_of_messages_larger_than_the_budget_take_turns() {
    let server = serve(WebSocket::default().max_buffered_bytes(64 << 10)).await;
    let mut raw = server.connect(BASE).await;
    let endless = json!({ "count": i64::MAX, "paddingBytes": 100_000 });
    let ids = ["a", "b", "c"];
    raw.send(ids.iter().flat_map(|id| [open(id, "Count"), message(id, endless.clone()), frame("close", id)]))
        .await;
    let mut counts = [0; 3];
    for _ in 0..90 {
        let received = raw.next().await;
        counts[ids.iter().position(|id| received["id"] == *id).unwrap()] += 1;
    }
    assert!(counts.iter().all(|count| *count > 20), "{counts:?}");
}

#[tokio::test]
async fn the_application_can_allow_a_metadata_key() {
    let server = serve(WebSocket::default().allow_metadata("X-Tenant")).await;
    let call = server.client().inspect(()).header("x-tenant", "a").header("x-tenant", "b").await.unwrap();
    assert_eq!(call.metadata["x-tenant"], "a, b");
}

#[tokio::test]
async fn any_origin_is_allowed_without_its_cookies() {
    let server = Server::new().allow_origin("*").allow_origin("https://ours.example");
    let server = serve_with(server, testkit::router()).await;
    let own = format!("http://{}", server.addr);
    for (origin, cookie) in
        [("https://ours.example", json!("a=b")), (&own, json!("a=b")), ("https://other.example", json!(null))]
    {
        let mut raw = server.connect(&[("origin", origin), ("cookie", "a=b")]).await;
        raw.call("1", "Inspect", json!({})).await;
        let metadata = &raw.next().await["payload"]["metadata"];
        assert_eq!((&metadata["origin"], &metadata["cookie"]), (&json!(origin), &cookie));
    }
}

#[tokio::test]
async fn settings_that_cannot_work_are_refused_at_the_start() {
    for (settings, expected) in [
        (WebSocket::default().at("ws"), "must begin with"),
        (WebSocket::default().max_sessions(0), "max_sessions"),
        (WebSocket::default().max_buffered_bytes(100), "max_buffered_bytes"),
        (WebSocket::default().allow_metadata("a b"), "\"a b\""),
    ] {
        let routes = testkit::router().build().unwrap();
        let error = Server::new().websocket(Some(settings)).into_service(routes).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[tokio::test]
async fn it_works_inside_axum_with_the_values_of_its_layers() {
    #[derive(Clone)]
    struct User(&'static str);

    let name_user = interceptor::from_fn(|conn: Conn, next: Next| async move {
        conn.context().set_header("x-user", conn.context().get::<User>().map_or("nobody", |user| user.0))?;
        next.run(conn).await
    });
    let service =
        Server::new().into_service(testkit::router().intercept(name_user).build().unwrap()).unwrap();
    let app = axum::Router::new().nest_service("/api", service).layer(axum::Extension(User("ada")));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let channel = Channel::new(&format!("ws://{}/api/ws", listener.local_addr().unwrap())).unwrap();
    tokio::spawn(axum::serve(listener, app).into_future());
    let reply = ProbeServiceClient::new(channel).inspect(()).reply().await.unwrap();
    assert_eq!((&*reply.message.transport, reply.headers.get("x-user")), ("ws", Some("ada")));
}
