use serde_json::{Value, json};

use crate::program::{command, feed, file, run};

pub const EVERY_FLAG: &str = r#"--text 'a, b' --flag --small -5 --big -9223372036854775808
    --unsigned 18446744073709551615 --ratio -1.5e-3 --blob AP8= --color dark-blue --maybe 0 --tags a,b --tags ''
    --colors RED --colors COLOR_DARK_BLUE --labels k=v=w --labels '{"j":"é"}' --owner.name Ada --owner.color red
    --owner.manager.manager.name Grace --owners '[{"name":"A"},{}]' --owners '{"name":"B"}' --by-id 0
    --at 2030-01-31T10:00:00.5+01:00 --wait 1m30s --mask owner.name,by_id --extra '{"a":[1,null]}'
    --any '{"@type":"type.googleapis.com/testkit.v1.Tick","n":1}' --toggle=false --renamed r"#;

fn echo(flags: &str) -> Value {
    run(&format!("probe echo {flags}")).json()
}

#[test]
fn every_field_is_set_by_flags_as_by_json() {
    let mut whole = json!({
        "text": "a, b", "flag": true, "small": -5, "big": "-9223372036854775808",
        "unsigned": "18446744073709551615", "ratio": -0.0015, "blob": "AP8=", "color": "COLOR_DARK_BLUE",
        "maybe": 0, "tags": ["a,b", ""], "colors": ["COLOR_RED", "COLOR_DARK_BLUE"],
        "labels": {"j": "é", "k": "v=w"},
        "owner": {"name": "Ada", "color": "COLOR_RED", "manager": {"manager": {"name": "Grace"}}},
        "owners": [{"name": "A"}, {}, {"name": "B"}], "byId": 0, "at": "2030-01-31T09:00:00.500Z",
        "wait": "90s", "mask": "owner.name,byId", "extra": {"a": [1, null]},
        "any": {"@type": "type.googleapis.com/testkit.v1.Tick", "n": "1"}, "toggle": false, "otherName": "r",
    });
    assert_eq!(echo(EVERY_FLAG), whole);
    assert_eq!(
        run(&format!("probe echo {EVERY_FLAG}")).text(),
        run(&format!("--json '{whole}' probe echo")).text()
    );

    whole["byName"] = echo("--by-name x")["byName"].take();
    let schema = run("schema probe echo").json();
    let fields = schema["input_schema"]["properties"].as_object().unwrap();
    assert_eq!(fields.keys().find(|field| whole[field].is_null()), None);
}

