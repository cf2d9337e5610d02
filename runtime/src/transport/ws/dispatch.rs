//! What each of a client's frames does.

use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{self, Poll, Waker};

use bytes::Bytes;

use super::WebSocketState;
use super::open::{Caller, Open};
use super::session_io::{SessionRequests, SessionResponder};
use super::sessions::{Flow, ServerSession, SessionTable};
use crate::Status;
use crate::call::memory::Reservation;
use crate::protocol::ws::frame::{Frame, Key};
use crate::protocol::ws::write::Messages;
use crate::support::quoted;
use crate::support::sync::{lock, wake};
use crate::transport::Running;
use crate::transport::refusal::Refusal;

pub(super) struct Dispatcher {
    pub state: Arc<WebSocketState>,
    pub caller: Caller,
    pub sessions: Arc<Mutex<SessionTable>>,
    pub flow_control: bool,
    /// No new call is taken.
    pub draining: bool,
    /// Calls that were opened in this turn. A call whose requests have all arrived before it is first
    /// polled seldom has to wait, and then needs no task.
    unstarted: Vec<(usize, Running<()>)>,
}

/// What is left to do about a frame once the sessions are unlocked.
enum NextAction {
    Nothing,
    /// The call will get no more frames.
    Start(usize),
    /// The frame opens this id, and must wait.
    Retry(String),
}

impl Dispatcher {
    pub fn new(state: Arc<WebSocketState>, caller: Caller, flow_control: bool) -> Self {
        let reservation = Reservation::new(caller.peer.budget().clone());
        let sessions = SessionTable::new(state.settings.max_buffered_bytes, reservation, caller.is_browser());
        let sessions = Arc::new(Mutex::new(sessions));
        Self { state, caller, sessions, flow_control, draining: false, unstarted: Vec::new() }
    }

    /// Whether there is memory for another frame. Under flow control the windows bound the requests.
    pub fn has_room(&self, sessions: &SessionTable) -> bool {
        sessions.outbox.answers < sessions.budget && (self.flow_control || sessions.held() < sessions.budget)
    }

    /// Whether an `open` needs the id or the slot of a stopped call, which is about to end.
    pub fn must_wait(&self, sessions: &SessionTable, id: &str) -> bool {
        match sessions.key(id) {
            Some(key) => sessions.table[key].stopped.is_some(),
            None => {
                sessions.table.len() >= self.state.settings.max_sessions
                    && sessions.table.iter().any(|(_, session)| session.stopped.is_some())
            }
        }
    }

    /// Acts on a frame. An `open` that [must wait](Self::must_wait) returns its id instead, and must be
    /// dispatched again.
    pub fn dispatch(&mut self, bytes: &[u8]) -> Option<String> {
        let next = self.act(bytes).unwrap_or_else(|unreadable| {
            lock(&self.sessions).send_error("", &unreadable);
            NextAction::Nothing
        });
        match next {
            NextAction::Nothing => {}
            NextAction::Retry(id) => return Some(id),
            NextAction::Start(key) => {
                if let Some(index) = self.unstarted.iter().position(|(unstarted, _)| *unstarted == key) {
                    let (key, running) = self.unstarted.remove(index);
                    start(&self.sessions, key, running);
                }
            }
        }
        None
    }

    /// Starts the calls that have not had all their frames yet.
    pub fn end_turn(&mut self) {
        self.unstarted.drain(..).for_each(|(key, running)| start(&self.sessions, key, running));
    }

    fn act(&mut self, bytes: &[u8]) -> Result<NextAction, Status> {
        let frame = Frame::parse(bytes)?;
        let kind = frame.text(Key::Type)?;
        match &*kind {
            "open" => return Ok(self.open(&frame, &frame.text(Key::Id)?)),
            "message" | "close" | "cancel" => {}
            "credit" | "want" if self.flow_control => {}
            other => {
                self.draining |= other == "drain" && self.flow_control;
                return Ok(NextAction::Nothing);
            }
        }
        let id = frame.text(Key::Id)?;
        let sessions = &mut *lock(&self.sessions);
        let Some(key) = sessions.key(&id) else {
            if kind == "message" && !sessions.ended_recently(&id) {
                sessions
                    .send_error(&id, &Status::not_found(format!("no session has the id {}", quoted(&id))));
            }
            return Ok(NextAction::Nothing);
        };
        let session = &mut sessions.table[key];
        let acted = match &*kind {
            _ if session.stopped.is_some() => Ok(()),
            "message" if session.closed => Ok(()),
            "message" => self
                .message(session, &frame, bytes.len())
                .map(|()| sessions.set_held(sessions.held() + bytes.len())),
            "close" => {
                session.closed = true;
                wake(&mut session.reader);
                return Ok(NextAction::Start(key));
            }
            "cancel" => Err(Status::canceled("the caller cancelled the call")),
            kind => self.credit(session, &frame, kind == "want"),
        };
        Ok(acted.map_or_else(|status| stop(sessions, key, status), |()| NextAction::Nothing))
    }

