//! procframe's gRPC client, with its default settings. The variant `filter` has an interceptor that is shown
//! each message.

use bench_programs::Result;
use bench_programs::client::{self, Client, TEXT, check};
use procframe::client::Channel;
use procframe::{Conn, Filter, Next, interceptor};
use testkit::bench::v1::{BenchServiceClient, Small};

struct Pass;

impl Filter for Pass {}

#[derive(Clone)]
struct Ours(BenchServiceClient);

impl Client for Ours {
    async fn connect(address: &str) -> Result<Self> {
        let mut channel = Channel::new(&format!("grpc://{address}"))?;
        if bench_programs::variant() == "filter" {
            channel =
                channel.intercept(interceptor::from_fn(|conn: Conn, next: Next| next.run(conn.filter(Pass))));
        }
        Ok(Self(BenchServiceClient::new(channel)))
    }

    async fn echo(&mut self, count: i32) -> Result {
        let response = self.0.echo(Small { text: TEXT.into(), count }).await?;
        check(&response.text, response.count, count)
    }

    async fn feed(&mut self, count: i32) -> Result<i32> {
        let (mut responses, mut received) = (self.0.feed(Small { text: TEXT.into(), count }).await?, 0);
        while let Some(response) = responses.receive().await? {
            check(&response.text, response.count, received)?;
            received += 1;
        }
        Ok(received)
    }
}

#[tokio::main]
async fn main() -> Result {
    client::run::<Ours>().await
}
