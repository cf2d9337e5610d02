//! Each of these holds here and through `--remote`.

use crate::program::{Running, command, eventually, run};

/// Runs `test` with the flags of a local call, then with each protocol's.
fn everywhere(test: impl Fn(&str)) {
    test("--output json");
    let (_server, address) = Running::serve(&mut command("serve --listen 127.0.0.1:0"));
    for scheme in ["grpc", "http", "ws"] {
        let flags = format!("--output json --remote {scheme}://{address}");
        test(&flags);
        eventually(|| run(&format!("probe inspect {flags}")).json()["running"].is_null());
    }
}

fn chatting(flags: &str) -> Running {
    let mut chat = Running::start(&mut command(&format!("probe chat {flags}")));
    for n in 1..4 {
        chat.send(&format!("{{\"n\":{n}}}\n"));
        assert_eq!(chat.line(), format!("{{\"n\":\"{n}\"}}"));
    }
    chat
}

#[test]
fn each_reply_comes_before_the_next_request() {
    everywhere(|flags| {
        let mut chat = chatting(flags);
        chat.child.stdin = None;
        assert_eq!(chat.end(), (Some(0), String::new()));
    });
}

#[test]
fn a_reader_that_leaves_ends_a_busy_or_an_idle_stream_quietly() {
    everywhere(|flags| {
        let mut count = Running::start(&mut command(&format!("probe count --count 1000000000000 {flags}")));
        assert_eq!(count.line(), r#"{"n":"1"}"#);
        for mut stream in [count, chatting(flags)] {
            stream.stdout = None;
            assert_eq!(stream.end(), (Some(0), String::new()));
        }
    });
}

#[test]
fn ctrl_c_is_not_taken_for_the_end_of_input() {
    everywhere(|flags| {
        let mut chat = chatting(flags);
        chat.interrupt();
        chat.child.stdin = None;
        let (status, stderr) = chat.end();
        assert!(status == Some(130) && stderr.contains("canceled"), "{status:?}, {stderr}");
    });
}

#[test]
fn a_reader_that_stalls_holds_up_neither_ctrl_c_nor_the_deadline() {
    let endless = "probe count --count 1000000000000 --padding-bytes 100000";
    let mut timed = Running::start(&mut command(&format!("{endless} --timeout 500ms")));
    let mut interrupted = Running::start(&mut command(endless));
    assert_eq!(interrupted.line(), "{");
    interrupted.interrupt();
    assert_eq!((timed.end().0, interrupted.end().0), (Some(9), Some(130)));
}

#[test]
fn the_timeout_covers_waiting_for_a_request_on_stdin() {
    everywhere(|flags| {
        for source in ["--json -", "--blob @-"] {
            let line = format!("probe echo {source} --timeout 50ms {flags}");
            let (status, stderr) = Running::start(&mut command(&line)).end();
            assert!(status == Some(9) && stderr.contains("while reading stdin"), "{line}: {stderr}");
        }
    });
}
