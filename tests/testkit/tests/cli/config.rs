use serde_json::json;

use crate::program::{as_saved, command, feed, file, run};

#[test]
fn a_later_source_wins_and_is_named() {
    let (_folder, path) =
        file("c.json", r#"{"greeting":"file","workers":1,"apiToken":"t","regions":["eu"]}"#);
    let mut show = command(&format!("--config '{path}' --workers 3 config show --output json"));
    let expected = json!({
        "greeting": {"value": "", "source": "env", "name": "TESTKIT_GREETING"},
        "workers": {"value": 3, "source": "flag", "name": "--workers"},
        "api_token": {"value": "[REDACTED]", "source": "file", "name": path, "line": 1},
        "pin": {"value": null, "source": "unset"},
        "regions": {"value": ["eu"], "source": "file", "name": path, "line": 1},
    });
    assert_eq!(feed(show.env("TESTKIT_GREETING", "").env("TESTKIT_WORKERS", "2"), "").json(), expected);
    run("config show").snapshot("config-show.txt");
}

#[test]
fn both_formats_read_alike_however_they_were_saved() {
    let json = "{\n  \"greeting\": \"héllo\",\n  \"workers\": 16,\n  \"regions\": [\"eu\"]\n}\n";
    let toml = "# Ours.\ngreeting = 'héllo'\nworkers = 0x10\nregions = [\n  \"eu\",\n]\n";
    for (name, text) in [("c.json", json), ("c.toml", toml), ("json.txt", json), ("toml.txt", toml)] {
        for content in as_saved(text) {
            let (_folder, path) = file(name, content);
            let shown = run(&format!("config show -o json --config '{path}'")).json();
            let values = ["greeting", "workers", "regions"].map(|key| shown[key]["value"].clone());
            assert_eq!(values, [json!("héllo"), json!(16), json!(["eu"])]);
        }
    }
}

#[test]
fn a_mistake_names_its_source() {
    for (name, content, words) in [
        (
            "c.json",
            &b"{\n\"wokers\": 1}"[..],
            r#"c.json, line 2: unknown key "wokers"; did you mean "workers"?"#,
        ),
        (
            "c.json",
            b"{\"api_token\":\"\",\n\"apiToken\":\"\"}",
            "line 2: api_token is given twice, first on line 1",
        ),
        ("c.json", b"{\"workers\":1,\"workers\":1}", "given twice"),
        ("c.json", b"{\"workers\":1,}", "not valid JSON: trailing comma at line 1"),
        ("c.json", b"", "expected a JSON object"),
        ("c.toml", b"\nworkers = 'many'", "c.toml, line 2: workers: "),
        ("c.toml", b"workers = 0x", "line 1: a number has no digits, or too many"),
        ("c.toml", b"workers = 1\nworkers = 2", "line 2: not valid TOML"),
        ("c.toml", b"\ngreeting = '\xe9'", "line 2: the text is not valid UTF-8"),
    ] {
        let (_folder, path) = file(name, content);
        run(&format!("--config '{path}' probe echo")).fails(2, words);
    }
    run("--config missing.toml probe echo").fails(2, "missing.toml: cannot be read");
    run("--config a.toml probe echo --config b.toml").fails(2, "--config is given twice");
    run("--workers 1 --workers 2 probe echo").fails(2, "multiple times");
    feed(command("probe echo").env("TESTKIT_WORKERS", ""), "")
        .fails(2, "env TESTKIT_WORKERS: workers: expected");
}

#[test]
fn a_secret_is_printed_nowhere() {
    let mut all = Vec::new();
    for line in ["config show", "config show -o json", "--help", "schema", "completions zsh", "probe nothing"]
    {
        let mut command = command(line);
        all.push(feed(command.env("TESTKIT_API_TOKEN", "hunter2").env("TESTKIT_PIN", "987654"), ""));
    }
    let mut refused =
        vec![run("probe echo --header 'Bearer hunter2'"), run("probe echo --header 'hunter2 x: y'")];
    refused.extend(
        ["hunter2", "98765400000000"].map(|pin| feed(command("probe echo").env("TESTKIT_PIN", pin), "")),
    );
    for (name, content) in [
        ("c.json", r#"{"pin":"hunter2"}"#),
        ("c.json", r#"{"pin":987654.5}"#),
        ("c.json", r#"{"pin":98765400000000}"#),
        ("c.json", r#"{"api_token":987654}"#),
        ("c.json", r#"{"api_token":{"hunter2":1}}"#),
        ("c.json", r#"{"api_token":hunter2}"#),
        ("c.json", r#"{"api_token":"hunter2\ud800"}"#),
        ("c.json", r#""hunter2""#),
        ("c.toml", "api_token = hunter2"),
        ("c.toml", "api_token = \"hunter2"),
        ("c.toml", "api_token = 'hunter2' x"),
        ("c.toml", "pin = 'hunter2'"),
        ("c.toml", "pin = 987654000000000000000000000000000000000000000"),
        ("c.toml", "hunter2"),
    ] {
        let (_folder, path) = file(name, content);
        refused.push(run(&format!("--config '{path}' config show")));
    }
    for ended in refused.iter().map(|ended| ended.fails(2, "invalid_argument")).chain(&all) {
        let printed = format!("{}{}", ended.stdout, ended.stderr);
        assert!(!printed.contains("hunter2") && !printed.contains("987654"), "{ended:?}");
    }
}
