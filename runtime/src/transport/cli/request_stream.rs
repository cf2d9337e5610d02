//! A stream of requests from stdin.

use std::io::{self, Read as _};
use std::pin::Pin;
use std::task::{self, Poll, ready};

use futures_core::Stream;
use tokio::sync::mpsc;

use super::documents::{Document, Splitter};
use super::interrupt::Interrupt;
use super::report::within;
use super::request::FieldOverrides;
use super::stdin::{Piece, hint, read_ahead};
use crate::codec::{Codec, Json};
use crate::schema::subset;
use crate::text::encoding::{self, Decoder};
use crate::text::process::Process;
use crate::{Code, Limits, Message, MessageType, Status};

/// Stdin as UTF-8.
fn read_text() -> io::Result<mpsc::Receiver<Piece>> {
    let (mut stdin, mut decoder, mut buffer) =
        (Process::current().stdin(), Decoder::default(), vec![0; 64 << 10]);
    read_ahead(move || {
        let (length, mut text) = (stdin.read(&mut buffer)?, Vec::new());
        decoder.decode(&buffer[..length], &mut text);
        Ok((text, length == 0))
    })
}

pub(super) struct Requests {
    pieces: mpsc::Receiver<Piece>,
    splitter: Splitter,
    ended: bool,
    decoder: RequestDecoder,
    interrupt: Interrupt,
}

/// How a line becomes a request.
pub(super) struct RequestDecoder {
    pub ty: &'static MessageType,
    pub json: Json,
    pub limits: Limits,
    pub overrides: FieldOverrides,
}

impl Requests {
    pub fn new(decoder: RequestDecoder, interrupt: Interrupt) -> Result<Self, Status> {
        hint("reading requests from stdin, one JSON object to a line");
        let pieces = read_text().map_err(unreadable)?;
        Ok(Self { pieces, splitter: Splitter::default(), ended: false, decoder, interrupt })
    }
}

impl Stream for Requests {
    type Item = Result<Message, Status>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Option<Self::Item>> {
        let this = self.get_mut();
        loop {
            if let Some(request) = this.splitter.try_line(|line| this.decoder.decode(line).ok()) {
                return Poll::Ready(Some(this.decoder.overrides.apply(Some(request))));
            }
            if let Some(document) = this.splitter.next(this.ended) {
                return Poll::Ready(Some(this.decoder.request(&document)));
            }
            if this.ended {
                return Poll::Ready(None);
            }
            let (line, length) = this.splitter.unfinished();
            this.decoder.limits.check_received(length).map_err(|status| at_line(line, &status))?;
            let piece =
                ready!(this.pieces.poll_recv(cx)).unwrap_or_else(|| Err(io::ErrorKind::UnexpectedEof.into()));
            // Ctrl-C also stops whatever feeds the pipe, which must not count as a normal end of input.
            this.interrupt.check()?;
            let (text, last) = piece.map_err(unreadable)?;
            this.splitter.push(&text);
            this.ended = last;
        }
    }
}

impl RequestDecoder {
    fn decode(&self, text: &[u8]) -> Result<Message, Status> {
        Codec::json(self.json, self.limits).decode_json(self.ty, text)
    }

    fn request(&self, document: &Document<'_>) -> Result<Message, Status> {
        let request = self.decode(document.text).map_err(|status| self.explain(document, &status))?;
        self.overrides.apply(Some(request))
    }

    /// Reads a bad line again, to locate its error in the whole input.
    #[cold]
    fn explain(&self, document: &Document<'_>, status: &Status) -> Status {
        let Document { line, text } = *document;
        if status.code() != Code::InvalidArgument {
            return at_line(line, status);
        }
        if let Err(error) = str::from_utf8(text) {
            let line = line + encoding::line_at(text, error.valid_up_to()) - 1;
            return at_line(line, &Status::invalid_argument(encoding::NOT_TEXT));
        }
        let again =
            subset::of(self.ty).map(|ty| self.json.read(self.ty.schema(), &ty, text, &mut Vec::new()));
        let Ok(Err(error)) = again else { return at_line(line, status) };
        let tip =
            if text.starts_with(b"[") { " (pipe an array of requests through `jq -c '.[]'`)" } else { "" };
        at_line(line + error.position().0 - 1, &Status::invalid_argument(error.message() + tip))
    }
}

fn at_line(line: usize, status: &Status) -> Status {
    within(&format!("stdin, line {line}"), status)
}

fn unreadable(error: io::Error) -> Status {
    Status::invalid_argument(format!("cannot read stdin: {error}"))
}
