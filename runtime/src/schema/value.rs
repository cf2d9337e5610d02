//! A field's value from a flag, a variable or a piece of JSON.

use procframe_schema::{WellKnown, parse_duration, parse_scalar, well_known};
use prost_reflect::{DynamicMessage, FieldDescriptor, Kind, MessageDescriptor, Value};
use serde_json::value::RawValue;

use crate::Schema;
use crate::codec::{Json, JsonError};
use crate::support::quoted;

/// Why a text is not a value. It has no `Display`, so each caller decides whether it may be quoted.
#[derive(Debug)]
pub(crate) enum Invalid {
    /// What would have been accepted, in words that do not quote the text.
    Expected(String),
    /// `has_position` says that the error's position refers to the text that was given.
    Json { error: JsonError, has_position: bool },
    /// JSON's grammar is broken, as serde_json says without quoting any of it.
    Syntax(serde_json::Error),
}

impl Invalid {
    pub fn explain(self, text: &str) -> String {
        match self {
            Self::Expected(what) => format!("expected {what}, not {}", quoted(text)),
            Self::Json { error, has_position: true } => error.to_string(),
            Self::Json { error, has_position: false } => error.message(),
            Self::Syntax(error) => format!("not valid JSON: {error}"),
        }
    }

    /// Like `explain`, without quoting the value: for a secret.
    pub fn explain_redacted(self) -> String {
        let why = match self {
            Self::Expected(what) => format!("expected {what}"),
            Self::Json { error, .. } => error.redacted().message(),
            Self::Syntax(_) => "not valid JSON".to_owned(),
        };
        format!("{why} (the value is secret, so it is not shown)")
    }
}

fn expected(what: impl Into<String>) -> Invalid {
    Invalid::Expected(what.into())
}

/// Reads values of the fields of one schema.
#[derive(Clone, Copy)]
pub(crate) struct Reader {
    pub schema: &'static Schema,
    pub json: Json,
}

impl Reader {
    /// One value of `kind`: a field's, or one element of a list or a map.
    pub fn text(&self, kind: &Kind, text: &str) -> Result<Value, Invalid> {
        match kind {
            Kind::Message(ty) => self.message(ty, text).map(Value::Message),
            kind => parse_scalar(kind, text).map_err(Invalid::Expected),
        }
    }

    /// A message from its JSON.
    pub fn message_json(&self, ty: &MessageDescriptor, json: &str) -> Result<DynamicMessage, Invalid> {
        let mut binary = Vec::new();
        let read = self.json.read(self.schema, ty, json.as_bytes(), &mut binary);
        read.map_err(|error| Invalid::Json { error, has_position: true })?;
        DynamicMessage::decode(ty.clone(), &*binary)
            .map_err(|_| expected(format!("a valid {}", ty.full_name())))
    }

    /// The whole of a field, list or map included, from its JSON.
    pub fn field_json(&self, field: &FieldDescriptor, json: &str) -> Result<Value, Invalid> {
        // One value and no more, so that the text cannot close the object around it.
        serde_json::from_str::<&RawValue>(json).map_err(Invalid::Syntax)?;
        let wrapped = format!("{{\"{}\":{json}}}", procframe_schema::field_name(field));
        match self.message_json(field.parent_message(), &wrapped) {
            Err(Invalid::Json { error, .. }) => Err(Invalid::Json { error, has_position: false }),
            message => Ok(message?.get_field(field).into_owned()),
        }
    }

    fn message(&self, ty: &MessageDescriptor, text: &str) -> Result<DynamicMessage, Invalid> {
        let mut message = DynamicMessage::new(ty.clone());
        match well_known(ty) {
            Some(WellKnown::Wrapper(value)) if value.kind() == Kind::String || !text.starts_with('"') => {
                message.set_field(&value, self.text(&value.kind(), text)?);
            }
            _ if text.starts_with('"') => return self.message_json(ty, text),
            Some(WellKnown::Timestamp) => {
                // RFC 3339 allows lower case and a space, where ProtoJSON does not.
                let json = serde_json::Value::from(text.to_ascii_uppercase().replacen(' ', "T", 1));
                let time = self.message_json(ty, &json.to_string());
                return time.map_err(|_| expected("an RFC 3339 time such as 2030-01-31T09:00:00Z"));
            }
            Some(WellKnown::Duration) => return parse_duration(ty, text).map_err(Invalid::Expected),
            Some(WellKnown::FieldMask) => message.set_field_by_number(1, Value::List(mask(text)?)),
            _ => return self.message_json(ty, text),
        }
        Ok(message)
    }
}

fn mask(text: &str) -> Result<Vec<Value>, Invalid> {
    let word = |word: &str| {
        let only = |others: &str| word.chars().all(|c| c.is_ascii_alphanumeric() || others.contains(c));
        if !word.contains(|c: char| c.is_ascii_uppercase()) {
            return (!word.is_empty() && only("_-*")).then(|| word.replace('-', "_"));
        }
        // A JSON name, by ProtoJSON's rule. Any other use of capitals would be a guess.
        let snake = word.chars().flat_map(|c| c.is_ascii_uppercase().then_some('_').into_iter().chain([c]));
        (word.starts_with(|c: char| c.is_ascii_lowercase()) && only(""))
            .then(|| String::from_iter(snake).to_ascii_lowercase())
    };
    let path =
        |path: &str| Some(Value::String(path.split('.').map(word).collect::<Option<Vec<_>>>()?.join(".")));
    let paths = text.split_terminator(',').map(str::trim).map(path).collect::<Option<_>>();
    paths.ok_or_else(|| expected("field paths such as name,owner.color"))
}
