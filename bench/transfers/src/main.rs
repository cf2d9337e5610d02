//! With no arguments, runs itself as a server and as each command, and prints each command's peak memory.

procframe::include_protos!();

mod service;

use std::io::{BufRead as _, BufReader};
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use procframe::{App, Result};

const BYTES: u64 = 2 << 30;
const ITEMS: u64 = 1_000_000;

#[tokio::main]
async fn main() -> Result<ExitCode> {
    if std::env::args().len() == 1 {
        return measure().map(|()| ExitCode::SUCCESS);
    }
    let service = tracker::v1::IssueServiceServer::new(service::Synthetic);
    let status = App::new("transfers").service(service).google_conventions().run().await;
    let peak = std::fs::read_to_string("/proc/self/status")?;
    eprintln!(
        "{}",
        peak.split("VmHWM:").nth(1).and_then(|rest| rest.split_whitespace().next()).ok_or("no VmHWM")?
    );
    Ok(status)
}

fn measure() -> Result<()> {
    let program = std::env::current_exe()?;
    let mut server =
        Command::new(&program).args(["serve", "--listen", "127.0.0.1:0"]).stderr(Stdio::piped()).spawn()?;
    let mut log = BufReader::new(server.stderr.take().ok_or("no stderr")?).lines().map_while(Result::ok);
    let address = log.find_map(|line| Some(line.strip_prefix("listening on http://")?.to_owned()));
    let file = program.with_extension("data");
    let result =
        address.ok_or("the server did not start".into()).and_then(|address| table(&program, &address, &file));
    let _ = std::fs::remove_file(file);
    server.kill()?;
    server.wait()?;
    result
}

fn table(program: &Path, address: &str, file: &Path) -> Result<()> {
    println!(
        "\n| peak memory, and time | download 2 GiB | upload 2 GiB | page through 1,000,000 items |\n|---|---|---|---|"
    );
    let path = file.to_str().ok_or("the path is not UTF-8")?;
    for scheme in ["local", "grpc", "http", "ws"] {
        let remote = if scheme == "local" { String::new() } else { format!("{scheme}://{address}") };
        let run = |args: &[&str], is_right: &dyn Fn(&str) -> bool| -> Result<String> {
            let began = Instant::now();
            let output = Command::new(program).args(["--remote", &remote, "issue"]).args(args).output()?;
            let stderr = String::from_utf8(output.stderr)?;
            if !output.status.success() || !is_right(&String::from_utf8(output.stdout)?) {
                return Err(format!("{args:?} gave a wrong result over {scheme}: {stderr}").into());
            }
            Ok(format!(
                "{:.0} MiB, {:.0} s",
                stderr.trim().parse::<f64>()? / 1024.0,
                began.elapsed().as_secs_f64()
            ))
        };
        let cells = [
            run(&["fetch", "a", "--download", path], &|_| file.metadata().is_ok_and(|it| it.len() == BYTES))?,
            run(&["attach", "a", "--upload", path], &|reply| reply.contains(&format!("\"{BYTES}\"")))?,
            run(&["list", "projects/web", "--paginate", "-o", "csv"], &|rows| {
                rows.lines().count() as u64 == ITEMS + 1
            })?,
        ];
        std::fs::remove_file(file)?;
        println!("| {scheme} | {} |", cells.join(" | "));
    }
    Ok(())
}
