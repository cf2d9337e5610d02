//! A call that a generated client has prepared, and that begins when it is awaited.

use std::fmt;
use std::time::Duration;

use futures_util::stream::{self, BoxStream, StreamExt as _};

use super::requests::checked;
use super::{Channel, ClientError, Reply, RequestStream, Responses};
use crate::call::BoxFuture;
use crate::codec::Json;
use crate::interceptor::TraceContext;
use crate::transport::Call;
use crate::{Context, Message, Metadata, ServiceSpec, Spec, Status};

pub(super) type Requests = BoxStream<'static, Result<Message, Status>>;
pub(super) type Convert<T> = fn(Message) -> Result<T, Status>;
/// Decodes the binary form into a slot, which saves moving the message, and says whether that worked.
pub(super) type Decode<T> = fn(&[u8], &mut Option<T>) -> bool;

struct Prepared<T> {
    channel: Channel,
    /// Holds the first error instead, to be reported when the call is awaited.
    spec: Result<&'static Spec, Status>,
    requests: Requests,
    convert: Convert<T>,
    metadata: Metadata,
    timeout: Option<Duration>,
    /// The remaining time of the call that this one is made within. It can only shorten this one.
    cap: Option<Duration>,
}

impl<T> Prepared<T> {
    fn new(
        channel: &Channel,
        spec: Result<&'static Spec, Status>,
        requests: Requests,
        convert: Convert<T>,
    ) -> Self {
        Self {
            channel: channel.clone(),
            spec,
            requests,
            convert,
            metadata: Metadata::new(),
            timeout: None,
            cap: None,
        }
    }

    fn add_metadata(&mut self, add: impl FnOnce(&mut Metadata) -> Result<(), Status>) {
        if let (Ok(_), Err(error)) = (&self.spec, add(&mut self.metadata)) {
            self.spec = Err(error);
        }
    }

    fn begin(self) -> Result<(Call, Requests, Convert<T>), ClientError> {
        let spec = self.spec.map_err(ClientError::local)?;
        let call = self.channel.call(spec, self.metadata, self.timeout);
        Ok((self.cap.into_iter().fold(call, Call::timeout), self.requests, self.convert))
    }
}

/// A call with one response. `.await` returns the response, and dropping the future cancels the call.
#[must_use = "a call does nothing until it is awaited"]
pub struct ReplyCall<T>(Prepared<T>);

/// A call with a stream of responses. `.await` begins it and returns the [`Responses`] at once, without
/// waiting for the server.
#[must_use = "a call does nothing until it is awaited"]
pub struct StreamCall<T>(Prepared<T>, Option<Decode<T>>);

macro_rules! settings {
    ($call:ident) => {
        impl<T> $call<T> {
            /// Adds a value to the request's metadata. One that a header cannot hold fails the call.
            pub fn header(mut self, key: &str, value: &str) -> Self {
                self.0.add_metadata(|metadata| metadata.append(key, value));
                self
            }

            /// Adds all of `more` to the request's metadata.
            pub fn metadata(mut self, more: &Metadata) -> Self {
                self.0.add_metadata(|metadata| metadata.append_all(more));
                self
            }

            /// Gives the call at most `timeout`. If it is set several times, the shortest applies.
            pub fn timeout(mut self, timeout: Duration) -> Self {
                self.0.timeout = Some(self.0.timeout.map_or(timeout, |earlier| earlier.min(timeout)));
                self
            }

            /// For a call that a handler makes: gives it no more time than the handler's own call has,
            /// and passes on that call's [`TraceContext`], if it has one.
            pub fn within(mut self, cx: &Context) -> Self {
                let trace = cx.get::<TraceContext>().map(TraceContext::headers).unwrap_or_default();
                self.0.metadata = trace.overridden_by(self.0.metadata);
                self.0.cap = self.0.cap.into_iter().chain(cx.remaining()).min();
                self
            }
        }

        impl<T> fmt::Debug for $call<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($call)).field(&self.0.spec).finish()
            }
        }
    };
}

settings!(ReplyCall);
settings!(StreamCall);

