//! `serve`: its variables, its log formats and `--metrics`.

use std::io::{BufRead as _, BufReader, Lines, Read as _, Write as _};
use std::net::TcpStream;
use std::process::{ChildStderr, Command};

use serde_json::Value;

use crate::program::{Running, command, feed, file, run};

const SERVE: &str = "serve --listen 127.0.0.1:0";
/// It has quotes, and would forge a line, clear the screen and reverse the text.
const HOSTILE: &str = "say \"hi\"\nINFO forged\u{1b}[2J\u{9b}\u{202e}";

/// The whole response to an HTTP/1.1 request with no body.
fn request(address: &str, line: &str, headers: &str) -> String {
    let mut socket = TcpStream::connect(address).unwrap();
    write!(socket, "{line} HTTP/1.1\r\nhost: {address}\r\nconnection: close\r\n{headers}\r\n").unwrap();
    let mut response = String::new();
    socket.read_to_string(&mut response).unwrap();
    response
}

fn with_log(command: &mut Command) -> (Running, Lines<BufReader<ChildStderr>>) {
    let mut server = Running::start(command);
    let log = BufReader::new(server.child.stderr.take().unwrap()).lines();
    (server, log)
}

fn fail(address: &str, kind: &str) {
    let mut call = command(&format!("--remote grpc://{address} probe fail --kind {kind} --message"));
    feed(call.arg(HOSTILE), "").fails(1, "internal error");
}

#[track_caller]
fn object(line: &str) -> Value {
    assert!(!line.contains(['\u{1b}', '\u{9b}', '\u{202e}']), "{line:?}");
    let value: Value = serde_json::from_str(line).unwrap_or_else(|_| panic!("not JSON: {line:?}"));
    assert!(["timestamp", "level", "target", "message"].iter().all(|key| value[key].is_string()), "{line}");
    value
}

#[test]
fn every_line_of_a_json_log_is_an_object() {
    let (server, log) = with_log(&mut command(&format!("{SERVE} --log-format json")));
    let mut log = log.map(|line| object(&line.unwrap()));
    let ready =
        |line: Value| Some(line["message"].as_str()?.strip_prefix("listening on http://")?.to_owned());
    let address = log.find_map(ready).unwrap();
    for kind in ["plain", "panic"] {
        fail(&address, kind);
        let line = log.find(|line| line["level"] == "ERROR").unwrap();
        assert!(line["error"].as_str().unwrap().ends_with(HOSTILE), "{line}");
        assert_eq!(line["request_id"].as_str().unwrap().len(), 32);
        assert_eq!(line["backtrace"].is_string(), kind == "panic");
    }
    if cfg!(unix) {
        server.interrupt();
        assert!(Vec::from_iter(log).iter().any(|line| line["message"] == "draining"));
    }
}

