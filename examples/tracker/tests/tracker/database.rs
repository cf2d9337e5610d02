//! The stored format, and the settings that open it.

use std::fs;

use serde_json::json;

use crate::program::{FILE, ISSUE, Tracker};

/// Written by the first tracker. Never replace it: add a file for each new format.
const FORMAT_1: &[u8] = include_bytes!("format-1.db");

#[test]
fn format_1_opens_whole() {
    let tracker = Tracker::new();
    fs::write(tracker.database(), FORMAT_1).unwrap();
    let web = json!([
        {
            "name": ISSUE, "title": "Café menu is blank", "body": "Open `/menu`.\nNothing shows.",
            "state": "STATE_OPEN", "labels": ["bug", "ui"], "priority": 2,
            "dueTime": "2030-01-31T09:00:00Z", "createTime": "2026-12-20T20:13:59.375003064Z",
        },
        {"name": "projects/web/issues/2", "title": "Closed", "state": "STATE_CLOSED", "createTime": "2026-12-20T20:13:59.478439406Z"},
    ]);
    assert_eq!(tracker.json("list --parent projects/web"), json!({"issues": web}));
    let api = json!([{"name": "projects/api/issues/1", "title": "Other", "state": "STATE_OPEN", "createTime": "2026-12-20T20:13:59.680317965Z"}]);
    assert_eq!(tracker.json("list --parent projects/api"), json!({"issues": api}));
    assert_eq!(tracker.fetch(FILE), b"line 1\n\0\xff");
    assert_eq!(tracker.fetch(&format!("{ISSUE}/attachments/empty")), b"");
    // Issue 3 was deleted.
    assert_eq!(tracker.create("new")["name"], "projects/web/issues/4");
    tracker.watch(&tracker);
}

#[test]
fn a_newer_foreign_or_damaged_file_is_refused_and_unchanged() {
    // In SQLite's header, `user_version` is at byte 60 and `application_id` at byte 68.
    let with = |at: usize, value: u32| [&FORMAT_1[..at], &value.to_be_bytes(), &FORMAT_1[at + 4..]].concat();
    for (bytes, words) in [
        (with(60, 2), "format 2, which needs a newer tracker"),
        (with(68, 0), "another program's database"),
        (with(68, 7), "another program's database"),
        (FORMAT_1[..FORMAT_1.len() - 3].to_vec(), "truncated"),
        (b"some notes\n".to_vec(), "not a database"),
        (b"x".to_vec(), "not a database"),
    ] {
        let tracker = Tracker::new();
        fs::write(tracker.database(), &bytes).unwrap();
        tracker.fails("create --parent projects/web --issue.title t", "failed_precondition", words);
        assert!(fs::read(tracker.database()).unwrap() == bytes, "{words}");
    }
}

#[test]
fn commands_that_start_together_share_a_new_database() {
    let tracker = Tracker::new();
    let creates = [(); 6].map(|()| tracker.start("create --parent projects/web --issue.title t"));
    let mut names = creates.map(|create| create.next()["name"].as_str().unwrap().to_owned());
    names.sort();
    assert_eq!(names, [1, 2, 3, 4, 5, 6].map(|number| format!("projects/web/issues/{number}")));
}

#[test]
#[cfg(unix)]
fn a_name_that_is_special_to_sqlite_is_a_file() {
    for name in [":memory:", "file:"] {
        let tracker = Tracker::new().env("TRACKER_DATABASE", name);
        assert_eq!(tracker.create("t"), tracker.json(&format!("get --name {ISSUE}")));
    }
}

#[test]
fn an_unusable_setting_is_named() {
    for (variable, value, words) in [
        ("TRACKER_DATABASE", "", "database is empty"),
        ("TRACKER_POLL_INTERVAL", "0s", "poll_interval must be more than zero"),
    ] {
        Tracker::new().env(variable, value).fails("list --parent projects/web", "invalid_argument", words);
    }
}

#[test]
fn a_remote_command_opens_no_database() {
    let server = Tracker::new().serve("");
    let client = server.client("grpc").env("TRACKER_DATABASE", "unused.db");
    client.create("t");
    assert!(!client.database().with_file_name("unused.db").exists());
}
