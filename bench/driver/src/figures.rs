//! The table that compares servers, or clients, under one load.

use crate::program::Program;
use crate::table::{self, Samples};

/// One program's figures under one load.
#[derive(Default)]
pub struct Figures {
    /// Its CPU time for a call, in microseconds.
    pub cpu: Samples,
    per_second: Samples,
    p50: Samples,
    p99: Samples,
    peak_mib: f64,
}

impl Figures {
    /// Adds a round. Its latencies are in microseconds.
    pub fn add(&mut self, cpu: f64, [per_second, p50, p99, peak_kib]: [f64; 4]) {
        self.cpu.0.push(cpu);
        self.per_second.0.push(per_second);
        self.p50.0.push(p50 / 1e3);
        self.p99.0.push(p99 / 1e3);
        self.peak_mib = self.peak_mib.max(peak_kib / 1024.0);
    }
}

pub fn head(side: &str) {
    let figures = ["CPU µs a call", "procframe ÷ this", "calls a second", "p50 ms", "p99 ms", "peak MiB"];
    table::head(&[&["work", side][..], &figures].concat());
}

/// The first program is ours.
pub fn print(title: &str, programs: &[Program], all: &[Figures]) {
    for (index, (program, figures)) in programs.iter().zip(all).enumerate() {
        let Figures { cpu, per_second, p50, p99, peak_mib } = figures;
        let (title, ratio) = if index == 0 {
            (title, String::new())
        } else {
            ("", format!("{:.2}", all[0].cpu.median() / cpu.median()))
        };
        let (label, [rate, p50, p99]) = (program.label, [per_second, p50, p99].map(Samples::median));
        println!("| {title} | {label} | {cpu} | {ratio} | {rate:.0} | {p50:.2} | {p99:.2} | {peak_mib:.0} |");
    }
}
