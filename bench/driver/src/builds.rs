//! What it costs to build a program, and how large the result is.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Result, ensure};

use crate::program::{self, BOTH_CORES, children_cpu_ms, program};
use crate::table::{self, Samples};

pub fn sizes() -> Result<()> {
    table::head(&["program", "MB", "stripped"]);
    for (label, binary) in [
        ("procframe: testkit, with every transport", "ours"),
        ("procframe: a server and its command line", "wide20"),
        ("tonic: a server, without TLS", "tonic"),
        ("connectrpc: a server, without TLS", "connectrpc"),
        ("procframe: a client", "ours-client"),
        ("tonic: a client, without TLS", "tonic-client"),
        ("procframe: CLI only", "cli-only"),
        ("clap by hand", "by-hand"),
    ] {
        let (path, folder) = (program(label, binary, "").path()?, tempfile::tempdir()?);
        let stripped = folder.path().join(binary);
        let status = Command::new("strip").arg("-o").args([&stripped, &path]).status()?;
        ensure!(status.success(), "strip failed on {}", path.display());
        let megabytes = |path: &Path| path.metadata().map(|file| file.len() as f64 / 1e6);
        println!("| {label} | {:.1} | {:.1} |", megabytes(&path)?, megabytes(&stripped)?);
    }
    Ok(())
}

/// The CPU seconds and the wall seconds of a debug build into an empty folder. Downloads are not counted.
fn clean_build(workspace: &Path, package: &str) -> Result<[f64; 2]> {
    let cargo = |command: &mut Command| {
        let status = program::spawn(command.current_dir(workspace), BOTH_CORES)?.wait()?;
        ensure!(status.success(), "{command:?} failed");
        Ok(())
    };
    cargo(Command::new("cargo").args(["fetch", "--quiet", "--locked"]))?;
    let (target, before, started) = (tempfile::tempdir()?, children_cpu_ms()?, Instant::now());
    let args = ["build", "--quiet", "--locked", "--package", package, "--target-dir"];
    cargo(Command::new("cargo").args(args).arg(target.path()))?;
    Ok([(children_cpu_ms()? - before) / 1e3, started.elapsed().as_secs_f64()])
}

/// One round, unless `ROUNDS` asks for more.
pub fn clean_builds() -> Result<()> {
    let bench = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let programs = [("greeter", bench.join("..")), ("tonic-greeter", bench)];
    let mut all: [[Samples; 2]; 2] = Default::default();
    for _ in 0..table::number("ROUNDS").unwrap_or(1) {
        for ((package, workspace), samples) in programs.iter().zip(&mut all) {
            let times = clean_build(workspace, package)?;
            samples.iter_mut().zip(times).for_each(|(samples, time)| samples.0.push(time));
        }
    }
    table::head(&["clean debug build", "CPU s", "÷ tonic", "wall s", "÷ tonic"]);
    let [peer_cpu, peer_wall] = all[1].each_ref().map(Samples::median);
    for ((package, _), [cpu, wall]) in programs.iter().zip(&all) {
        let (cpu_ratio, wall_ratio) = (cpu.median() / peer_cpu, wall.median() / peer_wall);
        println!("| {package} | {cpu} | {cpu_ratio:.2} | {wall} | {wall_ratio:.2} |");
    }
    Ok(())
}
