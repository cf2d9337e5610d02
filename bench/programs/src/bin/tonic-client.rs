//! A stock tonic client.

use bench_programs::Result;
use bench_programs::bench::Small;
use bench_programs::bench::bench_service_client::BenchServiceClient;
use bench_programs::client::{self, Client, TEXT, check};
use tonic::transport::Channel;

#[derive(Clone)]
struct Tonic(BenchServiceClient<Channel>);

impl Client for Tonic {
    async fn connect(address: &str) -> Result<Self> {
        Ok(Self(BenchServiceClient::connect(format!("http://{address}")).await?))
    }

    async fn echo(&mut self, count: i32) -> Result {
        let response = self.0.echo(Small { text: TEXT.into(), count }).await?.into_inner();
        check(&response.text, response.count, count)
    }

    async fn feed(&mut self, count: i32) -> Result<i32> {
        let mut responses = self.0.feed(Small { text: TEXT.into(), count }).await?.into_inner();
        let mut received = 0;
        while let Some(response) = responses.message().await? {
            check(&response.text, response.count, received)?;
            received += 1;
        }
        Ok(received)
    }
}

#[tokio::main]
async fn main() -> Result {
    client::run::<Tonic>().await
}