#[test]
fn a_text_log_has_an_error_as_plain_text_on_one_line() {
    let (_server, log) = with_log(&mut command(SERVE));
    let mut log = log.map(Result::unwrap);
    let address = log.find_map(|line| Some(line.strip_prefix("listening on http://")?.to_owned())).unwrap();
    fail(&address, "plain");
    let line = log.find(|line| line.contains("ERROR")).unwrap();
    assert!(line.ends_with(r#"say "hi"\nINFO forged\u{1b}[2J\u{9b}\u{202e}"#), "{line}");
    assert!(!line.contains("error=\""), "{line}");
}

#[test]
fn warnings_and_the_final_error_are_json_too() {
    for (line, name, value, words) in [
        ("serve --log-format json --listen nowhere", "RUST_LOG", "a=b", "nowhere"),
        ("serve --max-depth 0 --log-format=json", "RUST_LOG", "off", "--max-depth"),
        ("serve --no-such-flag", "TESTKIT_SERVE_LOG_FORMAT", "json", "--no-such-flag"),
        ("serve --log-format json", "TESTKIT_SERVE_MAX_DEPTH", "0", "TESTKIT_SERVE_MAX_DEPTH"),
    ] {
        let ended = feed(command(line).env(name, value), "");
        let log: Vec<_> = ended.fails(2, words).stderr.lines().map(object).collect();
        assert_eq!(log[0]["level"] == "WARN", value == "a=b", "{log:?}");
        let last = log.last().unwrap();
        assert!(last["level"] == "ERROR" && last["code"] == "invalid_argument", "{last}");
    }
}

#[test]
fn variables_give_values_switches_and_lists() {
    let (_server, address) = Running::serve(command("serve").envs([
        ("TESTKIT_SERVE_LISTEN", "127.0.0.1:0"),
        ("TESTKIT_SERVE_METRICS", "true"),
        ("TESTKIT_SERVE_ALLOW_ORIGIN", "https://a.example, https://b.example"),
        ("TESTKIT_SERVE_MAX_DEPTH", ""),
    ]));
    for (origin, status) in [("a", 200), ("b", 200), ("c", 403)] {
        let response = request(&address, "GET /metrics", &format!("origin: https://{origin}.example\r\n"));
        assert!(response.starts_with(&format!("HTTP/1.1 {status}")), "{response}");
    }
}

#[test]
fn a_flag_wins_over_its_variable() {
    let (_folder, config) = file("config.json", "{}");
    let line = format!("--config {config} {SERVE} --allow-origin https://a.example --log-format text");
    let (_server, address) = Running::serve(command(&line).envs([
        ("TESTKIT_SERVE_CONFIG", "missing.json"),
        ("TESTKIT_SERVE_LISTEN", "nowhere"),
        ("TESTKIT_SERVE_LOG_FORMAT", "json"),
        ("TESTKIT_SERVE_METRICS", "0"),
        ("TESTKIT_SERVE_ALLOW_ORIGIN", "https://b.example"),
    ]));
    assert!(request(&address, "GET /healthz", "origin: https://b.example\r\n").starts_with("HTTP/1.1 403"));
    assert!(request(&address, "GET /metrics", "").starts_with("HTTP/1.1 404"));
}

#[test]
fn a_bad_value_names_its_variable() {
    for (flag, value, words) in [
        ("GRACE_PERIOD", "soon", "\"soon\""),
        ("MAX_DEPTH", "101", "1..=100"),
        ("LOG_FORMAT", "xml", "text, json"),
        ("NO_COMPRESSION", "maybe", "true, false"),
        ("ALLOW_ORIGIN", "https://a.example,b", "\"b\""),
        ("CONFIG", "missing.json", "missing.json"),
    ] {
        let name = format!("TESTKIT_SERVE_{flag}");
        feed(command(SERVE).env(&name, value), "").fails(2, &name).fails(2, words);
        // No other command reads it, even one with `serve` among its arguments.
        assert_eq!(
            feed(command("probe echo --text serve -o json").env(&name, value), "").json()["text"],
            "serve"
        );
    }
    // A variable satisfies a flag that needs another.
    let mut tls = command(&format!("{SERVE} --tls-cert missing.pem"));
    feed(tls.env("TESTKIT_SERVE_TLS_KEY", "missing.key"), "").fails(2, "missing.pem");
}

#[test]
fn metrics_are_outside_the_interceptors_and_count_what_those_refuse() {
    let (_folder, config) = file("config.json", r#"{"apiToken":"secret"}"#);
    let (_server, address) = Running::serve(&mut command(&format!("{SERVE} --metrics --config {config}")));
    run(&format!("--remote grpc://{address} probe echo")).fails(4, "unauthenticated");
    let page = request(&address, "GET /metrics", "");
    let labels = r#"side="server",transport="grpc",procedure="/testkit.v1.ProbeService/Echo""#;
    for line in [
        "content-type: text/plain; version=0.0.4; charset=utf-8".to_owned(),
        format!(r#"procframe_calls_total{{{labels},code="unauthenticated"}} 1"#),
        format!(r#"procframe_call_duration_seconds_bucket{{{labels},le="+Inf"}} 1"#),
    ] {
        assert!(page.lines().any(|it| it == line), "{line} is not in {page}");
    }
    assert!(request(&address, "DELETE /metrics", "").starts_with("HTTP/1.1 405"));
}
