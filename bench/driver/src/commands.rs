//! The command line, against the same commands written by hand.

use std::fs::File;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};

use crate::program::{self, OURS, Program, SERVER_CORE, children_cpu_ms, program};
use crate::servers::TEXT;
use crate::table::{self, Samples};

pub const CLI_ONLY: Program = program("procframe, CLI only", "cli-only", "");
pub const BY_HAND: Program = program("by hand", "by-hand", "");
const LINES: usize = 500_000;

/// Runs each program `runs` times a round. The last is the one to compare with.
fn compare(
    title: &str,
    programs: &[Program],
    runs: u32,
    expected: &str,
    prepare: impl Fn(&mut Command) -> Result<()>,
) -> Result<()> {
    if !table::is_chosen(title) {
        return Ok(());
    }
    let mut all = vec![(Samples::default(), Samples::default()); programs.len()];
    for _ in 0..table::rounds() {
        for (program, (cpu, wall)) in programs.iter().zip(&mut all) {
            let (cpu_before, started) = (children_cpu_ms()?, Instant::now());
            for _ in 0..runs {
                let mut command = program.command()?;
                prepare(&mut command)?;
                // The program inherits the core, and this thread then reads its output from the other.
                let output =
                    program::spawn(command.stdout(Stdio::piped()), SERVER_CORE)?.wait_with_output()?;
                ensure!(
                    output.status.success() && output.stdout == expected.as_bytes(),
                    "wrong output from {}",
                    program.label
                );
            }
            wall.0.push(started.elapsed().as_secs_f64() * 1e3 / f64::from(runs));
            cpu.0.push((children_cpu_ms()? - cpu_before) / f64::from(runs));
        }
    }
    let (peer_cpu, peer_wall) = &all[programs.len() - 1];
    for (index, (program, (cpu, wall))) in programs.iter().zip(&all).enumerate() {
        let (cpu_ratio, wall_ratio) = (cpu.median() / peer_cpu.median(), wall.median() / peer_wall.median());
        let title = if index == 0 { title } else { "" };
        println!("| {title} | {} | {cpu} | {cpu_ratio:.2} | {wall} | {wall_ratio:.2} |", program.label);
    }
    Ok(())
}

pub fn against_clap() -> Result<()> {
    table::head(&["work", "program", "CPU ms", "÷ by hand", "wall ms", "÷ by hand"]);
    let programs = [CLI_ONLY, OURS, program("procframe, 200 methods", "wide200", ""), BY_HAND];
    compare("start to exit", &programs, 200, "{\n  \"text\": \"hello\",\n  \"count\": 7\n}\n", |command| {
        command.args(["bench", "echo", "--text", "hello", "--count", "7"]).stdin(Stdio::null());
        Ok(())
    })?;

    let lines: String = (1..=LINES).map(|n| format!("{{\"n\":\"{n}\",\"padding\":\"{TEXT}\"}}\n")).collect();
    let input = tempfile::NamedTempFile::new()?;
    std::fs::write(&input, &lines)?;
    compare("500,000 lines through `probe chat`", &[OURS, BY_HAND], 1, &lines, |command| {
        command.args(["--output", "json", "probe", "chat"]).stdin(File::open(&input)?);
        Ok(())
    })
}
