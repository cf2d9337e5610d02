//! A server's memory when it is sent far more than its budget at once.

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use futures_util::future::try_join_all;
use procframe::transport::{Endpoint, Exposure};
use prost::Message as _;
use testkit::bench::v1::{BENCH_SERVICE, Batch, Record, Small};

use crate::program::{BOTH_CORES, program};
use crate::{grpc, table};

const CALLS: usize = 200;
const BUDGET_MIB: f64 = 1024.0;

/// The batch with the most labels that the default limit on decoded size accepts. Its list is a power of two
/// long, so that none of the estimate is spare capacity, which would take no memory.
fn just_under_the_limit() -> Result<Batch> {
    let codec = Endpoint::new(&testkit::router().build()?, "bench", Exposure::Connect).binary();
    let batch = |labelled: usize| {
        let labels = |n| (n < labelled).then(Default::default).into_iter().collect();
        Batch { records: (0..1 << 19).map(|n| Record { labels: labels(n), ..Default::default() }).collect() }
    };
    let ty = BENCH_SERVICE.procedures()[1].request_type();
    let counts = Vec::from_iter((0..1 << 19).step_by(1 << 10));
    let refused =
        counts.partition_point(|&count| codec.decode(ty, batch(count).encode_to_vec().into()).is_ok());
    ensure!((1..counts.len()).contains(&refused), "the limit is not among the sizes tried");
    Ok(batch(counts[refused - 1]))
}

/// The call's `grpc-status`.
async fn call(address: &str, method: &str, request: Bytes) -> Result<String> {
    let head =
        grpc::request(&format!("http://{address}/bench.v1.BenchService/{method}"), "application/grpc")?;
    let (response, mut out) = grpc::connect(address).await?.send_request(head, false)?;
    out.send_data(request, true)?;
    let (head, mut body) = response.await?.into_parts();
    if let Some(status) = head.headers.get("grpc-status") {
        return Ok(status.to_str()?.to_owned());
    }
    while let Some(chunk) = body.data().await.transpose()? {
        body.flow_control().release_capacity(chunk.len())?;
    }
    Ok(body.trailers().await?.context("no trailers")?["grpc-status"].to_str()?.to_owned())
}

pub async fn run() -> Result<()> {
    let request = Bytes::from(grpc::envelope(&just_under_the_limit()?));
    let server = program("procframe", "ours", "slow").serve(BOTH_CORES)?;
    let statuses =
        try_join_all((0..CALLS).map(|_| call(&server.address, "EchoBatch", request.clone()))).await?;
    let [answered, shed] = ["0", "14"].map(|code| statuses.iter().filter(|status| *status == code).count());
    ensure!(answered + shed == CALLS, "other statuses: {statuses:?}");
    let small = call(&server.address, "Echo", grpc::envelope(&Small::default()).into()).await?;
    ensure!(small == "0", "a small call afterwards has the status {small}");

    let peak = server.kib("VmHWM")? / 1024.0;
    table::head(&["calls", "bytes each", "answered", "shed", "peak MiB", "÷ budget"]);
    println!("| {CALLS} | {} | {answered} | {shed} | {peak:.0} | {:.2} |", request.len(), peak / BUDGET_MIB);
    Ok(())
}
