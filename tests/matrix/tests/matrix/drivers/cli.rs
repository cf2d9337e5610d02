//! The program itself, through its pipes.

use std::process::Stdio;

use serde_json::Value;
use tokio::io::AsyncWriteExt;

use super::{Cell, Failure, Seen};

pub async fn call(cell: &Cell<'_>, remote: Option<&str>) -> Seen {
    let mut command = cell.stage.program();
    if let Some(scheme) = remote {
        command.args(["--remote", &format!("{scheme}://{}", cell.stage.address)]);
    }
    command.args(["--output", "json", "matrix", &cell.shape.as_str().replace('_', "-")]);
    let lines: String = cell.json_requests().map(|request| format!("{request}\n")).collect();
    if !cell.shape.streams_requests() {
        command.args(["--json", &lines]);
    }
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    if cell.shape.streams_requests() {
        stdin.write_all(lines.as_bytes()).await.unwrap();
    }
    drop(stdin);

    let pid = child.id().unwrap().to_string();
    let interrupt = async {
        cell.time_to_cancel().await;
        assert!(
            std::process::Command::new("/bin/sh")
                .args(["-c", "kill -INT $0", &pid])
                .status()
                .unwrap()
                .success()
        );
        std::future::pending().await
    };
    let output = tokio::select! {
        output = child.wait_with_output() => output.unwrap(),
        never = interrupt => never,
    };

    let mut seen = Seen::default();
    for line in String::from_utf8(output.stdout).unwrap().lines() {
        seen.push_json(&serde_json::from_str(line).unwrap());
    }
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert_eq!(stderr.lines().count(), usize::from(!output.status.success()), "{}: {stderr}", cell.name);
    seen.failure = stderr
        .lines()
        .next()
        .map(|line| Failure::of_json(&serde_json::from_str::<Value>(line).unwrap()["error"]));
    let status = seen.failure.as_ref().map_or(0, |failure| failure.code.exit_status());
    assert_eq!(output.status.code(), Some(status.into()), "{}", cell.name);
    seen
}
