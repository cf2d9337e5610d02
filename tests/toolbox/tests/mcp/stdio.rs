//! The command `mcp`.

use serde_json::{Value, json};

use crate::client::*;
use crate::program::{Running, command, eventually, feed, file};

const HOUR_MS: u32 = 3_600_000;

fn next(program: &mut Running) -> Value {
    program.line().parse().unwrap()
}

fn until_running(program: &mut Running, count: u64) {
    eventually(|| {
        program.send(&lines(&[call("inspect", "probe_inspect", json!({}))]));
        content(&next(program))["running"].as_u64().unwrap_or(0) == count
    });
}

fn hang(id: u32) -> Value {
    call(id, "probe_sleep", json!({ "pauseMs": HOUR_MS }))
}

#[test]
fn both_kinds_of_revision_are_spoken() {
    let discovered = ask("mcp", modern(1, "server/discover", json!({})));
    assert_eq!(
        discovered["result"]["supportedVersions"],
        json!([MODERN, "2025-11-25", "2025-06-18", "2025-03-26"])
    );
    assert_eq!(ask("mcp", modern(1, "ping", json!({})))["error"]["code"], -32601);
    for (wanted, given) in [("2025-03-26", None), ("2025-06-18", None), ("2024-11-05", Some("2025-11-25"))] {
        let server = json!({ "name": "toolbox", "version": "1.2.3" });
        assert_eq!(
            ask("mcp", initialize(wanted))["result"],
            json!({
                "protocolVersion": given.unwrap_or(wanted),
                "serverInfo": server,
                "capabilities": { "tools": {} },
                "instructions": "Tools for tests",
            })
        );
    }
}

#[test]
fn a_batch_is_answered_only_in_the_revision_that_has_batches() {
    let echo = legacy(2, "tools/call", json!({ "name": "probe_echo" }));
    let batch = json!([echo, cancel(9), legacy(3, "ping", json!({})), 4]);
    let answer =
        |revision| converse(&mut command("mcp"), lines(&[initialize(revision), batch.clone()])).remove(1);
    assert_eq!(answer("2025-06-18")["error"]["code"], -32600);
    let responses = answer("2025-03-26");
    assert_eq!(content(&responses[0]), &json!({}));
    assert_eq!((&responses[1]["id"], &responses[2]["error"]["code"]), (&json!(3), &json!(-32600)));
}

#[test]
fn notifications_responses_and_blank_lines_get_no_answer() {
    let quiet = [
        json!({ "jsonrpc": "2.0", "method": "notifications/initialized" }),
        json!({ "jsonrpc": "2.0", "method": "tools/call", "params": { "name": "probe_echo" } }),
        json!({ "jsonrpc": "2.0", "id": 1, "result": {} }),
        cancel(5),
    ];
    let input =
        format!("\u{feff}{}\n \n{}", lines(&quiet), legacy(2, "ping", json!({}))).replace('\n', "\r\n");
    assert_eq!(converse(&mut command("mcp"), input), [json!({ "jsonrpc": "2.0", "id": 2, "result": {} })]);
}

#[test]
fn every_call_is_answered_after_stdin_ends() {
    let calls = Vec::from_iter((0..5000).map(|id| call(id, "probe_sleep", json!({ "n": id, "pauseMs": 1 }))));
    let responses = converse(&mut command("mcp"), lines(&calls));
    let mut ids = Vec::from_iter(responses.iter().map(|response| {
        assert_eq!(content(response)["n"].as_str().unwrap_or("0"), response["id"].to_string());
        response["id"].as_u64().unwrap()
    }));
    ids.sort_unstable();
    assert_eq!(ids, Vec::from_iter(0..5000));
}

#[test]
fn a_cancelled_call_reaches_its_handler_and_gets_no_response() {
    let mut program = Running::start(command("mcp").env("TOOLBOX", "traced"));
    program.send(&lines(&[
        hang(1),
        with_progress(call("1", "probe_count", json!({ "count": 1, "pauseMs": HOUR_MS }))),
    ]));
    until_running(&mut program, 2);
    program.send(&lines(&[hang(1)]));
    assert_eq!(next(&mut program)["error"]["code"], -32600, "the id is in use");
    for (id, left) in [(json!(1), 1), (json!("1"), 0)] {
        program.send(&lines(&[cancel(id)]));
        until_running(&mut program, left);
    }
    program.child.stdin = None;
    assert_eq!(program.line(), "");
    let (status, log) = program.end();
    assert_eq!((status, log.matches("the caller cancelled the call").count()), (Some(0), 2), "{log}");
}

#[test]
fn calls_past_the_limit_wait_and_can_be_cancelled() {
    let sleeps = (1..=20).map(|id| call(id, "probe_sleep", json!({ "pauseMs": 5 })));
    let inspections = (21..=40).map(|id| call(id, "probe_inspect", json!({})));
    let mixed = sleeps.zip(inspections).flat_map(<[Value; 2]>::from);
    let input = Vec::from_iter([hang(0), hang(41)].into_iter().chain(mixed).chain([cancel(41), cancel(0)]));
    let responses = converse(&mut command("mcp --max-calls 1"), lines(&input));
    assert_eq!(responses.len(), 40);
    assert!(responses.iter().all(|response| content(response)["running"].is_null()), "{responses:?}");
}

