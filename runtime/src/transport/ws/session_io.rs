//! A session's request stream and responder, as its call uses them.

use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{self, Poll};

use futures_core::Stream;

use super::sessions::{Outbox, ServerSession, SessionTable};
use crate::codec::Codec;
use crate::protocol::ws::write::{Messages, Text};
use crate::support::sync::{lock, wake};
use crate::transport::Responder;
use crate::{Message, MessageType, Metadata, Status};

/// How much one call may put in a batch before it waits for the next, so that calls take turns.
const TURN_BYTES: usize = 32 << 10;

pub(super) struct SessionRequests {
    pub sessions: Arc<Mutex<SessionTable>>,
    pub key: usize,
    pub codec: Codec,
    pub ty: &'static MessageType,
}

impl Stream for SessionRequests {
    type Item = Result<Message, Status>;

    fn poll_next(self: Pin<&mut Self>, task: &mut task::Context<'_>) -> Poll<Option<Self::Item>> {
        let mut guard = lock(&self.sessions);
        let sessions = &mut *guard;
        let session = &mut sessions.table[self.key];
        let Some((payload, size)) = session.inbox.pop_front() else {
            if session.closed {
                return Poll::Ready(None);
            }
            session.reader = Some(task.waker().clone());
            grant(session, &mut sessions.outbox, true);
            return Poll::Pending;
        };
        session.held -= size;
        if session.inbox.is_empty() {
            session.inbox.shrink_to(64);
        }
        grant(session, &mut sessions.outbox, false);
        if sessions.held() >= sessions.budget {
            wake(&mut sessions.outbox.driver);
        }
        sessions.set_held(sessions.held() - size);
        drop(guard);
        Poll::Ready(Some(payload.and_then(|payload| self.codec.decode(self.ty, payload))))
    }
}

/// Fills the client's window once half of it is free. A larger frame gets its credit only while the
/// call is `waiting` for it, so that a slow call never holds more than its window.
fn grant(session: &mut ServerSession, outbox: &mut Outbox, waiting: bool) {
    let Some(flow) = session.flow.as_mut().filter(|_| !session.closed) else { return };
    let free = flow.window.saturating_sub(flow.requests + session.held);
    let asked = if waiting { std::mem::take(&mut flow.wanted).saturating_sub(flow.requests) } else { 0 };
    if asked > 0 || free >= flow.window / 2 {
        let bytes = free.max(asked);
        flow.requests += bytes;
        outbox.answer(&Text::of("credit", &session.id).with("bytes", bytes).finish());
    }
}

pub(super) struct SessionResponder {
    pub sessions: Arc<Mutex<SessionTable>>,
    pub key: usize,
    pub messages: Messages,
    /// The largest payload that the client takes.
    pub limit: usize,
    pub streams: bool,
}

impl Responder for SessionResponder {
    fn poll_ready(&mut self, task: &mut task::Context<'_>) -> Poll<Result<(), Status>> {
        let SessionTable { table, outbox, budget, .. } = &mut *lock(&self.sessions);
        let session = &mut table[self.key];
        let quota_used = session.turn.0 == outbox.batch && session.turn.1 >= TURN_BYTES;
        let backlogged = quota_used || outbox.len() >= *budget;
        if backlogged || session.flow.as_ref().is_some_and(|flow| flow.responses <= 0) {
            outbox.backlogged |= backlogged;
            session.writer = Some(task.waker().clone());
            return Poll::Pending;
        }
        Poll::Ready(Ok(()))
    }

    fn prepare(&mut self, message: &Message) -> Result<(), Status> {
        self.messages.frame(message, "client", self.limit).map(drop)
    }

    fn send(&mut self, message: Message) -> Result<(), Status> {
        if self.streams {
            self.prepare(&message)?;
        }
        let frame = self.messages.last();
        let mut guard = lock(&self.sessions);
        let SessionTable { table, outbox, .. } = &mut *guard;
        let session = &mut table[self.key];
        if let Some(flow) = &mut session.flow {
            flow.responses = flow.responses.saturating_sub_unsigned(frame.len() as u64);
        }
        let earlier = if session.turn.0 == outbox.batch { session.turn.1 } else { 0 };
        session.turn = (outbox.batch, earlier + frame.len());
        if self.streams {
            outbox.push(frame);
        } else {
            outbox.answer(frame);
        }
        drop(guard);
        self.messages.release();
        Ok(())
    }

    fn send_headers(&mut self, headers: Metadata) {
        // A stream's client may be waiting for the headers alone; any other client gets the response next.
        if headers.is_empty() && !self.streams {
            return;
        }
        let sessions = &mut *lock(&self.sessions);
        let headers = sessions.visible(&headers);
        let session = &mut sessions.table[self.key];
        if session.flow.is_some() {
            session.headers_sent = true;
            let frame = Text::of("headers", &session.id).with_response_metadata("headers", &headers);
            sessions.outbox.answer(&frame.finish());
        }
    }
}
