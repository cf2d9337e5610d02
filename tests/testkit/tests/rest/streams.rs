//! Server streams.

use procframe::interceptor::from_fn;
use procframe::{Conn, Next};
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt as _, AsyncWriteExt as _, BufReader};
use tokio::net::TcpStream;

use crate::support::{Answer, Served, within};
use crate::{request, serve, server, support};

const FORMATS: [&str; 3] = ["application/json", "application/x-ndjson", "text/event-stream"];

fn elements(answer: &Answer) -> Vec<Value> {
    let parse = |text: &str| text.parse().unwrap();
    match answer.header("content-type") {
        "application/json" => serde_json::from_slice(&answer.body).unwrap(),
        "application/x-ndjson" => answer.text().split_terminator('\n').map(parse).collect(),
        _ => answer
            .text()
            .split_terminator("\n\n")
            .map(|event| parse(event.strip_prefix("data: ").unwrap()))
            .collect(),
    }
}

async fn ticks(served: &Served, accept: &str, query: &str) -> Answer {
    served.http1(request(&format!("GET /v1/ticks?{query}")).header("accept", accept), "").await
}

#[tokio::test]
async fn each_format_has_every_message_and_then_the_failure() {
    // Indented JSON would break the lines of two formats.
    let served = support::serve_router(server(), testkit::router().json(|_, json| json.pretty(true))).await;
    let error = json!({"error": {
        "code": 503, "message": "failed after the last tick, as asked", "status": "UNAVAILABLE", "details": [],
    }});
    for format in FORMATS {
        for (count, pause) in [(0, 0), (1, 0), (3, 1), (20_000, 0)] {
            let mut expected = Vec::from_iter((1..=count).map(|n| json!({"n": n.to_string()})));
            let query = format!("count={count}&pause_ms={pause}");
            let answer = ticks(&served, format, &query).await;
            assert_eq!((answer.status.as_u16(), answer.header("content-type")), (200, format));
            assert!(elements(&answer) == expected, "{format} {count}");

            let failed = ticks(&served, format, &format!("{query}&thenFail=true")).await;
            if count == 0 {
                failed.assert_error(503, "UNAVAILABLE", &[]);
            } else {
                expected.push(error.clone());
                assert!(failed.status == 200 && elements(&failed) == expected, "{format} {count}");
            }
        }
        ticks(&served, format, "count=x").await.assert_invalid(&["\"count\""]);
    }
}

#[tokio::test]
async fn accept_picks_the_format() {
    let served = serve().await;
    for (accept, format) in [
        ("*/*", 0),
        ("text/html", 0),
        ("*/*, text/event-stream;q=0.1", 0),
        ("*/*, text/event-stream", 2),
        ("Text/Event-Stream, application/json", 2),
        ("application/json;q=0.5, application/x-ndjson;q=0.9", 1),
        ("text/event-stream;q=0", 0),
    ] {
        assert_eq!(
            ticks(&served, accept, "count=1").await.header("content-type"),
            FORMATS[format],
            "{accept}"
        );
    }
}

#[tokio::test]
async fn headers_that_are_sent_early_begin_the_response() {
    let router = testkit::router().intercept(from_fn(|conn: Conn, next: Next| async move {
        conn.send_headers();
        tokio::time::sleep(std::time::Duration::from_millis(20)).await;
        next.run(conn).await
    }));
    let served = support::serve_router(server(), router).await;
    for format in FORMATS {
        assert_eq!(elements(&ticks(&served, format, "count=0").await), [Value::Null; 0]);
        assert_eq!(elements(&ticks(&served, format, "count=1").await), [json!({"n": "1"})]);
    }

    // The handler never sends, and ends when the caller leaves.
    let mut socket = BufReader::new(TcpStream::connect(served.addr).await.unwrap());
    socket
        .write_all(b"GET /v1/ticks?count=1&pauseMs=600000 HTTP/1.1\r\nhost: localhost\r\n\r\n")
        .await
        .unwrap();
    let mut line = String::new();
    within(socket.read_line(&mut line)).await.unwrap();
    assert_eq!(line, "HTTP/1.1 200 OK\r\n");
    served.until_running(1).await;
    drop(socket);
    served.until_running(0).await;
}
