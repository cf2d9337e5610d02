//! Arguments and results, which are the same on stdio and over HTTP.

use std::time::Duration;

use procframe::transport::mcp::Mcp;
use serde_json::{Value, json};

use crate::client::*;
use crate::program::command;

/// The messages for one request, on which both transports must agree.
async fn exchange_with(flags: &str, mcp: Mcp, request: Value) -> Vec<Value> {
    let mcp = mcp.server_info("toolbox", "1.2.3");
    let over_http = messages(&post(&mounted(mcp, toolbox::router()).await, &request).await);
    assert_eq!(converse(&mut command(&format!("mcp {flags}")), lines(&[request])), over_http);
    over_http
}

async fn result_of(tool: &str, arguments: Value) -> Value {
    let [response] = exchange_with("", Mcp::default(), call(1, tool, arguments)).await.try_into().unwrap();
    response
}

fn ticks(numbers: std::ops::RangeInclusive<u32>) -> Value {
    numbers.map(|n| json!({ "n": n.to_string() })).collect()
}

#[tokio::test]
async fn a_result_is_structured_content_and_the_same_text() {
    let request = json!({ "text": "\"\\ \n\u{1b}\u{2028} ☃", "big": "9007199254740993", "owner": { "color": "COLOR_RED" } });
    let response = result_of("probe_echo", request.clone()).await;
    assert_eq!(content(&response), &request);
    assert_eq!(response["result"]["resultType"], "complete");
    assert_eq!(response["result"]["_meta"]["io.modelcontextprotocol/serverInfo"]["name"], "toolbox");
    assert_eq!(content(&result_of("probe_echo", Value::Null).await), &json!({}));
}

#[tokio::test]
async fn a_bad_argument_is_a_failure_that_names_it() {
    for (tool, arguments, words) in [
        ("probe_echo", json!({ "txet": "a" }), "unknown field \"txet\""),
        ("probe_echo", json!({ "owners": [{}, { "color": "BLEU" }] }), "owners[1].color"),
        ("probe_inspect", json!({ "verbose": true }), "\"verbose\""),
        ("probe_sum", json!({ "n": 1 }), "unknown argument \"n\": the only one is \"requests\""),
        ("probe_sum", json!({}), "\"requests\" must be a list"),
        ("probe_sum", json!({ "requests": {} }), "\"requests\" must be a list"),
        ("probe_sum", json!({ "requests": [{}, { "m": 1 }] }), "requests[1]: unknown field \"m\""),
        ("probe_chat", json!({ "requests": [7] }), "requests[0]: "),
        ("odd_seconds", json!({ "seconds": 1 }), "unknown argument \"seconds\""),
    ] {
        let response = result_of(tool, arguments).await;
        let text = failure(&response)[0];
        assert!(text.starts_with("invalid_argument: ") && text.contains(words), "{text}");
    }
}

#[tokio::test]
async fn a_failure_says_whether_to_try_again() {
    let response =
        result_of("probe_fail", json!({ "kind": "unavailable", "message": "busy", "retryable": true })).await;
    assert_eq!(failure(&response), ["unavailable: busy\nThe same call may succeed later."]);
}

#[tokio::test]
async fn a_message_whose_json_is_no_object_is_under_value() {
    assert_eq!(
        content(&result_of("odd_seconds", json!({ "value": "90.5s" })).await),
        &json!({ "value": 90 })
    );
    let strings = json!([{ "value": "a" }, { "value": "" }]);
    let response = result_of("odd_strings", json!({ "requests": strings })).await;
    assert_eq!(content(&response), &json!({ "responses": strings }));
}

#[tokio::test]
async fn streams_are_lists() {
    let total = result_of("probe_sum", json!({ "requests": ticks(1..=4) })).await;
    assert_eq!(content(&total), &json!({ "count": "4", "sum": "10" }));
    assert_eq!(content(&result_of("probe_sum", json!({ "requests": [] })).await), &json!({}));
    assert_eq!(content(&result_of("probe_count", json!({})).await), &json!({ "responses": [] }));
    let chat = result_of("probe_chat", json!({ "requests": ticks(1..=3) })).await;
    assert_eq!(content(&chat), &json!({ "responses": ticks(1..=3) }));
}

