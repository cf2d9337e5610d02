//! Stored servers and their tokens.

use std::fs;
use std::process::Output;

use serde_json::{Value, json};

use crate::program::{SCHEMES, Server, Tracker};

const FILE: &str = "config/tracker/contexts.json";
const FORMAT_1: &str = include_str!("contexts-1.json");

/// A server that needs the token `s3cret`, and has one issue with this title.
fn server(title: &str) -> Server {
    let tracker = Tracker::new();
    tracker.create(title);
    tracker.env("TRACKER_TOKEN", "s3cret").serve("")
}

fn with_file(content: impl AsRef<[u8]>) -> Tracker {
    let user = Tracker::new();
    fs::create_dir_all(user.path("config/tracker")).unwrap();
    fs::write(user.path(FILE), content).unwrap();
    user
}

#[track_caller]
fn set(user: &Tracker, args: &str, token: impl Into<Vec<u8>>) {
    let output = user.plain(&format!("context set {args}"), token);
    assert!(output.status.success(), "{output:?}");
}

/// The title of the first issue wherever the command runs, or the error's code.
fn title(user: &Tracker, flags: &str) -> String {
    let output = user.run(&format!("get projects/web/issues/1 {flags}"), "");
    let json: Value = serde_json::from_slice(&[output.stdout, output.stderr].concat()).unwrap();
    json["title"].as_str().or(json["error"]["code"].as_str()).unwrap().to_owned()
}

#[track_caller]
fn refused(output: &Output, words: &str) {
    let error = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(2) && error.contains(words) && !error.contains("s3cret"),
        "{words}: {error}"
    );
}

fn as_windows_saves(text: &str) -> [Vec<u8>; 3] {
    let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let wide = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    [wide(u16::to_le_bytes), wide(u16::to_be_bytes), text.clone().into_bytes()]
}

#[test]
fn a_flag_wins_over_a_variable_and_a_variable_over_the_context_in_use() {
    let (a, b, user) = (server("a"), server("b"), Tracker::new());
    user.create("here");
    set(&user, &format!("a --remote grpc://{} --token-stdin", a.address), "s3cret\n");
    set(&user, &format!("b --remote http://{} --token-stdin", b.address), "s3cret\n");
    let (to_b, url) = (user.env("TRACKER_CONTEXT", "b"), format!("ws://{}", a.address).leak());
    assert_eq!(title(&user, ""), "a");
    assert_eq!(title(&to_b, ""), "b");
    assert_eq!(title(&to_b, "--context a"), "a");
    assert_eq!(title(&to_b, "--context b --remote="), "here");
    assert_eq!(title(&to_b, "--context="), "here");
    let to_url = to_b.env("TRACKER_REMOTE", url);
    assert_eq!(title(&to_url, ""), "unauthenticated", "a stored token goes only with its context");
    assert_eq!(title(&to_url.env("TRACKER_REMOTE_TOKEN", "s3cret"), ""), "a");
    assert_eq!(title(&to_url, "--context b"), "b");
    assert_eq!(title(&user.env("TRACKER_REMOTE_TOKEN", "wrong"), ""), "unauthenticated");
    assert_eq!(title(&user, "-H authorization:wrong"), "unauthenticated");

    user.text("context use b");
    assert_eq!(title(&user, ""), "b");
    user.text("context delete b");
    assert_eq!(title(&user, ""), "here");
    refused(&user.plain("context use b", ""), "there is no context \"b\": the stored ones are a");
    refused(&to_b.run("list projects/web", ""), "TRACKER_CONTEXT");
}

#[test]
fn a_token_is_read_as_it_was_saved_and_sent_on_each_scheme() {
    let (server, user) = (server("a"), Tracker::new());
    for (scheme, token) in SCHEMES.into_iter().zip(as_windows_saves("s3cret\n")) {
        set(&user, &format!("prod --remote {scheme}://{} --token-stdin", server.address), token);
        assert_eq!(title(&user, ""), "a", "{scheme}");
    }
    for (token, words) in
        [("\n", "empty"), ("s3cret\nmore", "more than one line"), ("s3cret é", "only ASCII")]
    {
        refused(&user.plain("context set x --remote grpc://127.0.0.1:1 --token-stdin", token), words);
    }
    for format in ["text", "json", "yaml", "csv"] {
        let list = user.text(&format!("context list -o {format}"));
        assert!(list.contains("stored") && !list.contains("s3cret"), "{list}");
    }
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::PermissionsExt::mode(&fs::metadata(user.path(FILE)).unwrap().permissions())
            & 0o777,
        0o600
    );
}

