//! Writes to stdout without ever blocking the call.
//!
//! A thread does the writing, so a reader that has stopped stalls `send` alone. A message that finds the
//! thread idle is written at once. Those that follow it closely are batched until the call has to wait, or
//! for a millisecond.

use std::io::{self, Write as _};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::task::{self, Poll, Waker};
use std::time::Duration;

use crate::Status;
use crate::support::sync::lock;

/// A batch of this size is written at once.
const BATCH: usize = 64 << 10;
/// `send` waits while this much is buffered.
const FULL: usize = 128 << 10;
const GATHER: Duration = Duration::from_millis(1);
/// Any pipe has room for this, so a call's only output needs no thread.
const SMALL: usize = 4 << 10;

/// Writes `text` now. A reader that has gone is not an error.
pub(crate) fn print(text: &[u8]) -> Result<(), Status> {
    write(text).or_else(|error| Closed::from(error).into_result())
}

fn write(mut text: &[u8]) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    loop {
        let step = if text.is_empty() { stdout.flush().map(|()| None) } else { stdout.write(text).map(Some) };
        match step {
            Ok(None) => return Ok(()),
            Ok(Some(0)) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(Some(written)) => text = &text[written..],
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            // The parent process left the pipe non-blocking.
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => std::thread::sleep(GATHER),
            Err(error) => return Err(error),
        }
    }
}

/// Why stdout takes no more.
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
enum Writer {
    #[default]
    NotStarted,
    Idle,
    Gathering,
    Busy,
}

#[derive(Default)]
struct State {
    waiting: Vec<u8>,
    writer: Writer,
    /// What is waiting is not to be held back.
    urgent: bool,
    finished: bool,
    closed: Option<Closed>,
    /// The handler, waiting for room.
    sender: Option<Waker>,
    /// The command, waiting for the end of the writing.
    watcher: Option<Waker>,
}

#[derive(Default)]
pub(super) struct Stdout {
    state: Mutex<State>,
    wake_writer: Condvar,
}

impl Stdout {
    pub fn poll_ready(&self, cx: &mut task::Context<'_>) -> Poll<()> {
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
            state.closed = write(text).err().map(Closed::from);
            return;
        }
        state.waiting.extend_from_slice(text);
        match state.writer {
            Writer::NotStarted => {
                let this = self.clone();
                match std::thread::Builder::new().name("stdout".to_owned()).spawn(move || this.run()) {
                    Ok(_) => state.writer = Writer::Busy,
                    Err(error) => state.closed = Some(error.into()),
                }
                state.urgent = true;
            }
            Writer::Idle => self.hurry(state),
            _ if state.waiting.len() >= BATCH => self.hurry(state),
            _ => {}
        }
    }

    /// Flushes what is buffered, and is ready if stdout has closed.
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
        if state.closed.is_some() || state.writer == Writer::NotStarted {
            return Poll::Ready(state.closed.clone().map_or(Ok(()), Err));
        }
        state.finished = true;
        state.watcher = Some(cx.waker().clone());
        self.hurry(state);
        Poll::Pending
    }

    fn hurry(&self, mut state: MutexGuard<'_, State>) {
        state.urgent = true;
        if matches!(state.writer, Writer::Idle | Writer::Gathering) {
            state.writer = Writer::Busy;
            // Woken under the lock, the thread would only spin on it.
            drop(state);
            self.wake_writer.notify_one();
        }
    }

    fn run(&self) {
        let mut batch = Vec::new();
        let mut state = lock(&self.state);
        while state.closed.is_none() && !(state.finished && state.waiting.is_empty()) {
            if !state.urgent && !state.finished {
                state.writer = Writer::Gathering;
                state =
                    self.wake_writer.wait_timeout(state, GATHER).unwrap_or_else(PoisonError::into_inner).0;
            }
            while state.waiting.is_empty() && !state.finished {
                state.writer = Writer::Idle;
                state = self.wake_writer.wait(state).unwrap_or_else(PoisonError::into_inner);
            }
            (state.writer, state.urgent) = (Writer::Busy, false);
            std::mem::swap(&mut batch, &mut state.waiting);
            let sender = state.sender.take();
            drop(state);
            sender.into_iter().for_each(Waker::wake);
            let written = write(&batch);
            batch.clear();
            state = lock(&self.state);
            state.closed = written.err().map(Closed::from);
        }
        state.writer = Writer::NotStarted;
        let watcher = state.watcher.take();
        drop(state);
        watcher.into_iter().for_each(Waker::wake);
    }
}

/// Waits until the reader of a pipe has gone, which a stream with nothing to say would not find out
/// by writing. For a file, it waits for ever.
pub(super) async fn reader_left() {
    #[cfg(unix)]
    {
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
