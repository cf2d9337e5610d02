//! A config setting's value from the text of a default, a variable or a flag.

use prost_reflect::{DynamicMessage, FieldDescriptor, Kind, MessageDescriptor, Value};

use crate::duration;
use crate::fields::{WellKnown, well_known};
use crate::scalar::parse_scalar;

/// Whether text can set the field: a scalar, a `Duration`, a wrapper, or a list of one of those.
pub fn has_text_form(field: &FieldDescriptor) -> bool {
    let kind = field.kind();
    kind.as_message()
        .is_none_or(|ty| matches!(well_known(ty), Some(WellKnown::Duration | WellKnown::Wrapper(_))))
}

/// A list's items are separated by commas. Fails as [`parse_scalar`] does.
pub fn parse_setting(field: &FieldDescriptor, text: &str) -> Result<Value, String> {
    let kind = field.kind();
    if !field.is_list() {
        return parse_setting_item(&kind, text);
    }
    if text.trim().is_empty() {
        return Ok(Value::List(Vec::new()));
    }
    let items = text.split(',').map(|item| match item.trim() {
        "" => Err("a list separated by commas, with no empty item".to_owned()),
        item => parse_setting_item(&kind, item)
            .map_err(|it| format!("a list separated by commas, each item {it}")),
    });
    items.collect::<Result<_, _>>().map(Value::List)
}

/// A setting that is not a list, or one item of a list.
pub fn parse_setting_item(kind: &Kind, text: &str) -> Result<Value, String> {
    match (kind, kind.as_message().and_then(well_known)) {
        // A config may be written for a newer schema, whose enum has more values.
        (Kind::Enum(_), _) => parse_scalar(kind, text)
            .or_else(|expected| text.parse().map(Value::EnumNumber).map_err(|_| expected)),
        (Kind::Message(ty), Some(WellKnown::Duration)) => parse_duration(ty, text).map(Value::Message),
        (Kind::Message(ty), Some(WellKnown::Wrapper(value))) => {
            let mut message = DynamicMessage::new(ty.clone());
            message.set_field(&value, parse_scalar(&value.kind(), text)?);
            Ok(Value::Message(message))
        }
        _ => parse_scalar(kind, text),
    }
}

/// A `google.protobuf.Duration`, whose descriptor is `ty`.
pub fn parse_duration(ty: &MessageDescriptor, text: &str) -> Result<DynamicMessage, String> {
    /// Ten thousand years, the type's limit.
    const LONGEST: i128 = 315_576_000_000;
    let nanos = duration::nanos(text).filter(|nanos| (nanos / duration::SECOND).abs() <= LONGEST);
    let nanos = nanos.ok_or(duration::EXPECTED)?;
    let mut message = DynamicMessage::new(ty.clone());
    message.set_field_by_number(1, Value::I64((nanos / duration::SECOND) as i64));
    message.set_field_by_number(2, Value::I32((nanos % duration::SECOND) as i32));
    Ok(message)
}
