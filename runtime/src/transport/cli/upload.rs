//! `--upload`: a file as a stream of requests.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::task::{Poll, ready};

use futures_util::{Stream, stream};
use prost::encoding::bytes::encode;
use prost_reflect::FieldDescriptor;

use super::interrupt::Interrupt;
use super::progress::{Progress, Unit};
use super::stdin::{self, Piece};
use crate::text::process::Process;
use crate::{Limits, Message, Status, schema};

/// Large enough to make a message's own cost small, and far below any usual limit on its size.
const CHUNK: usize = 64 << 10;

pub(super) struct Upload {
    /// The field flags.
    first: Message,
    field: FieldDescriptor,
    /// `None` is stdin.
    file: Option<File>,
    name: String,
    /// Of a regular file, when it was opened.
    length: Option<u64>,
    chunk: usize,
    pub progress: Progress,
}

impl Upload {
    pub fn open(path: &Path, first: Message, field: FieldDescriptor, limits: Limits) -> Result<Self, Status> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "stdin".to_owned() } else { path.display().to_string() };
        let opened =
            (!is_stdin).then(|| open(path)).transpose().map_err(|error| unreadable(&name, &error))?;
        let (file, length) = opened.map_or((None, None), |(file, length)| (Some(file), length));
        // Half leaves room for base64, on a transport that sends JSON.
        let chunk = (limits.max_receive_bytes().saturating_sub(first.encoded_len()) / 2).clamp(1, CHUNK);
        let label =
            path.file_name().filter(|_| !is_stdin).map_or("stdin".into(), |name| name.to_string_lossy());
        Ok(Self {
            progress: Progress::new(&label, Unit::Bytes(length)),
            first,
            field,
            file,
            name,
            length,
            chunk,
        })
    }

    /// A failure to read, or Ctrl-C, is an error in the stream, so the handler never sees a clean end.
    pub fn requests(
        self,
        interrupt: Interrupt,
    ) -> Result<impl Stream<Item = Result<Message, Status>> + Send + Unpin, Status> {
        let Self { first, field, file, name, length, chunk, progress } = self;
        let pieces = match file {
            Some(file) => stdin::read_ahead(file_pieces(file, length, chunk)),
            None => {
                stdin::hint("reading stdin");
                let mut input = Process::current().stdin();
                stdin::read_ahead(move || piece(&mut input, chunk))
            }
        };
        let mut pieces = pieces.map_err(|error| unreadable(&name, &error))?;
        let (ty, mut flags) = (first.message_type(), Some(first.encode_to_vec()));
        // In a oneof, the data would replace the member that the flags have set.
        let flags_go_alone = schema::declared_oneof(&field).is_some();
        let mut ended = false;
        Ok(stream::poll_fn(move |cx| {
            if let Some(flags) = flags.take_if(|_| flags_go_alone) {
                return Poll::Ready(Some(ty.decode(flags)));
            }
            if ended {
                return Poll::Ready(None);
            }
            let piece =
                ready!(pieces.poll_recv(cx)).unwrap_or_else(|| Err(io::ErrorKind::UnexpectedEof.into()));
            // Ctrl-C also stops whatever feeds the pipe, which must not count as the end of the file.
            interrupt.check()?;
            let (data, last) = piece.map_err(|error| unreadable(&name, &error))?;
            if last {
                ended = true;
                progress.clear();
                return Poll::Ready(flags.take().map(|flags| ty.decode(flags)));
            }
            progress.advance(data.len());
            let mut binary = flags.take().unwrap_or_default();
            encode(field.number(), &data, &mut binary);
            Poll::Ready(Some(ty.decode(binary)))
        }))
    }
}

fn open(path: &Path) -> io::Result<(File, Option<u64>)> {
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    if metadata.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    Ok((file, metadata.is_file().then_some(metadata.len())))
}

fn piece(input: &mut impl Read, chunk: usize) -> Piece {
    let mut data = vec![0; chunk];
    let length = input.read(&mut data)?;
    data.truncate(length);
    Ok((data, length == 0))
}

fn file_pieces(mut file: File, length: Option<u64>, chunk: usize) -> impl FnMut() -> Piece {
    move || {
        let (data, last) = piece(&mut file, chunk)?;
        if last && length.is_some_and(|length| file.metadata().is_ok_and(|now| now.len() < length)) {
            return Err(io::Error::other("it became shorter while it was being read"));
        }
        Ok((data, last))
    }
}

fn unreadable(name: &str, error: &io::Error) -> Status {
    Status::invalid_argument(format!("--upload: cannot read {name}: {error}"))
}
