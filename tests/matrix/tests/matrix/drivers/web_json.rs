//! tRPC and the JSON envelope, over HTTP/1.1.

use http::Request;
use http_body_util::{BodyExt, Full};
use hyper::body::Bytes;
use hyper_util::rt::TokioIo;
use procframe::{Code, Shape};
use serde_json::Value;

use super::{Cell, Failure, Seen};

/// The response's body, when the cell's one request is posted to `path`.
async fn post(cell: &Cell<'_>, path: &str) -> String {
    post_json(cell, path, cell.json_requests().next().unwrap()).await
}

pub async fn post_json(cell: &Cell<'_>, path: &str, json: Value) -> String {
    let request = Request::post(path)
        .header("host", &cell.stage.address)
        .header("content-type", "application/json")
        .body(Full::new(Bytes::from(json.to_string())))
        .unwrap();
    let socket = tokio::net::TcpStream::connect(&cell.stage.address).await.unwrap();
    let (mut sender, connection) = hyper::client::conn::http1::handshake(TokioIo::new(socket)).await.unwrap();
    tokio::spawn(connection);
    let body = sender.send_request(request).await.unwrap().collect().await.unwrap();
    String::from_utf8(body.to_bytes().into()).unwrap()
}

pub async fn trpc(cell: &Cell<'_>) -> Seen {
    let failure = |shape: &Value| {
        let mut error = shape["data"].clone();
        (error["code"], error["message"]) = (error["status"].take(), shape["message"].clone());
        Some(Failure::of_json(&error))
    };
    let mut seen = Seen::default();
    if cell.shape == Shape::Unary {
        let answer: Value = post(cell, "/trpc/matrix.unary").await.parse().unwrap();
        match answer.get("error") {
            Some(shape) => seen.failure = failure(shape),
            None => seen.push_json(&answer["result"]["data"]),
        }
        return seen;
    }
    for event in post(cell, "/trpc/matrix.serverStream").await.split_terminator("\n\n") {
        match event.split_once("data: ").unwrap() {
            ("", data) => seen.push_json(&data.parse().unwrap()),
            ("event: return\n", _) => return seen,
            ("event: serialized-error\n", shape) => {
                return Seen { failure: failure(&shape.parse().unwrap()), ..seen };
            }
            _ => {}
        }
    }
    panic!("{}: the stream has no ending", cell.name);
}

pub async fn envelope(cell: &Cell<'_>) -> Seen {
    let body = post(cell, &format!("/api{}", cell.spec().name())).await;
    let (answer, mut seen) = (body.parse::<Value>().unwrap(), Seen::default());
    let code = match answer["code"].as_i64().unwrap() {
        0 => {
            seen.push_json(&answer["data"]);
            return seen;
        }
        5000 => Code::Internal,
        number => Code::from_grpc_number(number as i32 - 1100).unwrap(),
    };
    let (error, text) = (&answer["error"], |value: &Value| value.as_str().unwrap().to_owned());
    let fields = error["fields"].as_object().into_iter().flatten();
    let mut violations: Vec<_> = fields.map(|(path, message)| (path.clone(), text(message))).collect();
    // `Value` sorts keys, so their order is taken from the text.
    violations.sort_by_key(|(path, _)| body.find(&format!("{path:?}:")));
    let (retryable, reason) = (error["retryable"] == true, error.get("reason").map(text));
    Seen {
        failure: Some(Failure { code, message: text(&error["msg"]), retryable, reason, violations }),
        ..seen
    }
}