#[test]
fn a_context_keeps_its_token_until_its_address_changes() {
    let (server, user) = (server("a"), Tracker::new());
    set(&user, &format!("prod --remote grpc://{} --token-stdin", server.address), "s3cret");
    set(&user, &format!("prod --remote grpc://{} -H x-team:web", server.address), "");
    assert_eq!(title(&user, ""), "a");
    set(&user, &format!("prod --remote http://{}", server.address), "");
    assert_eq!(title(&user, ""), "unauthenticated");
    assert!(!fs::read_to_string(user.path(FILE)).unwrap().contains("s3cret"));
    refused(&user.plain("context set prod --remote ftp://127.0.0.1", ""), "ftp");
    refused(&user.plain("context set $(x) --remote grpc://127.0.0.1:1", ""), "a name has only");
}

#[cfg(unix)]
#[test]
fn a_token_command_runs_for_each_command() {
    let (server, user) = (server("a"), Tracker::new());
    let mut command =
        user.command(&format!("context set prod --remote grpc://{} --token-command", server.address));
    assert!(command.arg("read -r token <token && echo $token").output().unwrap().status.success());
    for (token, expected) in [("s3cret\n", "a"), ("expired\n", "unauthenticated")] {
        fs::write(user.path("token"), token).unwrap();
        assert_eq!(title(&user, ""), expected);
    }
    fs::write(user.path("token"), "").unwrap();
    user.fails("list projects/web", "unauthenticated", "the token command of the context prod failed");
}

#[test]
fn the_first_format_opens_whole_however_it_was_saved() {
    let server = server("a");
    let text = FORMAT_1.replace("127.0.0.1:8080", &server.address);
    for saved in as_windows_saves(&text).into_iter().chain([text.clone().into_bytes()]) {
        let user = with_file(saved);
        assert_eq!(title(&user, ""), "a");
        let staging = json!({"name": "staging", "remote": "https://staging.example.com", "token": "command", "in_use": false});
        assert_eq!(serde_json::from_str::<Value>(&user.text("context list -o json")).unwrap()[1], staging);
        user.text("context use prod");
        assert_eq!(fs::read_to_string(user.path(FILE)).unwrap(), text);
    }
}

#[test]
fn a_damaged_or_newer_file_is_named_and_never_overwritten() {
    for (content, words) in [
        (FORMAT_1.replace("\"version\": 1", "\"version\": 2, \"new\": 1"), "upgrade the program"),
        (FORMAT_1[..120].to_owned(), "not valid JSON"),
        (String::new(), "not valid JSON"),
        (FORMAT_1.replace("\"token\"", "\"tokn\""), "context \"prod\": unknown key \"tokn\""),
        (FORMAT_1.replace("\"s3cret\"", "[\"s3cret\"]"), "token must be a string"),
        (FORMAT_1.replace("\"staging\"", "\"prod\""), "appears twice"),
        (FORMAT_1.replace("\"current\": \"prod", "\"current\": \"gone"), "which it lacks"),
        ("[".repeat(100_000), "not valid JSON"),
    ] {
        let user = with_file(&content);
        for args in [
            "context set x --remote grpc://127.0.0.1:1",
            "context delete prod",
            "context list",
            "issue list projects/web",
        ] {
            let output = user.plain(args, "");
            refused(&output, words);
            refused(&output, user.path(FILE).to_str().unwrap());
        }
        assert_eq!(fs::read_to_string(user.path(FILE)).unwrap(), content);
        user.text("issue list projects/web --remote=");
    }
}

#[test]
fn contexts_that_are_set_at_once_are_all_kept() {
    let user = Tracker::new();
    let names = Vec::from_iter((10..26).map(|number| format!("c{number}\n")));
    let start =
        |name| user.command(&format!("context set {name} --remote grpc://127.0.0.1:1")).spawn().unwrap();
    for child in Vec::from_iter(names.iter().map(start)) {
        assert!(child.wait_with_output().unwrap().status.success());
    }
    assert_eq!(user.text("context list --names"), names.concat());
}
