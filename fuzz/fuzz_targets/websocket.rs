//! WebSocket frames, one to a line: the server sends only JSON, and then still answers a call.
#![no_main]

use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use procframe_fuzz::{RUNTIME, SERVICE};
use serde_json::Value;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::client::ClientRequestBuilder;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;

/// With a hash of the input after it, no input can hold this id.
const LAST: &str = "last";

async fn converse(subprotocol: bool, frames: &[u8]) {
    let (near, far) = tokio::io::duplex(1 << 20);
    let service = TowerToHyperService::new(SERVICE.clone());
    tokio::spawn(
        hyper::server::conn::http1::Builder::new()
            .serve_connection(TokioIo::new(far), service)
            .with_upgrades(),
    );
    let request = ClientRequestBuilder::new("ws://localhost/ws".parse().unwrap());
    let request = if subprotocol { request.with_sub_protocol("procframe.v1") } else { request };
    let config = WebSocketConfig::default().read_buffer_size(4096);
    let (mut socket, _) =
        tokio_tungstenite::client_async_with_config(request, near, Some(config)).await.unwrap();

    let id = format!(
        "{LAST} {}",
        frames.iter().fold(0_u64, |hash, &byte| hash.wrapping_mul(31).wrapping_add(byte.into()))
    );
    let last = [
        format!(
            r#"{{"type":"open","id":"{id}","procedure":"/testkit.v1.ProbeService/Chat","shape":"bidi"}}"#
        ),
        format!(r#"{{"type":"close","id":"{id}"}}"#),
    ];
    // Too few to fill the connection's sessions.
    for frame in frames.split(|&byte| byte == b'\n').take(32).chain(last.iter().map(String::as_bytes)) {
        socket.feed(Message::binary(frame.to_vec())).await.unwrap();
    }
    socket.flush().await.unwrap();
    loop {
        let frame: Value =
            serde_json::from_str(socket.next().await.unwrap().unwrap().to_text().unwrap()).unwrap();
        if frame["id"] == id {
            return assert_eq!(frame["type"], "close");
        }
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&options, frames)) = input.split_first() else { return };
    RUNTIME.block_on(async {
        tokio::time::timeout(Duration::from_secs(5), converse(options & 1 == 1, frames)).await.unwrap()
    });
});
