//! Merges the config sources. Each overrides those before it.

use std::fmt;
use std::path::Path;

use clap::ArgMatches;
use prost::Message as _;
use prost_reflect::{DynamicMessage, Kind, Value};
use serde_json::value::RawValue;

use super::env::{self, Variable};
use super::file::{self, Entry};
use super::setting::{Setting, Settings};
use crate::codec::Json;
use crate::schema::value::{Invalid, Reader};
use crate::schema::{self, WellKnown, subset};
use crate::support::quoted;
use crate::text::suggestion;
use crate::{Config, Status};

/// Loads a config message without an [`App`](crate::App): its defaults, then `file`, then the environment.
///
/// # Errors
/// `invalid_argument` if a source cannot be read, a value is not valid, or a required setting is unset.
pub fn load_config<C: Config>(file: Option<&Path>) -> Result<C, Status> {
    Loaded::load(Settings::new(&[C::message_type()], false)?, file, None)?.get()
}

/// Where a value came from.
#[derive(Clone)]
pub(super) enum Source {
    Default,
    File {
        path: String,
        line: usize,
    },
    /// With the file that the variable names, for a secret that was read from one.
    Env {
        name: String,
        file: Option<String>,
    },
    Flag(String),
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Source::Default => f.write_str("default"),
            Source::File { path, line } => write!(f, "file {path}, line {line}"),
            Source::Env { name, file: None } => write!(f, "env {name}"),
            Source::Env { name, file: Some(file) } => write!(f, "env {name}, file {file}"),
            Source::Flag(name) => write!(f, "flag --{name}"),
        }
    }
}

/// The value of every setting. Whether a required one is missing is asked only of the messages that
/// a command uses.
pub(crate) struct Loaded {
    pub(super) settings: Settings,
    /// One for each setting.
    pub(super) values: Vec<Option<(Value, Source)>>,
}

impl Loaded {
    /// Reads the defaults, `file`, the environment, and the config flags among `matches`.
    pub fn load(
        settings: Settings,
        file: Option<&Path>,
        matches: Option<&ArgMatches>,
    ) -> Result<Self, Status> {
        let mut this = Self { values: vec![None; settings.all.len()], settings };
        this.layer(|setting| Ok(setting.default.clone().map(|text| (text, Source::Default))))?;
        if let Some(path) = file.filter(|path| !path.as_os_str().is_empty()) {
            this.file(path)?;
        }
        this.layer(|setting| {
            Ok(env::read(setting)?.map(|Variable { name, file, text }| (text, Source::Env { name, file })))
        })?;
        this.layer(|setting| {
            let given = setting.flag.as_ref().and_then(|name| {
                let text = matches?.try_get_one::<String>(&setting.id()).ok()??;
                Some((text.clone(), Source::Flag(name.clone())))
            });
            Ok(given)
        })?;
        this.warn_of_empty_secrets();
        Ok(this)
    }

    /// An empty value satisfies `required`, but for a secret it usually means that a deployment lost it.
    fn warn_of_empty_secrets(&self) {
        for (setting, value) in self.settings.all.iter().zip(&self.values) {
            if let Some((value, source)) = value
                && setting.required
                && setting.secret
                && is_empty(value)
            {
                let name = setting.field.name();
                tracing::warn!(target: "procframe::config", "the required secret {name} is empty ({source})");
            }
        }
    }

    /// The message `C`, which must be one of those that were loaded.
    pub fn get<C: Config>(&self) -> Result<C, Status> {
        let name = C::message_type().name();
        let index = self.settings.messages.iter().position(|known| known.name() == name);
        let index = index
            .ok_or_else(|| Status::internal(format!("{name} is not loaded: add it with `App::config`")))?;
        self.check_required(|setting| setting.message == index)?;
        let mut message = DynamicMessage::new(subset::of_config(self.settings.messages[index])?);
        for (setting, value) in self.settings.all.iter().zip(&self.values) {
            if let Some((value, _)) = value.as_ref().filter(|_| setting.message == index) {
                message.set_field(&setting.field, value.clone());
            }
        }
        C::decode(&*message.encode_to_vec())
            .map_err(|error| Status::invalid_argument(format!("{name}: {error}")))
    }

    /// Fails unless every required setting of every message has a value.
    pub fn check(&self) -> Result<(), Status> {
        self.check_required(|_| true)
    }

    fn check_required(&self, concerned: impl Fn(&Setting) -> bool) -> Result<(), Status> {
        let all = self.settings.all.iter().zip(&self.values);
        let missing =
            all.filter(|(setting, value)| setting.required && value.is_none() && concerned(setting));
        let missing: Vec<_> = missing
            .map(|(it, _)| format!("the setting {} is required: {}", it.field.name(), it.ways()))
            .collect();
        if missing.is_empty() { Ok(()) } else { Err(Status::invalid_argument(missing.join("\n"))) }
    }

