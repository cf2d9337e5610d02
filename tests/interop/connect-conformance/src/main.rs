//! `connect-testee server` and `connect-testee client`, which the runner drives over stdin and stdout.

procframe::include_protos!();

mod client;
mod server;

use connectrpc::conformance::v1 as pb;
use procframe::{Metadata, Result, prost};
use tokio::io::{AsyncReadExt, AsyncWriteExt, Stdin, Stdout};

#[tokio::main]
async fn main() -> Result<()> {
    match std::env::args().nth(1).as_deref() {
        Some("server") => server::run().await,
        Some("client") => client::run().await,
        _ => Err("usage: connect-testee server|client".into()),
    }
}

/// The runner's next message, which follows its length.
async fn read<T: prost::Message + Default>(stdin: &mut Stdin) -> Result<Option<T>> {
    let Ok(length) = stdin.read_u32().await else { return Ok(None) };
    let mut encoded = vec![0; length as usize];
    stdin.read_exact(&mut encoded).await?;
    Ok(Some(T::decode(&*encoded)?))
}

async fn write(stdout: &mut Stdout, message: &impl prost::Message) -> Result<()> {
    let length = u32::try_from(message.encoded_len())?.to_be_bytes();
    stdout.write_all(&[&length[..], &message.encode_to_vec()].concat()).await?;
    Ok(stdout.flush().await?)
}

fn to_headers(metadata: &Metadata) -> Vec<pb::Header> {
    let names = metadata.as_headers().keys().map(|name| name.as_str());
    names
        .map(|name| pb::Header { name: name.into(), value: metadata.get_all(name).map(Into::into).collect() })
        .collect()
}

fn add_headers(metadata: &mut Metadata, headers: &[pb::Header]) -> Result<(), procframe::Status> {
    headers
        .iter()
        .try_for_each(|header| header.value.iter().try_for_each(|value| metadata.append(&header.name, value)))
}

async fn pause(milliseconds: u32) {
    if milliseconds > 0 {
        tokio::time::sleep(std::time::Duration::from_millis(milliseconds.into())).await;
    }
}

/// Zero means that the runner sets no limit.
fn limits(receive: u32) -> procframe::Limits {
    let limits = procframe::Limits::default();
    if receive == 0 { limits } else { limits.with_max_receive_bytes(receive as usize) }
}
