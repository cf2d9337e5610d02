//! Writes to stdout, or to a download's file, without ever blocking the call.
//!
//! A thread does the writing, so a reader that has stopped stalls `send` alone. A message that finds the
//! thread idle is written at once. Those that follow it closely are batched until the call has to wait, or
//! for a millisecond.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::task::{self, Poll, Waker};
use std::time::Duration;

use super::download::Destination;
use crate::Status;
use crate::support::sync::lock;
use crate::text::process::Process;

/// A batch of this size is written at once.
const BATCH: usize = 64 << 10;
/// `send` waits while this much is buffered.
const FULL: usize = 128 << 10;
const GATHER: Duration = Duration::from_millis(1);
/// Any pipe has room for this, so a call's only output needs no thread.
const SMALL: usize = 4 << 10;

/// Writes `text` now. A reader that has gone is not an error.
pub(crate) fn print(text: &[u8]) -> Result<(), Status> {
    print_to(Process::current(), text)
}

pub(crate) fn print_to(process: Process, text: &[u8]) -> Result<(), Status> {
    Sink::Stdout(process).write(text).or_else(Closed::into_result)
}

pub(super) enum Sink {
    Stdout(Process),
    File(Arc<Destination>),
}

impl Sink {
    fn write(&self, bytes: &[u8]) -> Result<(), Closed> {
        match self {
            Self::Stdout(process) => Ok(process.write_stdout(bytes)?),
            Self::File(file) => file.write(bytes).map_err(Closed::Failed),
        }
    }
}

/// Why the output takes no more.
#[derive(Clone)]
pub(super) enum Closed {
    /// The pipe was closed, as `head` does.
    ReaderLeft,
    Failed(Status),
}

impl Closed {
    pub fn into_result(self) -> Result<(), Status> {
        match self {
            Closed::ReaderLeft => Ok(()),
            Closed::Failed(status) => Err(status),
        }
    }
}

impl From<io::Error> for Closed {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Closed::ReaderLeft,
            _ => Closed::Failed(Status::internal(format!("cannot write to stdout: {error}"))),
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Thread {
    #[default]
    NotStarted,
    Idle,
    Gathering,
    Busy,
}

#[derive(Default)]
struct State {
    waiting: Vec<u8>,
    thread: Thread,
    /// What is waiting is not to be held back.
    urgent: bool,
    finished: bool,
    closed: Option<Closed>,
    /// The handler, waiting for room.
    sender: Option<Waker>,
    /// The command, waiting for the end of the writing.
    watcher: Option<Waker>,
}

pub(super) struct Writer {
    sink: Sink,
    state: Mutex<State>,
    wake_thread: Condvar,
    /// Whether the last push filled the buffer. Otherwise there is no need to look.
    full: AtomicBool,
}

impl Writer {
    pub fn new(sink: Sink) -> Arc<Self> {
        Arc::new(Self {
            sink,
            state: Mutex::default(),
            wake_thread: Condvar::new(),
            full: AtomicBool::new(false),
        })
    }

    #[inline]
    pub fn poll_ready(&self, cx: &mut task::Context<'_>) -> Poll<()> {
        if !self.full.load(Ordering::Relaxed) {
            return Poll::Ready(());
        }
        let mut state = lock(&self.state);
        if state.waiting.len() < FULL {
            return Poll::Ready(());
        }
        state.sender = Some(cx.waker().clone());
        Poll::Pending
    }

    /// Queues `text`. `only` says that nothing else will be written.
    pub fn push(self: &Arc<Self>, text: &[u8], only: bool) {
        let mut state = lock(&self.state);
        if only && text.len() <= SMALL {
            state.closed = self.sink.write(text).err();
            return;
        }
        state.waiting.extend_from_slice(text);
        self.full.store(state.waiting.len() >= FULL, Ordering::Relaxed);
        match state.thread {
            Thread::NotStarted => {
                let this = self.clone();
                match std::thread::Builder::new().name("stdout".to_owned()).spawn(move || this.run()) {
                    Ok(_) => state.thread = Thread::Busy,
                    Err(error) => state.closed = Some(error.into()),
                }
                state.urgent = true;
            }
            Thread::Idle => self.hurry(state),
            _ if state.waiting.len() >= BATCH => self.hurry(state),
            _ => {}
        }
    }

    /// Flushes what is buffered, and is ready if the output has closed.
    pub fn poll_closed(&self, cx: &mut task::Context<'_>) -> Poll<Closed> {
        let mut state = lock(&self.state);
        state.watcher = Some(cx.waker().clone());
        let closed = state.closed.clone();
        if !state.waiting.is_empty() {
            self.hurry(state);
        }
        closed.map_or(Poll::Pending, Poll::Ready)
    }

    /// Waits until everything is written, and lets the thread end.
    pub fn poll_finish(&self, cx: &mut task::Context<'_>) -> Poll<Result<(), Closed>> {
        let mut state = lock(&self.state);
        if state.closed.is_some() || state.thread == Thread::NotStarted {
            return Poll::Ready(state.closed.clone().map_or(Ok(()), Err));
        }
        state.finished = true;
        state.watcher = Some(cx.waker().clone());
        self.hurry(state);
        Poll::Pending
    }

    fn hurry(&self, mut state: MutexGuard<'_, State>) {
        state.urgent = true;
        if matches!(state.thread, Thread::Idle | Thread::Gathering) {
            state.thread = Thread::Busy;
            // Woken under the lock, the thread would only spin on it.
            drop(state);
            self.wake_thread.notify_one();
        }
    }

    fn run(&self) {
        let mut batch = Vec::new();
        let mut state = lock(&self.state);
        while state.closed.is_none() && !(state.finished && state.waiting.is_empty()) {
            if !state.urgent && !state.finished {
                state.thread = Thread::Gathering;
                state =
                    self.wake_thread.wait_timeout(state, GATHER).unwrap_or_else(PoisonError::into_inner).0;
            }
            while state.waiting.is_empty() && !state.finished {
                state.thread = Thread::Idle;
                state = self.wake_thread.wait(state).unwrap_or_else(PoisonError::into_inner);
            }
            (state.thread, state.urgent) = (Thread::Busy, false);
            std::mem::swap(&mut batch, &mut state.waiting);
            let sender = state.sender.take();
            drop(state);
            sender.into_iter().for_each(Waker::wake);
            let written = self.sink.write(&batch);
            batch.clear();
            state = lock(&self.state);
            state.closed = written.err();
        }
        state.thread = Thread::NotStarted;
        let watcher = state.watcher.take();
        drop(state);
        watcher.into_iter().for_each(Waker::wake);
    }
}

/// Waits until the reader of a pipe has gone, which a stream with nothing to say would not find out
/// by writing. For a file, it waits for ever.
pub(super) async fn reader_left() {
    #[cfg(unix)]
    if Process::current().is_real() {
        use rustix::event::{PollFd, PollFlags, poll};

        let (left, heard) = tokio::sync::oneshot::channel();
        // Without this thread, the next write finds out.
        let _ = std::thread::Builder::new().name("stdout reader".to_owned()).spawn(move || {
            let stdout = io::stdout();
            let mut watched = [PollFd::new(&stdout, PollFlags::empty())];
            let polled = rustix::io::retry_on_intr(|| poll(&mut watched, None));
            if polled.is_ok() && watched[0].revents().intersects(PollFlags::ERR | PollFlags::HUP) {
                let _ = left.send(());
            }
        });
        if heard.await.is_ok() {
            return;
        }
    }
    std::future::pending().await
}
