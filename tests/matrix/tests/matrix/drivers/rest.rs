//! REST: the cell's name goes in the path, and its words in the body or the query.

use http::Request;
use http_body_util::{BodyExt, Full};
use hyper::body::Bytes;
use hyper_util::rt::TokioIo;
use procframe::{Code, Shape};
use serde_json::{Value, json};

use super::{Cell, Failure, Seen};

fn encoded(text: &str) -> String {
    text.bytes().map(|byte| format!("%{byte:02X}")).collect()
}

pub async fn call(cell: &Cell<'_>) -> Seen {
    let (script, is_unary) = (&cell.requests[0], cell.shape == Shape::Unary);
    let path = format!("/v1/cells/{}", encoded(&script.cell));
    let (request, body) = if is_unary {
        (Request::post(path).header("content-type", "application/json"), json!(script.words).to_string())
    } else {
        let query = Vec::from_iter(script.words.iter().map(|word| format!("words={}", encoded(word))));
        (Request::get(format!("{path}:stream?{}", query.join("&"))), String::new())
    };
    let request = request.header("host", &cell.stage.address).body(Full::new(Bytes::from(body))).unwrap();
    let socket = tokio::net::TcpStream::connect(&cell.stage.address).await.unwrap();
    let (mut sender, connection) = hyper::client::conn::http1::handshake(TokioIo::new(socket)).await.unwrap();
    tokio::spawn(connection);
    let (head, body) = sender.send_request(request).await.unwrap().into_parts();
    let answer: Value = serde_json::from_slice(&body.collect().await.unwrap().to_bytes()).unwrap();

    let mut seen = Seen::default();
    let elements =
        if is_unary || !head.status.is_success() { &vec![answer] } else { answer.as_array().unwrap() };
    for element in elements {
        assert!(seen.failure.is_none(), "{}: a failure is the last element", cell.name);
        match element.get("error") {
            Some(error) => seen.failure = Some(failure(error)),
            None => seen.push_json(element),
        }
    }
    if seen.responses.is_empty() {
        assert_eq!(elements[0]["error"]["code"], head.status.as_u16(), "{}", cell.name);
    }
    seen
}

fn failure(error: &Value) -> Failure {
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let detail = |name: &str| {
        let url = format!("type.googleapis.com/google.rpc.{name}");
        error["details"].as_array().unwrap().iter().find(|detail| detail["@type"] == url)
    };
    let violations =
        detail("BadRequest").into_iter().flat_map(|it| it["fieldViolations"].as_array().unwrap());
    Failure {
        code: match &*text(&error["status"]) {
            "ABORTED" => Code::Conflict,
            name => name.to_lowercase().parse().unwrap(),
        },
        message: text(&error["message"]),
        retryable: detail("RetryInfo").is_some(),
        reason: detail("ErrorInfo").map(|info| text(&info["reason"])),
        violations: violations.map(|found| (text(&found["field"]), text(&found["description"]))).collect(),
    }
}
