//! `WatchIssues`.

use serde_json::json;

use crate::program::{Tracker, everywhere};

#[test]
fn a_watcher_sees_each_later_change_that_another_process_makes_to_its_project() {
    everywhere(|tracker| {
        let local = tracker.flag("--remote", "");
        let watch = tracker.watch(&local);
        local.json("create --parent projects/other --issue.title t");
        let created = local.create("t");
        let name = created["name"].as_str().unwrap();
        let updated = local.json(&format!("update --issue.name {name} --issue.priority 1"));
        let closed = local.json(&format!("close --name {name}"));
        local.json(&format!("close --name {name}"));
        local.json(&format!("delete --name {name}"));
        for (kind, issue) in
            [("CREATED", &created), ("UPDATED", &updated), ("UPDATED", &closed), ("DELETED", &closed)]
        {
            assert_eq!(watch.next(), json!({"kind": format!("KIND_{kind}"), "issue": issue}));
        }
    });
}

#[test]
fn a_watcher_sees_no_earlier_change() {
    let tracker = Tracker::new();
    tracker.create("earlier");
    let watch = tracker.start("watch --parent projects/web");
    let first = std::thread::spawn(move || watch.next());
    while !first.is_finished() {
        tracker.create("later");
    }
    assert_eq!(first.join().unwrap()["issue"]["title"], "later");
}

#[test]
fn a_server_s_own_changes_do_not_wait_for_the_poll() {
    let server = Tracker::new().env("TRACKER_POLL_INTERVAL", "1h").serve("");
    let tracker = server.client("grpc");
    let watch = tracker.watch(&tracker);
    let issue = tracker.create("t");
    assert_eq!(watch.next()["issue"], issue);
}

#[test]
fn a_watcher_that_missed_changes_is_told() {
    let tracker = Tracker::new();
    let watch = tracker.watch(&tracker);
    let skip = "INSERT INTO events VALUES (200000, 'other', '{}')";
    tracker.sql().execute_batch(skip).unwrap();
    tracker.json("create --parent projects/other --issue.title t");
    assert_eq!(tracker.rows("events"), 2, "the log keeps only the latest changes");

    tracker.sql().execute("UPDATE events SET id = id + 10", []).unwrap();
    assert_eq!(watch.error()["code"], "conflict");
}
