//! The task of one connection: it reads, writes, keeps time, and decides when to close.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Poll};
use std::time::Duration;

use bytes::Bytes;
use hyper::upgrade::Upgraded;
use tokio::time::{Instant, Sleep};

use super::WebSocketState;
use super::dispatch::Dispatcher;
use super::open::Caller;
use crate::Status;
use crate::call::memory::Reservation;
use crate::protocol::ws::keep_alive::{self, KeepAlive, after};
use crate::protocol::ws::socket::{CloseCode, Ended, Role, Socket};
use crate::protocol::ws::write::Text;
use crate::protocol::ws::{FRAMES_PER_TURN, max_frame_bytes, too_large};
use crate::support::sync::lock;

/// How long a step of closing may take: for the client to answer `drain`, and for the final frames of stopped
/// calls to be sent.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);

struct Connection {
    socket: Socket,
    /// The part of the server's memory budget that an incomplete frame takes.
    partial: Reservation,
    dispatcher: Dispatcher,
    keep_alive: KeepAlive,
    idle: Pin<Box<Sleep>>,
    /// An `open` frame that has to wait, with its id.
    deferred: Option<(Bytes, String)>,
}

/// Why a connection ends.
enum End {
    Socket(Ended),
    Silent,
    Idle,
    TooOld,
    ShuttingDown,
}

pub(super) async fn serve(io: Upgraded, state: Arc<WebSocketState>, caller: Caller, flow_control: bool) {
    let peer = caller.peer.clone();
    let mut connection = Connection::new(io, state, caller, flow_control);
    let end = tokio::select! {
        biased;
        () = peer.draining() => End::ShuttingDown,
        // The base protocol has no way to ask for a new connection.
        () = peer.too_old(), if flow_control => End::TooOld,
        end = poll_fn(|task| connection.poll(task)) => end,
    };
    // Boxed, so that an idle connection does not carry the state of its ending.
    Box::pin(async {
        let end = match end {
            End::Idle | End::TooOld | End::ShuttingDown => tokio::select! {
                biased;
                () = peer.closing() => End::ShuttingDown,
                broken = connection.drain() => broken.unwrap_or(end),
            },
            end => end,
        };
        connection.close(end).await;
    })
    .await;
}

impl Connection {
    fn new(io: Upgraded, state: Arc<WebSocketState>, caller: Caller, flow_control: bool) -> Self {
        let (settings, limits) = (&state.settings, state.endpoint.limits());
        let mut socket = Socket::new(io, Role::Server, max_frame_bytes(&limits));
        if flow_control {
            // Numbers that every JSON reader holds exactly.
            let exact = |number: usize| (number as u64).min((1 << 53) - 1);
            let hello = Text::new("hello")
                .with("max_sessions", exact(settings.max_sessions))
                .with("window", exact(settings.window()))
                .with("max_message_bytes", exact(limits.max_receive_bytes()));
            socket.queue_text(hello.finish());
        }
        Self {
            socket,
            partial: Reservation::new(caller.peer.budget().clone()),
            keep_alive: KeepAlive::new(settings.keep_alive.unwrap_or(keep_alive::DEFAULT_INTERVAL)),
            idle: Box::pin(tokio::time::sleep_until(after(Instant::now(), settings.idle_timeout))),
            dispatcher: Dispatcher::new(state, caller, flow_control),
            deferred: None,
        }
    }

    /// Takes no new call, and goes on until the open ones have ended, or something else ends the
    /// connection first.
    async fn drain(&mut self) -> Option<End> {
        self.idle.as_mut().reset(after(Instant::now(), self.dispatcher.state.settings.idle_timeout));
        if self.dispatcher.flow_control {
            lock(&self.dispatcher.sessions).outbox.answer(&Text::new("drain").finish());
            // Calls that the client opened before it heard of this are still on their way.
            let answered = poll_fn(|task| match self.poll(task) {
                Poll::Pending if self.dispatcher.draining => Poll::Ready(None),
                poll => poll.map(Some),
            });
            if let Ok(Some(end)) = tokio::time::timeout(CLOSE_TIMEOUT, answered).await {
                return Some(end);
            }
        }
        self.dispatcher.draining = true;
        poll_fn(|task| match self.poll(task) {
            Poll::Pending if self.is_done() => Poll::Ready(None),
            poll => poll.map(Some),
        })
        .await
    }

    fn is_done(&self) -> bool {
        let sessions = lock(&self.dispatcher.sessions);
        sessions.table.is_empty() && sessions.outbox.len() == 0 && self.socket.is_flushed()
    }