    fn open(&mut self, frame: &Frame<'_>, id: &str) -> NextAction {
        let sessions = &mut *lock(&self.sessions);
        if self.must_wait(sessions, id) {
            return NextAction::Retry(id.to_owned());
        }
        if let Some(key) = sessions.key(id) {
            Refusal::BadRequest.count("ws");
            return stop(sessions, key, Status::already_exists(format!("the id {} is in use", quoted(id))));
        }
        let settings = &self.state.settings;
        let full = sessions.table.len() >= settings.max_sessions;
        let busy = |message: &str| Err(Status::unavailable(message).with_retryable(true));
        let open = match Open::read(frame, id, &self.state, &self.caller, self.flow_control) {
            Ok(_) if self.draining => busy("the server is closing this connection"),
            Ok(_) if full => {
                busy(&format!("a connection may have {} open sessions (max_sessions)", settings.max_sessions))
            }
            open => open,
        };
        match open.inspect_err(|status| Refusal::of(status).count("ws")) {
            Ok(open) => {
                let key = sessions.table.vacant_key();
                let (session, running) = self.begin(open, id, key);
                sessions.insert(session);
                self.unstarted.push((key, running));
            }
            // No session has the empty id, so it is never a recently ended one.
            Err(status) if id.is_empty() => sessions.send_error(id, &status),
            Err(status) => sessions.refuse(id, &status),
        }
        NextAction::Nothing
    }

    fn begin(&self, open: Open, id: &str, key: usize) -> (ServerSession, Running<()>) {
        let (codec, window) = (self.state.codec, self.state.settings.window());
        let requests =
            SessionRequests { sessions: self.sessions.clone(), key, codec, ty: open.spec.request_type() };
        let responses = SessionResponder {
            sessions: self.sessions.clone(),
            key,
            messages: Messages::new(id, codec),
            limit: open.max_response_bytes,
            streams: open.spec.shape().streams_responses(),
        };
        let running = open.call.run(requests, responses);
        let responses = open.window.map(|credit| i64::try_from(credit).unwrap_or(i64::MAX));
        let flow = responses.map(|responses| Flow { window, requests: window, wanted: 0, responses });
        (ServerSession::new(id, running.context().clone(), flow), running)
    }

    fn message(&self, session: &mut ServerSession, frame: &Frame<'_>, size: usize) -> Result<(), Status> {
        let payload = frame.raw(Key::Payload);
        // Refused now, so that it is not kept.
        self.state.codec.limits().check_received(payload.map_or(0, str::len))?;
        if let Some(flow) = &mut session.flow {
            flow.requests = flow.requests.checked_sub(size).ok_or_else(|| {
                let credit = flow.requests;
                Status::resource_exhausted(format!(
                    "a frame of {size} bytes was sent with credit for {credit}"
                ))
            })?;
            flow.wanted = 0;
        }
        // A copy, since a slice would keep the socket's whole buffer.
        let payload = payload.map(|payload| Bytes::copy_from_slice(payload.as_bytes()));
        let payload = payload.ok_or_else(|| Status::invalid_argument("a `message` frame needs a `payload`"));
        session.inbox.push_back((payload, size));
        session.held += size;
        wake(&mut session.reader);
        Ok(())
    }

    /// Takes credit for responses, or notes that the client `wants` some for a request.
    fn credit(&self, session: &mut ServerSession, frame: &Frame<'_>, wants: bool) -> Result<(), Status> {
        let bytes =
            frame.number(Key::Bytes)?.ok_or_else(|| Status::invalid_argument("the frame needs `bytes`"))?;
        let Some(flow) = &mut session.flow else { return Ok(()) };
        if wants {
            let limits = self.state.codec.limits();
            if bytes > crate::protocol::ws::max_frame_bytes(limits) {
                limits.check_received(bytes)?;
            }
            flow.wanted = bytes;
            wake(&mut session.reader);
        } else {
            flow.responses = flow.responses.saturating_add_unsigned(bytes as u64);
            wake(&mut session.writer);
        }
        Ok(())
    }
}

fn stop(sessions: &mut SessionTable, key: usize, status: Status) -> NextAction {
    sessions.stop(key, status);
    NextAction::Start(key)
}

fn start(sessions: &Arc<Mutex<SessionTable>>, key: usize, mut running: Running<()>) {
    match Pin::new(&mut running).poll(&mut task::Context::from_waker(Waker::noop())) {
        Poll::Ready(outcome) => lock(sessions).end(key, outcome),
        Poll::Pending => {
            let sessions = sessions.clone();
            tokio::spawn(async move {
                let outcome = running.await;
                lock(&sessions).end(key, outcome);
            });
        }
    }
}

/// However the connection's task ends, no call outlives it.
impl Drop for Dispatcher {
    fn drop(&mut self) {
        lock(&self.sessions).stop_all(&Status::canceled("the caller went away"));
    }
}
