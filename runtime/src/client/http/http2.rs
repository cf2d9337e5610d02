//! An HTTP/2 connection, which all calls to one server share.
//!
//! It uses h2 directly. hyper's client does not say when the server's settings have arrived, cannot reset a
//! stream whose window is shut, and has no setting for h2's budget of small frames.

use std::convert::Infallible;
use std::future::{pending, poll_fn};
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker, ready};
use std::time::Duration;

use bytes::Bytes;
use futures_util::StreamExt as _;
use h2::client::SendRequest;
use h2::{Ping, PingPong, Reason, RecvStream, SendStream};
use http::header::CONTENT_LENGTH;
use http::uri::{Scheme, Uri};
use http::{Method, Request};
use http_body::{Body, Frame};
use http_body_util::BodyExt as _;
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep, timeout};

use super::Sent;
use super::failure;
use super::request_body::{Chunks, RequestBody};
use crate::Status;
use crate::call::BoxError;
use crate::client::target::Target;
use crate::protocol::{self, Io};
use crate::support::sync::lock;

/// A connection without calls for this long is replaced. NAT gateways and load balancers forget an idle
/// connection after four minutes or more, and tell neither end.
const MAX_IDLE: Duration = Duration::from_secs(180);

/// How long a connection that nothing uses any more has to write its last frames.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(5);

pub(super) struct Http2 {
    sender: SendRequest<Bytes>,
    activity: Arc<Activity>,
    /// Calls past the server's limit on streams wait here, where they can still be cancelled without a
    /// trace or moved to another connection.
    queue: tokio::sync::Mutex<()>,
    _in_use: oneshot::Sender<Infallible>,
}

/// What the calls and the connection's task tell each other.
struct Activity {
    /// How many calls there are, and when one last ended.
    calls: Mutex<(usize, Instant)>,
    /// How many of them have yet to take their response's headers.
    unanswered: AtomicUsize,
    /// A request has been given to h2, and others may be about to follow.
    more_may_follow: AtomicBool,
    /// A call has received something since the keep-alive last looked.
    heard: AtomicBool,
    ping_unanswered: AtomicBool,
}

impl Http2 {
    /// Returns once the server's settings have arrived, since a frozen process still accepts connections.
    pub async fn handshake(target: &Target, io: Box<dyn Io>) -> Result<Arc<Self>, Status> {
        let failed = |error: h2::Error| match error.get_io() {
            Some(cause) => target.unreachable(cause),
            None => target.unreachable(&format_args!("the HTTP/2 handshake failed: {error}")),
        };
        let (sender, mut connection) = h2::client::Builder::new()
            .enable_push(false)
            .initial_max_send_streams(0)
            .initial_window_size(protocol::STREAM_WINDOW)
            .initial_connection_window_size(protocol::connection_window(protocol::CLIENT_STREAMS))
            .max_header_list_size(protocol::header_cap(&target.settings.limits))
            // Past its budget for small unread frames h2 closes the connection, which ten slow readers of
            // tiny messages would reach. The windows already bound those frames, by back-pressure.
            .data_frame_budget(usize::MAX)
            .handshake(io)
            .await
            .map_err(failed)?;
        let settings = poll_fn(|task| match Pin::new(&mut connection).poll(task).map_err(failed)? {
            Poll::Ready(()) => {
                Poll::Ready(Err(target.unreachable(&"it hung up during the HTTP/2 handshake")))
            }
            Poll::Pending if connection.max_concurrent_send_streams() > 0 => Poll::Ready(Ok(())),
            Poll::Pending => Poll::Pending,
        });
        settings.await?;

        let activity = Arc::new(Activity {
            calls: Mutex::new((0, Instant::now())),
            unanswered: AtomicUsize::new(0),
            more_may_follow: AtomicBool::new(false),
            heard: AtomicBool::new(false),
            ping_unanswered: AtomicBool::new(false),
        });
        let dead = activity.clone().keep_alive(target.settings.keep_alive.zip(connection.ping_pong()));
        let (in_use, unused) = oneshot::channel();
        let (shared, mut waited) = (activity.clone(), false);
        let running = poll_fn(move |task| {
            // The first request wakes this task, and tokio would run it next, ahead of the other callers.
            // Waking itself puts it behind them, so that their requests leave in one write.
            if shared.more_may_follow.swap(false, Ordering::Relaxed) && !std::mem::replace(&mut waited, true)
            {
                task.waker().wake_by_ref();
                return Poll::Pending;
            }
            waited = false;
            Pin::new(&mut connection).poll(task)
        });
        tokio::spawn(async move {
            tokio::select! {
                biased;
                // h2 reports a failure to every stream.
                _ = running => {}
                () = dead => {}
                () = async { let _ = unused.await; sleep(CLOSE_TIMEOUT).await } => {}
            }
        });
        Ok(Arc::new(Self { sender, activity, queue: tokio::sync::Mutex::new(()), _in_use: in_use }))
    }

