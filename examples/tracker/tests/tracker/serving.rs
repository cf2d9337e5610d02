//! How a server stops, and what it tells its operator.

use std::io::Write as _;
use std::sync::mpsc;

use serde_json::Value;

use crate::program::{FILE, ISSUE, SCHEMES, Tracker, part, random_bytes, wait_until};

#[test]
#[cfg(unix)]
fn sigterm_ends_open_watches_without_waiting_for_the_grace_period() {
    use rustix::process::{Pid, Signal, kill_process};

    let tracker = Tracker::new();
    let mut server = tracker.serve("--grace-period 1h");
    let watches = SCHEMES.map(|scheme| (scheme, server.client(scheme).watch(&tracker)));
    kill_process(Pid::from_child(&server.process.child), Signal::TERM).unwrap();
    assert_eq!(server.process.exit_code(), Some(0));
    for (scheme, watch) in watches {
        let error = watch.error();
        assert!(error["code"] == "unavailable" && error["retryable"] == true, "{scheme}: {error}");
    }
}

#[test]
fn kill_9_loses_no_acknowledged_write_and_leaves_no_partial_file() {
    let data = random_bytes(300_000);
    for scheme in SCHEMES {
        let tracker = Tracker::new();
        tracker.create("first");
        let server = tracker.serve("");
        let client = server.client(scheme);
        let (unfinished, mut input) = client.begin_upload(FILE);

        // Both loops run until the server dies, so it dies in the middle of their work.
        let repeat = |args: &'static str, data: Option<Vec<u8>>| {
            let (client, (sender, acknowledged)) = (client.clone(), mpsc::channel::<Value>());
            std::thread::spawn(move || {
                (0..).try_for_each(|n| {
                    let input = data.as_ref().map(|data| part(&format!("{FILE}{n}"), data));
                    let output = client.run(args, &input.unwrap_or_default());
                    sender.send(serde_json::from_slice(&output.stdout).ok()?).ok()
                })
            });
            acknowledged
        };
        let creates = repeat("create --parent projects/web --issue.title t", None);
        let uploads = repeat("attach", Some(data.clone()));
        let mut issues: Vec<_> = creates.iter().take(5).collect();
        let mut files: Vec<_> = uploads.iter().take(3).collect();
        input.write_all(part("", &data).as_bytes()).unwrap();
        drop(server);
        issues.extend(creates);
        files.extend(uploads);
        drop(input);
        assert_eq!(unfinished.error()["code"], "unavailable", "{scheme}");

        assert!(issues.len() >= 5 && files.len() >= 3, "{scheme}");
        let listed = tracker.json("list --parent projects/web --page-size 1000");
        assert_eq!(listed["issues"].as_array().unwrap()[1..=issues.len()], issues, "{scheme}");
        for file in &files {
            assert!(tracker.fetch(file["name"].as_str().unwrap()) == data, "{scheme}: {file}");
        }
        tracker.fails(&format!("fetch --name {FILE}"), "not_found", FILE);
        // The upload that had no response yet is whole or absent.
        let last = format!("{FILE}{}", files.len());
        let absent = tracker.run(&format!("fetch --name {last}"), "").status.code() == Some(3);
        assert!(absent || tracker.fetch(&last) == data, "{scheme}");
    }
}

#[test]
fn a_server_has_metrics_and_json_logs_and_warns_of_no_unenforced_rule() {
    let server = Tracker::new().serve("--metrics --log-format json");
    server.client("grpc").fails(&format!("get --name {ISSUE}"), "not_found", ISSUE);
    let page = server.get("/metrics");
    assert!(page.lines().any(|line| line.contains("GetIssue") && line.contains("not_found")), "{page}");
    for line in &server.log {
        assert!(
            serde_json::from_str::<Value>(line).unwrap().is_object() && !line.contains("Validate"),
            "{line}"
        );
    }
}

#[test]
fn a_server_is_not_ready_and_does_not_write_once_a_newer_tracker_migrates_its_database() {
    let tracker = Tracker::new();
    let server = tracker.serve("");
    wait_until("it is ready", || server.get("/healthz").starts_with("HTTP/1.1 200"));
    tracker.sql().pragma_update(None, "user_version", 2).unwrap();
    wait_until("it is not ready", || server.get("/healthz").starts_with("HTTP/1.1 503"));
    server.client("grpc").fails(
        "create --parent projects/web --issue.title t",
        "failed_precondition",
        "newer",
    );
}
