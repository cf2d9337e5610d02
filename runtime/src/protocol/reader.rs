//! Reads messages from an HTTP body: either the whole body, or each length-prefixed message in it.

use std::io;
use std::pin::Pin;
use std::task::{self, Poll, ready};

use bytes::{Buf as _, Bytes};
use http::HeaderMap;
use http_body::Body;

use crate::call::{BoxError, memory};
use crate::{Code, Limits, Status};

/// The flags and the length that come before each message.
pub(crate) const PREFIX: usize = 5;

/// Maps a body's read error to a status.
pub(crate) type MapBodyError = fn(BoxError) -> Status;

/// In a server: the caller reset the stream or lost the connection, unless it broke HTTP's own framing, or a
/// body that wraps the request's returned a status of its own.
pub(crate) fn request_body_error(error: BoxError) -> Status {
    let error = match error.downcast::<Status>() {
        Ok(status) => return *status,
        Err(error) => error,
    };
    let cause = error.source().and_then(|cause| cause.downcast_ref::<io::Error>());
    match cause
        .filter(|cause| matches!(cause.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData))
    {
        Some(cause) => Status::invalid_argument(format!("the request's body is malformed: {cause}")),
        None => Status::canceled("the caller went away").with_source(error),
    }
}

/// Bytes that arrive in chunks. A run of them that lies in one chunk is taken without a copy.
#[derive(Default)]
struct ChunkBuffer {
    /// The start of a run that began in earlier chunks.
    earlier: Vec<u8>,
    chunk: Bytes,
}

impl ChunkBuffer {
    fn len(&self) -> usize {
        self.earlier.len() + self.chunk.len()
    }

    /// Memory grows with what has arrived, never with what a length prefix announces.
    fn push(&mut self, chunk: Bytes) -> Result<(), Status> {
        if self.len() > 0 {
            memory::charge_buffered(self.len() + chunk.len())?;
            self.earlier.extend_from_slice(&self.chunk);
        }
        self.chunk = chunk;
        Ok(())
    }

    /// The next `len` bytes, if they have all arrived. More is pushed only after a `None`, so `earlier`
    /// never holds more than is asked for.
    fn take(&mut self, len: usize) -> Option<Bytes> {
        if self.len() < len {
            return None;
        }
        if self.earlier.is_empty() {
            return Some(if len == self.chunk.len() {
                std::mem::take(&mut self.chunk)
            } else {
                self.chunk.split_to(len)
            });
        }
        let missing = len - self.earlier.len();
        self.earlier.extend_from_slice(&self.chunk[..missing]);
        self.chunk.advance(missing);
        Some(std::mem::take(&mut self.earlier).into())
    }

    fn take_prefix(&mut self) -> Option<[u8; PREFIX]> {
        if let (true, Some(&prefix)) = (self.earlier.is_empty(), self.chunk.first_chunk()) {
            self.chunk.advance(PREFIX);
            return Some(prefix);
        }
        self.take(PREFIX)?.first_chunk().copied()
    }
}

/// Reads a body that is one message.
#[derive(Default)]
pub(crate) struct BodyCollector(ChunkBuffer);

impl BodyCollector {
    pub fn poll_read<B>(
        &mut self,
        body: &mut B,
        limits: &Limits,
        broken: MapBodyError,
        cx: &mut task::Context<'_>,
    ) -> Poll<Result<Bytes, Status>>
    where
        B: Body<Data = Bytes, Error: Into<BoxError>> + Unpin,
    {
        loop {
            let announced = usize::try_from(body.size_hint().lower()).unwrap_or(usize::MAX);
            limits.check_received(self.0.len().saturating_add(announced))?;
            let Some(frame) = ready!(Pin::new(&mut *body).poll_frame(cx)) else {
                return Poll::Ready(Ok(self.0.take(self.0.len()).unwrap_or_default()));
            };
            if let Ok(chunk) = frame.map_err(|error| broken(error.into()))?.into_data() {
                self.0.push(chunk)?;
            }
        }
    }
}

/// One message of a stream, or its end-of-stream message, as its flags say.
#[derive(Debug, PartialEq)]
pub(crate) struct Prefixed {
    pub flags: u8,
    pub payload: Bytes,
}

/// Reads a body of length-prefixed messages.
pub(crate) struct PrefixedReader<B> {
    body: B,
    limits: Limits,
    broken: MapBodyError,
    /// The code for a body that ends inside a length-prefixed message.
    truncated: Code,
    buffer: ChunkBuffer,
    prefix: Option<(u8, usize)>,
    pub trailers: Option<Box<HeaderMap>>,
}

impl<B: Body<Data = Bytes, Error: Into<BoxError>> + Unpin> PrefixedReader<B> {
    pub fn new(body: B, limits: Limits, broken: MapBodyError, truncated: Code) -> Self {
        Self { body, limits, broken, truncated, buffer: ChunkBuffer::default(), prefix: None, trailers: None }
    }

    pub fn poll_next(&mut self, cx: &mut task::Context<'_>) -> Poll<Result<Option<Prefixed>, Status>> {
        loop {
            if let Some(prefixed) = self.take()? {
                return Poll::Ready(Ok(Some(prefixed)));
            }
            let Some(frame) = ready!(Pin::new(&mut self.body).poll_frame(cx)) else {
                return Poll::Ready(self.check_complete().map(|()| None));
            };
            match frame.map_err(|error| (self.broken)(error.into()))?.into_data() {
                Ok(chunk) => self.buffer.push(chunk)?,
                Err(frame) => self.trailers = frame.into_trailers().ok().map(Box::new),
            }
        }
    }

    /// Just after a message: the bytes that have arrived behind it.
    pub fn unread(&self) -> &Bytes {
        &self.buffer.chunk
    }

    /// Passes over whole messages of [`unread`](Self::unread).
    pub fn skip(&mut self, bytes: usize) {
        self.buffer.chunk.advance(bytes);
    }

    fn take(&mut self) -> Result<Option<Prefixed>, Status> {
        if self.prefix.is_none()
            && let Some([flags, length @ ..]) = self.buffer.take_prefix()
        {
            let length = usize::try_from(u32::from_be_bytes(length)).unwrap_or(usize::MAX);
            self.limits.check_received(length)?;
            self.prefix = Some((flags, length));
        }
        let Some((flags, length)) = self.prefix else { return Ok(None) };
        let prefixed = self.buffer.take(length).map(|payload| Prefixed { flags, payload });
        self.prefix.take_if(|_| prefixed.is_some());
        Ok(prefixed)
    }

    fn check_complete(&self) -> Result<(), Status> {
        let got = self.buffer.len();
        let message = match self.prefix {
            None if got == 0 => return Ok(()),
            None => format!(
                "truncated length-prefixed message: the stream ended after {got} of a prefix's {PREFIX} bytes"
            ),
            Some((_, length)) => {
                format!(
                    "truncated length-prefixed message: the stream ended after {got} of a message's {length} bytes"
                )
            }
        };
        Err(Status::new(self.truncated, message))
    }
}