#[tokio::test]
async fn each_response_of_a_stream_has_a_progress_notification() {
    let request = with_progress(call(1, "probe_count", json!({ "count": 3, "pauseMs": 1 })));
    let mut messages = exchange_with("", Mcp::default(), request).await;
    assert_eq!(content(&messages.pop().unwrap())["responses"], ticks(1..=3));
    let expected = (1..=3).map(|n| {
        let params = json!({ "progressToken": "p", "progress": n, "message": format!(r#"{{"n":"{n}"}}"#) });
        json!({ "jsonrpc": "2.0", "method": "notifications/progress", "params": params })
    });
    assert_eq!(messages, Vec::from_iter(expected));
}

#[tokio::test]
async fn a_stream_that_fails_keeps_what_it_had_sent() {
    let response = result_of("probe_count", json!({ "count": 2, "thenFail": true })).await;
    let [error, partial] = failure(&response).try_into().unwrap();
    assert!(error.starts_with("unavailable: "), "{error}");
    assert_eq!(partial.parse::<Value>().unwrap(), json!({ "responses": ticks(1..=2) }));
}

#[tokio::test]
async fn a_stream_is_cut_at_each_limit_and_says_so() {
    let (endless, mcp) = (json!({ "count": i64::MAX.to_string() }), Mcp::default);
    let slow = json!({ "count": 1, "pauseMs": 3_600_000 });
    for (flags, mcp, arguments, kept, limit) in [
        ("", mcp(), &endless, 1000, "1000 responses"),
        ("--max-stream-responses 3", mcp().max_stream_responses(3), &endless, 3, "3 responses"),
        // A tick has nine bytes.
        ("--max-stream-bytes 18", mcp().max_stream_bytes(18), &endless, 2, "18 bytes"),
        ("--max-stream-bytes 1", mcp().max_stream_bytes(1), &endless, 1, "1 bytes"),
        ("--max-stream-time 20ms", mcp().max_stream_time(Duration::from_millis(20)), &slow, 0, "20ms"),
    ] {
        let messages =
            exchange_with(flags, mcp, with_progress(call(1, "probe_count", arguments.clone()))).await;
        let note = format!("the stream was cut at the limit of {limit}");
        assert_eq!(messages.len(), kept as usize + 1);
        assert_eq!(
            content(&messages[kept as usize]),
            &json!({ "responses": ticks(1..=kept), "truncated": true, "note": note })
        );
    }
    let exact = call(1, "probe_count", json!({ "count": 3 }));
    let messages = exchange_with("--max-stream-responses 3", mcp().max_stream_responses(3), exact).await;
    assert_eq!(content(&messages[0]), &json!({ "responses": ticks(1..=3) }));
}

#[tokio::test]
async fn a_trace_context_in_meta_becomes_metadata() {
    let parent = "00-11111111111111111111111111111111-2222222222222222-01";
    let mut request = call(1, "probe_inspect", json!({}));
    request["params"]["_meta"]["traceparent"] = parent.into();
    request["params"]["_meta"]["baggage"] = "a\r\nauthorization: b".into();
    let server = mounted(Mcp::default(), toolbox::router()).await;
    for response in [post(&server, &request).await.json(), ask("mcp", request)] {
        let seen = content(&response);
        assert_eq!((&seen["transport"], &seen["metadata"]["traceparent"]), (&json!("mcp"), &json!(parent)));
        assert_eq!([&seen["metadata"]["baggage"], &seen["metadata"]["authorization"]], [&Value::Null; 2]);
    }
}

#[tokio::test]
async fn only_a_local_caller_reads_an_unclassified_error() {
    let server = mounted(Mcp::default(), toolbox::router()).await;
    for kind in ["plain", "panic"] {
        let request = call(1, "probe_fail", json!({ "kind": kind, "message": "hunter2" }));
        assert_eq!(failure(&post(&server, &request).await.json()), ["internal: internal error"]);
        assert!(failure(&ask("mcp", request))[0].contains("hunter2"));
    }
}

#[tokio::test]
async fn an_enum_value_with_no_name_is_a_string_as_the_output_schema_says() {
    assert_eq!(content(&result_of("odd_future", json!({})).await), &json!({ "kind": "7" }));
}
