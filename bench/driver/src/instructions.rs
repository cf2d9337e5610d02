//! Instructions for each call, counted by valgrind. Unlike times, they do not depend on what else the machine
//! is doing, so they show a change of a few percent.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::program::{OURS, SERVER_CORE, Server};
use crate::servers::{self, Load, TEXT};
use crate::table;

/// Our program under valgrind. `PROGRAM` names another build of it, to compare with.
fn counted(counts: &Path) -> Result<Command> {
    let ours = OURS.command()?.get_program().to_owned();
    let mut command = Command::new("valgrind");
    command.args(["-q", "--tool=cachegrind", "--cache-sim=no", "--log-file=/dev/null"]);
    command.arg(format!("--cachegrind-out-file={}", counts.display()));
    command
        .arg(std::env::var_os("PROGRAM").unwrap_or(ours))
        .env("RUST_LOG", std::env::var_os("RUST_LOG").unwrap_or("error".into()));
    Ok(command)
}

fn total(counts: &Path) -> Result<f64> {
    let text = std::fs::read_to_string(counts)?;
    Ok(text.lines().find_map(|line| line.strip_prefix("summary: ")).context("no summary")?.parse()?)
}

/// A server's whole life with `rounds` of the load, and the calls in a round.
async fn serving(load: &Load, rounds: usize) -> Result<(f64, usize)> {
    let counts = tempfile::NamedTempFile::new()?;
    let (server, mut calls) = (Server::start(counted(counts.path())?, SERVER_CORE)?, 0);
    for _ in 0..rounds {
        calls = servers::round(OURS, &server, load).await?.1.calls;
    }
    server.stop().await?;
    Ok((total(counts.path())?, calls))
}

fn command(args: &[&str], lines: usize) -> Result<f64> {
    let (counts, input) = (tempfile::NamedTempFile::new()?, tempfile::NamedTempFile::new()?);
    std::fs::write(&input, format!("{{\"n\":\"123456\",\"padding\":\"{TEXT}\"}}\n").repeat(lines))?;
    let mut command = counted(counts.path())?;
    let status =
        command.args(args).env_remove("RUST_LOG").stdin(input.reopen()?).stdout(Stdio::null()).status();
    ensure!(status.context("valgrind")?.success(), "{args:?} failed");
    total(counts.path())
}

/// `ROW` keeps to the server loads whose titles contain it.
pub async fn run() -> Result<()> {
    let only = std::env::var("ROW").unwrap_or_default();
    table::head(&["work", "instructions"]);
    for (title, load, _) in servers::rows()?.into_iter().filter(|(title, ..)| title.contains(&only)) {
        // The difference leaves out starting, warming up and stopping.
        let load = load.with_fewer_calls(8);
        let ((one, calls), (two, _)) = (serving(&load, 1).await?, serving(&load, 2).await?);
        println!("| {title} | {:.0} |", (two - one) / calls as f64);
    }
    if !only.is_empty() {
        return Ok(());
    }
    println!("| a command, start to exit | {:.0} |", command(&["bench", "echo", "--text", "hello"], 0)?);
    let chat = |lines| command(&["--output", "json", "probe", "chat"], lines);
    println!("| a line through `probe chat` | {:.0} |", (chat(40_000)? - chat(20_000)?) / 20_000.0);
    Ok(())
}
