//! A small REST call, against our Connect JSON call, axum, and grpc-gateway with its gRPC server.

use std::io::{Read as _, Write as _};
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::instructions::{counted, total};
use crate::program::{self, BOTH_CORES, LOAD_CORE, Program, SERVER_CORE, Server, program};
use crate::servers::TEXT;
use crate::table::{self, Samples};

const REST: Program = program("procframe, REST", "rest", "");
const AXUM: Program = program("axum and serde", "axum", "");
const GATEWAY: Program = program("grpc-gateway and procframe's gRPC", "gateway", "");
const CALLS: usize = 40_000;

#[derive(Clone)]
struct Load {
    path: String,
    /// It is a POST if there is one, and else a GET.
    body: Option<Value>,
    reply: Value,
    http1: bool,
}

impl Load {
    /// Makes one call, compares its reply, and gives that reply's length.
    fn check(&self, address: &str) -> Result<usize> {
        let body = self.body.as_ref().map(Value::to_string).unwrap_or_default();
        let (method, path, length) =
            (if self.body.is_some() { "POST" } else { "GET" }, &self.path, body.len());
        let (mut socket, mut response) = (std::net::TcpStream::connect(address)?, String::new());
        let head = format!(
            "host: {address}\r\nconnection: close\r\ncontent-type: application/json\r\ncontent-length: {length}"
        );
        socket.write_all(format!("{method} {path} HTTP/1.1\r\n{head}\r\n\r\n{body}").as_bytes())?;
        socket.read_to_string(&mut response)?;
        let reply = response.split_once("\r\n\r\n").context("no response")?.1;
        ensure!(
            reply.parse::<Value>().is_ok_and(|reply| reply == self.reply),
            "a wrong reply to {path}: {response}"
        );
        Ok(reply.len())
    }

    /// With 64 calls in flight. Every reply must be a 200 of the length that `check` found.
    fn run(&self, address: &str, calls: usize) -> Result<()> {
        let (reply_bytes, file, mut h2load) =
            (self.check(address)?, tempfile::NamedTempFile::new()?, Command::new("h2load"));
        h2load.args(if self.http1 { &["--h1", "-c", "64"][..] } else { &["-c", "4", "-m", "16"] });
        if let Some(body) = &self.body {
            std::fs::write(&file, body.to_string())?;
            h2load.args(["-H", "content-type: application/json", "-d"]).arg(file.path());
        }
        let output =
            h2load.args(["-n", &calls.to_string(), &format!("http://{address}{}", self.path)]).output();
        let report = String::from_utf8(output.context("h2load")?.stdout)?;
        let expected = [format!("status codes: {calls} 2xx"), format!("({}) data", calls * reply_bytes)];
        ensure!(expected.iter().all(|line| report.contains(line)), "expected {expected:?} in\n{report}");
        Ok(())
    }
}

type Row = (String, Vec<(Program, Load)>);

/// In each, the first contender is compared with the others.
fn rows() -> Vec<Row> {
    let name = "shelves/1/books/2";
    let mut rows = Vec::new();
    for (http1, version) in [(true, "HTTP/1.1"), (false, "HTTP/2")] {
        for (verb, method, path, body) in [
            ("GET", "Single", format!("/v1/items/{TEXT}?name={name}"), None),
            ("POST", "Verb", format!("/v1/{name}:move"), Some(json!({"id": TEXT}))),
        ] {
            let rest = Load { path, body, reply: json!({"method": method, "id": TEXT, "name": name}), http1 };
            let (path, body) =
                (format!("/testkit.v1.RouteService/{method}"), Some(json!({"id": TEXT, "name": name})));
            let connect =
                (Program { label: "procframe, Connect JSON", ..REST }, Load { path, body, ..rest.clone() });
            let contenders = vec![(REST, rest.clone()), connect, (AXUM, rest.clone()), (GATEWAY, rest)];
            rows.push((format!("REST {verb}, {version}"), contenders));
        }
    }
    let name = "projects/p/locations/l/things002/t";
    let load = Load { path: format!("/v1/{name}"), body: None, reply: json!({"name": name}), http1: false };
    let among = |label, variant| (Program { label, variant, ..REST }, load.clone());
    rows.push((
        "REST GET, routing".to_owned(),
        vec![among("among 2,000 bindings", "2000"), among("among 20", "20")],
    ));
    rows.retain(|(title, _)| table::is_chosen(title));
    rows
}

