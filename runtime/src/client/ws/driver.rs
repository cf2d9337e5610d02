//! The task of one connection: it writes the calls' frames, and hands them the server's.

use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::{self, Poll};

use bytes::Bytes;
use futures_util::task::AtomicWaker;
use tokio::sync::{Semaphore, mpsc};

use super::handle::{Calls, ConnectionHandle, Event, Hello, Outgoing, Shared};
use super::unread::{Unread, UnreadPermit};
use crate::client::response_rules::bad_response;
use crate::client::target::Settings;
use crate::protocol::ws::frame::{Frame, Key};
use crate::protocol::ws::keep_alive::{self, KeepAlive};
use crate::protocol::ws::socket::{CloseCode, Ended, Socket};
use crate::protocol::ws::write::Text;
use crate::protocol::ws::{DEFAULT_WINDOW, FRAMES_PER_TURN, max_frame_bytes};
use crate::support::sync::lock;
use crate::{Code, Limits, Metadata, Status};

/// On the base protocol, reading waits while this many bytes of responses are unread.
const BASE_BUDGET: usize = 4 << 20;

/// A server with only the base protocol does not say how large a frame may be. Every server accepts this
/// much.
const BASE_SAFE_FRAME: usize = 32 << 10;

struct Driver {
    socket: Socket,
    shared: Arc<Shared>,
    outgoing: mpsc::UnboundedReceiver<Outgoing>,
    keep_alive: KeepAlive,
    unread: Arc<Unread>,
    limits: Limits,
    flow_control: bool,
    /// The largest frame that the server is known to take.
    safe_frame: usize,
}

/// Why a connection ends.
enum End {
    Socket(Ended),
    Silent,
    Unreadable(Status),
    Unused,
}

/// Runs a connection whose handshake is done.
pub(super) fn spawn(socket: Socket, hello: Option<Hello>, settings: &Settings) -> ConnectionHandle {
    let limits = settings.limits;
    let (connection, outgoing) = ConnectionHandle::new(hello);
    // A server that respects its credit never reaches the flow-control budget.
    let budget = hello.map_or(BASE_BUDGET, |hello| {
        max_frame_bytes(&limits).saturating_add(DEFAULT_WINDOW).saturating_mul(hello.max_sessions)
    });
    let mut driver = Driver {
        socket,
        shared: connection.shared.clone(),
        outgoing,
        keep_alive: KeepAlive::new(settings.keep_alive.unwrap_or(keep_alive::DEFAULT_INTERVAL)),
        unread: Arc::new(Unread { bytes: AtomicUsize::new(0), budget, driver: AtomicWaker::new() }),
        limits,
        flow_control: hello.is_some(),
        safe_frame: hello
            .map_or(BASE_SAFE_FRAME, |hello| hello.max_message_bytes.saturating_add(BASE_SAFE_FRAME)),
    };
    tokio::spawn(async move {
        let end = poll_fn(|task| driver.poll(task)).await;
        driver.close(end).await;
    });
    connection
}

impl Driver {
    fn poll(&mut self, task: &mut task::Context<'_>) -> Poll<End> {
        let turn = self.read(task).and_then(|paused| {
            if self.keep_alive.poll_dead(task, &mut self.socket, paused) {
                return Err(End::Silent);
            }
            self.write(task)
        });
        turn.map_or_else(Poll::Ready, |()| Poll::Pending)
    }

    /// Hands on the frames that have arrived. Returns whether it stopped because the buffers are full.
    fn read(&mut self, task: &mut task::Context<'_>) -> Result<bool, End> {
        self.unread.driver.register(task.waker());
        for _ in 0..FRAMES_PER_TURN {
            if self.unread.bytes.load(Ordering::SeqCst) >= self.unread.budget {
                return Ok(true);
            }
            let Poll::Ready(frame) = self.socket.poll_read(task) else { return Ok(false) };
            self.deliver(&frame.map_err(End::Socket)?).map_err(End::Unreadable)?;
        }
        task.waker().wake_by_ref();
        Ok(false)
    }

    fn deliver(&mut self, bytes: &[u8]) -> Result<(), Status> {
        let frame = Frame::parse(bytes)?;
        let kind = frame.text(Key::Type)?;
        match &*kind {
            "message" | "close" | "error" => {}
            "headers" | "credit" if self.flow_control => {}
            "drain" if self.flow_control => {
                self.drain();
                return Ok(());
            }
            _ => return Ok(()),
        }
        let id = frame.text(Key::Id)?;
        if kind == "error" && id.is_empty() {
            // Some call has lost a frame, and would wait for ever.
            let error = read_error(frame.raw(Key::Error).unwrap_or_default());
            return Err(Status::internal(format!("an error frame without a call id: {}", error.message())));
        }
        let Ok(key) = id.parse() else { return Ok(()) };
        let mut calls = lock(&self.shared.calls);
        let Some(session) = calls.open.get(&key) else { return Ok(()) };
        let metadata = |key| frame.metadata(key, self.limits.max_metadata_bytes());
        let event = match &*kind {
            "credit" => {
                // A semaphore panics above its maximum, and a waiting sender may yet hand some back.
                let room = (Semaphore::MAX_PERMITS / 2).saturating_sub(session.credit.available_permits());
                session.credit.add_permits(frame.number(Key::Bytes)?.unwrap_or(0).min(room));
                return Ok(());
            }
            "message" => {
                // A copy, since a slice would keep the socket's whole buffer.
                let payload = Bytes::copy_from_slice(frame.raw(Key::Payload).unwrap_or_default().as_bytes());
                Event::Message(payload, self.hold(bytes.len()))
            }
            "headers" => Event::Headers(metadata(Key::Headers), self.hold(bytes.len())),
            ending => {
                let error = frame.raw(Key::Error).unwrap_or_default();
                let result = if ending == "close" { Ok(()) } else { Err(read_error(error)) };
                if result.as_ref().is_err_and(|status| self.may_precede_1009(status, &calls)) {
                    self.shared.slots.close();
                }
                let event = match metadata(Key::Trailers) {
                    Ok(trailers) => Event::End(result, trailers),
                    Err(status) => Event::End(result.and(Err(bad_response(status))), Metadata::new()),
                };
                let _ = calls.open.remove(&key).map(|session| session.events.send(event));
                return Ok(());
            }
        };
        // An error means that the call is just being dropped.
        let _ = session.events.send(event);
        Ok(())
    }

