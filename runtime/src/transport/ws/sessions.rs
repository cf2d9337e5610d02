//! What a connection shares with its calls: their queued requests, and the frames to send.
//!
//! A session leaves the table only when its call has returned, and under the same lock its last frame
//! is queued. So it ends once, its id and slot are free before that frame is seen, and a key that a
//! running call holds is never given to another.

use std::borrow::Cow;
use std::collections::{HashMap, VecDeque};
use std::hash::BuildHasher as _;
use std::sync::Arc;
use std::task::Waker;

use bytes::Bytes;
use slab::Slab;
use tokio::time::Instant;

use crate::call::memory::Reservation;
use crate::protocol::headers::for_scripts;
use crate::protocol::ws::socket::append_unmasked;
use crate::protocol::ws::write::Text;
use crate::support::sync::wake;
use crate::transport::Outcome;
use crate::{Context, Metadata, Status};

/// How many ended ids are remembered, separately for sessions that the client had half-closed and for the
/// others.
const RECENT: usize = 1024;

pub(super) struct SessionTable {
    pub table: Slab<ServerSession>,
    by_id: HashMap<Arc<str>, usize>,
    /// Hashes of ended ids. Those whose client may still be sending are kept apart, where a run of
    /// ordinary calls cannot push them out.
    recent: [VecDeque<u64>; 2],
    pub outbox: Outbox,
    /// The size of all the frames in the sessions' inboxes.
    held: usize,
    /// The part of the server's memory budget that `held` takes.
    reservation: Reservation,
    /// Page scripts read the frames.
    browser: bool,
    /// The most that `held`, and the outbox, may reach before whoever fills them waits.
    pub budget: usize,
    pub last_ended: Instant,
}

pub(super) struct ServerSession {
    pub id: Arc<str>,
    cx: Context,
    /// Each request's payload, with the size of its frame.
    pub inbox: VecDeque<(Result<Bytes, Status>, usize)>,
    /// The size of the frames in `inbox`.
    pub held: usize,
    /// The client has sent its last request.
    pub closed: bool,
    /// Why the connection stopped the call. The call ends with this, whatever the call returns.
    pub stopped: Option<Status>,
    pub flow: Option<Flow>,
    pub headers_sent: bool,
    /// The last batch that the call wrote to, and how much it wrote there.
    pub turn: (u64, usize),
    pub reader: Option<Waker>,
    pub writer: Option<Waker>,
}

/// The credit of one session under flow control, in bytes of `message` frames.
pub(super) struct Flow {
    pub window: usize,
    /// What the client may still send.
    pub requests: usize,
    /// The size of a frame that the client has asked to send.
    pub wanted: usize,
    /// What we may still send. The last message may overdraw it.
    pub responses: i64,
}

impl ServerSession {
    pub fn new(id: &str, cx: Context, flow: Option<Flow>) -> Self {
        Self {
            id: id.into(),
            cx,
            inbox: VecDeque::new(),
            held: 0,
            closed: false,
            stopped: None,
            flow,
            headers_sent: false,
            turn: (0, 0),
            reader: None,
            writer: None,
        }
    }
}

/// The next batch of frames to write.
#[derive(Default)]
pub(super) struct Outbox {
    frames: Vec<u8>,
    /// How many batches have been taken.
    pub batch: u64,
    last_batch_bytes: usize,
    /// How much of `frames` could not wait for room: answers to the client's own frames, which only
    /// ceasing to read can bound.
    pub answers: usize,
    /// Some call waits for the next batch.
    pub backlogged: bool,
    /// The connection's task, while it sleeps.
    pub driver: Option<Waker>,
}

impl Outbox {
    pub fn len(&self) -> usize {
        self.frames.len()
    }

    /// Queues a frame of a stream, which has waited for its turn.
    pub fn push(&mut self, text: &[u8]) {
        if self.frames.is_empty() {
            self.frames.reserve(self.last_batch_bytes.min(64 << 10));
        }
        append_unmasked(&mut self.frames, text);
        wake(&mut self.driver);
    }

