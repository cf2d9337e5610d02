//! The unary methods.

use serde_json::{Value, json};

use crate::program::{ISSUE, Tracker, everywhere};

#[test]
fn an_issue_is_created_closed_and_deleted() {
    everywhere(|tracker| {
        let given = json!({
            "name": "projects/other/issues/9", "title": "'); DROP TABLE issues; -- é", "body": "a\n\u{0}b",
            "state": "STATE_CLOSED", "labels": ["b", "a"], "priority": -2,
            "dueTime": "2030-01-31T09:00:00.000000001Z", "createTime": "1999-01-01T00:00:00Z",
        });
        let request = json!({"parent": "projects/web", "issue": given}).to_string();
        let mut issue = tracker.send("create --json -", &request);
        assert!(issue["createTime"].as_str().unwrap() > "2020");
        let mut expected = given;
        (expected["name"], expected["state"]) = (json!(ISSUE), json!("STATE_OPEN"));
        expected["createTime"] = issue["createTime"].clone();
        assert_eq!(issue, expected);
        assert_eq!(tracker.json(&format!("get --name {ISSUE}")), issue);

        issue["state"] = json!("STATE_CLOSED");
        for command in ["close", "close", "get"] {
            assert_eq!(tracker.json(&format!("{command} --name {ISSUE}")), issue);
        }
        assert_eq!(tracker.json(&format!("delete --name {ISSUE}")), json!({}));
        for command in ["get --name", "close --name", "delete --name", "update --issue.body b --issue.name"] {
            tracker.fails(&format!("{command} {ISSUE}"), "not_found", ISSUE);
        }
        assert_eq!(tracker.create("next")["name"], "projects/web/issues/2");
        assert_eq!(tracker.json("create --parent projects/a --issue.title t")["name"], "projects/a/issues/1");
    });
}

#[test]
fn an_update_changes_the_masked_fields_or_else_those_that_are_set() {
    everywhere(|tracker| {
        let created = tracker.create("old");
        let check = |flags: &str, mut expected: Value| {
            for kept in ["name", "state", "createTime"] {
                expected[kept] = created[kept].clone();
            }
            assert_eq!(tracker.json(&format!("update --issue.name {ISSUE} {flags}")), expected, "{flags}");
            assert_eq!(tracker.json(&format!("get --name {ISSUE}")), expected, "{flags}");
        };
        let due = "2030-01-31T09:00:00Z";
        check(
            &format!("--issue.body b --issue.labels x --issue.priority 3 --issue.due-time {due}"),
            json!({"title": "old", "body": "b", "labels": ["x"], "priority": 3, "dueTime": due}),
        );
        check(
            "--issue.title new --issue.labels y --issue.state closed",
            json!({"title": "new", "body": "b", "labels": ["y"], "priority": 3, "dueTime": due}),
        );
        check(
            "--issue.title ignored --update-mask priority,due_time,state,create_time",
            json!({"title": "new", "body": "b", "labels": ["y"]}),
        );
        let unknown = format!("update --issue.name {ISSUE} --update-mask body,colour");
        tracker.fails(&unknown, "invalid_argument", "colour");
        assert_eq!(tracker.json(&format!("get --name {ISSUE}"))["body"], "b");
        check("--issue.title all --update-mask *", json!({"title": "all"}));
    });
}

