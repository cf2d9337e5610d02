//! The token and the roles.

use std::fs;

use crate::program::{FILE, ISSUE, SCHEMES, Tracker, part};

// With `--json`, it is the server that judges a request.
const READS: [&str; 4] = ["get --json {}", "list --json {}", "watch --json {}", "fetch --json {}"];
const WRITES: [&str; 5] =
    ["create --json {}", "update --json {}", "close --json {}", "delete --json {}", "attach"];

#[test]
fn a_network_caller_needs_the_token_and_a_local_one_does_not() {
    let tracker = Tracker::new().env("TRACKER_TOKEN", "open-sesame");
    let server = tracker.serve("");
    tracker.create("local");
    for client in SCHEMES.map(|scheme| server.client(scheme)) {
        for command in READS.iter().chain(&WRITES) {
            client.fails(command, "unauthenticated", "Bearer");
        }
        client.flag("-H", "authorization: Bearer wrong").fails(
            "get --json {}",
            "unauthenticated",
            "not accepted",
        );
        let signed_in = client.flag("-H", "authorization: Bearer open-sesame");
        let issue = signed_in.create("remote");
        signed_in.json(&format!("delete --name {}", issue["name"].as_str().unwrap()));
    }
}

#[test]
fn the_token_can_come_from_a_file() {
    let tracker = Tracker::new().env("TRACKER_TOKEN_FILE", "token");
    fs::write(tracker.database().with_file_name("token"), "open-sesame\n").unwrap();
    let server = tracker.serve("");
    server.client("grpc").fails("list --parent projects/web", "unauthenticated", "Bearer");
    server.client("grpc").flag("-H", "authorization: Bearer open-sesame").create("t");
}

#[test]
fn a_local_caller_of_a_read_only_database_is_a_reader() {
    let tracker = Tracker::new();
    let issue = tracker.create("t");
    tracker.send("attach", &part(FILE, b"x"));
    let mut permissions = fs::metadata(tracker.database()).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(tracker.database(), permissions).unwrap();

    for command in WRITES {
        tracker.fails(command, "permission_denied", "writer");
    }
    assert_eq!(tracker.json(&format!("get --name {ISSUE}")), issue);
    assert_eq!(tracker.json("list --parent projects/web")["issues"][0], issue);
    assert_eq!(tracker.fetch(FILE), b"x");
}
