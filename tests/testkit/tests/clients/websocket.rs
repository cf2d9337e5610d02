//! Close code 1009, from servers with only the base protocol, which do not say how large a frame may be.

use futures_util::{SinkExt as _, StreamExt as _};
use procframe::Code;
use serde_json::{Value, json};
use testkit::testkit::v1::Tick;
use tokio::net::TcpStream;
use tungstenite::Message;
use tungstenite::protocol::CloseFrame;
use tungstenite::protocol::frame::coding::CloseCode;

use crate::peers::*;
use crate::support::*;

/// Echoes messages. After a large one it waits for another call to open, and then closes with 1009.
async fn serve_small_frames(socket: TcpStream, fail_first: bool) {
    let mut socket = tokio_tungstenite::accept_async(socket).await.unwrap();
    let mut closing = false;
    while let Some(Ok(Message::Text(text))) = socket.next().await {
        let frame: Value = serde_json::from_str(&text).unwrap();
        let mut answers = Vec::new();
        if text.len() > 100_000 {
            closing = true;
            let error = json!({"code": "resource_exhausted", "message": "too large"});
            answers.extend(fail_first.then(|| json!({"type": "error", "id": frame["id"], "error": error})));
        } else if closing && frame["type"] == "open" {
            socket.close(Some(CloseFrame { code: CloseCode::Size, reason: "".into() })).await.unwrap();
            return hold(socket).await;
        } else if frame["type"] == "message" || (!closing && frame["type"] == "close") {
            answers.push(frame);
        }
        for answer in answers {
            socket.send(answer.to_string().into()).await.unwrap();
        }
    }
}

fn large() -> Tick {
    Tick { padding: "x".repeat(200_000), ..Default::default() }
}

#[tokio::test]
async fn a_call_between_the_error_and_the_close_takes_a_new_connection() {
    let peer = Peer::new(|socket| serve_small_frames(socket, true)).await;
    let client = client(builder("ws", peer.addr));
    assert_eq!(within(client.sleep(large())).await.unwrap_err().code(), Code::ResourceExhausted);
    assert_eq!(within(client.sleep(pause(1))).await.unwrap(), pause(1));
}

#[tokio::test]
async fn only_the_call_that_sent_the_large_frame_is_blamed() {
    let peer = Peer::new(|socket| serve_small_frames(socket, false)).await;
    let client = client(builder("ws", peer.addr));
    // The echo of the small message shows that the connection is made. The large one is queued behind it.
    let mut culprit = client.chat(futures_util::stream::iter([pause(1), large()])).await.unwrap();
    within(culprit.receive()).await.unwrap();
    let bystander = within(async {
        loop {
            if let Err(error) = client.sleep(pause(1)).await {
                return error;
            }
        }
    });
    assert_eq!(bystander.await.code(), Code::Unavailable);
    assert_eq!(within(culprit.receive()).await.unwrap_err().code(), Code::ResourceExhausted);
    assert_eq!(within(client.sleep(pause(1))).await.unwrap(), pause(1));
}
