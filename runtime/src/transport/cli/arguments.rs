//! The values of flags, and the files that they name.

use std::io;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use prost_reflect::{DynamicMessage, FieldDescriptor, Kind, MapKey, Value};
use serde_json::value::RawValue;

use super::globals::Globals;
use super::report::within;
use super::tree::Target;
use super::{stdin, time};
use crate::codec::{Codec, Json};
use crate::schema::value::{Invalid, Reader};
use crate::schema::{self, WellKnown};
use crate::text::encoding;
use crate::text::process::Process;
use crate::{Limits, Message, MessageType, Status};

/// Reads what flags hold, and the files that they name.
pub(super) struct Source {
    reader: Reader,
    pub limits: Limits,
    stdin_taken: bool,
    /// The JSON that the latest message flag was given.
    pub last_json: String,
    /// What remains, after reading, of `--timeout`.
    pub timeout: Option<Duration>,
}

impl Source {
    pub fn new(target: Target, globals: Globals<'_>, json: Json, limits: Limits) -> Self {
        let reader = Reader { schema: target.spec.schema(), json };
        let upload = globals.last::<std::path::PathBuf>("upload");
        let stdin_taken =
            upload.map_or(target.spec.shape().streams_requests(), |path| path.as_os_str() == "-");
        Self { reader, limits, stdin_taken, last_json: String::new(), timeout: globals.timeout() }
    }

    pub fn json_options(&self) -> Json {
        self.reader.json
    }

    /// The request of `--json`.
    pub fn request(&mut self, ty: &'static MessageType, text: &str) -> Result<Message, Status> {
        let text = if text == "-" { "@-" } else { text };
        let location = text.strip_prefix('@').map_or("--json".to_owned(), |path| format!("--json @{path}"));
        let json = self.json(text).map_err(|status| within("--json", &status))?;
        let request = Codec::json(self.reader.json, self.limits).decode_json(ty, json.as_bytes());
        request.map_err(|status| within(&location, &status))
    }

    /// A field's value from each use of its flag. `None` leaves the field unset.
    pub fn field(&mut self, field: &FieldDescriptor, texts: &[&String]) -> Result<Option<Value>, Status> {
        let mut value = Value::default_value_for_field(field);
        let mut is_set = false;
        for text in texts {
            let read = match (&mut value, schema::map_entry(field)) {
                (Value::Map(map), Some((key, item))) => {
                    self.entries(field, &key, &item, text).map(|it| map.extend(it))
                }
                (Value::List(list), _) => self.elements(field, text).map(|it| list.extend(it)),
                (single, _) => self.element(&field.kind(), text).map(|it| *single = it),
            };
            // Some messages, such as a `StringValue`, can be read from these.
            let means_unset =
                read.is_err() && ["", "null"].contains(&text.as_str()) && field.kind().as_message().is_some();
            if !means_unset {
                read?;
            }
            is_set = !means_unset || field.is_list() || field.is_map();
        }
        Ok(is_set.then_some(value))
    }

    /// A text field's value from the file `path`, with line endings as a text editor shows them.
    pub fn text_file(&mut self, field: &FieldDescriptor, path: &str) -> Result<Value, Status> {
        let text = self.text(path)?.replace("\r\n", "\n");
        self.element(&field.kind(), encoding::without_last_line_ending(&text))
    }

    fn entries(
        &mut self,
        field: &FieldDescriptor,
        key: &FieldDescriptor,
        item: &FieldDescriptor,
        text: &str,
    ) -> Result<Vec<(MapKey, Value)>, Status> {
        if text.trim_start().starts_with('{') || (text.starts_with('@') && !text.contains('=')) {
            let json = self.json(text)?;
            // A `Struct` is written as its map.
            let map = match schema::well_known(field.parent_message()) {
                Some(_) => self
                    .reader
                    .message_json(field.parent_message(), &json)
                    .map(|it| it.get_field(field).into_owned()),
                None => self.reader.field_json(field, &json),
            };
            return Ok(map.map_err(invalid(text))?.as_map().cloned().into_iter().flatten().collect());
        }
        let pair =
            text.split_once('=').ok_or_else(|| Invalid::Expected("KEY=VALUE or a JSON object".to_owned()));
        let (key_text, item_text) = pair.map_err(invalid(text))?;
        let key = self.reader.text(&key.kind(), key_text).map_err(invalid(key_text))?.into_map_key();
        Ok(key.into_iter().zip([self.element(&item.kind(), item_text)?]).collect())
    }