/// The processes that answer a call. The last is the one that listens for it.
fn start(program: Program) -> Result<Vec<Server>> {
    if program.binary != GATEWAY.binary {
        return Ok(vec![program.serve(SERVER_CORE)?]);
    }
    let (backend, mut gateway) = (REST.serve(SERVER_CORE)?, program.command()?);
    gateway.env("BACKEND", &backend.address);
    Ok(vec![backend, Server::start(gateway, SERVER_CORE)?])
}

fn run_to_its_end(mut command: Command, cores: &[usize]) -> Result<()> {
    program::pin(cores)?;
    let status = command.status();
    program::pin(LOAD_CORE)?;
    ensure!(status?.success(), "{command:?} failed");
    Ok(())
}

/// It needs Go and Python, to build the gateway.
pub fn against_peers() -> Result<()> {
    let mut build =
        Command::new(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/interop/rest/gateway/build"));
    build.arg(GATEWAY.command()?.get_program());
    run_to_its_end(build, BOTH_CORES)?;

    table::head(&["work", "server", "CPU µs a call", "the first ÷ this"]);
    for (title, contenders) in rows() {
        let started = contenders.iter().map(|(program, _)| start(*program)).collect::<Result<Vec<_>>>()?;
        let mut all = vec![Samples::default(); contenders.len()];
        for round in 0..=table::rounds() {
            for (((program, load), servers), cpu) in contenders.iter().zip(&started).zip(&mut all) {
                let spent =
                    || servers.iter().map(|server| Ok(server.cpu_time()?.as_secs_f64())).sum::<Result<f64>>();
                let (calls, before) =
                    (if program.binary == GATEWAY.binary { CALLS / 8 } else { CALLS }, spent()?);
                load.run(&servers[servers.len() - 1].address, calls)?;
                // The first round warms up.
                if round > 0 {
                    cpu.0.push((spent()? - before) * 1e6 / calls as f64);
                }
            }
        }
        println!("| {title} | {} | {} | |", contenders[0].0.label, all[0]);
        for ((program, _), cpu) in contenders.iter().zip(&all).skip(1) {
            println!("| | {} | {cpu} | {:.2} |", program.label, all[0].median() / cpu.median());
        }
    }
    run_to_its_end(program("", "rest-routing", "").command()?, SERVER_CORE)
}

/// The difference between a longer run and a shorter one, which leaves out starting and stopping.
async fn instructions_of(program: Program, load: &Load) -> Result<f64> {
    let (calls, mut totals) = (CALLS / 8, Vec::new());
    for rounds in [1, 2] {
        let counts = tempfile::NamedTempFile::new()?;
        let mut command = counted(program, counts.path())?;
        command.env("VARIANT", program.variant);
        let server = Server::start(command, SERVER_CORE)?;
        (0..rounds).try_for_each(|_| load.run(&server.address, calls))?;
        server.stop().await?;
        totals.push(total(counts.path())?);
    }
    Ok((totals[1] - totals[0]) / calls as f64)
}

/// Rows for the table of instructions. valgrind cannot count the gateway, which is in Go.
pub async fn instructions() -> Result<()> {
    for (title, contenders) in rows() {
        let ours = instructions_of(contenders[0].0, &contenders[0].1).await?;
        for (peer, load) in contenders[1..].iter().filter(|(peer, _)| peer.binary != GATEWAY.binary) {
            let theirs = instructions_of(*peer, load).await?;
            println!("| {title} | {ours:.0} | {} | {theirs:.0} | {:.2} |", peer.label, ours / theirs);
        }
    }
    Ok(())
}
