//! What a stream or a connection holds while nothing happens on it.

use std::any::Any;

use anyhow::{Context, Result, ensure};
use testkit::testkit::v1::Tick;

use crate::program::{OURS, Program, SERVER_CORE, TONIC};
use crate::websocket::{self, Dialect};
use crate::{grpc, table};

const COUNT: usize = 10_000;
const STREAMS_A_CONNECTION: usize = 100;

type Held = Vec<Box<dyn Any>>;

/// Bidi calls that have each had one message each way.
async fn streams(address: &str, count: usize) -> Result<Held> {
    let (tick, mut held) = (grpc::envelope(&Tick { n: 1, ..Default::default() }), Held::new());
    for _ in 0..count / STREAMS_A_CONNECTION {
        let connection = grpc::connect(address).await?;
        for _ in 0..STREAMS_A_CONNECTION {
            let request =
                grpc::request(&format!("http://{address}/testkit.v1.ProbeService/Chat"), "application/grpc")?;
            let (response, mut out) = connection.clone().ready().await?.send_request(request, false)?;
            out.send_data(tick.clone().into(), false)?;
            let mut body = response.await?.into_body();
            ensure!(body.data().await.context("no reply")?? == tick, "a wrong reply");
            held.push(Box::new((out, body)));
        }
    }
    Ok(held)
}

/// Connections that have each carried one call.
async fn sockets(address: &str, count: usize) -> Result<Held> {
    let mut held = Held::new();
    for _ in 0..count {
        let mut socket = websocket::connect(address, 1024).await?;
        websocket::Load { stream: None, calls: 1 }.calls_on(&mut socket, Dialect::Procframe, 1).await?;
        held.push(Box::new(socket));
    }
    Ok(held)
}

async fn each(what: &str, program: Program, open: impl AsyncFn(&str, usize) -> Result<Held>) -> Result<()> {
    let server = program.serve(SERVER_CORE)?;
    let _warm = open(&server.address, STREAMS_A_CONNECTION).await?;
    let before = server.kib("VmRSS")?;
    let _held = open(&server.address, COUNT).await?;
    println!("| {what} | {} | {:.1} |", program.label, (server.kib("VmRSS")? - before) / COUNT as f64);
    Ok(())
}

pub async fn idle() -> Result<()> {
    table::head(&["10,000 idle", "server", "resident KiB each"]);
    each("gRPC streams", OURS, streams).await?;
    each("", TONIC, streams).await?;
    each("WebSocket connections", OURS, sockets).await
}
