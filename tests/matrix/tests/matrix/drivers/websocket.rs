//! The base WebSocket protocol, frame by frame.

use futures_util::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio_tungstenite::tungstenite::Message;

use super::{Cell, Failure, Seen};

pub async fn call(cell: &Cell<'_>) -> Seen {
    let stream = tokio::net::TcpStream::connect(&cell.stage.address).await.unwrap();
    let (mut socket, _) =
        tokio_tungstenite::client_async(format!("ws://{}/ws", cell.stage.address), stream).await.unwrap();
    let frame = |json: Value| Message::text(json.to_string());

    let open =
        json!({ "type": "open", "id": "s-1", "procedure": cell.spec().name(), "shape": cell.shape.as_str() });
    socket.feed(frame(open)).await.unwrap();
    for payload in cell.json_requests() {
        socket.feed(frame(json!({ "type": "message", "id": "s-1", "payload": payload }))).await.unwrap();
    }
    socket.send(frame(json!({ "type": "close", "id": "s-1" }))).await.unwrap();

    let (mut seen, mut cancelled) = (Seen::default(), false);
    loop {
        let received = tokio::select! {
            received = socket.next() => received.unwrap().unwrap(),
            () = cell.time_to_cancel(), if !cancelled => {
                cancelled = true;
                socket.send(frame(json!({ "type": "cancel", "id": "s-1" }))).await.unwrap();
                continue;
            }
        };
        let received: Value = serde_json::from_str(received.to_text().unwrap()).unwrap();
        assert_eq!(received["id"], "s-1");
        match received["type"].as_str().unwrap() {
            "message" => seen.push_json(&received["payload"]),
            "close" => return seen,
            "error" => return Seen { failure: Some(Failure::of_json(&received["error"])), ..seen },
            other => panic!("the base protocol has no frame {other:?}"),
        }
    }
}
