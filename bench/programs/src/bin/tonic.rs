//! A stock tonic server. The variant `channel` streams as tonic's examples do, from a task.

use bench_programs::bench::bench_service_server::{BenchService, BenchServiceServer};
use bench_programs::bench::{Batch, Small};
use bench_programs::probe::Tick;
use bench_programs::probe::probe_service_server::{ProbeService, ProbeServiceServer};
use tokio_stream::wrappers::ReceiverStream;
use tonic::codegen::BoxStream;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Result, Streaming};

struct Bench {
    channel: bool,
}

#[tonic::async_trait]
impl BenchService for Bench {
    async fn echo(&self, request: Request<Small>) -> Result<Response<Small>> {
        Ok(Response::new(request.into_inner()))
    }

    async fn echo_batch(&self, request: Request<Batch>) -> Result<Response<Batch>> {
        Ok(Response::new(request.into_inner()))
    }

    async fn feed(&self, request: Request<Small>) -> Result<Response<BoxStream<Small>>> {
        let Small { text, count } = request.into_inner();
        let messages = (0..count).map(move |count| Ok(Small { text: text.clone(), count }));
        if !self.channel {
            return Ok(Response::new(Box::pin(futures_util::stream::iter(messages))));
        }
        let (sender, receiver) = tokio::sync::mpsc::channel(128);
        tokio::spawn(async move {
            for message in messages {
                if sender.send(message).await.is_err() {
                    break;
                }
            }
        });
        Ok(Response::new(Box::pin(ReceiverStream::new(receiver))))
    }
}

struct Probe;

#[tonic::async_trait]
impl ProbeService for Probe {
    /// The cheapest echo that tonic has: no task and no channel.
    async fn chat(&self, request: Request<Streaming<Tick>>) -> Result<Response<BoxStream<Tick>>> {
        Ok(Response::new(Box::pin(request.into_inner())))
    }
}

#[tokio::main]
async fn main() -> bench_programs::Result {
    let incoming = TcpIncoming::bind(bench_programs::ADDRESS.parse()?)?.with_nodelay(Some(true));
    bench_programs::announce(incoming.local_addr()?);
    let bench = BenchServiceServer::new(Bench { channel: bench_programs::variant() == "channel" });
    Ok(Server::builder()
        .add_service(bench)
        .add_service(ProbeServiceServer::new(Probe))
        .serve_with_incoming(incoming)
        .await?)
}
