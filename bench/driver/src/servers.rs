//! The work that servers are given, and the tables of what it cost them.

use std::rc::Rc;

use anyhow::{Result, ensure};
use procframe::codec::Json;
use prost::Message;
use serde_json::Value;
use testkit::bench::v1::{BENCH_SERVICE, Small};

use crate::figures::{self, Figures};
use crate::grpc::{self, envelope};
use crate::inputs::batch;
use crate::mcp;
use crate::program::{BOTH_CORES, OURS, Program, SERVER_CORE, Server, TONIC, program};
use crate::table::{self, Samples};
use crate::websocket::{self, Dialect};

pub const TEXT: &str = "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";

const INTERCEPTED: Program = program("procframe, three interceptors", "ours", "interceptors");
const FILTERED: Program = program("procframe, three filters", "ours", "filters");
const TONIC_CHANNEL: Program = program("tonic, task and channel", "tonic", "channel");
const CONNECTRPC: Program = program("connectrpc", "connectrpc", "");
const JSONRPSEE: Program = program("jsonrpsee", "jsonrpsee", "");
const HYPER: Program = program("floor: hyper", "floor", "");
const TUNGSTENITE: Program = program("floor: tungstenite", "floor", "ws");

/// What the load's side saw of one round.
pub struct Round {
    pub calls: usize,
    pub per_second: f64,
    pub latencies: Samples,
}

#[derive(Clone)]
pub enum Load {
    Http(grpc::Load),
    Ws(websocket::Load),
}

impl Load {
    pub fn with_fewer_calls(self, divisor: usize) -> Self {
        match self {
            Load::Http(load) => Load::Http(grpc::Load { calls: load.calls / divisor, ..load }),
            Load::Ws(load) => Load::Ws(websocket::Load { calls: load.calls / divisor, ..load }),
        }
    }
}

pub fn small(count: i32) -> Small {
    Small { text: TEXT.into(), count }
}

fn echo<T: Message + Default + PartialEq + 'static>(
    method: &'static str,
    message: T,
    calls: usize,
) -> grpc::Load {
    let request = envelope(&message);
    let is_right = Rc::new(move |reply: &[u8]| {
        reply.get(5..).and_then(|reply| T::decode(reply).ok()).as_ref() == Some(&message)
    });
    grpc::Load {
        method,
        json: false,
        headers: &[],
        request,
        is_right,
        calls,
        connections: 4,
        in_flight: 16,
        http1: false,
    }
}

pub fn echo_json<T: Message + Clone + 'static>(index: usize, message: T, calls: usize) -> Result<grpc::Load> {
    let (spec, mut request) = (&BENCH_SERVICE.procedures()[index], Vec::new());
    Json::new().encode(&spec.request_type().message(message)?, &mut request)?;
    let expected: Value = serde_json::from_slice(&request)?;
    let is_right = Rc::new(move |reply: &[u8]| {
        serde_json::from_slice::<Value>(reply).is_ok_and(|reply| reply == expected)
    });
    Ok(grpc::Load { json: true, request, is_right, ..echo(spec.method(), (), calls) })
}

fn feed(count: i32, calls: usize) -> grpc::Load {
    let expected: Vec<u8> = (0..count).flat_map(|n| envelope(&small(n))).collect();
    grpc::Load { is_right: Rc::new(move |reply| reply == expected), ..echo("Feed", small(count), calls) }
}

pub async fn round(program: Program, server: &Server, load: &Load) -> Result<(f64, Round)> {
    let reply_bytes = if let Load::Http(load) = load { load.check(&server.address).await? } else { 0 };
    let dialect = match program.binary {
        "jsonrpsee" => Dialect::JsonRpc,
        "floor" => Dialect::Echo,
        _ => Dialect::Procframe,
    };
    let before = server.cpu_time()?;
    let round = match load {
        Load::Http(load) => load.run(&server.address, reply_bytes)?,
        Load::Ws(load) => load.run(&server.address, dialect).await?,
    };
    Ok(((server.cpu_time()? - before).as_secs_f64() * 1e6 / round.calls as f64, round))
}

pub async fn measure(contenders: &[(Program, Load, &[usize])]) -> Result<Vec<Figures>> {
    let servers =
        contenders.iter().map(|(program, _, cores)| program.serve(cores)).collect::<Result<Vec<_>>>()?;
    let mut all: Vec<_> = contenders.iter().map(|_| Figures::default()).collect();
    for number in 0..=table::rounds() {
        for (((program, load, _), server), figures) in contenders.iter().zip(&servers).zip(&mut all) {
            let (cpu, round) = round(*program, server, load).await?;
            // The first round warms up.
            if number > 0 {
                let [p50, p99] = [0.5, 0.99].map(|fraction| round.latencies.quantile(fraction));
                figures.add(cpu, [round.per_second, p50, p99, server.kib("VmHWM")?]);
            }
        }
    }
    Ok(all)
}

async fn compare(title: &str, load: Load, programs: &[Program], cores: &[usize]) -> Result<()> {
    if table::is_chosen(title) {
        let programs = table::contenders(programs);
        let contenders = Vec::from_iter(programs.iter().map(|program| (*program, load.clone(), cores)));
        figures::print(title, programs, &measure(&contenders).await?);
    }
    Ok(())
}