    /// What one use of a repeated flag adds: one element, or a JSON array of messages or bytes.
    fn elements(&mut self, field: &FieldDescriptor, text: &str) -> Result<Vec<Value>, Status> {
        let kind = field.kind();
        let text = if takes_json(&kind) { self.json(text)? } else { text.to_owned() };
        if !matches!(kind, Kind::Message(_) | Kind::Bytes) || !text.trim_start().starts_with('[') {
            return Ok(vec![self.element(&kind, &text)?]);
        }
        let Kind::Message(ty) = kind else {
            let list = self.reader.field_json(field, &text).map_err(invalid(&text))?;
            return Ok(list.as_list().unwrap_or_default().to_vec());
        };
        let items: Vec<&RawValue> =
            serde_json::from_str(&text).map_err(|error| Status::invalid_argument(error.to_string()))?;
        let read = |(index, item): (usize, &&RawValue)| {
            let message = self.reader.message_json(&ty, item.get()).or_else(|_| {
                // Again, with blanks for what comes before it, so that the error's position is true.
                let before = &text[..item.get().as_ptr().addr() - text.as_ptr().addr()];
                self.reader.message_json(&ty, &(before.replace(|c| c != '\n', " ") + item.get()))
            });
            let message = message.map_err(invalid(item.get()));
            message.map(Value::Message).map_err(|status| within(&format!("element {index}"), &status))
        };
        items.iter().enumerate().map(read).collect()
    }

    fn element(&mut self, kind: &Kind, text: &str) -> Result<Value, Status> {
        if let (Some(path), Kind::Bytes) = (text.strip_prefix('@'), schema::unwrapped(kind.clone())) {
            let bytes = Value::Bytes(self.file(path, self.limits.max_receive_bytes())?.into());
            let Kind::Message(wrapper) = kind else { return Ok(bytes) };
            let mut wrapper = DynamicMessage::new(wrapper.clone());
            wrapper.set_field_by_number(1, bytes);
            return Ok(Value::Message(wrapper));
        }
        if kind.as_message().and_then(schema::well_known) == Some(WellKnown::Timestamp)
            && !text.starts_with('"')
        {
            let time = time::complete(text).map_err(Status::invalid_argument)?;
            return self
                .reader
                .text(kind, &time)
                .map_err(|_| invalid(text)(Invalid::Expected(time::EXAMPLES.to_owned())));
        }
        if !takes_json(kind) {
            return self.reader.text(kind, text).map_err(invalid(text));
        }
        self.last_json = self.json(text)?;
        self.reader.text(kind, &self.last_json).map_err(invalid(&self.last_json))
    }

    /// `text`, or the text of the file that it names after an `@`.
    fn json(&mut self, text: &str) -> Result<String, Status> {
        match text.strip_prefix('@') {
            Some(path) => self.text(path),
            None => Ok(text.trim_start_matches(encoding::BOM).to_owned()),
        }
    }

    fn text(&mut self, path: &str) -> Result<String, Status> {
        // UTF-32 takes four bytes for what the limit counts as one.
        let bytes = self.file(path, self.limits.max_receive_bytes().saturating_mul(4))?;
        encoding::decode_file(&bytes)
            .map_err(|error| Status::invalid_argument(format!("{}: {error}", name(path))))
    }

    fn file(&mut self, path: &str, most: usize) -> Result<Vec<u8>, Status> {
        if path == "-" {
            if std::mem::replace(&mut self.stdin_taken, true) {
                return Err(Status::invalid_argument("stdin is being read for something else"));
            }
            stdin::hint("reading stdin");
        }
        let (began, owned, process) = (Instant::now(), path.to_owned(), Process::current());
        let read =
            within_timeout(self.timeout, move || read_file(&owned, process, most)).ok_or_else(|| {
                Status::deadline_exceeded(format!("the deadline passed while reading {}", name(path)))
            })?;
        self.timeout = self.timeout.map(|timeout| timeout.saturating_sub(began.elapsed()));
        let bytes =
            read.map_err(|error| Status::invalid_argument(format!("cannot read {}: {error}", name(path))))?;
        if bytes.len() > most {
            self.limits.check_received(bytes.len())?;
        }
        Ok(bytes)
    }
}

fn read_file(path: &str, process: Process, most: usize) -> io::Result<Vec<u8>> {
    match path {
        "-" => stdin::read_at_most(process.stdin(), most),
        _ => stdin::read_at_most(std::fs::File::open(path)?, most),
    }
}

/// `None` if `timeout` passes first. A pipe can block for ever, so `read` then runs on a thread that nothing
/// waits for.
fn within_timeout(
    timeout: Option<Duration>,
    read: impl FnOnce() -> io::Result<Vec<u8>> + Send + 'static,
) -> Option<io::Result<Vec<u8>>> {
    let Some(timeout) = timeout else { return Some(read()) };
    let (sender, receiver) = mpsc::channel();
    match std::thread::Builder::new().spawn(move || sender.send(read())) {
        Ok(_) => receiver.recv_timeout(timeout).ok(),
        Err(error) => Some(Err(error)),
    }
}

fn name(path: &str) -> &str {
    if path == "-" { "stdin" } else { path }
}

/// Whether a flag of this kind has no form but JSON, so that an `@` can only name a file.
fn takes_json(kind: &Kind) -> bool {
    use WellKnown::{Any, List, Struct, Value};
    kind.as_message()
        .is_some_and(|ty| matches!(schema::well_known(ty), None | Some(Any | List | Struct | Value)))
}

fn invalid(text: &str) -> impl Fn(Invalid) -> Status {
    move |why| Status::invalid_argument(why.explain(text))
}
