//! One connection as its calls see it: opening a session, and sending on it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

use super::unread::UnreadPermit;
use crate::protocol::ws::write::Text;
use crate::support::sync::lock;
use crate::{Metadata, Status};

/// How many bytes of messages may wait for the socket.
const OUTBOX_BYTES: u32 = 256 << 10;

/// The limits that a server with flow control announces.
#[derive(Clone, Copy)]
pub(super) struct Hello {
    pub max_sessions: usize,
    pub window: usize,
    pub max_message_bytes: usize,
}

/// A frame to send, with its share of the outbox if it had to wait for one.
pub(super) type Outgoing = (Vec<u8>, Option<OwnedSemaphorePermit>);

/// A handle to a connection, which closes when the last is dropped.
#[derive(Clone)]
pub(super) struct ConnectionHandle {
    /// `None` on the base protocol.
    pub hello: Option<Hello>,
    pub shared: Arc<Shared>,
    outbox: mpsc::UnboundedSender<Outgoing>,
    room: Arc<Semaphore>,
}

pub(super) struct Shared {
    pub calls: Mutex<Calls>,
    /// One permit for each session that the server allows. It is closed, under the lock of `calls`,
    /// once the connection takes no new call.
    pub slots: Arc<Semaphore>,
}

pub(super) struct Calls {
    pub open: HashMap<u64, SessionSender>,
    last_id: u64,
    /// The size of the largest frame that was sent, and its session: the one to blame for close code 1009.
    pub largest_frame: (usize, u64),
}

/// Where the driver puts what arrives for one session.
pub(super) struct SessionSender {
    pub events: mpsc::UnboundedSender<Event>,
    pub credit: Arc<Semaphore>,
    /// Free as soon as the server has ended the session, however slowly its responses are read.
    _slot: OwnedSemaphorePermit,
}

pub(super) enum Event {
    Headers(Result<Metadata, Status>, UnreadPermit),
    Message(Bytes, UnreadPermit),
    /// With the trailers.
    End(Result<(), Status>, Metadata),
}

impl Calls {
    fn note_frame(&mut self, key: u64, frame: &[u8]) {
        if frame.len() > self.largest_frame.0 {
            self.largest_frame = (frame.len(), key);
        }
    }
}

impl ConnectionHandle {
    pub fn new(hello: Option<Hello>) -> (Self, mpsc::UnboundedReceiver<Outgoing>) {
        let slots = hello.map_or(usize::MAX, |hello| hello.max_sessions).min(Semaphore::MAX_PERMITS);
        // A session's id is its request id in the server's log, so connections begin at different ones.
        let calls = Mutex::new(Calls {
            open: HashMap::new(),
            last_id: fastrand::u64(..1 << 40),
            largest_frame: (0, 0),
        });
        let shared = Arc::new(Shared { calls, slots: Arc::new(Semaphore::new(slots)) });
        let (outbox, outgoing) = mpsc::unbounded_channel();
        (Self { hello, shared, outbox, room: Arc::new(Semaphore::new(OUTBOX_BYTES as usize)) }, outgoing)
    }

    pub fn takes_calls(&self) -> bool {
        !self.shared.slots.is_closed()
    }

    /// Waits for a slot and sends the `open` frame that `describe` completes. `None` if the connection
    /// has stopped taking calls, and then nothing was sent.
    pub async fn open(
        self,
        describe: impl FnOnce(Text) -> Text,
    ) -> Option<(ClientSession, mpsc::UnboundedReceiver<Event>)> {
        let slot = self.shared.slots.clone().acquire_owned().await.ok()?;
        let (events, arrivals) = mpsc::unbounded_channel();
        let window = self.hello.map_or(0, |hello| hello.window).min(Semaphore::MAX_PERMITS);
        let credit = Arc::new(Semaphore::new(window));
        let mut calls = lock(&self.shared.calls);
        if !self.takes_calls() {
            return None;
        }
        calls.last_id += 1;
        let (key, id) = (calls.last_id, calls.last_id.to_string());
        calls.open.insert(key, SessionSender { events, credit: credit.clone(), _slot: slot });
        let frame = describe(Text::of("open", &id)).finish();
        calls.note_frame(key, &frame);
        self.post(frame, None);
        drop(calls);
        Some((ClientSession { connection: self, key, id, credit }, arrivals))
    }

    fn post(&self, frame: Vec<u8>, share: Option<OwnedSemaphorePermit>) {
        // A driver that has gone has told every call so.
        let _ = self.outbox.send((frame, share));
    }
}

/// The sending half of one call. Dropping it cancels the call, unless the server has ended it.
pub(super) struct ClientSession {
    pub connection: ConnectionHandle,
    pub id: String,
    key: u64,
    credit: Arc<Semaphore>,
}

impl ClientSession {
    /// Sends a `message` frame, when there is credit and room for it.
    pub async fn send(&self, frame: Vec<u8>) -> Result<(), Status> {
        let size = u32::try_from(frame.len())
            .map_err(|_| Status::resource_exhausted("the message to send is larger than 4 GiB"))?;
        if let Some(hello) = self.connection.hello {
            if frame.len() > hello.window / 2 && frame.len() > self.credit.available_permits() {
                self.post(Text::of("want", &self.id).with("bytes", size));
            }
            // Neither semaphore is ever closed.
            let _ = self.credit.acquire_many(size).await.map(|credit| credit.forget());
        }
        let share = self.connection.room.clone().acquire_many_owned(size.min(OUTBOX_BYTES)).await;
        lock(&self.connection.shared.calls).note_frame(self.key, &frame);
        self.connection.post(frame, share.ok());
        Ok(())
    }

    pub fn post(&self, frame: Text) {
        self.connection.post(frame.finish(), None);
    }
}

impl Drop for ClientSession {
    fn drop(&mut self) {
        // The slot is given up after the `cancel`, so the server never sees one session too many.
        let session = lock(&self.connection.shared.calls).open.remove(&self.key);
        if session.is_some() {
            self.post(Text::of("cancel", &self.id));
        }
    }
}
