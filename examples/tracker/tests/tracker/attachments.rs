//! Uploads and downloads.

use std::io::Write as _;

use serde_json::json;

use crate::program::{FILE, ISSUE, Tracker, everywhere, part, random_bytes, wait_until};

#[test]
fn a_file_is_stored_replaced_and_deleted_with_its_issue() {
    let large = random_bytes((2 << 20) + 300_001);
    let parts: String = large.chunks(700_000).map(|data| part("", data)).collect();
    everywhere(|tracker| {
        tracker.fails_on("attach", &part(FILE, b"x"), "not_found", ISSUE);
        tracker.create("t");
        let stored = tracker.send("attach", &(part(FILE, b"") + &parts));
        assert_eq!(stored, json!({"name": FILE, "sizeBytes": large.len().to_string()}));
        assert!(tracker.fetch(FILE) == large);
        for data in [&b""[..], b"\0\xff"] {
            tracker.send("attach", &part(FILE, data));
            assert_eq!(tracker.fetch(FILE), data);
        }
        tracker.json(&format!("delete --name {ISSUE}"));
        tracker.fails(&format!("fetch --name {FILE}"), "not_found", FILE);
        wait_until("the space is freed", || tracker.rows("files") == 0 && tracker.rows("chunks") == 0);
    });
}

#[test]
fn a_failed_upload_stores_nothing_and_keeps_the_old_file() {
    everywhere(|tracker| {
        tracker.create("t");
        tracker.send("attach", &part(FILE, b"old"));
        tracker.fails("attach", "invalid_argument", "name");
        tracker.fails_on("attach", &part(ISSUE, b"x"), "invalid_argument", "name must look like");
        let renamed = part(FILE, b"x") + &part(&format!("{FILE}2"), b"y");
        tracker.fails_on("attach", &renamed, "invalid_argument", "must not change");

        let (upload, mut input) = tracker.begin_upload(FILE);
        assert_eq!(tracker.fetch(FILE), b"old");
        tracker.create("an-open-upload-blocks-no-write");
        input.write_all(b"{\"data\":").unwrap();
        drop(input);
        assert_eq!(upload.error()["code"], "invalid_argument");
        wait_until("the space is freed", || tracker.rows("files") == 1 && tracker.rows("chunks") == 1);
        assert_eq!(tracker.fetch(FILE), b"old");
    });
}

#[test]
fn an_upload_fails_if_its_issue_is_deleted() {
    let tracker = Tracker::new();
    tracker.create("t");
    let (upload, input) = tracker.begin_upload(FILE);
    tracker.json(&format!("delete --name {ISSUE}"));
    drop(input);
    assert_eq!(upload.error()["code"], "not_found");
    assert_eq!(tracker.rows("chunks"), 0);
}

#[test]
fn an_expired_upload_is_swept_and_cannot_finish() {
    let tracker = Tracker::new();
    tracker.create("t");
    let (upload, input) = tracker.begin_upload(FILE);
    tracker.sql().execute("UPDATE files SET expire_time = expire_time - 3600", []).unwrap();
    tracker.create("any-command-sweeps");
    assert_eq!(tracker.rows("chunks"), 0);
    drop(input);
    assert_eq!(upload.error()["code"], "conflict");
    tracker.fails(&format!("fetch --name {FILE}"), "not_found", FILE);
}

#[test]
fn a_download_fails_if_the_rest_of_its_file_is_gone() {
    let tracker = Tracker::new();
    tracker.create("t");
    tracker.send("attach", &part(FILE, &random_bytes(600_000)));
    tracker.sql().execute("DELETE FROM chunks WHERE start > 0", []).unwrap();
    assert_eq!(tracker.start(&format!("fetch --name {FILE}")).error()["code"], "conflict");
}
