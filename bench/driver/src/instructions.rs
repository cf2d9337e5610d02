//! Instructions for each call, counted by valgrind. Unlike times, they do not depend on what else the machine
//! is doing, so they show a change of a few percent.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::commands::{BY_HAND, CLI_ONLY};
use crate::program::{OURS, Program, SERVER_CORE, Server};
use crate::servers::{self, Load, TEXT};
use crate::{clients, table};

/// `program` under valgrind. `PROGRAM` names another build of ours, to compare with.
pub fn counted(program: Program, counts: &Path) -> Result<Command> {
    let other = std::env::var_os("PROGRAM").filter(|_| program.binary == OURS.binary);
    let mut command = Command::new("valgrind");
    command.args(["-q", "--tool=cachegrind", "--cache-sim=no", "--log-file=/dev/null"]);
    command.arg(format!("--cachegrind-out-file={}", counts.display()));
    command
        .arg(other.unwrap_or(program.path()?.into()))
        .env("RUST_LOG", std::env::var_os("RUST_LOG").unwrap_or("error".into()));
    Ok(command)
}

pub fn total(counts: &Path) -> Result<f64> {
    let text = std::fs::read_to_string(counts)?;
    Ok(text.lines().find_map(|line| line.strip_prefix("summary: ")).context("no summary")?.parse()?)
}

/// Each count is the difference between a longer run and a shorter one, which leaves out starting, warming up
/// and stopping.
async fn server(program: Program, load: &Load) -> Result<f64> {
    let (mut totals, mut calls) = (Vec::new(), 0);
    for rounds in [1, 2] {
        let counts = tempfile::NamedTempFile::new()?;
        let server = Server::start(counted(program, counts.path())?, SERVER_CORE)?;
        for _ in 0..rounds {
            calls = servers::round(program, &server, load).await?.1.calls;
        }
        server.stop().await?;
        totals.push(total(counts.path())?);
    }
    Ok((totals[1] - totals[0]) / calls as f64)
}

fn client(program: Program, load: clients::Load) -> Result<f64> {
    let (server, calls) = (clients::server()?, load.calls / 8);
    let count = |calls| {
        let counts = tempfile::NamedTempFile::new()?;
        load.with_calls(calls).run(counted(program, counts.path())?, &server)?;
        total(counts.path())
    };
    Ok((count(2 * calls)? - count(calls)?) / calls as f64)
}

fn command(program: Program, args: &[&str], lines: usize) -> Result<f64> {
    let (counts, input) = (tempfile::NamedTempFile::new()?, tempfile::NamedTempFile::new()?);
    std::fs::write(&input, format!("{{\"n\":\"123456\",\"padding\":\"{TEXT}\"}}\n").repeat(lines))?;
    let mut command = counted(program, counts.path())?;
    let status =
        command.args(args).env_remove("RUST_LOG").stdin(input.reopen()?).stdout(Stdio::null()).status();
    ensure!(status.context("valgrind")?.success(), "{args:?} failed");
    total(counts.path())
}

/// Counts the first two of `programs`.
async fn row(title: &str, programs: &[Program], count: impl AsyncFn(Program) -> Result<f64>) -> Result<()> {
    if !table::is_chosen(title) {
        return Ok(());
    }
    let ours = count(programs[0]).await?;
    match table::contenders(programs).get(1) {
        Some(&peer) => {
            let theirs = count(peer).await?;
            println!("| {title} | {ours:.0} | {} | {theirs:.0} | {:.2} |", peer.label, ours / theirs);
        }
        None => println!("| {title} | {ours:.0} | | | |"),
    }
    Ok(())
}

pub async fn run() -> Result<()> {
    table::head(&["work", "procframe", "peer", "the peer's", "ratio"]);
    for (title, load, programs) in servers::rows()? {
        let load = load.with_fewer_calls(8);
        row(title, programs, async |program| server(program, &load).await).await?;
    }
    for (title, load) in clients::ROWS {
        row(title, &clients::CLIENTS, async |program| client(program, load)).await?;
    }
    let echo = async |program| command(program, &["bench", "echo", "--text", "hello"], 0);
    row("a command, start to exit", &[OURS, BY_HAND], echo).await?;
    row("a command, start to exit, CLI only", &[CLI_ONLY, BY_HAND], echo).await?;
    row("a line through `probe chat`", &[OURS, BY_HAND], async |program| {
        let chat = |lines| command(program, &["--output", "json", "probe", "chat"], lines);
        Ok((chat(40_000)? - chat(20_000)?) / 20_000.0)
    })
    .await
}