    pub fn answer(&mut self, text: &[u8]) {
        self.answers += text.len();
        self.push(text);
    }
}

impl SessionTable {
    pub fn new(budget: usize, reservation: Reservation, browser: bool) -> Self {
        Self {
            table: Slab::new(),
            by_id: HashMap::new(),
            recent: Default::default(),
            outbox: Outbox::default(),
            held: 0,
            reservation,
            browser,
            budget,
            last_ended: Instant::now(),
        }
    }

    pub fn held(&self) -> usize {
        self.held
    }

    pub fn set_held(&mut self, bytes: usize) {
        self.held = bytes;
        self.reservation.set(bytes);
    }

    /// What the client may see of a call's headers or trailers.
    pub fn visible<'a>(&self, metadata: &'a Metadata) -> Cow<'a, Metadata> {
        if self.browser { for_scripts(metadata) } else { Cow::Borrowed(metadata) }
    }

    pub fn key(&self, id: &str) -> Option<usize> {
        self.by_id.get(id).copied()
    }

    /// Adds a session, under the table's vacant key.
    pub fn insert(&mut self, session: ServerSession) {
        self.by_id.insert(session.id.clone(), self.table.insert(session));
    }

    pub fn ended_recently(&self, id: &str) -> bool {
        let hash = self.by_id.hasher().hash_one(id);
        self.recent.iter().any(|ended| ended.iter().rev().any(|ended| *ended == hash))
    }

    /// Cancels a call, which will end with `status`.
    pub fn stop(&mut self, key: usize, status: Status) {
        let session = &mut self.table[key];
        session.cx.cancel(status.clone());
        session.stopped.get_or_insert(status);
    }

    pub fn stop_all(&mut self, status: &Status) {
        for key in Vec::from_iter(self.by_id.values().copied()) {
            self.stop(key, status.clone());
        }
    }

    /// Ends the session of a call that has returned.
    pub fn end(&mut self, key: usize, outcome: Outcome<()>) {
        let session = self.table.remove(key);
        let id = &*session.id;
        self.by_id.remove(id);
        self.set_held(self.held - session.held);
        self.remember(id, session.closed);
        self.last_ended = Instant::now();

        let mut ending = match session.stopped.or(outcome.result.err()) {
            Some(status) => Text::of("error", id).with_error(&status),
            None => Text::of("close", id),
        };
        if session.flow.is_some() {
            if !session.headers_sent && !outcome.headers.is_empty() {
                let headers = Text::of("headers", id)
                    .with_response_metadata("headers", &self.visible(&outcome.headers));
                self.outbox.answer(&headers.finish());
            }
            ending = ending.with_response_metadata("trailers", &self.visible(&outcome.trailers));
        }
        self.outbox.answer(&ending.finish());
    }

    /// Ends a session that never had a call.
    pub fn refuse(&mut self, id: &str, status: &Status) {
        self.remember(id, false);
        self.send_error(id, status);
    }

    /// Sends an error that ends no session.
    pub fn send_error(&mut self, id: &str, status: &Status) {
        self.outbox.answer(&Text::of("error", id).with_error(status).finish());
    }

    fn remember(&mut self, id: &str, closed: bool) {
        let recent = &mut self.recent[usize::from(closed)];
        if recent.len() == RECENT {
            recent.pop_front();
        }
        recent.push_back(self.by_id.hasher().hash_one(id));
    }

    /// Takes the frames to write, and gives each call a new turn.
    pub fn take_batch(&mut self) -> Vec<u8> {
        let outbox = &mut self.outbox;
        (outbox.batch, outbox.answers, outbox.last_batch_bytes) = (outbox.batch + 1, 0, outbox.frames.len());
        if std::mem::take(&mut outbox.backlogged) {
            // Large messages can fill a batch before every call has written, so wake the one that has waited
            // longest first.
            let mut waiting = Vec::from_iter(self.table.iter_mut().map(|(_, session)| session));
            waiting.sort_by_key(|session| session.turn.0);
            waiting.into_iter().for_each(|session| wake(&mut session.writer));
        }
        std::mem::take(&mut outbox.frames)
    }
}