    pub fn takes_calls(&self) -> bool {
        self.activity.used_within(MAX_IDLE) && is_open(&mut self.sender.clone())
    }

    pub async fn send(
        self: Arc<Self>,
        target: &Target,
        request: Request<RequestBody>,
    ) -> Result<Sent, Status> {
        let mut sender = self.sender.clone();
        let (mut call, calls) = Call::begin(self.clone());
        let mut first_in_queue = None;
        if calls > sender.current_max_send_streams() {
            first_in_queue = Some(self.queue.lock().await);
            // h2 counts a stream only once the connection's task has run.
            tokio::task::yield_now().await;
        }
        if !is_open(&mut sender) {
            return Ok(Sent::Returned(request.into_body()));
        }

        let (mut head, body) = request.into_parts();
        // A GOAWAY can cross a request on its way. Unless it is a stream, the request can then be sent elsewhere.
        let copy = match &body {
            RequestBody::Whole(bytes) => Some(RequestBody::Whole(bytes.clone())),
            RequestBody::Streamed(_) => None,
        };
        let mut uri = head.uri.into_parts();
        uri.scheme = Some(if target.secure { Scheme::HTTPS } else { Scheme::HTTP });
        uri.authority = Some(target.authority.clone());
        head.uri = Uri::from_parts(uri).map_err(|error| failure::malformed(&error))?;
        let bodiless = head.method == Method::GET;
        if let (RequestBody::Whole(bytes), false) = (&body, bodiless) {
            head.headers.insert(CONTENT_LENGTH, bytes.len().into());
        }
        call.await_answer();
        let (response, mut stream) =
            sender.send_request(Request::from_parts(head, ()), bodiless).map_err(|error| {
                let closed = error.is_io() || error.is_go_away();
                if closed { target.unreachable(&error) } else { failure::malformed(&error) }
            })?;
        // From here on the response reports every failure.
        if first_in_queue.is_some() {
            let _ = poll_fn(|task| sender.poll_ready(task)).await;
        }
        drop((first_in_queue, sender));
        match body {
            RequestBody::Whole(_) if bodiless => {}
            RequestBody::Whole(bytes) => drop(stream.send_data(bytes, true)),
            RequestBody::Streamed(chunks) => call.upload(chunks, stream),
        }
        let response = match (response.await, copy) {
            (Err(error), Some(copy)) if error.is_go_away() && failure::is_unprocessed(&error) => {
                return Ok(Sent::Returned(copy));
            }
            (response, _) => response.map_err(|error| failure::unanswered(call.explain(error), target))?,
        };
        call.record_activity();
        call.stop_awaiting();
        Ok(Sent::Answered(response.map(|stream| IncomingBody { stream, call }.boxed_unsync())))
    }
}

/// Whether the connection has neither failed nor been sent a GOAWAY.
fn is_open(sender: &mut SendRequest<Bytes>) -> bool {
    matches!(sender.poll_ready(&mut Context::from_waker(Waker::noop())), Poll::Ready(Ok(())))
}

impl Activity {
    fn used_within(&self, time: Duration) -> bool {
        let (calls, last_ended) = *lock(&self.calls);
        calls > 0 || last_ended.elapsed() < time
    }