#[test]
fn values_have_their_other_spellings() {
    for (flags, expected) in [
        ("", json!({})),
        ("--small 1 --small 2", json!({"small": 2})),
        ("--flag=T --toggle", json!({"flag": true, "toggle": true})),
        ("--flag --flag=0", json!({})),
        ("--color Dark_Blue", json!({"color": "COLOR_DARK_BLUE"})),
        (
            "--text @file --renamed --help --tags -h",
            json!({"text": "@file", "otherName": "--help", "tags": ["-h"]}),
        ),
        ("--ratio -inf --blob _-8", json!({"ratio": "-Infinity", "blob": "/+8="})),
        (
            "--wait -1.5s --at '2030-01-31 09:00:00z'",
            json!({"wait": "-1.500s", "at": "2030-01-31T09:00:00Z"}),
        ),
        (r#"--wait '"2s"' --mask byId"#, json!({"wait": "2s", "mask": "byId"})),
        (
            r#"--owner.name B --owner '{"name":"A","color":1}'"#,
            json!({"owner": {"name": "B", "color": "COLOR_RED"}}),
        ),
        ("--owner.name ''", json!({"owner": {}})),
    ] {
        assert_eq!(echo(flags), expected, "{flags}");
    }
}

#[test]
fn files_and_stdin_give_bytes_and_json() {
    let (_folder, path) = file("blob", [0, 255]);
    assert_eq!(echo(&format!("--blob '@{path}'")), json!({"blob": "AP8="}));
    assert_eq!(
        feed(&mut command("probe echo --owner @-"), r#"{"name":"A"}"#).json(),
        json!({"owner": {"name": "A"}})
    );
    assert_eq!(feed(&mut command("probe echo --json -"), r#"{"small":1}"#).json(), json!({"small": 1}));
    feed(&mut command("probe echo --blob @- --owner @-"), "{}").fails(2, "stdin is being read");
    run(&format!("probe echo --blob '@{path}' --max-receive-bytes 1")).fails(10, "max_receive_bytes");
}

#[test]
fn a_mistake_is_named_in_text_and_in_json() {
    for (line, words) in [
        ("probe echo --small 2147483648", "--small: expected a whole number from -2147483648 to 2147483647"),
        ("probe echo --unsigned -1", "--unsigned: expected a whole number from 0"),
        ("probe echo --ratio 1e999", "fits a double"),
        ("probe echo --color blue", "expected one of red, dark_blue"),
        ("probe echo --flag=yes", "expected true or false"),
        ("probe echo --flag false", "write --flag=false"),
        ("probe echo --blob ???", "expected base64"),
        ("probe echo --blob @missing", "cannot read missing"),
        ("probe echo --wait 90", "such as 30s"),
        ("probe echo --at 2030-02-30T00:00:00Z", "a time such as 2030-01-31"),
        ("probe echo --mask a..b", "field paths"),
        ("probe echo --mask labels.ENV", "field paths"),
        ("probe echo --mask a.*B", "field paths"),
        ("probe echo --labels k", "KEY=VALUE"),
        (r#"probe echo --labels '{},"text":"x"'"#, "--labels: not valid JSON"),
        (r#"probe echo --owners '[{},{"nom":1}]'"#, "--owners: element 1"),
        ("probe echo --owners '[\n{},\n {\"color\":\"BLEU\"}]'", "at line 3, column 11"),
        ("probe echo --by-name a --by-id 1", "--by-name cannot be used with --by-id"),
        ("probe echo --json {} --small 1", "cannot be used with --small"),
        (r#"probe echo --json '{"owner":{"color":"BLEU"}}'"#, "--json: owner.color"),
        ("probe echo stray", "'stray'"),
        ("probe echo -small 1", "two dashes, as in --small"),
        ("probe echo -owner {}", "two dashes, as in --owner"),
        ("probe echo --smal 1", "--small"),
        ("probe ecko", "'echo'"),
        ("probe echo --workers 1", "--workers goes before the command"),
        ("probe sum --n 1", "reads its requests from stdin"),
        ("probe sum --json {}", "reads its requests from stdin"),
        ("probe echo --timeout 5", "such as 30s"),
        ("probe echo --tls-ca ca.pem", "--tls-ca needs --remote"),
        ("--tls-cert cert.pem serve --listen 127.0.0.1:0", "--tls-cert before `serve`"),
        ("schema probe ecko", "did you mean"),
        ("probe", "ommand"),
    ] {
        assert_eq!(run(line).fails(2, words).stdout, "");
        let ended = run(&format!("{line} --output json"));
        assert_eq!(ended.fails(2, words).stderr.lines().count(), 1, "{ended:?}");
        let report: Value = serde_json::from_str(&ended.stderr).unwrap();
        assert_eq!(report["error"]["code"], "invalid_argument");
    }
}

#[test]
#[cfg(unix)]
fn a_value_that_is_not_utf8_names_its_flag() {
    use std::os::unix::ffi::OsStrExt as _;

    for flag in ["--text", "--color"] {
        let mut echo = command(&format!("probe echo {flag}"));
        feed(echo.arg(std::ffi::OsStr::from_bytes(b"\xff")), "").fails(2, flag).fails(2, "not valid UTF-8");
    }
}
