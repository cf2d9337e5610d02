//! Writes a response to its stream.

use std::cell::RefCell;
use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::{SystemTime, UNIX_EPOCH};

use bytes::Bytes;
use h2::server::SendResponse;
use h2::{Reason, SendStream};
use http::header::{CONNECTION, CONTENT_LENGTH, DATE, HeaderName, HeaderValue};
use http::{HeaderMap, Response};
use http_body::Body as _;

use crate::call::BoxError;
use crate::transport::web::Body;

/// Returns what is left to send, if anything is. With `head_only`, the body is left out.
pub(super) fn send_head(
    response: Response<Body>,
    reply: &mut SendResponse<Bytes>,
    head_only: bool,
) -> Result<Option<(Body, SendStream<Bytes>)>, BoxError> {
    let (mut head, body) = response.into_parts();
    remove_http1_headers(&mut head.headers);
    head.headers.entry(DATE).or_insert_with(date);
    if let Some(length) = body.size_hint().exact().filter(|&length| length > 0) {
        head.headers.entry(CONTENT_LENGTH).or_insert_with(|| length.into());
    }

    let ended = head_only || body.is_end_stream();
    let stream = reply
        .send_response(Response::from_parts(head, ()), ended)
        .inspect_err(|_| reply.send_reset(Reason::INTERNAL_ERROR))?;
    Ok((!ended).then_some((body, stream)))
}

pub(super) async fn send_body(mut body: Body, mut stream: SendStream<Bytes>) -> Result<(), BoxError> {
    let (mut first, mut ended) = (true, false);
    while !ended {
        let frame = poll_fn(|cx| match Pin::new(&mut body).poll_frame(cx) {
            Poll::Ready(frame) => Poll::Ready(frame.transpose()),
            Poll::Pending => stream.poll_reset(cx).map(|reset| Err(h2::Error::from(reset?).into())),
        });
        let frame = frame.await.inspect_err(|error| stream.send_reset(reason(error)))?;
        ended = frame.is_none() || body.is_end_stream();
        match frame.map_or(Ok(Bytes::new()), http_body::Frame::into_data) {
            Ok(data) if data.is_empty() && !ended => {}
            Ok(data) => {
                // h2 takes any amount, so this wait is the back-pressure.
                if !std::mem::take(&mut first) && !data.is_empty() {
                    stream.reserve_capacity(1);
                    poll_fn(|cx| poll_room(&mut stream, cx)).await?;
                }
                stream.send_data(data, ended)?;
            }
            Err(frame) => return Ok(stream.send_trailers(frame.into_trailers().unwrap_or_default())?),
        }
    }
    Ok(())
}

fn poll_room(stream: &mut SendStream<Bytes>, cx: &mut Context<'_>) -> Poll<Result<(), h2::Error>> {
    while stream.capacity() == 0 {
        ready!(stream.poll_capacity(cx)).ok_or(Reason::STREAM_CLOSED)??;
    }
    Poll::Ready(Ok(()))
}

fn reason(error: &BoxError) -> Reason {
    error.downcast_ref::<h2::Error>().and_then(h2::Error::reason).unwrap_or(Reason::INTERNAL_ERROR)
}

/// HTTP/2 forbids these, and a tower service need not know which version it answers in.
fn remove_http1_headers(headers: &mut HeaderMap) {
    let is_http1 = |name: &&HeaderName| {
        matches!(
            name.as_str(),
            "connection" | "keep-alive" | "proxy-connection" | "te" | "transfer-encoding" | "upgrade"
        )
    };
    while let Some(name) = headers.keys().find(is_http1).cloned() {
        if let Some(named) = headers.remove(&name).filter(|_| name == CONNECTION) {
            named.to_str().unwrap_or_default().split(',').for_each(|name| drop(headers.remove(name.trim())));
        }
    }
}

/// The present time, formatted once a second.
fn date() -> HeaderValue {
    thread_local!(static LAST: RefCell<(u64, HeaderValue)> = const { RefCell::new((0, HeaderValue::from_static(""))) });
    let now = SystemTime::now().max(UNIX_EPOCH);
    let second = now.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    LAST.with_borrow_mut(|last| {
        if let Some(Ok(date)) = (last.0 != second).then(|| httpdate::fmt_http_date(now).try_into()) {
            *last = (second, date);
        }
        last.1.clone()
    })
}