    fn poll(&mut self, task: &mut task::Context<'_>) -> Poll<End> {
        // Calls need not wake this task while it is being polled.
        lock(&self.dispatcher.sessions).outbox.driver = None;
        let read = self.read(task);
        self.partial.set(self.socket.buffered());
        self.dispatcher.end_turn();
        let paused = match read {
            Ok(paused) => paused,
            Err(ended) => return Poll::Ready(End::Socket(ended)),
        };
        if self.keep_alive.poll_dead(task, &mut self.socket, paused) {
            return Poll::Ready(End::Silent);
        }
        if let Err(ended) = self.write(task) {
            return Poll::Ready(End::Socket(ended));
        }
        if paused && self.can_resume() {
            task.waker().wake_by_ref();
        }
        self.poll_idle(task).map(|()| End::Idle)
    }

    /// Acts on the frames that have arrived. Returns whether it stopped because the buffers are full.
    fn read(&mut self, task: &mut task::Context<'_>) -> Result<bool, Ended> {
        for _ in 0..FRAMES_PER_TURN {
            if !self.dispatcher.has_room(&lock(&self.dispatcher.sessions)) {
                return Ok(true);
            }
            let frame = match self.deferred.take() {
                Some((frame, _)) => frame,
                None => match self.socket.poll_read(task) {
                    Poll::Ready(frame) => frame?,
                    Poll::Pending => return Ok(false),
                },
            };
            if let Some(id) = self.dispatcher.dispatch(&frame) {
                self.deferred = Some((frame, id));
                return Ok(true);
            }
        }
        task.waker().wake_by_ref();
        Ok(false)
    }

    /// Whether the reason for a pause has passed during this turn, when nobody would have woken us.
    fn can_resume(&self) -> bool {
        let sessions = lock(&self.dispatcher.sessions);
        self.dispatcher.has_room(&sessions)
            && self.deferred.as_ref().is_none_or(|(_, id)| !self.dispatcher.must_wait(&sessions, id))
    }

    /// Writes a batch if the socket has room, and asks to be woken for the next.
    fn write(&mut self, task: &mut task::Context<'_>) -> Result<(), Ended> {
        let ready = !self.socket.is_stalled() || self.socket.poll_flush(task)?.is_ready();
        let mut sessions = lock(&self.dispatcher.sessions);
        sessions.outbox.driver = Some(task.waker().clone());
        let batch = if ready && sessions.outbox.len() > 0 { sessions.take_batch() } else { Vec::new() };
        drop(sessions);
        if ready {
            self.socket.queue_framed(batch);
            let _ = self.socket.poll_flush(task)?;
        }
        Ok(())
    }

    fn poll_idle(&mut self, task: &mut task::Context<'_>) -> Poll<()> {
        while self.idle.as_mut().poll(task).is_ready() {
            let (sessions, now) = (lock(&self.dispatcher.sessions), Instant::now());
            let since = if sessions.table.is_empty() { sessions.last_ended } else { now };
            let deadline = after(since, self.dispatcher.state.settings.idle_timeout);
            if deadline <= now {
                return Poll::Ready(());
            }
            self.idle.as_mut().reset(deadline);
        }
        Poll::Pending
    }

    async fn close(&mut self, end: End) {
        let left = || Status::canceled("the caller went away");
        let silent = matches!(end, End::Silent);
        // Only a peer that is still listening is told how its calls ended.
        let (code, status, listening) = match end {
            End::Socket(Ended::Lost(_)) => return,
            End::Socket(Ended::Closed(_)) => (CloseCode::Normal, left(), false),
            End::Socket(Ended::Violation(code, text)) => (code, Status::invalid_argument(text), true),
            End::Socket(Ended::TooLarge) => {
                (CloseCode::Size, too_large(&self.dispatcher.state.endpoint.limits()), true)
            }
            End::Silent => (CloseCode::Error, Status::canceled("the caller did not answer a ping"), false),
            End::Idle => {
                (CloseCode::Normal, Status::unavailable("the connection was idle (idle_timeout)"), false)
            }
            End::TooOld => {
                (CloseCode::Normal, Status::unavailable("the connection was old (max_connection_age)"), false)
            }
            End::ShuttingDown => (CloseCode::Away, Status::unavailable("the server is shutting down"), true),
        };
        let connection = self.dispatcher.caller.peer.connection().id();
        tracing::debug!(target: "procframe::ws", connection, code = u16::from(code), reason = status.message(), "closing");
        lock(&self.dispatcher.sessions).stop_all(&status);
        if listening {
            let ended = poll_fn(|task| match self.write(task) {
                Ok(()) if !self.is_done() => Poll::Pending,
                _ => Poll::Ready(()),
            });
            let _ = tokio::time::timeout(CLOSE_TIMEOUT, ended).await;
            let rest = lock(&self.dispatcher.sessions).take_batch();
            self.socket.queue_framed(rest);
        }
        let patience = if silent { Duration::ZERO } else { self.socket.backlog.time_to_read() };
        self.socket.close(code, status.message(), patience).await;
    }
}
