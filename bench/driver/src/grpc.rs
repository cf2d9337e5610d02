//! Load over HTTP/2, from h2load.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use h2::client::SendRequest;

use crate::servers::Round;
use crate::table::Samples;

/// Whether a reply's body is the right one.
type Check = std::rc::Rc<dyn Fn(&[u8]) -> bool>;

#[derive(Clone)]
pub struct Load {
    pub method: &'static str,
    pub json: bool,
    pub request: Vec<u8>,
    pub is_right: Check,
    pub calls: usize,
    pub connections: usize,
}

pub fn envelope(message: &impl prost::Message) -> Vec<u8> {
    [&[0][..], &(message.encoded_len() as u32).to_be_bytes(), &message.encode_to_vec()].concat()
}

pub async fn connect(address: &str) -> Result<SendRequest<Bytes>> {
    let socket = tokio::net::TcpStream::connect(address).await?;
    socket.set_nodelay(true)?;
    let (sender, connection) = h2::client::handshake(socket).await?;
    tokio::spawn(connection);
    Ok(sender.ready().await?)
}

pub fn request(url: &str, content_type: &str) -> Result<http::Request<()>> {
    Ok(http::Request::post(url).header("content-type", content_type).header("te", "trailers").body(())?)
}

impl Load {
    fn content_type(&self) -> &'static str {
        if self.json { "application/json" } else { "application/grpc" }
    }

    fn url(&self, address: &str) -> String {
        format!("http://{address}/bench.v1.BenchService/{}", self.method)
    }

    /// Makes one call, decodes and compares its reply, and gives that reply's length.
    pub async fn check(&self, address: &str) -> Result<usize> {
        let (response, mut out) =
            connect(address).await?.send_request(request(&self.url(address), self.content_type())?, false)?;
        out.send_data(self.request.clone().into(), true)?;
        let (mut body, mut reply) = (response.await?.into_body(), Vec::new());
        while let Some(chunk) = body.data().await.transpose()? {
            body.flow_control().release_capacity(chunk.len())?;
            reply.extend(chunk);
        }
        let succeeded =
            self.json || body.trailers().await?.is_some_and(|trailers| trailers["grpc-status"] == "0");
        ensure!(succeeded && (self.is_right)(&reply), "a wrong reply to {}", self.method);
        Ok(reply.len())
    }

    /// h2load cannot decode, so every reply must be a 200 of the length that `check` found.
    pub fn run(&self, address: &str, reply_bytes: usize) -> Result<Round> {
        let folder = tempfile::tempdir()?;
        std::fs::write(folder.path().join("request"), &self.request)?;
        let output = Command::new("h2load")
            .current_dir(folder.path())
            .args(["-n", &self.calls.to_string(), "-c", &self.connections.to_string(), "-m", "16"])
            .args(["-d", "request", "--log-file", "log", "-H", "te: trailers"])
            .args(["-H", &format!("content-type: {}", self.content_type()), &self.url(address)])
            .output()
            .context("h2load")?;
        let report = String::from_utf8(output.stdout)?;
        let expected =
            [format!("status codes: {} 2xx", self.calls), format!("({}) data", self.calls * reply_bytes)];
        ensure!(expected.iter().all(|line| report.contains(line)), "expected {expected:?} in\n{report}");

        let rate =
            report.split(" req/s").next().and_then(|text| text.rsplit(' ').next()).context("no rate")?;
        let log = std::fs::read_to_string(folder.path().join("log"))?;
        let latencies = log.lines().filter_map(|line| line.split('\t').nth(2)?.parse().ok());
        Ok(Round { calls: self.calls, per_second: rate.parse()?, latencies: Samples(latencies.collect()) })
    }
}