impl<T> ReplyCall<T> {
    /// Makes the call, and returns the response's headers and trailers too.
    pub async fn reply(self) -> Result<Reply<T>, ClientError> {
        let (call, requests, convert) = self.0.begin()?;
        let (message, headers, trailers) = ClientError::check(call.reply_message(requests).await)?;
        Ok(Reply { message: convert(message).map_err(ClientError::local)?, headers, trailers })
    }
}

impl<T: 'static> IntoFuture for ReplyCall<T> {
    type Output = Result<T, ClientError>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async { Ok(self.reply().await?.message) })
    }
}

impl<T: 'static> IntoFuture for StreamCall<T> {
    type Output = Result<Responses<T>, ClientError>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move {
            self.0.begin().map(|(call, requests, convert)| Responses::start(call, requests, convert, self.1))
        })
    }
}

impl Channel {
    /// Calls a procedure of `service` by its name (`Greet`, or `/greeter.v1.GreeterService/Greet`), with
    /// requests and responses in ProtoJSON. It takes every shape: one message is a stream of one.
    pub fn call_json(
        &self,
        service: &'static ServiceSpec,
        procedure: &str,
        requests: impl RequestStream<serde_json::Value>,
    ) -> StreamCall<serde_json::Value> {
        let spec =
            service.procedures().iter().find(|spec| procedure == spec.name() || procedure == spec.method());
        let spec = spec.ok_or_else(|| {
            Status::unimplemented(format!("{} has no procedure {procedure:?}", service.name()))
        });
        let requests = match spec {
            Ok(spec) => checked(requests)
                .map(|json| Json::new().decode(spec.request_type(), json?.to_string().as_bytes()))
                .boxed(),
            Err(_) => stream::empty().boxed(),
        };
        StreamCall(
            Prepared::new(self, spec, requests, |message| {
                let mut json = Vec::new();
                Json::new().encode(&message, &mut json)?;
                serde_json::from_slice(&json)
                    .map_err(|error| Status::internal(format!("the response as JSON: {error}")))
            }),
            None,
        )
    }
}

fn typed<I, O>(channel: &Channel, spec: &'static Spec, requests: impl RequestStream<I>) -> Prepared<O>
where
    I: prost::Message + Clone + 'static,
    O: 'static,
{
    let requests = checked(requests).map(|request| Ok(Message::new(spec.request_type(), request?))).boxed();
    Prepared::new(channel, Ok(spec), requests, |message| {
        message.downcast().map_err(|error| Status::internal(error.to_string()))
    })
}

/// Prepares a call with one request and one response.
pub fn call_unary<I, O: 'static>(channel: &Channel, spec: &'static Spec, request: I) -> ReplyCall<O>
where
    I: prost::Message + Clone + 'static,
{
    ReplyCall(typed::<I, O>(channel, spec, stream::iter([request])))
}

/// Prepares a call with a stream of requests and one response.
pub fn call_client_stream<I, O: 'static>(
    channel: &Channel,
    spec: &'static Spec,
    requests: impl RequestStream<I>,
) -> ReplyCall<O>
where
    I: prost::Message + Clone + 'static,
{
    ReplyCall(typed::<I, O>(channel, spec, requests))
}

/// Prepares a call with one request and a stream of responses.
pub fn call_server_stream<I, O>(channel: &Channel, spec: &'static Spec, request: I) -> StreamCall<O>
where
    I: prost::Message + Clone + 'static,
    O: prost::Message + Default + 'static,
{
    call_bidi::<I, O>(channel, spec, stream::iter([request]))
}

/// Prepares a call with a stream each way.
pub fn call_bidi<I, O>(
    channel: &Channel,
    spec: &'static Spec,
    requests: impl RequestStream<I>,
) -> StreamCall<O>
where
    I: prost::Message + Clone + 'static,
    O: prost::Message + Default + 'static,
{
    let decode: Decode<O> = |bytes, slot| slot.insert(O::default()).merge(bytes).is_ok();
    StreamCall(typed::<I, O>(channel, spec, requests), spec.response_type().is::<O>().then_some(decode))
}
