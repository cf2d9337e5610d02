//! One tool call, from its arguments to its result.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt as _, stream};

use super::arguments::{Requests, is_wrapped};
use super::reply::{self, Reply};
use super::settings::StreamLimits;
use crate::codec::Codec;
use crate::transport::{Call, Outcome, Output, Running, Streaming};
use crate::{Context, Message, Metadata, Spec, Status};

/// A `tools/call` request that names a tool.
pub(super) struct Invocation {
    /// The tool's place in the catalog.
    pub index: usize,
    pub spec: &'static Spec,
    pub arguments: Bytes,
    /// As JSON, if the client wants to hear of progress.
    pub progress_token: Option<Bytes>,
    pub reply: Reply,
}

/// A call in progress. Dropping it cancels the call.
pub(super) struct ToolCall {
    reply: Reply,
    responses: Responses,
}

enum Responses {
    One(Running<Vec<u8>>),
    Many(Box<Collector>),
}

pub(super) enum Step {
    /// Notifications, each with a line break after it.
    Progress(Vec<u8>),
    /// Nothing follows.
    End(Ended),
}

pub(super) struct Ended {
    /// The JSON-RPC response.
    pub message: Vec<u8>,
    pub failure: Option<Status>,
    pub headers: Metadata,
    pub trailers: Metadata,
}

impl ToolCall {
    /// The call does not run until [`next`](Self::next) is polled.
    pub fn new(call: Call, invocation: Invocation, codec: Codec, limits: StreamLimits) -> Self {
        let Invocation { spec, arguments, progress_token, reply, .. } = invocation;
        let requests = stream::iter(Requests::new(spec, codec, arguments));
        let responses = if spec.shape().streams_responses() {
            let cut = Cut::default();
            let mut writer = Writer { codec, limits, count: 0, bytes: 0, cut: cut.clone() };
            Responses::Many(Box::new(Collector {
                call: call.stream(requests, move |message, out| writer.write(message, out)),
                time_limit: Some(limits.time),
                cut,
                progress_token,
                count: 0,
                json: br#"{"responses":["#.to_vec(),
            }))
        } else {
            Responses::One(call.reply(requests, move |message: &Message| {
                let mut json = Vec::new();
                encode(codec, message, &mut json).map(|()| json)
            }))
        };
        Self { reply, responses }
    }

    pub fn context(&self) -> &Context {
        match &self.responses {
            Responses::One(running) => running.context(),
            Responses::Many(collector) => collector.call.context(),
        }
    }

    /// Nothing is lost if the future is dropped.
    pub async fn next(&mut self) -> Step {
        match &mut self.responses {
            Responses::One(running) => {
                let Outcome { result, headers, trailers, .. } = running.await;
                let message = match &result {
                    Ok(json) => self.reply.success(json),
                    Err(status) => self.reply.failure(status, None),
                };
                Step::End(Ended { message, failure: result.err(), headers, trailers })
            }
            Responses::Many(collector) => collector.next(&self.reply).await,
        }
    }
}

/// Appends a response as a JSON object on one line.
fn encode(codec: Codec, message: &Message, out: &mut Vec<u8>) -> Result<(), Status> {
    let (start, wrapped) = (out.len(), is_wrapped(message.message_type()));
    if wrapped {
        out.extend_from_slice(br#"{"value":"#);
    }
    codec.encode(message, out)?;
    if wrapped {
        out.push(b'}');
    }
    // A router may ask for indented JSON.
    if out[start..].contains(&b'\n') {
        out[start..].iter_mut().filter(|byte| **byte == b'\n').for_each(|byte| *byte = b' ');
    }
    Ok(())
}

/// Why a stream was cut, once it has been.
#[derive(Clone, Default)]
struct Cut(Arc<OnceLock<String>>);

impl Cut {
    /// Returns the status with which to end the call.
    fn at(&self, limit: String) -> Status {
        Status::canceled(self.0.get_or_init(|| format!("the stream was cut at the limit of {limit}")))
    }
}

/// Writes a stream's responses one to a line, up to the limits.
struct Writer {
    codec: Codec,
    limits: StreamLimits,
    count: usize,
    bytes: usize,
    cut: Cut,
}

impl Writer {
    fn write(&mut self, message: &Message, out: &mut Vec<u8>) -> Result<(), Status> {
        // Only one response too many shows that the stream would not have ended by itself.
        if self.count == self.limits.count {
            return Err(self.cut.at(format!("{} responses", self.limits.count)));
        }
        let start = out.len();
        encode(self.codec, message, out)?;
        self.bytes += out.len() - start;
        if self.count > 0 && self.bytes > self.limits.bytes {
            return Err(self.cut.at(format!("{} bytes", self.limits.bytes)));
        }
        self.count += 1;
        out.push(b'\n');
        Ok(())
    }
}

/// Gathers a stream's responses into one result.
struct Collector {
    call: Streaming,
    /// Taken when the call starts.
    time_limit: Option<Duration>,
    cut: Cut,
    progress_token: Option<Bytes>,
    count: usize,
    /// The result so far.
    json: Vec<u8>,
}

impl Collector {
    async fn next(&mut self, reply: &Reply) -> Step {
        if let Some(limit) = self.time_limit.take() {
            // On a task of its own, so that it also ends a call whose client has stopped reading.
            let (cx, cut) = (self.call.context().clone(), self.cut.clone());
            tokio::spawn(async move {
                if tokio::time::timeout(limit, cx.cancelled()).await.is_err() {
                    cx.cancel(cut.at(format!("{limit:?}")));
                }
            });
        }
        loop {
            let mut notifications = Vec::new();
            match self.call.next().await {
                Some(Output::Headers(_)) => {}
                Some(Output::Data(lines)) => self.add(&lines, &mut notifications),
                Some(Output::End(outcome)) => return Step::End(self.end(outcome, reply)),
                None => return std::future::pending().await,
            }
            if !notifications.is_empty() {
                return Step::Progress(notifications);
            }
        }
    }

    fn add(&mut self, lines: &[u8], notifications: &mut Vec<u8>) {
        for response in lines.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()) {
            if self.count > 0 {
                self.json.push(b',');
            }
            self.json.extend_from_slice(response);
            self.count += 1;
            if let Some(token) = &self.progress_token {
                reply::progress(token, self.count, response, notifications);
            }
        }
    }

    fn end(&mut self, outcome: Outcome<()>, reply: &Reply) -> Ended {
        let (Outcome { result, headers, trailers, .. }, mut json) = (outcome, std::mem::take(&mut self.json));
        let cut = self.cut.0.get().filter(|_| result.is_err());
        let ending = cut.map(|note| format!(r#","truncated":true,"note":"{note}""#)).unwrap_or_default();
        json.extend_from_slice(format!("]{ending}}}").as_bytes());
        let failure = result.err().filter(|_| cut.is_none());
        let message = match &failure {
            None => reply.success(&json),
            Some(status) => reply.failure(status, (self.count > 0).then_some(&json)),
        };
        Ended { message, failure, headers, trailers }
    }
}