/// Each kind of work, with its title and the programs that do it: ours, then the main peer, then the rest.
pub fn rows() -> Result<Vec<(&'static str, Load, &'static [Program])>> {
    let (http, ws) = (Load::Http, |stream, calls| Load::Ws(websocket::Load { stream, calls }));
    Ok(vec![
        (
            "gRPC, small unary",
            http(echo("Echo", small(7), 60_000)),
            &[OURS, TONIC, CONNECTRPC, HYPER, INTERCEPTED],
        ),
        (
            "gRPC, small unary, 64 × 1",
            http(echo("Echo", small(7), 30_000).one_call_on_each(64)),
            &[OURS, TONIC, CONNECTRPC, HYPER],
        ),
        ("gRPC, 11 kB unary", http(echo("EchoBatch", batch(50), 5_000)), &[OURS, TONIC, CONNECTRPC, HYPER]),
        (
            "gRPC, 1 MiB unary, 4 × 1",
            http(echo("Echo", Small { text: TEXT.repeat(1 << 14), count: 7 }, 400).one_call_on_each(4)),
            &[OURS, TONIC, CONNECTRPC, HYPER],
        ),
        (
            "gRPC, 1,000-message stream",
            http(feed(1000, 4_000)),
            &[OURS, TONIC, TONIC_CHANNEL, CONNECTRPC, FILTERED],
        ),
        ("Connect JSON, small", http(echo_json(0, small(7), 60_000)?), &[OURS, CONNECTRPC, HYPER]),
        ("Connect JSON, 16 kB", http(echo_json(1, batch(50), 4_000)?), &[OURS, CONNECTRPC, HYPER]),
        (
            "Connect JSON, small, HTTP/1.1",
            http(echo_json(0, small(7), 30_000)?.over_http1()),
            &[OURS, CONNECTRPC, HYPER],
        ),
        (
            "Connect JSON, 16 kB, HTTP/1.1",
            http(echo_json(1, batch(50), 3_000)?.over_http1()),
            &[OURS, CONNECTRPC, HYPER],
        ),
        ("MCP, small tool call", http(mcp::small_call()), &[mcp::OURS, mcp::RMCP]),
        ("WebSocket, unary", ws(None, 80_000), &[OURS, JSONRPSEE, TUNGSTENITE]),
        ("WebSocket, 1,000-message stream", ws(Some(1000), 256), &[OURS, JSONRPSEE]),
    ])
}

/// The rows whose titles contain `word`.
pub async fn against_peers(word: &str) -> Result<()> {
    let rows = rows()?;
    ensure!(rows.iter().any(|(title, ..)| title.contains(word)), "no part or title has {word:?}");
    figures::head("server");
    for (title, load, programs) in rows.into_iter().filter(|(title, ..)| title.contains(word)) {
        compare(title, load, programs, SERVER_CORE).await?;
    }
    Ok(())
}

/// The load then shares a core with the server, so only the ratios mean much.
pub async fn on_both_cores() -> Result<()> {
    figures::head("server");
    compare(
        "two cores: gRPC, small unary",
        Load::Http(echo("Echo", small(7), 60_000)),
        &[OURS, TONIC, CONNECTRPC],
        BOTH_CORES,
    )
    .await?;
    compare(
        "two cores: gRPC, 1,000-message stream",
        Load::Http(feed(1000, 4_000)),
        &[OURS, TONIC],
        BOTH_CORES,
    )
    .await?;
    compare(
        "two cores: WebSocket, unary",
        Load::Ws(websocket::Load { stream: None, calls: 80_000 }),
        &[OURS, JSONRPSEE],
        BOTH_CORES,
    )
    .await
}

pub async fn at_ten_times() -> Result<()> {
    let (http, unary) = (|load| (OURS, Load::Http(load)), || echo("Echo", small(7), 60_000));
    let ws = |count, calls| (OURS, Load::Ws(websocket::Load { stream: Some(count), calls }));
    let wide = |binary| (program("", binary, ""), Load::Http(unary()));
    table::head(&["ten times the", "unit", "CPU µs a unit, before", "after", "growth"]);
    for (what, unit, units, [before, after]) in [
        (
            "message: 50 to 500 records, gRPC",
            "record",
            [50.0, 500.0],
            [50, 500].map(|n| http(echo("EchoBatch", batch(n), 250_000 / n as usize))),
        ),
        (
            "message: 50 to 500 records, JSON",
            "record",
            [50.0, 500.0],
            [http(echo_json(1, batch(50), 4000)?), http(echo_json(1, batch(500), 400)?)],
        ),
        (
            "stream: 1,000 to 10,000, gRPC",
            "message",
            [1e3, 1e4],
            [http(feed(1000, 4000)), http(feed(10_000, 400))],
        ),
        ("stream: 1,000 to 10,000, WebSocket", "message", [1e3, 1e4], [ws(1000, 640), ws(10_000, 64)]),
        (
            "connections: 4 to 40, gRPC",
            "call",
            [1.0, 1.0],
            [http(unary()), http(grpc::Load { connections: 40, ..unary() })],
        ),
        ("procedures: 20 to 200, gRPC", "call", [1.0, 1.0], [wide("wide20"), wide("wide200")]),
    ] {
        if !table::is_chosen(what) {
            continue;
        }
        let all = measure(&[before, after].map(|(program, load)| (program, load, SERVER_CORE))).await?;
        let [before, after] =
            [0, 1].map(|side| Samples(all[side].cpu.0.iter().map(|cpu| cpu / units[side]).collect()));
        println!(
            "| {what} | {unit} | {before} | {after} | {:+.0}% |",
            (after.median() / before.median() - 1.0) * 100.0
        );
    }
    Ok(())
}
