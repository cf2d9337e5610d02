//! `caller URL [PROXY]`: for each line of stdin, calls `Inspect` with that line as the token, on one channel,
//! and prints `ok` or the failure.

use procframe::client::Channel;
use testkit::testkit::v1::ProbeServiceClient;
use tokio::io::AsyncBufReadExt as _;

#[tokio::main]
async fn main() -> procframe::Result<()> {
    let mut args = std::env::args().skip(1);
    let builder = Channel::builder(&args.next().ok_or("no URL")?);
    let builder = args.fold(builder, |builder, proxy| builder.proxy(&proxy));
    eprintln!("{builder:?}");
    let client = ProbeServiceClient::new(builder.build()?);
    let mut lines = tokio::io::BufReader::new(tokio::io::stdin()).lines();
    while let Some(token) = lines.next_line().await? {
        match client.inspect(()).header("authorization", &format!("Bearer {token}")).await {
            Ok(_) => println!("ok"),
            Err(error) => println!("{error}"),
        }
    }
    Ok(())
}
