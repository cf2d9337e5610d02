//! A stock jsonrpsee server, on the same messages in the same JSON.

use bench_programs::bench::Small;
use jsonrpsee::core::SubscriptionResult;
use jsonrpsee::server::{RpcModule, Server};

#[tokio::main]
async fn main() -> bench_programs::Result {
    let mut module = RpcModule::new(());
    module.register_method("echo", |params, _, _| params.parse::<Small>())?;
    module.register_subscription("feed", "item", "unfeed", |params, pending, _, _| async move {
        let request: Small = params.parse()?;
        let sink = pending.accept().await?;
        for count in 0..request.count {
            sink.send(serde_json::value::to_raw_value(&Small { text: request.text.clone(), count })?).await?;
        }
        SubscriptionResult::Ok(())
    })?;
    let server = Server::builder().build(bench_programs::ADDRESS).await?;
    bench_programs::announce(server.local_addr()?);
    server.start(module).stopped().await;
    Ok(())
}