    /// A server fails its sessions before it closes for a frame that is too large. A call that began
    /// between the two would be lost, so after such an error new calls take a new connection.
    fn may_precede_1009(&self, status: &Status, calls: &Calls) -> bool {
        let (bytes, sender) = calls.largest_frame;
        status.code() == Code::ResourceExhausted
            && !status.is_retryable()
            && bytes > self.safe_frame
            && calls.open.contains_key(&sender)
    }

    fn hold(&self, bytes: usize) -> UnreadPermit {
        self.unread.bytes.fetch_add(bytes, Ordering::SeqCst);
        UnreadPermit { bytes, unread: self.unread.clone() }
    }

    /// Sends new calls elsewhere, and tells the server, after the last `open`, that no more will come.
    fn drain(&mut self) {
        let calls = lock(&self.shared.calls);
        if !self.shared.slots.is_closed() {
            self.shared.slots.close();
            drop(calls);
            while let Ok((frame, _)) = self.outgoing.try_recv() {
                self.socket.queue_text(frame);
            }
            self.socket.queue_text(Text::new("drain").finish());
        }
    }

    fn write(&mut self, task: &mut task::Context<'_>) -> Result<(), End> {
        if self.flush(task) {
            // tokio's budget ends this loop, and the shares of the outbox bound what it takes at once.
            let mut shares = Vec::new();
            while let Poll::Ready(next) = self.outgoing.poll_recv(task) {
                let (frame, share) = next.ok_or(End::Unused)?;
                self.socket.queue_text(frame);
                shares.extend(share);
            }
            self.flush(task);
        } else if self.outgoing.is_closed() {
            return Err(End::Unused);
        }
        Ok(())
    }

    /// Returns whether everything has been written.
    ///
    /// A failure is left for reading to find: the server's last frames, which may say why it hung up,
    /// are still to be read, however slowly the calls take them.
    fn flush(&mut self, task: &mut task::Context<'_>) -> bool {
        matches!(self.socket.poll_flush(task), Poll::Ready(Ok(())))
    }

    async fn close(&mut self, end: End) {
        let lost = |why: &str| Status::unavailable(format!("the connection was lost: {why}"));
        let (code, status) = match end {
            End::Unused => (Some(CloseCode::Normal), Status::canceled("")),
            End::Silent => (None, lost("the server did not answer a ping")),
            End::Unreadable(why) => {
                (Some(CloseCode::Protocol), Status::internal(format!("from the server: {}", why.message())))
            }
            End::Socket(Ended::Lost(why)) => (None, lost(&why)),
            End::Socket(Ended::Violation(code, why)) => (Some(code), lost(&why)),
            End::Socket(Ended::TooLarge) => {
                (Some(CloseCode::Size), crate::protocol::ws::too_large(&self.limits))
            }
            End::Socket(Ended::Closed(frame)) => {
                let (code, reason) =
                    frame.map_or((CloseCode::Status, "".into()), |frame| (frame.code, frame.reason));
                let text = format!("the server closed the connection with code {code} {:?}", reason.as_str());
                if code == CloseCode::Size {
                    self.fail_sender_of_largest_frame(Status::resource_exhausted(text.clone()));
                }
                (Some(CloseCode::Normal), Status::unavailable(text))
            }
        };
        self.fail_calls(&status);
        if let Some(code) = code {
            self.socket.close(code, status.message(), std::time::Duration::ZERO).await;
        }
    }

    fn fail_sender_of_largest_frame(&self, status: Status) {
        let mut calls = lock(&self.shared.calls);
        self.shared.slots.close();
        let (_, sender) = calls.largest_frame;
        let _ = calls
            .open
            .remove(&sender)
            .map(|session| session.events.send(Event::End(Err(status), Metadata::new())));
    }

    fn fail_calls(&self, status: &Status) {
        let mut calls = lock(&self.shared.calls);
        self.shared.slots.close();
        for (_, session) in calls.open.drain() {
            let _ = session.events.send(Event::End(Err(status.clone()), Metadata::new()));
        }
    }
}

/// A channel may outlive the runtime that its connection ran on.
impl Drop for Driver {
    fn drop(&mut self) {
        self.fail_calls(&Status::unavailable("the connection's runtime has shut down"));
    }
}

fn read_error(json: &str) -> Status {
    let status = crate::codec::status::read(json);
    if status.reason() == Some(crate::protocol::ws::UNKNOWN_PROCEDURE) {
        Status::unimplemented(status.message())
    } else {
        status
    }
}
