//! Two of testkit's commands as a person would write them: clap's derive, tokio, and pbjson.

use std::io::{BufRead, BufWriter, Write};

use bench_programs::bench::Small;
use bench_programs::probe::Tick;
use clap::{Parser, Subcommand};

#[derive(Parser)]
struct Cli {
    /// How to print results
    #[arg(long, global = true, default_value = "text")]
    output: String,
    #[command(subcommand)]
    group: Group,
}

#[derive(Subcommand)]
enum Group {
    /// The benchmark's service
    #[command(subcommand)]
    Bench(Bench),
    /// The probe's service
    #[command(subcommand)]
    Probe(Probe),
}

#[derive(Subcommand)]
enum Bench {
    /// Returns its request
    Echo {
        #[arg(long, default_value = "")]
        text: String,
        #[arg(long, default_value_t = 0)]
        count: i32,
    },
}

#[derive(Subcommand)]
enum Probe {
    /// Sends each tick back
    Chat,
}

#[tokio::main]
async fn main() -> bench_programs::Result {
    let (cli, mut out) = (Cli::parse(), BufWriter::new(std::io::stdout().lock()));
    match cli.group {
        Group::Bench(Bench::Echo { text, count }) => {
            let write =
                if cli.output == "json" { serde_json::to_writer } else { serde_json::to_writer_pretty };
            write(&mut out, &Small { text, count })?;
            writeln!(out)?;
        }
        Group::Probe(Probe::Chat) => {
            let (mut input, mut line) = (std::io::stdin().lock(), String::new());
            while input.read_line(&mut line)? > 0 {
                serde_json::to_writer(&mut out, &serde_json::from_str::<Tick>(&line)?)?;
                out.write_all(b"\n")?;
                line.clear();
            }
        }
    }
    Ok(out.flush()?)
}
