use serde_json::json;

use crate::program::{Running, command, feed, run};

#[test]
fn group_flags_are_laid_over_each_request() {
    let pr = |line: &str| run(&format!("--seats 1 repo pr {line}"));
    assert_eq!(pr("list").json(), json!({"pr": {}}));
    assert_eq!(
        pr("--state IN-REVIEW --limit 1 --label a list --limit 5 --label b").json(),
        json!({"pr": {"state": "PR_STATE_IN_REVIEW", "label": ["a", "b"], "limit": 1}, "limit": 5}),
    );
    let request = r#"{"pr":{"state":1,"label":["x"],"limit":9},"limit":2}"#;
    let expected = json!({"pr": {"state": "PR_STATE_OPEN", "label": ["y"]}, "limit": 2});
    assert_eq!(pr(&format!("--label y --limit 0 list --json '{request}'")).json(), expected);
    assert_eq!(feed(&mut command("--seats 1 repo pr --label y --limit 0 each"), request).json(), expected);
    assert_eq!(pr("purge --state merged").json(), json!({"pr": {"state": "MERGED"}}));
}

#[test]
fn help_has_comments_and_deprecations_and_nothing_hidden() {
    run("--help").snapshot("help.txt");
    run("repo pr -h").snapshot("help-group.txt");
    run("repo pr list --help").snapshot("help-list.txt");
    assert!(!run("completions bash").text().contains("purge"));
    let purge = run("describe repo pr purge").json();
    assert_eq!(purge["hidden"], true);
    let state = json!({
        "name": "state", "type": "enum", "description": "Only in this state",
        "enum_values": ["open", "in_review", "merged"], "flag": "--state", "bound_into": "pr",
    });
    assert_eq!(purge["flags"][0], state);
}

#[test]
fn the_schema_s_names_win_a_clash() {
    let line = "--output json --timeout 1m schema --output o --json j --timeout 3 --version v --config c";
    assert_eq!(
        run(line).text(),
        "{\"output\":\"o\",\"json\":\"j\",\"timeout\":3,\"version\":\"v\",\"config\":\"c\"}\n"
    );
    assert_eq!(run(r#"--json '{"help":true}' schema"#).json(), json!({"help": true}));
    assert!(run("schema --help").text().contains("Usage: forge schema"));
    assert_eq!(run("odd help --single 1.5").json(), json!({"single": 1.5}));
    run("schema -hidden").fails(2, "as in --hidden");
}

#[test]
fn the_remaining_kinds_of_field_have_flags() {
    let flags = r#"--blobs AA --blobs '["AQ=="]' --switches --switches=f --numbers -1 --numbers 2 --waits 1m
        --waits '["2s"]' --by-id '-1={"limit":1}' --by-flag true=open --text '"x"' --blob '' --value null
        --scope.limit 1 --camel-case c"#;
    let expected = json!({
        "blobs": ["AA==", "AQ=="], "switches": [true, false], "numbers": ["-1", "2"], "waits": ["60s", "2s"],
        "byId": {"-1": {"limit": 1}}, "byFlag": {"true": "PR_STATE_OPEN"}, "text": "\"x\"", "blob": "",
        "value": null, "scope": {"limit": 1}, "camelCase": "c",
    });
    assert_eq!(run(&format!("odd help {flags}")).json(), expected);
    run("odd help --scope.limit 1 --url u").fails(2, "--scope.limit cannot be used with --url");
    run("odd help --single 1e39").fails(2, "fits a float");
    assert_eq!(run(r#"odd object --fields '{"a":true}' --fields b=[]"#).json(), json!({"a": true, "b": []}));
    assert_eq!(feed(&mut command("odd text"), "\"a\"\r\n\"}\"").text(), "\"a\"\n\"}\"\n");
}

#[test]
fn interceptors_run_in_order_and_only_where_the_handler_does() {
    let traced = |line: &str| feed(command(line).env("FORGE_TRACE", "1"), "").stderr;
    assert_eq!(traced("--seats 1 repo pr list"), "inner: Ok(())\nscoped: Ok(())\nouter: Ok(())\n");
    assert_eq!(traced("schema"), "inner: Ok(())\nouter: Ok(())\n");
    let (_server, address) = Running::serve(&mut command("--seats 1 serve --listen 127.0.0.1:0"));
    for line in ["repo pr list", "top 3"] {
        assert_eq!(traced(&format!("{line} --remote grpc://{address}")), "remote: Ok(())\n");
    }

    let client = |line: &str| feed(command(line).env("FORGE_MODE", "client"), "");
    assert_eq!(client(&format!("repo pr list --remote http://{address}")).json(), json!({"pr": {}}));
    client("repo pr list").fails(2, "give --remote URL, or set FORGE_REMOTE");
    for gone in ["serve", "config", "completions"] {
        client(gone).fails(2, "unrecognized subcommand");
    }
}

#[test]
fn the_application_s_own_commands_reach_its_handlers() {
    assert_eq!(run("--seats 1 top 3 -h").text(), "3\n");
    assert!(run("top --help").text().contains("-h, --human"));
    run("--seats 1 top x --output json").fails(1, r#"{"error":{"code":"internal","message":"invalid digit"#);
}

#[test]
fn a_name_used_twice_stops_the_program_and_says_where() {
    let twice = feed(command("--help").env("FORGE_MODE", "twice"), "");
    assert_eq!(twice.fails(1, "PullService is added twice").stderr.matches("src/main.rs:").count(), 2);
    let rival = feed(command("debug").env("FORGE_MODE", "rival"), "");
    rival.fails(2, "FORGE_SEATS sets both forge.v1.Config.seats and forge.rival.v1.Rival.chairs");
    feed(command("--help").env("FORGE_MODE", "taken"), "").fails(1, "/forge.v1.PullService/List");
}

#[test]
fn a_handler_that_has_finished_does_not_wait_for_stdin() {
    let mut first = Running::start(&mut command("-o json odd first"));
    first.send("{\"timeout\":1}\n");
    assert_eq!((first.line(), first.end().0), (r#"{"timeout":1}"#.to_owned(), Some(0)));
}

#[test]
#[cfg(unix)]
fn interceptors_see_ctrl_c_and_a_second_one_ends_a_blocked_handler() {
    let mut text = Running::start(command("odd text").env("FORGE_TRACE", "1"));
    text.send("\"a\"\n");
    assert_eq!(text.line(), "\"a\"");
    text.interrupt();
    let stderr = "inner: Err(Canceled)\nouter: Err(Canceled)\nerror: canceled: interrupted\n";
    assert_eq!(text.end(), (Some(130), stderr.to_owned()));

    let mut blocked = Running::start(&mut command("odd block"));
    assert_eq!(blocked.line(), "{}");
    crate::program::eventually(|| {
        blocked.interrupt();
        blocked.child.try_wait().unwrap().is_some()
    });
    assert_eq!(blocked.end().0, Some(130));
}

#[test]
#[cfg(unix)]
fn ctrl_c_ends_blocking_work_that_outlives_its_call() {
    use std::io::{BufRead as _, BufReader};

    for (line, error) in [("odd block", "canceled"), ("odd block --timeout 4s", "deadline_exceeded")] {
        let mut blocked = Running::start(command(line).env("FORGE_POOL", "1"));
        assert_eq!(blocked.line(), "{}");
        if error == "canceled" {
            blocked.interrupt();
        }
        let reported =
            BufReader::new(blocked.child.stderr.as_mut().unwrap()).lines().next().unwrap().unwrap();
        assert!(reported.contains(error), "{reported}");
        blocked.interrupt();
        assert_eq!(blocked.end().0, Some(130));
    }
}