    /// Applies a source that has text for some of the settings.
    fn layer(
        &mut self,
        text_of: impl Fn(&Setting) -> Result<Option<(String, Source)>, Status>,
    ) -> Result<(), Status> {
        for index in 0..self.values.len() {
            let setting = &self.settings.all[index];
            let Some((text, source)) = text_of(setting)? else { continue };
            let value = schema::parse_setting(&setting.field, &text).map_err(Invalid::Expected);
            let value = value.map_err(|why| invalid_value(setting, &source, why, &text))?;
            self.set(index, value, source)?;
        }
        Ok(())
    }

    fn file(&mut self, path: &Path) -> Result<(), Status> {
        let name = path.display().to_string();
        let entries =
            file::read(path).map_err(|error| Status::invalid_argument(format!("file {name}: {error}")))?;
        let mut lines = vec![None; self.values.len()];
        for Entry { key, json, line } in entries {
            let source = Source::File { path: name.clone(), line };
            let invalid = |what| Status::invalid_argument(format!("{source}: {what}"));
            let index = self.find(&key).map_err(invalid)?;
            let setting = &self.settings.all[index];
            if let Some(first) = lines[index].replace(line) {
                return Err(invalid(format!(
                    "{} is given twice, first on line {first}",
                    setting.field.name()
                )));
            }
            if json == "null" {
                self.values[index] = None;
            } else {
                let value = self.parse_json(setting, &json);
                let shown = serde_json::from_str(&json).unwrap_or(json);
                let value = value.map_err(|why| invalid_value(setting, &source, why, &shown))?;
                self.set(index, value, source)?;
            }
        }
        Ok(())
    }

    /// The setting that a file's key names.
    fn find(&self, key: &str) -> Result<usize, String> {
        let all = &self.settings.all;
        let mut found =
            (0..all.len()).filter(|&at| [all[at].field.name(), all[at].field.json_name()].contains(&key));
        match (found.next(), found.next()) {
            (Some(index), None) => Ok(index),
            (Some(a), Some(b)) => Err(format!(
                "the key {key:?} could be {} or {}, so the file cannot set it",
                all[a].field.full_name(),
                all[b].field.full_name(),
            )),
            (None, _) => Err(format!(
                "unknown key {}{}",
                quoted(key),
                suggestion(key, all.iter().map(|it| it.field.name()))
            )),
        }
    }

    /// ProtoJSON, in which enums and durations may also be written as a variable would have them.
    fn parse_json(&self, setting: &Setting, json: &str) -> Result<Value, Invalid> {
        let (reader, kind) = (self.reader(setting), setting.field.kind());
        let has_text_form = matches!(kind, Kind::Enum(_))
            || kind.as_message().and_then(schema::well_known) == Some(WellKnown::Duration);
        if !has_text_form {
            return reader.field_json(&setting.field, json);
        }
        let one = |json: &str| {
            let text = serde_json::from_str(json).unwrap_or_else(|_| json.to_owned());
            match kind {
                Kind::Enum(_) => schema::parse_setting_item(&kind, &text).map_err(Invalid::Expected),
                _ => reader.text(&kind, &text),
            }
        };
        if !setting.field.is_list() {
            return one(json);
        }
        let items: Vec<&RawValue> =
            serde_json::from_str(json).map_err(|_| Invalid::Expected("a list".to_owned()))?;
        items.iter().map(|item| one(item.get())).collect::<Result<_, _>>().map(Value::List)
    }

    /// Sets a value. In a oneof, a member from a later source replaces one from an earlier source.
    fn set(&mut self, index: usize, value: Value, source: Source) -> Result<(), Status> {
        let field = &self.settings.all[index].field;
        let oneof = field.containing_oneof();
        for (other, slot) in self.settings.all.iter().zip(&mut self.values) {
            if oneof.is_some()
                && other.field.containing_oneof() == oneof
                && let Some((_, earlier)) = slot.take()
                && std::mem::discriminant(&earlier) == std::mem::discriminant(&source)
            {
                let (this, other) = (field.name(), other.field.name());
                return Err(Status::invalid_argument(format!(
                    "{source}: {this} cannot be set with {other} ({earlier})"
                )));
            }
        }
        self.values[index] = Some((value, source));
        Ok(())
    }

    pub(super) fn reader(&self, setting: &Setting) -> Reader {
        Reader { schema: self.settings.messages[setting.message].schema(), json: Json::new() }
    }
}

fn is_empty(value: &Value) -> bool {
    match value {
        Value::String(text) => text.is_empty(),
        Value::Bytes(bytes) => bytes.is_empty(),
        Value::List(items) => items.is_empty(),
        Value::Map(entries) => entries.is_empty(),
        Value::Message(message) => message.encoded_len() == 0,
        _ => false,
    }
}

fn invalid_value(setting: &Setting, source: &Source, why: Invalid, text: &str) -> Status {
    let name = setting.field.name();
    let why = if setting.secret { why.explain_redacted() } else { why.explain(text) };
    // The codec's message begins with the field's path already.
    let named = [name, setting.field.json_name()]
        .iter()
        .any(|name| why.strip_prefix(name).is_some_and(|rest| rest.starts_with([':', '.', '['])));
    Status::invalid_argument(if named {
        format!("{source}: {why}")
    } else {
        format!("{source}: {name}: {why}")
    })
}
