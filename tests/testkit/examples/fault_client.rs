//! Makes calls on one channel as `tests/interop/faults` asks.
//!
//! The only argument is the channel's settings in JSON, and each line of stdin is a call. For each call it
//! prints `{"responding":true}` at a stream's first response, and `{"code":…,"message":…}` at the end.

use std::time::Duration;

use anyhow::{Context as _, Result, bail};
use futures_util::{StreamExt as _, stream};
use procframe::client::{Channel, ClientError, HttpVersion, Responses};
use serde_json::{Value, json};
use testkit::v1::{CountRequest, ProbeServiceClient, Tick};
use tokio::io::{AsyncBufReadExt as _, BufReader};

fn millis(value: &Value) -> Option<Duration> {
    value.as_u64().map(Duration::from_millis)
}

fn channel(settings: &Value) -> Result<Channel> {
    let mut builder = Channel::builder(settings["url"].as_str().context("the settings need a url")?);
    if let Some(timeout) = millis(&settings["connectTimeoutMs"]) {
        builder = builder.connect_timeout(timeout);
    }
    if let Some(interval) = millis(&settings["keepAliveMs"]) {
        builder = builder.keep_alive(interval);
    }
    if settings["http2"] == true {
        builder = builder.http_version(HttpVersion::Http2);
    }
    Ok(builder.build()?)
}

/// Reads a stream to its end, and counts the responses.
async fn count(responses: Result<Responses<Tick>, ClientError>) -> Result<i64, ClientError> {
    let (mut responses, mut count) = (responses?, 0);
    while responses.receive().await?.is_some() {
        count += 1;
        if count == 1 {
            println!("{}", json!({ "responding": true }));
        }
    }
    Ok(count)
}

/// Moves `ticks` ticks of `paddingBytes`, one every `pauseMs`, and gives the number that arrived. `Sleep`
/// takes as long over its one response.
async fn call(channel: Channel, call: &Value) -> Result<Result<i64, ClientError>> {
    let number = |key: &str| -> Result<u32> {
        Ok(call[key].as_u64().with_context(|| format!("the call needs {key}"))?.try_into()?)
    };
    let (ticks, pause_ms, padding_bytes) = (number("ticks")?, number("pauseMs")?, number("paddingBytes")?);
    let client =
        ProbeServiceClient::new(millis(&call["timeoutMs"]).into_iter().fold(channel, Channel::timeout));
    let tick = Tick { n: ticks.into(), padding: "x".repeat(padding_bytes as usize), pause_ms: 0 };
    let requests = stream::repeat(tick.clone()).take(ticks as usize).then(move |tick| async move {
        tokio::time::sleep(Duration::from_millis(pause_ms.into())).await;
        tick
    });
    Ok(match call["method"].as_str() {
        Some("Sleep") => {
            client.sleep(Tick { pause_ms: ticks.saturating_mul(pause_ms), ..tick }).await.map(|tick| tick.n)
        }
        Some("Count") => {
            let request = CountRequest { count: ticks.into(), padding_bytes, pause_ms, then_fail: false };
            count(client.count(request).await).await
        }
        Some("Sum") => client.sum(requests).await.map(|total| total.count),
        Some("Chat") => count(client.chat(requests).await).await,
        other => bail!("unknown method {other:?}"),
    })
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let settings = std::env::args().nth(1).context("usage: fault_client SETTINGS")?;
    let channel = channel(&serde_json::from_str(&settings)?)?;
    let mut lines = BufReader::new(tokio::io::stdin()).lines();
    while let Some(line) = lines.next_line().await? {
        let ending = match call(channel.clone(), &serde_json::from_str(&line)?).await? {
            Ok(ticks) => json!({ "code": "ok", "ticks": ticks }),
            Err(error) => json!({ "code": error.code().to_string(), "message": error.status().message() }),
        };
        println!("{ending}");
    }
    Ok(())
}
