//! Five minutes of every shape on every protocol, with cancellations, deadlines and cut connections.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use fastrand::Rng;
use futures_util::{TryStreamExt, future, stream};
use procframe::Code;
use procframe::client::{Channel, ClientError};
use testkit::testkit::v1::{CountRequest, ProbeServiceClient, Tick};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};

use crate::program::{OURS, SERVER_CORE};
use crate::table;

const MINUTES: u64 = 5;
const CALLERS: u64 = 24;

/// A proxy that resets each connection after a random time.
async fn cutter(server: String) -> Result<String> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?.to_string();
    tokio::spawn(async move {
        let mut rng = Rng::with_seed(0);
        while let Ok((mut near, _)) = listener.accept().await {
            let (server, life) = (server.clone(), Duration::from_millis(rng.u64(5..500)));
            tokio::spawn(async move {
                let mut far = TcpStream::connect(server).await?;
                for socket in [&near, &far] {
                    socket.set_nodelay(true).and(socket.set_zero_linger())?;
                }
                timeout(life, tokio::io::copy_bidirectional(&mut near, &mut far)).await?
            });
        }
    });
    Ok(address)
}

/// Makes one random call, and says whether its reply was right.
async fn call(client: &ProbeServiceClient, rng: &mut Rng) -> Result<bool, ClientError> {
    let (count, padding) = (rng.i64(0..200), rng.u32(..2000));
    let tick = |n| Tick { n, padding: "x".repeat(padding as usize), pause_ms: 0 };
    let ticks: Vec<_> = (1..=count).map(tick).collect();
    let limit =
        if rng.u8(..10) == 0 { Duration::from_millis(rng.u64(1..20)) } else { Duration::from_secs(60) };
    Ok(match rng.u8(..4) {
        0 => {
            let sent = Tick { pause_ms: rng.u32(..5), ..tick(count) };
            client.sleep(sent.clone()).timeout(limit).await? == sent
        }
        1 => client.sum(stream::iter(ticks)).timeout(limit).await?.sum == count * (count + 1) / 2,
        2 => {
            let request = CountRequest { count, padding_bytes: padding, ..Default::default() };
            client.count(request).timeout(limit).await?.try_collect::<Vec<_>>().await? == ticks
        }
        _ => {
            client.chat(stream::iter(ticks.clone())).timeout(limit).await?.try_collect::<Vec<_>>().await?
                == ticks
        }
    })
}

async fn caller(
    seed: u64,
    url: String,
    is_cut: bool,
    end: Instant,
    tally: &RefCell<BTreeMap<&str, u64>>,
) -> Result<()> {
    let (client, mut rng) = (ProbeServiceClient::new(Channel::new(&url)?), Rng::with_seed(seed));
    while Instant::now() < end {
        let patience =
            if rng.u8(..10) == 0 { Duration::from_millis(rng.u64(..20)) } else { Duration::from_secs(30) };
        let ending = match timeout(patience, call(&client, &mut rng)).await {
            Ok(Ok(true)) => "right",
            Ok(Ok(false)) => bail!("a wrong reply from {url}"),
            Ok(Err(error)) if error.code() == Code::DeadlineExceeded => "past their deadline",
            Ok(Err(error)) if error.code() == Code::Unavailable && is_cut => "cut",
            Ok(Err(error)) => bail!("{url}: {error}"),
            Err(_) if patience.as_secs() == 0 => "cancelled",
            Err(_) => bail!("a call to {url} hung"),
        };
        *tally.borrow_mut().entry(ending).or_default() += 1;
    }
    Ok(())
}

pub async fn run() -> Result<()> {
    let server = OURS.serve(SERVER_CORE)?;
    let cut = cutter(server.address.clone()).await?;
    let (end, tally) = (Instant::now() + Duration::from_secs(60 * MINUTES), RefCell::default());
    let callers = (0..CALLERS).map(|seed| {
        let (scheme, is_cut) = (["grpc", "http", "ws"][seed as usize % 3], seed % 2 == 0);
        caller(
            seed,
            format!("{scheme}://{}", if is_cut { &cut } else { &server.address }),
            is_cut,
            end,
            &tally,
        )
    });
    let memory = async {
        let mut resident = Vec::new();
        for _ in 0..MINUTES {
            sleep(Duration::from_secs(60)).await;
            resident.push(server.kib("VmRSS")? / 1024.0);
        }
        Ok(resident)
    };
    let (_, resident) = tokio::try_join!(future::try_join_all(callers), memory)?;

    sleep(Duration::from_secs(1)).await;
    let running = ProbeServiceClient::new(Channel::new(&format!("grpc://{}", server.address))?)
        .inspect(())
        .await?
        .running;
    table::head(&["calls", "handlers left running", "resident MiB after each minute"]);
    let calls = Vec::from_iter(tally.borrow().iter().map(|(ending, count)| format!("{count} {ending}")));
    println!("| {} | {running} | {resident:.1?} |", calls.join(", "));
    ensure!(running == 0, "handlers are still running");
    // The first minute is the allocator's warm-up.
    ensure!(resident[MINUTES as usize - 1] <= resident[1] * 1.25, "memory is not flat");
    Ok(())
}
