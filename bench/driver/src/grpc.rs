//! Load over HTTP, from h2load.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use h2::client::SendRequest;
use http_body_util::{BodyExt, Full};
use hyper_util::rt::TokioIo;

use crate::servers::Round;
use crate::table::Samples;

/// Whether a reply's body is the right one.
type Check = std::rc::Rc<dyn Fn(&[u8]) -> bool>;

#[derive(Clone)]
pub struct Load {
    /// A method of the benchmark's service, or a whole path.
    pub method: &'static str,
    pub json: bool,
    pub headers: &'static [(&'static str, &'static str)],
    pub request: Vec<u8>,
    pub is_right: Check,
    pub calls: usize,
    pub connections: usize,
    /// The calls in flight on each connection.
    pub in_flight: usize,
    pub http1: bool,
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
    pub fn one_call_on_each(self, connections: usize) -> Self {
        Self { connections, in_flight: 1, ..self }
    }

    /// With as many calls in flight as over HTTP/2.
    pub fn over_http1(self) -> Self {
        Self { http1: true, ..self.one_call_on_each(64) }
    }

    fn content_type(&self) -> &'static str {
        if self.json { "application/json" } else { "application/grpc" }
    }

    fn path(&self) -> String {
        [if self.method.starts_with('/') { "" } else { "/bench.v1.BenchService/" }, self.method].concat()
    }

    fn url(&self, address: &str) -> String {
        format!("http://{address}{}", self.path())
    }

    fn head(&self, target: &str) -> Result<http::Request<()>> {
        let mut head = request(target, self.content_type())?;
        for (name, value) in self.headers {
            head.headers_mut().insert(*name, value.parse()?);
        }
        Ok(head)
    }

    /// Makes one call, decodes and compares its reply, and gives that reply's length.
    pub async fn check(&self, address: &str) -> Result<usize> {
        let reply =
            if self.http1 { self.call_http1(address).await? } else { self.call_http2(address).await? };
        ensure!((self.is_right)(&reply), "a wrong reply to {}", self.method);
        Ok(reply.len())
    }

    async fn call_http1(&self, address: &str) -> Result<Vec<u8>> {
        let socket = TokioIo::new(tokio::net::TcpStream::connect(address).await?);
        let (mut sender, connection) = hyper::client::conn::http1::handshake(socket).await?;
        tokio::spawn(connection);
        let mut head = self.head(&self.path())?;
        head.headers_mut().insert("host", address.parse()?);
        let response = sender.send_request(head.map(|()| Full::<Bytes>::from(self.request.clone()))).await?;
        ensure!(response.status() == 200, "{} failed", self.method);
        Ok(response.collect().await?.to_bytes().into())
    }

    async fn call_http2(&self, address: &str) -> Result<Vec<u8>> {
        let (response, mut out) =
            connect(address).await?.send_request(self.head(&self.url(address))?, false)?;
        out.send_data(self.request.clone().into(), true)?;
        let (mut body, mut reply) = (response.await?.into_body(), Vec::new());
        while let Some(chunk) = body.data().await.transpose()? {
            body.flow_control().release_capacity(chunk.len())?;
            reply.extend(chunk);
        }
        let succeeded =
            self.json || body.trailers().await?.is_some_and(|trailers| trailers["grpc-status"] == "0");
        ensure!(succeeded, "{} failed", self.method);
        Ok(reply)
    }

    /// h2load cannot decode, so every reply must be a 200 of the length that `check` found.
    pub fn run(&self, address: &str, reply_bytes: usize) -> Result<Round> {
        let folder = tempfile::tempdir()?;
        std::fs::write(folder.path().join("request"), &self.request)?;
        let output = Command::new("h2load")
            .current_dir(folder.path())
            .args(["-n", &self.calls.to_string(), "-c", &self.connections.to_string()])
            .args(["-m", &self.in_flight.to_string(), "-d", "request", "--log-file", "log"])
            .args(if self.http1 { &["--h1"][..] } else { &["-H", "te: trailers"] })
            .args(self.headers.iter().map(|(name, value)| format!("--header={name}: {value}")))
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
