use procframe::Code;
use serde_json::{Value, json};

use crate::program::{command, feed, run};

#[test]
fn output_may_stand_anywhere() {
    for line in [
        "--output json probe count --count 2",
        "probe -o json count --count 2",
        "probe count --count 2 --output=json",
    ] {
        assert_eq!(run(line).text(), "{\"n\":\"1\"}\n{\"n\":\"2\"}\n");
    }
    assert_eq!(run("probe count --count 1").text(), "{\n  \"n\": \"1\"\n}\n");
}

#[test]
fn each_code_has_its_exit_status_and_one_line_of_json() {
    for code in Code::ALL {
        let ended = run(&format!("probe fail --kind {code} --message why --output json"));
        let line = format!("{{\"error\":{{\"code\":\"{code}\",\"message\":\"why\",\"retryable\":false}}}}\n");
        assert_eq!((ended.status, ended.stderr), (Some(code.exit_status().into()), line));
    }
    for kind in ["plain", "panic"] {
        let ended = run(&format!("probe fail --kind {kind} --message why --output json"));
        assert_eq!(
            serde_json::from_str::<Value>(&ended.fails(1, "why").stderr).unwrap()["error"]["code"],
            "internal"
        );
    }
}

#[test]
fn a_table_has_a_row_for_each_message_or_field() {
    let stream = "N           PADDING     PAUSE_MS\n1                       0\n2                       0\n";
    assert_eq!(run("probe count --count 2 -o table").text(), stream);
    let records =
        r#"--records '[{"service":"日本","level":"LEVEL_WARN","labels":{"a":"b"}},{"service":"api"}]'"#;
    run(&format!("bench echo-batch {records} -o table")).snapshot("table-list.txt");
    run(&format!("probe echo {} -o table", crate::flags::EVERY_FLAG)).snapshot("table-fields.txt");
}

#[test]
fn control_characters_are_never_printed_raw() {
    let text = "a\x1b[2J\x07\r\x7f\u{9b}\u{202e}é";
    let mut printed = run(&format!("probe '{text}'")).fails(2, "[2J").stderr.clone();
    for format in ["text", "json", "table"] {
        printed += run(&format!("probe echo --text '{text}' --labels '{text}=' -o {format}")).text();
        printed += &run(&format!("probe fail --kind not_found --message '{text}' -o {format}"))
            .fails(3, "[2J")
            .stderr;
    }
    assert!(!printed.contains(['\x1b', '\x07', '\r', '\x7f', '\u{9b}', '\u{202e}']), "{printed:?}");
    assert_eq!(run(&format!("probe echo --text '{text}'")).json(), json!({"text": text}));
}

#[test]
fn a_command_logs_only_when_asked() {
    let line = "probe fail --kind plain --message why";
    assert_eq!(run(line).fails(1, "why").stderr.lines().count(), 1);
    feed(command(line).env("RUST_LOG", "error"), "").fails(1, "unclassified error");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_a_failure() {
    for line in ["probe echo", "probe count --count 100000", "schema"] {
        let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
        feed(command(line).stdout(full), "").fails(1, "cannot write to stdout");
    }
}
