use std::io::Write as _;

use serde_json::json;

use crate::program::{Ended, as_saved, command, feed, file, run};

fn chat(input: impl AsRef<[u8]>) -> Ended {
    feed(&mut command("probe chat --output json"), input)
}

#[test]
fn ndjson_reads_alike_however_it_was_saved() {
    let clean = "{\"n\":\"1\",\"padding\":\"é😀 }\"}\n{\"n\":\"2\"}\n";
    let pretty = feed(&mut command("probe chat"), clean).stdout;
    assert_eq!(pretty.lines().count(), 7);
    for input in [as_saved(clean), as_saved(&pretty)].concat() {
        assert_eq!(chat(input).text(), clean);
    }
    assert_eq!(feed(&mut command("probe sum"), "\u{feff}\r\n").json(), json!({}));
}

#[test]
fn a_json_file_reads_alike_however_it_was_saved() {
    for content in as_saved("{\n  \"text\": \"é😀\"\n}\n") {
        let (_folder, path) = file("request.json", content);
        assert_eq!(run(&format!("probe echo --json '@{path}'")).json(), json!({"text": "é😀"}));
    }
    let (_folder, path) = file("latin.json", b"{\n\"text\": \"\xe9\"}");
    run(&format!("probe echo --json '@{path}'")).fails(2, "line 2: the text is not valid UTF-8");
}

#[test]
fn a_line_of_three_megabytes_passes_and_one_past_the_limit_does_not() {
    let line = |bytes| format!("{{\"padding\":\"{}\"}}\n", "x".repeat(bytes));
    assert!(chat(line(3 << 20)).text() == line(3 << 20));
    chat(format!("{{}}\n{}", line(5 << 20))).fails(10, "line 2: the message is larger than the limit");
}

#[test]
fn a_bad_line_is_named_and_fails_the_stream() {
    for (rest, words) in [
        (&b"\n{\"n\":\"x\"}\n{}\n"[..], "stdin, line 3: n: "),
        (b"{\n  \"n\": 1,\n  \"pauseMs\": -1\n}\n", "stdin, line 4: pause"),
        (b"{\"nn\":1}\n", "stdin, line 2: unknown field"),
        (b"{\"n\":1\n{}\n", "stdin, line 2: "),
        (b"{\"n\":1", "stdin, line 2: "),
        (b"{\"padding\":\"\xe9\"}\n", "stdin, line 2: the text is not valid UTF-8"),
        (b"[{}]\n", "jq -c"),
    ] {
        let input = [b"{\"n\":1}\n", rest].concat();
        assert_eq!(feed(&mut command("probe sum"), &input).fails(2, words).stdout, "");
        assert_eq!(chat(&input).fails(2, words).stdout, "{\"n\":\"1\"}\n");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn memory_does_not_grow_with_the_input() {
    let mut chat = crate::program::Running::start(&mut command("probe chat --output json"));
    let (mut stdin, line) =
        (chat.child.stdin.take().unwrap(), format!("{{\"padding\":\"{}\"}}\n", "x".repeat(250)));
    std::thread::spawn(move || while stdin.write_all(line.as_bytes()).is_ok() {});
    let mut peak_kib_after = |lines| {
        assert!((0..lines).all(|_| chat.line().len() == 264));
        let status = std::fs::read_to_string(format!("/proc/{}/status", chat.child.id())).unwrap();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        peak.trim_end_matches("kB").trim().parse::<u64>().unwrap()
    };
    // 13 MB pass between the two.
    let (early, late) = (peak_kib_after(5_000), peak_kib_after(50_000));
    assert!(late < early + 2048, "{early} KiB, then {late} KiB");
}
