//! Runs the commands in the guide to the command line, in a shell, against a server.

use std::path::Path;
use std::process::Command;

use crate::program::Tracker;

const GUIDE: &str = include_str!("../../../../docs/guides/command-line.md");

#[test]
fn each_command_prints_what_the_guide_shows() {
    let (server, user) = (Tracker::new().env("TRACKER_TOKEN", "s3cret").serve(""), Tracker::new());
    let programs = Path::new(env!("CARGO_BIN_EXE_tracker")).parent().unwrap();
    let blocks = GUIDE.split("```console\n$ ").skip(1).map(|rest| rest.split("```").next().unwrap());
    let steps = Vec::from_iter(blocks.flat_map(|block| block.split("\n$ ")));
    assert!(steps.len() >= 5);
    for step in steps {
        let (line, expected) = step.split_once('\n').unwrap_or((step, ""));
        let mut shell = Command::new("/bin/sh");
        shell.arg("-c").arg(format!("exec 2>&1; {}", line.replace("127.0.0.1:8080", &server.address)));
        shell
            .env_clear()
            .env("HOME", user.path(""))
            .env("PATH", format!("{}:/usr/bin:/bin", programs.display()));
        let output = shell.current_dir(user.path("")).output().unwrap();
        let text = String::from_utf8(output.stdout).unwrap().replace(&server.address, "127.0.0.1:8080");
        assert_eq!(words(&text), words(expected), "{line}");
    }
    assert!(!user.database().exists(), "every command ran on the server");
}

/// The time of creation varies, and so does the width of a column that holds the port.
fn words(text: &str) -> Vec<Vec<&str>> {
    text.trim()
        .lines()
        .filter(|line| !line.contains("createTime"))
        .map(|line| line.split_whitespace().collect())
        .collect()
}
