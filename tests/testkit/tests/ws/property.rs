//! Random frames, in any order, with ids used again and junk between them.

use fastrand::Rng;
use futures_util::SinkExt as _;
use procframe::transport::ws::WebSocket;
use serde_json::{Value, json};
use tokio_tungstenite::tungstenite::Message;

use crate::support::{BASE, FLOW, Raw, frame, message, open, serve};

const IDS: [&str; 5] = ["a", "b", "c", "d", "é\"\n"];

/// What was sent and received for one id.
#[derive(Debug, Default)]
struct Ledger {
    opens: usize,
    /// Messages sent before the first `open`, which belong to no session.
    strays: usize,
    received: Vec<Value>,
}

#[derive(Default)]
struct Run {
    ledgers: [Ledger; IDS.len()],
    unreadable: usize,
    complaints: usize,
}

impl Run {
    fn random_frame(&mut self, rng: &mut Rng) -> Message {
        let index = rng.usize(..IDS.len());
        let (id, ledger) = (IDS[index], &mut self.ledgers[index]);
        let value = match rng.u8(..20) {
            0..4 => {
                ledger.opens += 1;
                let methods = ["Echo", "Count", "Sum", "Chat", "Chat", "Sleep", "LocalOnly", "Nope"];
                let mut frame = open(id, rng.choice(methods).unwrap());
                if rng.u8(..4) == 0 {
                    let key = rng.choice(["shape", "timeout_ms", "metadata", "window", "procedure"]).unwrap();
                    frame[key] = random_value(rng);
                }
                frame
            }
            4..11 => {
                ledger.strays += usize::from(ledger.opens == 0);
                let payloads = [json!({}), json!({ "pauseMs": 1 }), json!({ "count": 3 }), json!({ "n": 1 })];
                message(id, if rng.u8(..8) == 0 { random_value(rng) } else { rng.choice(payloads).unwrap() })
            }
            11..14 => frame("close", id),
            14 => frame("cancel", id),
            15..18 => {
                let kind = rng.choice(["credit", "want", "error", "hello", "headers", ""]).unwrap();
                json!({ "type": kind, "id": id, "bytes": random_value(rng) })
            }
            18 => {
                self.unreadable += 1;
                let whole = open(id, "Echo").to_string().into_bytes();
                return Message::binary(whole[..rng.usize(..whole.len())].to_vec());
            }
            _ => {
                self.unreadable += 1;
                rng.choice([
                    json!([]),
                    json!("open"),
                    json!({ "type": 1 }),
                    json!({ "type": "close", "id": 1 }),
                ])
                .unwrap()
            }
        };
        if rng.bool() { Message::text(value.to_string()) } else { Message::binary(value.to_string()) }
    }

    /// Files what arrives until a last call under `id`, which needs the id and a slot free, has succeeded.
    async fn settle(&mut self, raw: &mut Raw, id: &str) {
        raw.call(id, "Echo", json!({ "text": "last" })).await;
        loop {
            let received = raw.next().await;
            if received["payload"]["text"] == "last" {
                assert_eq!(received["id"], id);
                break;
            }
            self.file(received);
        }
        loop {
            match raw.next().await {
                received if received["id"] == id => return assert_eq!(received, frame("close", id)),
                received => self.file(received),
            }
        }
    }

    fn file(&mut self, received: Value) {
        assert_ne!(received["error"]["code"], "internal", "something panicked");
        match IDS.iter().position(|id| received["id"] == *id) {
            Some(index) => self.ledgers[index].received.push(received),
            None => {
                assert_eq!(
                    (&received["id"], &received["error"]["code"]),
                    (&json!(""), &json!("invalid_argument"))
                );
                self.complaints += 1;
            }
        }
    }
}

fn random_value(rng: &mut Rng) -> Value {
    let values =
        json!([null, true, -1, 0, 1, 0.5, 1e300, u64::MAX, "", "bidi", [], [[]], {}, { "a b": "\n" }]);
    rng.choice(values.as_array().unwrap()).unwrap().clone()
}

#[tokio::test(flavor = "multi_thread")]
async fn every_session_ends_exactly_once() {
    let server = serve(WebSocket::default().max_sessions(3).max_buffered_bytes(3 << 10)).await;
    let mut endings = std::collections::BTreeSet::new();
    for seed in 0..300 {
        let (mut rng, mut run) = (Rng::with_seed(seed), Run::default());
        let mut raw = server.connect(if seed % 2 == 0 { BASE } else { FLOW }).await;
        for _ in 0..rng.usize(1..150) {
            raw.0.feed(run.random_frame(&mut rng)).await.unwrap();
            if rng.u8(..6) == 0 {
                raw.0.flush().await.unwrap();
                tokio::task::yield_now().await;
            }
        }
        raw.send(IDS.map(|id| frame("cancel", id))).await;
        for id in IDS {
            run.settle(&mut raw, id).await;
        }

        assert_eq!(run.complaints, run.unreadable, "seed {seed}");
        for ledger in &run.ledgers {
            let (strays, frames) = ledger.received.split_at(ledger.strays);
            assert!(
                strays.iter().all(|frame| frame["error"]["code"] == "not_found"),
                "seed {seed}: {ledger:?}"
            );
            // `already_exists` answers two opens: the one that it refuses, and the one that it ends.
            let answered = |frame: &Value| match frame["type"].as_str().unwrap() {
                "error" if frame["error"]["code"] == "already_exists" => 2,
                "error" | "close" => 1,
                _ => 0,
            };
            assert_eq!(frames.iter().map(answered).sum::<usize>(), ledger.opens, "seed {seed}: {ledger:?}");
            assert!(frames.last().is_none_or(|last| answered(last) > 0), "seed {seed}: {ledger:?}");
            let ended = frames.iter().filter(|frame| answered(frame) > 0);
            endings.extend(ended.map(|frame| frame["error"]["code"].as_str().unwrap_or("ok").to_owned()));
        }
    }
    for expected in ["ok", "already_exists", "canceled", "invalid_argument", "not_found", "unavailable"] {
        assert!(endings.contains(expected), "no session ended with {expected}");
    }
    server.running_becomes(0).await;
}
