//! `--download`: the bytes in the responses as a file.

use std::io;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use prost_reflect::{DynamicMessage, FieldDescriptor};

use super::progress::{Progress, Unit};
use crate::text::process::{Process, Stream};
use crate::text::replacement::Replacement;
use crate::{Code, Message, Status};

pub(super) struct Download {
    field: FieldDescriptor,
    /// `None` is stdout.
    pub destination: Option<Arc<Destination>>,
    pub progress: Progress,
}

impl Download {
    pub fn begin(path: &Path, field: FieldDescriptor) -> Result<Self, Status> {
        let destination = (path != Path::new("-")).then(|| Destination::begin(path)).transpose()?;
        if destination.is_none() && Process::current().is_terminal(Stream::Stdout) {
            return Err(Status::invalid_argument(
                "--download - would write raw bytes to the terminal: name a file, or pipe the output",
            ));
        }
        let label = path
            .file_name()
            .filter(|_| destination.is_some())
            .map_or("stdout".into(), |it| it.to_string_lossy());
        Ok(Self {
            field,
            destination: destination.map(Arc::new),
            progress: Progress::new(&label, Unit::Bytes(None)),
        })
    }

    /// Appends the data of `response` to `out`.
    pub fn extract(&self, response: &Message, out: &mut Vec<u8>) -> Result<(), Status> {
        let response = DynamicMessage::decode(
            self.field.parent_message().clone(),
            Bytes::from(response.encode_to_vec()),
        )
        .map_err(|error| Status::internal(error.to_string()))?;
        if let Some(data) = response.get_field(&self.field).as_bytes() {
            self.progress.advance(data.len());
            out.extend_from_slice(data);
        }
        Ok(())
    }
}

/// The file that a download replaces if it succeeds.
pub(super) struct Destination {
    name: String,
    file: Replacement,
}

impl Destination {
    fn begin(path: &Path) -> Result<Self, Status> {
        let name = path.display().to_string();
        let file = Replacement::begin(path, false)
            .map_err(|error| unwritable(Code::InvalidArgument, &name, &error))?;
        Ok(Self { name, file })
    }

    pub fn write(&self, bytes: &[u8]) -> Result<(), Status> {
        self.file.write(bytes).map_err(|error| unwritable(Code::Internal, &self.name, &error))
    }

    /// Keeps the new file if `result` is a success. Another thread may still hold this, so it cannot wait for `Drop`.
    pub fn finish(&self, result: Result<(), Status>) -> Result<(), Status> {
        let result = result.and_then(|()| {
            self.file.commit().map_err(|error| unwritable(Code::Internal, &self.name, &error))
        });
        self.file.discard();
        result
    }
}

fn unwritable(code: Code, name: &str, error: &io::Error) -> Status {
    Status::new(code, format!("--download: cannot write {name}: {error}"))
}
