//! A WebSocket whose writes are batched and whose buffers are small while it is idle.
//!
//! tungstenite implements the protocol. It writes into a buffer here, which then leaves in one piece.

use std::io;
use std::pin::Pin;
use std::task::{self, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use hyper::upgrade::Upgraded;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncReadExt as _, AsyncWrite, AsyncWriteExt as _, ReadBuf};
use tungstenite::protocol::frame::FrameHeader;
pub(crate) use tungstenite::protocol::frame::coding::CloseCode;
use tungstenite::protocol::frame::coding::{Data, OpCode};
pub(crate) use tungstenite::protocol::{CloseFrame, Role};
use tungstenite::protocol::{WebSocketConfig, WebSocketContext};
use tungstenite::{Error, Message};

use crate::protocol::backlog::Backlog;

const READ_BUFFER_BYTES: usize = 8 << 10;

/// Reading waits while this many pings have answers that the peer has not taken.
const MAX_UNSENT_PONGS: usize = 1024;

/// How long a closing socket waits for a peer that is not behind to hang up.
const LINGER: Duration = Duration::from_secs(2);

/// Why nothing more can be read.
pub(crate) enum Ended {
    /// The peer sent a close frame.
    Closed(Option<CloseFrame>),
    /// The peer sent a frame past the size limit.
    TooLarge,
    /// The peer broke the rules of WebSocket, and is told so with this code.
    Violation(CloseCode, String),
    Lost(String),
}

pub(crate) struct Socket {
    io: TokioIo<Upgraded>,
    protocol: WebSocketContext,
    role: Role,
    /// Whole frames, of which `sent` bytes have left.
    out: Vec<u8>,
    sent: usize,
    pub backlog: Backlog,
    unsent_pongs: usize,
    /// At least as many bytes as tungstenite has read and not yet handed over.
    unparsed: usize,
    /// A large frame has passed, and tungstenite's buffers never shrink.
    grown: bool,
    heard: bool,
    stalled: bool,
}

impl Socket {
    pub fn new(io: Upgraded, role: Role, max_frame_bytes: usize) -> Self {
        let config = WebSocketConfig::default()
            .read_buffer_size(READ_BUFFER_BYTES)
            .write_buffer_size(0)
            .max_frame_size(Some(max_frame_bytes))
            .max_message_size(Some(max_frame_bytes));
        Self {
            io: TokioIo::new(io),
            protocol: WebSocketContext::new(role, Some(config)),
            role,
            out: Vec::new(),
            sent: 0,
            backlog: Backlog::default(),
            unsent_pongs: 0,
            unparsed: 0,
            grown: false,
            heard: false,
            stalled: false,
        }
    }

    /// The next text or binary message. The same task must go on to [`poll_flush`](Socket::poll_flush).
    pub fn poll_read(&mut self, task: &mut task::Context<'_>) -> Poll<Result<Bytes, Ended>> {
        while self.unsent_pongs < MAX_UNSENT_PONGS {
            let mut pipe = Pipe { io: Some((&mut self.io, task)), read: 0, out: &mut self.out };
            let read = self.protocol.read(&mut pipe);
            self.heard |= pipe.read > 0;
            self.unparsed = self.unparsed.saturating_add(pipe.read);
            let message = match read {
                Ok(message) => message,
                Err(Error::Io(error)) if error.kind() == io::ErrorKind::WouldBlock => {
                    self.shrink();
                    return Poll::Pending;
                }
                Err(error) => return Poll::Ready(Err(ended(error))),
            };
            self.count_parsed(message.len());
            match message {
                Message::Text(_) | Message::Binary(_) => return Poll::Ready(Ok(message.into_data())),
                Message::Close(frame) => return Poll::Ready(Err(Ended::Closed(frame))),
                Message::Ping(_) => self.unsent_pongs += 1,
                Message::Pong(echo) => self.backlog.confirm(&echo),
                Message::Frame(_) => {}
            }
        }
        Poll::Pending
    }

    /// Subtracts the smallest framed size that a message of `length` can have had.
    fn count_parsed(&mut self, length: usize) {
        let mask = (self.role == Role::Server).then_some([0; 4]);
        let header = FrameHeader { mask, ..FrameHeader::default() }.len(length as u64);
        self.unparsed = self.unparsed.saturating_sub(header + length);
        self.grown |= length > 4 * READ_BUFFER_BYTES;
    }

    /// Between messages tungstenite has no state but its buffers, so a new one can take over.
    fn shrink(&mut self) {
        if self.grown && self.unparsed == 0 && self.protocol.can_write() {
            self.protocol = WebSocketContext::new(self.role, Some(*self.protocol.get_config()));
            self.grown = false;
        }
    }

    /// About how many bytes have been read that are not yet a whole message.
    pub fn buffered(&self) -> usize {
        self.unparsed.min(self.protocol.get_config().max_message_size.unwrap_or(usize::MAX))
    }

    pub fn role(&self) -> Role {
        self.role
    }

    /// Whether everything has been written.
    pub fn is_flushed(&self) -> bool {
        self.out.is_empty()
    }

    /// Whether the last write found no room.
    pub fn is_stalled(&self) -> bool {
        self.stalled
    }

    /// Whether the peer has shown a sign of life since this was last asked.
    pub fn take_activity(&mut self) -> bool {
        std::mem::take(&mut self.heard)
    }

