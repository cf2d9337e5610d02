//! Runs the `console` blocks of each guide against the guide's own program.

use std::process::Stdio;

use manual::markdown;
use tokio::io::{AsyncBufReadExt as _, BufReader};
use tokio::process::Command;

const DOCUMENTED_ADDRESS: &str = "127.0.0.1:8080";

fn shell(guide: &str, line: &str, address: &str) -> Command {
    let line = line.replace("cargo run -q --", "\"$PROGRAM\"").replace(DOCUMENTED_ADDRESS, address);
    let mut command = Command::new("sh");
    command.arg("-c").arg(format!("exec 2>&1; {line}"));
    command.env("PROGRAM", env!("CARGO_BIN_EXE_manual")).env("GUIDE", guide).env_remove("RUST_LOG");
    command.stdin(Stdio::null()).stdout(Stdio::piped()).kill_on_drop(true);
    command
}

#[tokio::test]
async fn each_command_prints_what_its_guide_shows() {
    let (mut ran, mut wrong) = (0, Vec::new());
    for name in manual::PAGES.iter().filter(|name| name.starts_with("docs/guides/")) {
        let page = std::fs::read_to_string(crate::root().join(name)).unwrap();
        // The tracker's own tests run its commands.
        if page.contains("\n$ tracker ") {
            continue;
        }
        let guide = name.trim_start_matches("docs/").trim_end_matches(".md");
        let (mut address, mut servers) = ("127.0.0.1:0".to_owned(), Vec::new());
        let blocks = markdown::blocks(&page).filter(|block| block.language == "console");
        for step in blocks.flat_map(|block| block.text.trim_start_matches("$ ").split("\n$ ")) {
            let (line, expected) = step.split_once('\n').unwrap_or((step, ""));
            let output = if line.contains(" serve") {
                let mut server = shell(guide, &format!("exec env {line}"), &address).spawn().unwrap();
                let mut log = BufReader::new(server.stdout.take().unwrap()).lines();
                // A warning about this machine's limits may come first.
                let ready = loop {
                    let line = log.next_line().await.unwrap().expect("the server should start");
                    if let Some(bound) = line.strip_prefix("listening on http://") {
                        address = bound.to_owned();
                        break line;
                    }
                };
                servers.push((server, log));
                ready.replace(&address, DOCUMENTED_ADDRESS)
            } else {
                String::from_utf8(shell(guide, line, &address).output().await.unwrap().stdout).unwrap()
            };
            ran += 1;
            if output.trim() != expected.trim() {
                wrong.push(format!("{name}: $ {line}\n{output}"));
            }
        }
    }
    assert!(ran > 0 && wrong.is_empty(), "{}", wrong.join("\n"));
}
