use serde_json::json;

use crate::program::{command, feed, file, run};

#[test]
fn a_required_value_is_asked_for_only_by_what_uses_it() {
    for line in ["--help", "--version", "describe", "completions fish", "schema"] {
        assert_ne!(run(line).text(), "");
    }
    for line in ["repo pr list", "serve --listen 127.0.0.1:0", "debug"] {
        run(line).fails(2, "seats is required: set FORGE_SEATS, or give --seats before the command");
    }
    assert!(run("config show").fails(2, "seats is required").stdout.contains("unset, and required"));
    assert_eq!(run("--seats 0 repo pr list").json(), json!({"pr": {}}));
    run("--seats -1 repo pr list").fails(1, "out of range");
}

#[test]
fn one_file_sets_several_messages() {
    let toml = "seats = 1\nshown = ['in-review', 'PR_STATE_OPEN', 3]\nidle = '1m30s'\nshare = 0.0\nhost = 'mail'\nfolder = 'f'";
    let (_folder, path) = file("c.toml", toml);
    let shown =
        feed(command(&format!("--config '{path}' config show -o json")).env("FORGE_BUCKET", "b"), "").json();
    let keys = ["first_state", "shown", "idle", "share", "host", "folder", "bucket"];
    assert_eq!(
        json!(keys.map(|key| &shown[key]["value"])),
        json!([
            "PR_STATE_OPEN",
            ["PR_STATE_IN_REVIEW", "PR_STATE_OPEN", "MERGED"],
            "90s",
            0,
            "mail",
            null,
            "b"
        ]),
    );
    let both = feed(command("config show").env("FORGE_BUCKET", "b").env("FORGE_FOLDER", "f"), "");
    both.fails(2, "bucket cannot be set with folder");
}

#[test]
fn null_clears_a_default_and_sets_nothing() {
    let (_folder, path) = file("c.json", r#"{"seats":null,"firstState":null}"#);
    run(&format!("--config '{path}' debug")).fails(2, "seats is required");
    let shown = run(&format!("--config '{path}' --seats 1 config show -o json")).json();
    assert_eq!(shown["first_state"]["source"], "unset");
}

#[test]
fn a_secret_stays_out_of_debug_help_and_errors() {
    let (_good, good) = file("c.toml", "seats = 1\n[keys]\nhunter2 = 7654321");
    let (_bad, bad) = file("c.toml", "[keys]\nhunter2 = 'hunter2'");
    let debug = run(&format!("--config '{good}' debug"));
    assert!(debug.text().contains("seats: 1") && debug.text().contains("[REDACTED]"), "{debug:?}");
    let refused =
        ["--pin hunter2", "--pin=hunter2 --pin=hunter2", "-pin=hunter2", &format!("--config '{bad}'")];
    let refused = refused.map(|flags| run(&format!("{flags} debug")));
    let others =
        [debug, run("--help"), run("completions zsh"), run(&format!("--config '{good}' config show"))];
    for ended in refused.iter().map(|ended| ended.fails(2, "error")).chain(&others) {
        let printed = format!("{}{}", ended.stdout, ended.stderr);
        assert!(!printed.contains("hunter2") && !printed.contains("7654321"), "{ended:?}");
    }
}
