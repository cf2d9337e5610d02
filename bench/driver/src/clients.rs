//! Our gRPC client against tonic's, on the same server.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::figures::{self, Figures};
use crate::program::{self, LOAD_CORE, OURS, Program, SERVER_CORE, Server, program};
use crate::table;

pub const CLIENTS: [Program; 3] = [
    program("procframe", "ours-client", ""),
    program("tonic", "tonic-client", ""),
    program("procframe, a filter", "ours-client", "filter"),
];

#[derive(Clone, Copy)]
pub struct Load {
    pub calls: usize,
    in_flight: usize,
    /// How many responses each call streams, unless it is unary.
    messages: Option<usize>,
}

pub const ROWS: [(&str, Load); 3] = [
    ("client: small unary, 1 in flight", Load { calls: 10_000, in_flight: 1, messages: None }),
    ("client: small unary, 64 in flight", Load { calls: 40_000, in_flight: 64, messages: None }),
    ("client: 16 streams of 1,000 messages", Load { calls: 2_000, in_flight: 16, messages: Some(1000) }),
];

/// Here the client is what is measured, so the server has the load's core. `SERVER` names another program
/// than ours.
pub fn server() -> Result<Server> {
    let binary = std::env::var("SERVER").map_or(OURS.binary, |binary| binary.leak());
    program("", binary, "").serve(LOAD_CORE)
}

impl Load {
    pub fn with_calls(self, calls: usize) -> Self {
        Self { calls, ..self }
    }

    /// Runs `client` to its end, and returns the figures that it prints. It checks every response itself.
    pub fn run(self, mut client: Command, server: &Server) -> Result<[f64; 4]> {
        let numbers = [self.calls, self.in_flight].into_iter().chain(self.messages);
        client.arg(&server.address).args(numbers.map(|number| number.to_string())).stdout(Stdio::piped());
        let output = program::spawn(&mut client, SERVER_CORE)?.wait_with_output()?;
        ensure!(output.status.success(), "{client:?} failed");
        let printed = String::from_utf8(output.stdout)?;
        let figures = printed.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>()?;
        figures.try_into().ok().context("expected four figures")
    }
}

pub fn against_tonic() -> Result<()> {
    let (server, clients) = (server()?, table::contenders(&CLIENTS));
    figures::head("client");
    for (title, load) in ROWS.into_iter().filter(|(title, _)| table::is_chosen(title)) {
        let mut all: Vec<_> = clients.iter().map(|_| Figures::default()).collect();
        for number in 0..=table::rounds() {
            for (client, figures) in clients.iter().zip(&mut all) {
                let before = program::children_cpu_ms()?;
                let printed = load.run(client.command()?, &server)?;
                // The first round warms the server up.
                if number > 0 {
                    figures.add((program::children_cpu_ms()? - before) * 1e3 / load.calls as f64, printed);
                }
            }
        }
        figures::print(title, clients, &all);
    }
    Ok(())
}
