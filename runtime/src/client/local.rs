//! Takes a client's call to a router in the same process.

use std::future::poll_fn;

use futures_util::StreamExt as _;

use super::pipe;
use super::response_pipe::{self, Received};
use crate::call::Handler;
use crate::transport::{Endpoint, Exposure};
use crate::{Conn, Message, MessageType, Result, Routes, Status};

pub(super) const NAME: &str = "local";

pub(super) fn forward(routes: &Routes) -> Handler {
    Handler::new(Endpoint::new(routes, NAME, Exposure::InProcess), |endpoint, conn| {
        Box::pin(call(endpoint, conn))
    })
}

async fn call(endpoint: &Endpoint, conn: &Conn) -> Result<()> {
    let (cx, name) = (conn.context(), conn.context().spec().name());
    let procedure =
        endpoint.procedure(name).ok_or_else(|| Status::unimplemented(format!("unknown procedure {name}")))?;
    let call = procedure.call().metadata(cx.metadata().clone());
    let call = cx.remaining().into_iter().fold(call, |call, timeout| call.timeout(timeout));

    let (feed, requests) = pipe::requests(conn);
    let request_type = procedure.spec().request_type();
    let (responder, headers, mut responses) = response_pipe::new();
    let running = call.run(requests.map(move |request| convert(request?, request_type)), responder);

    let relay = async {
        if let Ok(headers) = headers.await {
            cx.replace_headers(headers);
            conn.send_headers();
        }
        while let Some(Received::Message(response)) =
            poll_fn(|task| responses.poll_next(task, |_| false)).await
        {
            conn.send(convert(response, cx.spec().response_type())?).await?;
        }
        Result::<()>::Ok(())
    };
    let (outcome, ()) = tokio::select! {
        biased;
        Err(error) = feed => return Err(error),
        ended = async { tokio::try_join!(async { Ok(running.await) }, relay) } => ended?,
    };
    cx.replace_headers(outcome.headers);
    cx.replace_trailers(outcome.trailers);
    Ok(outcome.result?)
}

/// The client and the server may come from different runs of the generator, each with its own types.
fn convert(message: Message, ty: &'static MessageType) -> Result<Message, Status> {
    if std::ptr::eq(message.message_type(), ty) { Ok(message) } else { ty.decode(message.encode_to_vec()) }
}
