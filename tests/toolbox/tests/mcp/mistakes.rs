//! Malformed messages get the error that the specification names, and the server goes on.

use procframe::transport::mcp::Mcp;
use serde_json::{Value, json};

use crate::client::*;
use crate::program::command;

/// A message, the error's code, its id, and the HTTP status.
fn mistakes() -> Vec<(Vec<u8>, i32, Value, u16)> {
    let ping = |rest: &str| format!(r#"{{"jsonrpc":"2.0","method":"ping"{rest}}}"#).into_bytes();
    let text = |message: Value| message.to_string().into_bytes();
    let calling = |params| text(legacy(7, "tools/call", params));
    let (none, seven) = (|| Value::Null, || json!(7));
    vec![
        (b"hello".into(), -32700, none(), 400),
        (br#"{"jsonrpc":"2.0","id":7"#.into(), -32700, none(), 400),
        ([ping(r#","id":7"#), b" 1".into()].concat(), -32700, none(), 400),
        (b"{\"id\":\"\xff\"}".into(), -32700, none(), 400),
        (b"[1,".into(), -32700, none(), 400),
        ("[".repeat(100_000).into(), -32700, none(), 400),
        (b"7".into(), -32600, none(), 400),
        (b"null".into(), -32600, none(), 400),
        (b"[]".into(), -32600, none(), 400),
        (br#"{"id":7,"method":"ping"}"#.into(), -32600, seven(), 400),
        (br#"{"jsonrpc":"2.0","id":7}"#.into(), -32600, seven(), 400),
        (br#"{"jsonrpc":"2.0","id":7,"method":1}"#.into(), -32600, seven(), 400),
        (ping(r#","id":null"#), -32600, none(), 400),
        (ping(r#","id":1.5"#), -32600, none(), 400),
        (ping(r#","id":{}"#), -32600, none(), 400),
        (ping(&format!(r#","id":"{}""#, "x".repeat(2000))), -32600, none(), 400),
        (ping(r#","method":"tools/list","id":7"#), -32600, seven(), 400),
        (ping(r#","params":[],"id":7"#), -32602, seven(), 400),
        (ping(r#","params":{"name":"a","name":"b"},"id":7"#), -32602, seven(), 400),
        (ping(r#","params":{"_meta":{"progressToken":{}}},"id":7"#), -32602, seven(), 400),
        (text(legacy(7, "server/discover", json!({}))), -32602, seven(), 400),
        (text(legacy(7, "tools/list", json!({ "_meta": { VERSION_KEY: MODERN } }))), -32602, seven(), 400),
        (text(legacy(7, "tools/list", json!({ "_meta": { VERSION_KEY: "1999" } }))), -32022, seven(), 400),
        (text(legacy(7, "resources/list", json!({}))), -32601, seven(), 200),
        (text(legacy(7, "initialize", json!({}))), -32602, seven(), 200),
        (text(legacy(7, "tools/list", json!({ "cursor": "x" }))), -32602, seven(), 200),
        (calling(json!({})), -32602, seven(), 200),
        (calling(json!({ "name": "absent" })), -32602, seven(), 200),
        (calling(json!({ "name": "probe_echo", "arguments": [] })), -32602, seven(), 200),
    ]
}

#[test]
fn on_stdio() {
    let mistakes = mistakes();
    let mut input: Vec<u8> = mistakes.iter().flat_map(|(text, ..)| [text, &b"\n"[..]].concat()).collect();
    input.extend(lines(&[call(8, "probe_echo", json!({ "small": 1 }))]).bytes());
    let mut responses = converse(&mut command("mcp"), input);
    assert_eq!(content(&responses.pop().unwrap())["small"], 1);
    assert_eq!(responses.len(), mistakes.len());
    for (response, (_, code, id, _)) in responses.iter().zip(mistakes) {
        assert_eq!((&response["error"]["code"], &response["id"]), (&json!(code), &id), "{response}");
    }
}

#[tokio::test]
async fn over_http() {
    let server = mounted(Mcp::default(), toolbox::router()).await;
    for (text, code, id, status) in mistakes() {
        let answer = server.http1(head(&Value::Null), text).await;
        let response = answer.json();
        assert_eq!((&response["error"]["code"], &response["id"]), (&json!(code), &id), "{response}");
        assert_eq!(answer.status, status, "{response}");
    }
}

#[test]
fn an_oversized_line_is_answered_under_its_id() {
    let padding = "x".repeat(200_000);
    let input = [
        format!(r#"{{"jsonrpc":"2.0","id":"first","method":"ping","params":{{"a":"{padding}"}}}}"#),
        format!(r#"{{"method":"ping","params":{{"a":"{padding}"}},"jsonrpc":"2.0","id":22}}"#),
        format!(r#"{{"method":"ping","params":{{"a":"{padding}","id":33}}}}"#),
        padding,
        format!("{:<1000}", legacy(5, "ping", json!({})).to_string()),
    ];
    let mut responses = converse(&mut command("mcp --max-receive-bytes 1000"), input.join("\n"));
    assert_eq!(responses.pop().unwrap()["result"], json!({}));
    assert_eq!(
        Value::from_iter(responses.iter().map(|it| it["id"].clone())),
        json!(["first", 22, null, null])
    );
    for error in responses.iter().map(|response| &response["error"]) {
        assert!(
            error["code"] == -32600 && error["message"].as_str().unwrap().contains("1000 bytes"),
            "{error}"
        );
    }
}

/// Whatever is done to a valid message, the answer is JSON, with at most one line for each line.
#[test]
fn damaged_messages() {
    let mut random = fastrand::Rng::with_seed(19);
    let samples = [
        call("a\"", "probe_echo", json!({ "text": "é\\", "owners": [{ "name": "n" }] })),
        call(1, "probe_chat", json!({ "requests": [{ "n": 1 }, {}] })),
        initialize("2025-06-18"),
        cancel("b"),
    ];
    let mut input = Vec::new();
    for _ in 0..3000 {
        let mut line = random.choice(&samples).unwrap().to_string().into_bytes();
        for _ in 0..random.usize(1..3) {
            let at = random.usize(..line.len());
            match random.u8(..3) {
                0 => drop(line.remove(at)),
                1 => line[at] = *random.choice(b"{}[]\",:\\0-e \xff").unwrap(),
                _ => line.insert(at, line[random.usize(..line.len())]),
            }
        }
        input.extend(line.into_iter().chain(*b"\n"));
    }
    input.extend(lines(&[legacy("last", "ping", json!({}))]).bytes());
    let responses = converse(&mut command("mcp"), input);
    assert!((2000..=3001).contains(&responses.len()), "{}", responses.len());
    assert!(
        responses.iter().all(|it| it["jsonrpc"] == "2.0" && it["result"].is_null() != it["error"].is_null())
    );
    assert!(responses.iter().any(|response| response["id"] == "last"));
}
