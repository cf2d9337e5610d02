//! Takes a call's responses to the output, and ends the call when the output or the user gives up.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{self, Poll};

use super::download::Download;
use super::interrupt::Interrupt;
use super::output::Printer;
use super::progress::Progress;
use super::writer::{self, Closed, Writer};
use crate::transport::{Responder, Running};
use crate::{Code, Limits, Message, Status};

pub(super) struct Output {
    pub writer: Arc<Writer>,
    pub interrupt: Interrupt,
    pub progress: Progress,
}

impl Output {
    /// Polls the call, and cancels it on Ctrl-C or when the output closes. `None` if the reader has left, which
    /// `watch_reader` finds out without writing.
    pub async fn drive<T: Send>(&self, running: Running<T>, watch_reader: bool) -> Result<Option<T>, Status> {
        let mut running = pin!(running);
        let closed = tokio::select! {
            biased;
            outcome = &mut running => return outcome.result.map(Some),
            closed = self.closed() => closed,
            () = writer::reader_left(), if watch_reader => Closed::ReaderLeft,
        };
        let result = closed.into_result();
        running
            .context()
            .cancel(result.clone().err().unwrap_or_else(|| Status::canceled("stdout was closed")));
        match running.await.result {
            Err(status) if status.code() != Code::Canceled => Err(status),
            _ => result.map(|()| None),
        }
    }

    /// Queues `text` once there is room for it. False if the reader has left.
    pub async fn write(&self, text: &[u8]) -> Result<bool, Status> {
        tokio::select! {
            biased;
            closed = self.closed() => return closed.into_result().map(|()| false),
            () = poll_fn(|task| self.writer.poll_ready(task)) => self.writer.push(text, false),
        }
        Ok(true)
    }

    async fn closed(&self) -> Closed {
        tokio::select! {
            biased;
            // Polled whenever the call has to wait, which is when gathered messages must go out.
            closed = poll_fn(|task| self.writer.poll_closed(task)) => closed,
            status = self.interrupt.pressed() => Closed::Failed(status),
        }
    }
}

/// What a response becomes.
pub(super) enum Rendering {
    Text(Box<Printer>, Limits),
    Data(Download),
}

pub(super) struct Responses {
    pub rendering: Rendering,
    pub writer: Arc<Writer>,
    /// How many have been sent.
    pub count: Arc<AtomicU64>,
    pub only: bool,
    pub text: Vec<u8>,
}

impl Responder for Responses {
    fn poll_ready(&mut self, cx: &mut task::Context<'_>) -> Poll<Result<(), Status>> {
        self.writer.poll_ready(cx).map(Ok)
    }

    fn prepare(&mut self, message: &Message) -> Result<(), Status> {
        self.text.clear();
        match &mut self.rendering {
            Rendering::Text(printer, limits) => {
                printer.json.encode(message, &mut self.text)?;
                limits.check_sent(self.text.len())?;
                printer.print(&mut self.text)
            }
            Rendering::Data(download) => download.extract(message, &mut self.text),
        }
    }

    fn send(&mut self, message: Message) -> Result<(), Status> {
        if !self.only {
            self.prepare(&message)?;
        }
        self.writer.push(&self.text, self.only);
        // Nothing else writes it.
        self.count.store(self.count.load(Ordering::Relaxed) + 1, Ordering::Relaxed);
        Ok(())
    }
}
