//! Makes the calls that the runner asks for, through the generated client, and reports what came back.

use std::sync::Arc;
use std::time::Duration;

use futures_util::{Stream, StreamExt, stream};
use procframe::client::{Channel, ClientError, ClientTls, Compression, HttpVersion, ReplyCall, StreamCall};
use procframe::codec::Json;
use procframe::prost::Name;
use procframe::prost_types::Any;
use procframe::{Conn, Context, Metadata, Next, Result, Status, interceptor};
use tokio::sync::{Mutex, Semaphore, watch};

use crate::pb::client_compat_request::cancel::CancelTiming;
use crate::pb::client_compat_response::Result as Report;
use crate::pb::{self, ClientCompatRequest, ClientResponseResult, ConformancePayload};
use crate::{add_headers, pause, to_headers};

pub async fn run() -> Result<()> {
    let (mut stdin, stdout) = (tokio::io::stdin(), Arc::new(Mutex::new(tokio::io::stdout())));
    // More calls at once would make those with short timeouts miss them.
    let turns = Arc::new(Semaphore::new(16));
    let mut calls = tokio::task::JoinSet::new();
    while let Some(request) = crate::read::<ClientCompatRequest>(&mut stdin).await? {
        let (stdout, turn) = (stdout.clone(), turns.clone().acquire_owned().await?);
        calls.spawn(async move {
            let report = match Case::new(&request).run().await {
                Ok(result) => Report::Response(result),
                Err(error) => Report::Error(pb::ClientErrorResult { message: format!("{error:#}") }),
            };
            drop(turn);
            let response = pb::ClientCompatResponse { test_name: request.test_name, result: Some(report) };
            crate::write(&mut *stdout.lock().await, &response).await
        });
    }
    calls.join_all().await.into_iter().collect()
}

struct Case<'a> {
    request: &'a ClientCompatRequest,
    cancel: Option<CancelTiming>,
    /// The call's context, once it has begun. Dropping a call would cancel it too, but the runner wants
    /// to see the error.
    cx: watch::Sender<Option<Context>>,
    /// How many responses have been read.
    received: watch::Sender<usize>,
}

impl<'a> Case<'a> {
    fn new(request: &'a ClientCompatRequest) -> Self {
        let cancel =
            request.cancel.map(|cancel| cancel.cancel_timing.unwrap_or(CancelTiming::AfterCloseSendMs(0)));
        Self { request, cancel, cx: watch::Sender::new(None), received: watch::Sender::new(0) }
    }

    async fn run(&self) -> Result<ClientResponseResult> {
        let client = pb::ConformanceServiceClient::new(self.channel()?);
        Ok(match self.request.method() {
            "Unary" => single(client.unary(self.only()?), |response| response.payload).await,
            "IdempotentUnary" => {
                single(client.idempotent_unary(self.only()?), |response| response.payload).await
            }
            "Unimplemented" => single(client.unimplemented(self.only()?), |_| None).await,
            "ClientStream" => {
                single(client.client_stream(self.requests::<pb::ClientStreamRequest>()?), |response| {
                    response.payload
                })
                .await
            }
            "ServerStream" => {
                self.streamed(client.server_stream(self.only()?), |response| response.payload).await?
            }
            "BidiStream" => {
                self.streamed(client.bidi_stream(self.requests::<pb::BidiStreamRequest>()?), |response| {
                    response.payload
                })
                .await?
            }
            other => return Err(format!("unknown method {other}").into()),
        })
    }

    fn channel(&self) -> Result<Channel> {
        let request = self.request;
        let scheme = if request.protocol() == pb::Protocol::Grpc { "grpc" } else { "http" };
        let secure = if request.server_tls_cert.is_empty() { "" } else { "s" };
        let mut builder = Channel::builder(&format!("{scheme}{secure}://{}:{}", request.host, request.port))
            .limits(crate::limits(request.message_receive_limit))
            .http_get(request.use_get_http_method)
            .http_version(if request.http_version() == pb::HttpVersion::HttpVersion1 {
                HttpVersion::Http1
            } else {
                HttpVersion::Http2
            });
        if !request.server_tls_cert.is_empty() {
            let tls = ClientTls::new().ca(&request.server_tls_cert);
            builder = builder
                .tls(request.client_tls_creds.iter().fold(tls, |tls, own| tls.identity(&own.cert, &own.key)));
        }
        if request.codec() == pb::Codec::Json {
            builder = builder.json(Json::new());
        }
        builder = match request.compression() {
            pb::Compression::Gzip => builder.compression(Compression::Gzip),
            pb::Compression::Zstd => builder.compression(Compression::Zstd),
            _ => builder,
        };
        let mut metadata = Metadata::new();
        add_headers(&mut metadata, &request.request_headers)?;
        let cx = self.cx.clone();
        let channel = builder.build()?.metadata(metadata).intercept(interceptor::from_fn(
            |conn: Conn, next: Next| async move {
                cx.send_replace(Some(conn.context().clone()));
                next.run(conn).await
            },
        ));
        Ok(request
            .timeout_ms
            .into_iter()
            .fold(channel, |channel, ms| channel.timeout(Duration::from_millis(ms.into()))))
    }