    /// Queues frames that [`append_unmasked`] has made.
    pub fn queue_framed(&mut self, frames: Vec<u8>) {
        if self.out.is_empty() {
            self.out = frames;
        } else {
            self.out.extend(frames);
        }
    }

    /// Queues a text frame. `text` is UTF-8.
    pub fn queue_text(&mut self, text: Vec<u8>) {
        self.grown |= text.len() > 4 * READ_BUFFER_BYTES;
        let frame = tungstenite::protocol::frame::Frame::message(text, OpCode::Data(Data::Text), true);
        self.queue(Message::Frame(frame));
    }

    pub fn queue_ping(&mut self) {
        self.queue(Message::Ping(Bytes::copy_from_slice(&self.backlog.mark())));
    }

    /// Queues a frame that asks for no answer.
    pub fn queue_heartbeat(&mut self) {
        // A pong would take the place of one that tungstenite has yet to send.
        let _ = self.protocol.flush(&mut Pipe { io: None, read: 0, out: &mut self.out });
        self.queue(Message::Pong(Bytes::new()));
    }

    fn queue(&mut self, message: Message) {
        // The buffer takes everything, so this fails only after a close frame, which nothing may follow.
        let _ = self.protocol.write(&mut Pipe { io: None, read: 0, out: &mut self.out }, message);
    }

    /// Writes what is queued.
    pub fn poll_flush(&mut self, task: &mut task::Context<'_>) -> Poll<Result<(), Ended>> {
        if self.out.is_empty() {
            return Poll::Ready(Ok(()));
        }
        let (before, written) = (self.sent, self.poll_write(task));
        // Room after a stall was made by the peer.
        let was_stalled = std::mem::replace(&mut self.stalled, written.is_pending());
        self.heard |= was_stalled && (written.is_ready() || self.sent > before);
        ready!(written).map_err(|error| Ended::Lost(error.to_string()))?;
        (self.out, self.sent) = (Vec::new(), 0);
        if std::mem::take(&mut self.unsent_pongs) >= MAX_UNSENT_PONGS {
            task.waker().wake_by_ref();
        }
        Poll::Ready(Ok(()))
    }

    fn poll_write(&mut self, task: &mut task::Context<'_>) -> Poll<io::Result<()>> {
        while self.sent < self.out.len() {
            match ready!(Pin::new(&mut self.io).poll_write(task, &self.out[self.sent..]))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                written => {
                    self.sent += written;
                    self.backlog.add(written);
                }
            }
        }
        Pin::new(&mut self.io).poll_flush(task)
    }

    /// Sends what is queued and a close frame: the answer to the peer's, if it has sent one. A peer
    /// that may be behind has `patience` longer to hang up.
    pub async fn close(&mut self, code: CloseCode, reason: &str, patience: Duration) {
        // A control frame holds 125 bytes, two of them the code.
        let reason = reason.char_indices().take_while(|(at, c)| at + c.len_utf8() <= 123).map(|(_, c)| c);
        let frame = CloseFrame { code, reason: String::from_iter(reason).into() };
        let _ = self.protocol.close(&mut Pipe { io: None, read: 0, out: &mut self.out }, Some(frame));
        let linger = async {
            std::future::poll_fn(|task| self.poll_write(task)).await?;
            if self.role == Role::Server {
                self.io.shutdown().await?;
            }
            // To drop a socket with unread input resets it, and the peer may lose our last frames.
            let mut discard = vec![0; READ_BUFFER_BYTES];
            while self.io.read(&mut discard).await? > 0 {}
            io::Result::Ok(())
        };
        let _ = tokio::time::timeout(LINGER + patience, linger).await;
    }
}

/// Appends `text` as a server's text frame.
pub(crate) fn append_unmasked(out: &mut Vec<u8>, text: &[u8]) {
    let header = FrameHeader { opcode: OpCode::Data(Data::Text), ..FrameHeader::default() };
    out.reserve(text.len() + 10);
    // Writing to memory cannot fail.
    let _ = header.format(text.len() as u64, out);
    out.extend_from_slice(text);
}

fn ended(error: Error) -> Ended {
    use tungstenite::error::ProtocolError::ResetWithoutClosingHandshake;
    match error {
        Error::Capacity(_) => Ended::TooLarge,
        Error::Utf8(_) => Ended::Violation(CloseCode::Invalid, "a text frame is not UTF-8".to_owned()),
        Error::Protocol(ResetWithoutClosingHandshake) => {
            Ended::Lost("it ended without a close frame".to_owned())
        }
        Error::Protocol(error) => Ended::Violation(CloseCode::Protocol, error.to_string()),
        error => Ended::Lost(error.to_string()),
    }
}

/// The stream that tungstenite sees: reads come from the socket, and writes go to the buffer.
struct Pipe<'a, 'b> {
    io: Option<(&'a mut TokioIo<Upgraded>, &'a mut task::Context<'b>)>,
    read: usize,
    out: &'a mut Vec<u8>,
}

impl io::Read for Pipe<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut buffer = ReadBuf::new(buffer);
        match self.io.as_mut().map(|(io, task)| Pin::new(&mut **io).poll_read(task, &mut buffer)) {
            Some(Poll::Ready(result)) => result?,
            _ => return Err(io::ErrorKind::WouldBlock.into()),
        }
        self.read += buffer.filled().len();
        Ok(buffer.filled().len())
    }
}

impl io::Write for Pipe<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