#[test]
fn the_timeout_and_headers_apply_to_each_call() {
    assert!(failure(&ask("mcp --timeout 20ms", hang(1)))[0].starts_with("deadline_exceeded: "));
    let inspected = ask("mcp -H 'x-team: red'", call(1, "probe_inspect", json!({})));
    assert_eq!(content(&inspected)["metadata"], json!({ "x-team": "red" }));
}

#[test]
fn defaults_are_written_on_request_and_fields_is_refused() {
    let total = ask("mcp --defaults", call(1, "probe_sum", json!({ "requests": [] })));
    assert_eq!(content(&total), &json!({ "count": "0", "sum": "0" }));
    feed(&mut command("mcp --fields n"), "").fails(2, "--fields is not for this command");
}

#[test]
#[cfg(unix)]
fn what_a_handler_prints_goes_to_stderr() {
    let mut program = Running::start(&mut command("mcp"));
    program.send(&lines(&[call(1, "odd_print", json!({ "text": "stray" }))]));
    assert_eq!(content(&next(&mut program))["text"], "stray");
    program.child.stdin = None;
    assert_eq!(
        (program.line(), program.end()),
        (String::new(), (Some(0), "stray\nchild read []\n".to_owned()))
    );
}

#[test]
fn indented_json_stays_on_one_line() {
    let request = with_progress(call(1, "probe_count", json!({ "count": 2 })));
    let messages = converse(command("mcp").env("TOOLBOX", "indented"), lines(&[request]));
    assert_eq!(content(&messages[2])["responses"], json!([{ "n": "1" }, { "n": "2" }]));
}

#[test]
#[cfg(unix)]
fn a_signal_or_a_closed_stdout_cancels_the_calls() {
    for closes_stdout in [false, true] {
        let mut program = Running::start(command("mcp").env("TOOLBOX", "traced"));
        program.send(&lines(&[hang(1)]));
        until_running(&mut program, 1);
        if closes_stdout {
            program.stdout = None;
            program.send(&lines(&[legacy(2, "ping", json!({}))]));
        } else {
            program.interrupt();
        }
        let (status, log) = program.end();
        assert!(status == Some(0) && log.contains("the server is shutting down"), "{status:?} {log}");
    }
}

#[test]
fn with_remote_the_calls_go_to_that_server() {
    let (_server, address) =
        Running::serve(command("serve --listen 127.0.0.1:0").env("TOOLBOX_TOKEN", "sesame"));
    for (scheme, transport) in [("grpc", "grpc"), ("http", "connect"), ("ws", "ws")] {
        let remote = format!("mcp --remote {scheme}://{address}");
        let inspect = || call(1, "probe_inspect", json!({}));
        assert!(failure(&ask(&remote, inspect()))[0].starts_with("unauthenticated: "));

        let remote = format!("{remote} -H 'authorization: Bearer sesame'");
        assert_eq!(content(&ask(&remote, inspect()))["transport"], transport);
        let hidden = ask(&remote, call(1, "probe_fail", json!({ "kind": "plain", "message": "hunter2" })));
        assert_eq!(failure(&hidden), ["internal: internal error"]);
        let chat = ask(&remote, call(1, "probe_chat", json!({ "requests": [{ "n": 1 }, { "n": 2 }] })));
        assert_eq!(content(&chat)["responses"], json!([{ "n": "1" }, { "n": "2" }]));
        let endless = call(1, "probe_count", json!({ "count": i64::MAX.to_string() }));
        assert_eq!(content(&ask(&remote, endless))["truncated"], true);
        assert!(!names(&ask(&remote, list())).contains(&"probe_local_only"));
    }
    let client = |line: &str| feed(command(line).env("TOOLBOX", "client"), lines(&[list()]));
    client("mcp").fails(2, "give --remote URL");
    assert!(names(&client(&format!("mcp --remote grpc://{address}")).json()).contains(&"probe_echo"));
}

#[test]
#[cfg(unix)]
fn a_contexts_token_is_renewed_once_the_server_refuses_it() {
    let (_server, address) =
        Running::serve(command("serve --listen 127.0.0.1:0").env("TOOLBOX_TOKEN", "fresh"));
    let (home, token) = file("token", "expired");
    let at_home = |line: &str| {
        let mut command = command(line);
        command.env("HOME", home.path());
        command
    };
    let set = format!("context set prod --remote grpc://{address} --token-command '/bin/cat {token}'");
    assert_eq!(feed(&mut at_home(&set), "").status, Some(0));
    let mut program = Running::start(&mut at_home("mcp --context prod"));
    let mut inspect = || {
        program.send(&lines(&[call(1, "probe_inspect", json!({}))]));
        next(&mut program)
    };
    assert!(failure(&inspect())[0].starts_with("unauthenticated: "));
    std::fs::write(&token, "fresh").unwrap();
    assert_eq!(content(&inspect())["transport"], "grpc");
    // An accepted token is kept.
    std::fs::remove_file(&token).unwrap();
    assert_eq!(content(&inspect())["transport"], "grpc");
}