    fn only<T: Name + Default>(&self) -> Result<T> {
        if let Some(CancelTiming::AfterCloseSendMs(delay)) = self.cancel {
            tokio::spawn(cancel_after(delay, self.cx.subscribe()));
        }
        Ok(self.request.request_messages.first().ok_or("no request")?.to_msg()?)
    }

    /// The requests, each after its delay; in full duplex, each after the response to the one before.
    fn requests<T: Name + Default + 'static>(&self) -> Result<impl Stream<Item = T> + Send + use<T>> {
        let messages: Vec<T> =
            self.request.request_messages.iter().map(Any::to_msg).collect::<Result<_, _>>()?;
        let lockstep = self.request.stream_type() == pb::StreamType::FullDuplexBidiStream;
        let (delay, cancel) = (self.request.request_delay_ms, self.cancel);
        let (received, cx) = (self.received.subscribe(), self.cx.subscribe());
        let steps = stream::iter(messages.into_iter().map(Some).chain([None]).enumerate());
        Ok(steps.filter_map(move |(sent, message)| {
            let (mut received, cx) = (received.clone(), cx.clone());
            async move {
                let _ = received.wait_for(|received| !lockstep || *received >= sent).await;
                match (&message, cancel) {
                    (Some(_), _) => pause(delay).await,
                    (None, Some(CancelTiming::BeforeCloseSend(()))) => cancel_after(0, cx).await,
                    (None, Some(CancelTiming::AfterCloseSendMs(delay))) => {
                        drop(tokio::spawn(cancel_after(delay, cx)))
                    }
                    (None, _) => {}
                }
                message
            }
        }))
    }

    async fn streamed<T: 'static>(
        &self,
        call: StreamCall<T>,
        payload: fn(T) -> Option<ConformancePayload>,
    ) -> Result<ClientResponseResult> {
        let mut responses = call.await?;
        let mut payloads = Vec::new();
        let error = loop {
            match responses.receive().await {
                Ok(Some(response)) => payloads.push(payload(response).unwrap_or_default()),
                Ok(None) => break None,
                Err(error) => break Some(to_error(&error)),
            }
            if self.cancel == Some(CancelTiming::AfterNumResponses(payloads.len() as u32)) {
                cancel_after(0, self.cx.subscribe()).await;
            }
            self.received.send_replace(payloads.len());
        };
        Ok(result(&responses.headers().await, payloads, error, &responses.trailers()))
    }
}

async fn cancel_after(delay_ms: u32, mut cx: watch::Receiver<Option<Context>>) {
    let cx = cx.wait_for(Option::is_some).await.ok().and_then(|cx| cx.clone());
    pause(delay_ms).await;
    cx.inspect(|cx| cx.cancel(Status::canceled("cancelled, as the runner asked")));
}

async fn single<T>(call: ReplyCall<T>, payload: fn(T) -> Option<ConformancePayload>) -> ClientResponseResult {
    match call.reply().await {
        Ok(reply) => {
            result(&reply.headers, vec![payload(reply.message).unwrap_or_default()], None, &reply.trailers)
        }
        Err(error) => result(error.headers(), Vec::new(), Some(to_error(&error)), error.trailers()),
    }
}

fn result(
    headers: &Metadata,
    payloads: Vec<ConformancePayload>,
    error: Option<pb::Error>,
    trailers: &Metadata,
) -> ClientResponseResult {
    let (response_headers, response_trailers) = (to_headers(headers), to_headers(trailers));
    ClientResponseResult { response_headers, payloads, error, response_trailers, ..Default::default() }
}

fn to_error(error: &ClientError) -> pb::Error {
    let details = error.status().details().iter().map(|detail| Any {
        type_url: format!("type.googleapis.com/{}", detail.type_name()),
        value: detail.value().to_vec(),
    });
    pb::Error {
        code: error.code().grpc_number(),
        message: Some(error.status().message().into()),
        details: details.collect(),
    }
}