#[test]
fn a_missing_required_field_is_named() {
    everywhere(|tracker| {
        tracker.create("kept");
        for (args, field) in [
            // The server judges `--json`, and the command line judges flags.
            (r#"create --json {"issue":{"title":"t"}}"#, "parent"),
            (r#"create --json {"parent":"projects/web"}"#, "issue"),
            (r#"create --json {"parent":"projects/web","issue":{"body":"b"}}"#, "issue.title"),
            (
                r#"update --json {"issue":{"name":"projects/web/issues/1"},"updateMask":"title"}"#,
                "issue.title",
            ),
            ("update --json {}", "issue"),
            ("get --json {}", "name"),
            ("close --json {}", "name"),
            ("delete --json {}", "name"),
            ("fetch --json {}", "name"),
            ("list --json {}", "parent"),
            ("watch --json {}", "parent"),
            ("create --issue.title t", "PARENT"),
            ("create --parent projects/web --issue.body b", "--title"),
            ("update --issue.name projects/web/issues/1 --update-mask title", "--title"),
            ("update --issue.name projects/web/issues/1 --update-mask *", "--title"),
            ("fetch", "NAME"),
        ] {
            let error = tracker.start(args).error();
            assert_eq!(error["code"], "invalid_argument", "{args}");
            let message = error["message"].as_str().unwrap();
            assert!(message.contains(field) && message.contains("required"), "{args}: {error}");
        }
    });
}

#[test]
fn a_malformed_field_is_named() {
    let tracker = Tracker::new();
    for parent in
        ["web", "projects/", "projects/a/b", "projects/\u{7}", &format!("projects/{}", "a".repeat(256))]
    {
        tracker.fails(&format!("list --parent {parent}"), "invalid_argument", "parent must look like");
    }
    for number in ["", "x", "01", "+1", "-1", "1/", "9223372036854775808"] {
        tracker.fails(&format!("get --name projects/web/issues/{number}"), "invalid_argument", "name must");
    }
    tracker.fails(r#"update --json {"issue":{"title":"t"}}"#, "invalid_argument", "issue.name");
    tracker.fails("list --parent projects/web --page-size -1", "invalid_argument", "page_size");
    tracker.fails("list --parent projects/web --page-token x", "invalid_argument", "page_token");
    for (issue, words) in [
        (json!({"title": "a\nb"}), "one line"),
        (json!({"title": "t", "body": "b".repeat(3 << 20)}), "3 MiB"),
    ] {
        let request = json!({"parent": "projects/web", "issue": issue}).to_string();
        tracker.fails_on("create --json -", &request, "invalid_argument", words);
    }
    assert_eq!(tracker.create("first")["name"], ISSUE);
}

#[test]
fn pages_follow_each_other_while_issues_are_deleted() {
    everywhere(|tracker| {
        let issues = ["a", "b", "c", "d"].map(|title| tracker.create(title));
        assert_eq!(tracker.json("list --parent projects/other"), json!({}));
        let first = tracker.json("list --parent projects/web --page-size 2");
        assert_eq!(first["issues"], json!(issues[..2]));
        tracker.json("delete --name projects/web/issues/2");
        let next = format!("--page-size 2 --page-token {}", first["nextPageToken"].as_str().unwrap());
        assert_eq!(
            tracker.json(&format!("list --parent projects/web {next}")),
            json!({"issues": issues[2..]})
        );
        tracker.fails(&format!("list --parent projects/other {next}"), "invalid_argument", "page_token");
    });
}

#[test]
fn a_page_has_50_issues_by_default_and_at_most_1000() {
    let tracker = Tracker::new();
    tracker.create("first");
    let fill = "WITH RECURSIVE numbers (n) AS (SELECT 2 UNION SELECT n + 1 FROM numbers WHERE n < 1001)
                INSERT INTO issues SELECT 'web', n, json_object('name', 'projects/web/issues/' || n) FROM numbers";
    tracker.sql().execute(fill, []).unwrap();
    for (size, count) in [(0, 50), (1000, 1000), (i32::MAX, 1000)] {
        let page = tracker.json(&format!("list --parent projects/web --page-size {size}"));
        assert_eq!(page["issues"].as_array().unwrap().len(), count);
        assert_eq!(page["issues"][count - 1]["name"], format!("projects/web/issues/{count}"));
        assert!(page["nextPageToken"].is_string());
    }
}

#[test]
fn a_page_of_large_issues_fits_in_a_message() {
    let server = Tracker::new().serve("");
    let tracker = server.client("grpc");
    let request = json!({"parent": "projects/web", "issue": {"title": "t", "body": "b".repeat(2 << 20)}});
    let issues = [(); 2].map(|()| tracker.send("create --json -", &request.to_string()));
    let first = tracker.json("list --parent projects/web");
    let token = first["nextPageToken"].as_str().unwrap();
    let second = tracker.json(&format!("list --parent projects/web --page-token {token}"));
    assert!(first["issues"] == json!(issues[..1]) && second == json!({"issues": issues[1..]}));
}