    /// Returns when the server has left a ping unanswered for an interval.
    async fn keep_alive(self: Arc<Self>, pings: Option<(Duration, PingPong)>) {
        let Some((interval, mut pings)) = pings else { return pending().await };
        let silent = || !self.heard.swap(false, Ordering::Relaxed);
        loop {
            sleep(interval).await;
            // A call that gave up during the interval counts, or short deadlines would hide a dead server.
            if silent() && self.used_within(interval) {
                let mut pong = std::pin::pin!(pings.ping(Ping::opaque()));
                while timeout(interval, &mut pong).await.is_err() {
                    if silent() {
                        return self.ping_unanswered.store(true, Ordering::Relaxed);
                    }
                }
            }
        }
    }
}

/// One call's use of a connection.
struct Call {
    connection: Arc<Http2>,
    unanswered: bool,
    /// Dropping it ends the upload.
    uploading: Option<oneshot::Sender<Infallible>>,
}

impl Call {
    /// Also returns how many calls there now are.
    fn begin(connection: Arc<Http2>) -> (Self, usize) {
        let calls = {
            let mut calls = lock(&connection.activity.calls);
            calls.0 += 1;
            calls.0
        };
        (Self { connection, unanswered: false, uploading: None }, calls)
    }

    /// Responses tend to arrive together, and so their callers make their next calls together.
    fn await_answer(&mut self) {
        let activity = &self.connection.activity;
        self.unanswered = true;
        if activity.unanswered.fetch_add(1, Ordering::Relaxed) > 0 {
            activity.more_may_follow.store(true, Ordering::Relaxed);
        }
    }

    fn stop_awaiting(&mut self) {
        if std::mem::take(&mut self.unanswered) {
            self.connection.activity.unanswered.fetch_sub(1, Ordering::Relaxed);
        }
    }

    /// Sends `chunks` from a task. Unless they are sent to their end the stream is reset, so that the server
    /// does not treat a partial request stream as complete.
    fn upload(&mut self, chunks: Chunks, mut stream: SendStream<Bytes>) {
        let (uploading, ended) = oneshot::channel();
        self.uploading = Some(uploading);
        tokio::spawn(async move {
            let whole = tokio::select! {
                biased;
                _ = ended => false,
                sent = send_chunks(chunks, &mut stream) => sent.is_ok(),
            };
            if !whole {
                stream.send_reset(Reason::CANCEL);
            }
        });
    }

    fn record_activity(&self) {
        self.connection.activity.heard.store(true, Ordering::Relaxed);
    }

    fn explain(&self, error: h2::Error) -> BoxError {
        if error.is_io() && self.connection.activity.ping_unanswered.load(Ordering::Relaxed) {
            return "the server did not answer a ping".into();
        }
        error.into()
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        self.stop_awaiting();
        let mut calls = lock(&self.connection.activity.calls);
        *calls = (calls.0 - 1, Instant::now());
    }
}

/// Fails only if `chunks` does. A stream that the server has closed is for the response to report.
async fn send_chunks(mut chunks: Chunks, stream: &mut SendStream<Bytes>) -> Result<(), Status> {
    while let Some(chunk) = chunks.next().await.transpose()? {
        // h2 buffers whatever it is given, so each chunk waits until there is room for some of it.
        stream.reserve_capacity(1);
        while stream.capacity() == 0 {
            let Some(Ok(_)) = poll_fn(|task| stream.poll_capacity(task)).await else { return Ok(()) };
        }
        if stream.send_data(chunk, false).is_err() {
            return Ok(());
        }
    }
    let _ = stream.send_data(Bytes::new(), true);
    Ok(())
}

/// A response's body.
struct IncomingBody {
    stream: RecvStream,
    call: Call,
}

impl Body for IncomingBody {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        let frame = match ready!(self.stream.poll_data(cx)) {
            Some(data) => data.map(|data| {
                // It fails only for more than was received.
                let _ = self.stream.flow_control().release_capacity(data.len());
                Some(Frame::data(data))
            }),
            None => ready!(self.stream.poll_trailers(cx)).map(|trailers| trailers.map(Frame::trailers)),
        };
        self.call.record_activity();
        Poll::Ready(frame.map_err(|error| self.call.explain(error)).transpose())
    }
}
