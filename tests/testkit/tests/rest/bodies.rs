//! Bodies of requests and responses.

use std::io::{Read as _, Write as _};

use procframe::Limits;
use serde_json::json;

use crate::{request, serve, server, support};

const MOVE: &str = "POST /v1/shelves/1/books/2:move";

#[tokio::test]
async fn the_path_wins_over_the_body_and_the_body_has_its_own_fields() {
    let served = serve().await;
    let whole =
        served.send(&format!("{MOVE}?id=query&number=x"), r#"{"name":"body","id":"body","new":1}"#).await;
    assert_eq!(whole.ok(), json!({"method": "Verb", "name": "shelves/1/books/2", "id": "body"}));

    let line = "PATCH /v1/things/1?id=query&value.flag=true&updateMask=small";
    assert_eq!(
        served.send(line, r#"{"text":"body","small":1}"#).await.ok(),
        json!({"method": "Patch", "id": "query", "value": {"text": "things/1", "small": 1}, "updateMask": "small"})
    );
    assert_eq!(served.send("GET /v1/query", r#"{"id":"body"}"#).await.ok(), json!({"method": "Query"}));
}

#[tokio::test]
async fn a_patch_with_no_mask_gets_the_leaves_of_its_body() {
    let served = serve().await;
    for (body, mask) in [
        (r#"{"small":0,"flag":false,"text":"x","new":{"a":1}}"#, json!("flag,small")),
        (
            r#"{"owner":{"name":"","manager":{"color":1}},"by_name":"n"}"#,
            json!("byName,owner.manager.color,owner.name"),
        ),
        (r#"{"owner":{},"at":null,"otherName":""}"#, json!("at,owner,renamed")),
        (
            r#"{"owner":null,"labels":{"a":"b"},"owners":[{"name":"x"}],"extra":{"a":{}}}"#,
            json!("extra,labels,owner,owners"),
        ),
        (r#"{"color":"COLOR_PINK","owner":{"color":"COLOR_RED"}}"#, json!("owner.color")),
        (r#"{"text":"x"}"#, json!(null)),
        ("{}", json!(null)),
        ("null", json!(null)),
        ("", json!(null)),
    ] {
        for query in ["", "?update_mask="] {
            let found = served.send(&format!("PATCH /v1/things/1{query}"), body).await.ok();
            let found = Some(&found["updateMask"]).filter(|mask| *mask != "").unwrap_or_default();
            assert_eq!(found, &mask, "{body}{query}");
        }
    }
    assert_eq!(
        served.send("PATCH /v1/things/1?updateMask=*", r#"{"flag":true}"#).await.ok()["updateMask"],
        "*"
    );
}

#[tokio::test]
async fn a_json_body_needs_its_content_type_and_may_be_left_out() {
    let served = serve().await;
    for sent in [None, Some("text/plain"), Some("application/x-www-form-urlencoded")] {
        let typed =
            || sent.into_iter().fold(request(MOVE), |request, sent| request.header("content-type", sent));
        served.http1(typed(), "{}").await.assert_error(415, "INVALID_ARGUMENT", &["application/json"]);
        served.http1(typed(), "").await.ok();
        served.http2(typed(), "").await.ok();
    }
    served.http1(request(MOVE).header("content-type", "Application/JSON; charset=utf-8"), "{}").await.ok();

    served.send(MOVE, "{").await.assert_invalid(&["line 1, column 2"]);
    served.send("PATCH /v1/things/1", r#"{"small":"x"}"#).await.assert_invalid(&["value.small", "column 10"]);
    // The body is one value, and cannot reach the fields beside its own.
    served.send("PATCH /v1/things/1", r#"{},"id":"x""#).await.assert_invalid(&["the end of the text"]);
}

#[tokio::test]
async fn a_response_body_is_one_field() {
    let served = serve().await;
    assert_eq!(served.get("/v1/part?id=1&value.text=x&updateMask=a").await.ok(), json!({"text": "x"}));
    assert_eq!(served.get("/v1/part").await.ok(), json!({}));
}

#[tokio::test]
async fn an_http_body_is_raw_both_ways() {
    let served = serve().await;
    let data = Vec::from_iter((0..=255).cycle().take(70_000));
    for (sent, received) in [
        (Some("image/png; a=b"), "image/png; a=b"),
        (Some("application/json"), "application/json"),
        (None, "application/octet-stream"),
    ] {
        let typed = sent
            .into_iter()
            .fold(request("PUT /v1/raw/1"), |request, sent| request.header("content-type", sent));
        let answer = served.http1(typed, data.clone()).await;
        assert_eq!(
            (answer.header("content-type"), answer.header("x-content-type-options")),
            (received, "nosniff")
        );
        assert!(answer.body == data);
    }
    let empty = served.http2(request("PUT /v1/raw/1").header("content-type", "text/csv"), "").await;
    assert_eq!((empty.status.as_u16(), empty.header("content-type"), empty.text()), (200, "text/csv", ""));
}

fn gzip(data: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(data).unwrap();
    encoder.finish().unwrap()
}

#[tokio::test]
async fn bodies_are_compressed_as_on_connect() {
    let body = |length| gzip(json!({"id": "x".repeat(length)}).to_string().as_bytes());
    let encoded = |encoding| {
        request(MOVE)
            .header("content-type", "application/json")
            .header("content-encoding", encoding)
            .header("accept-encoding", "br, gzip")
    };
    let served = serve().await;
    let answer = served.http1(encoded("gzip"), body(2000)).await;
    assert_eq!((answer.header("content-encoding"), answer.header("vary")), ("gzip", "accept-encoding"));
    let mut text = String::new();
    flate2::read::GzDecoder::new(&answer.body[..]).read_to_string(&mut text).unwrap();
    assert!(text.contains(&"x".repeat(2000)));
    assert_eq!(served.http1(encoded("gzip"), body(1)).await.ok()["id"], "x");
    served.http1(encoded("gzip"), "{}").await.assert_invalid(&["gzip"]);
    let unknown = served.http1(encoded("br"), "{}").await;
    unknown.assert_error(415, "UNIMPLEMENTED", &["br"]);
    assert!(unknown.header("accept-encoding").contains("gzip"));

    let plain = support::serve(server().compress_responses(false)).await;
    assert_eq!(plain.http1(encoded("gzip"), body(2000)).await.ok()["id"], "x".repeat(2000));
}

#[tokio::test]
async fn bodies_have_the_routers_limits() {
    let limits = Limits::default().with_max_receive_bytes(2000).with_max_send_bytes(1000);
    let served = support::serve_router(server(), testkit::router().limits(limits)).await;
    let text = |length| json!({"text": "x".repeat(length), "tags": ["x".repeat(length)]}).to_string();
    for line in ["PATCH /v1/things/1", "PUT /v1/raw/1"] {
        served.send(line, &text(1000)).await.assert_error(429, "RESOURCE_EXHAUSTED", &["max_receive_bytes"]);
        served.send(line, &text(980)).await.assert_error(429, "RESOURCE_EXHAUSTED", &["max_send_bytes"]);
    }
    let part = served.get(&format!("/v1/part?value.text={}", "x".repeat(1000))).await;
    part.assert_error(429, "RESOURCE_EXHAUSTED", &["max_send_bytes"]);
    let bomb =
        served.http1(request("PUT /v1/raw/1").header("content-encoding", "gzip"), gzip(&[0; 100_000])).await;
    bomb.assert_error(429, "RESOURCE_EXHAUSTED", &["max_receive_bytes"]);

    // A mask repeats the path to each leaf, so it can be larger than the body.
    let nested = (0..40).fold("{}".to_owned(), |inner, _| format!(r#"{{"name":"","manager":{inner}}}"#));
    let answer = served.send("PATCH /v1/things/1", &format!(r#"{{"owner":{nested}}}"#)).await;
    answer.assert_error(429, "RESOURCE_EXHAUSTED", &["max_receive_bytes"]);
}
