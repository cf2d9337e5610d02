//! A number, a bool, a string, bytes or an enum from the text of a flag, a variable or a config default.

use std::fmt::Display;
use std::str::FromStr;

use base64::Engine as _;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use prost_reflect::{EnumDescriptor, Kind, Value};

use crate::fields::{listed_values, short_name};

/// Base64 that is written without padding, and read with or without.
pub const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_encode_padding(false)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

/// Fails with what would have been accepted, in words that do not quote `text`, which may be a secret.
pub fn parse_scalar(kind: &Kind, text: &str) -> Result<Value, String> {
    Ok(match kind {
        Kind::String => Value::String(text.to_owned()),
        Kind::Bool => Value::Bool(boolean(text)?),
        Kind::Int32 | Kind::Sint32 | Kind::Sfixed32 => Value::I32(integer(text, i32::MIN, i32::MAX)?),
        Kind::Int64 | Kind::Sint64 | Kind::Sfixed64 => Value::I64(integer(text, i64::MIN, i64::MAX)?),
        Kind::Uint32 | Kind::Fixed32 => Value::U32(integer(text, 0, u32::MAX)?),
        Kind::Uint64 | Kind::Fixed64 => Value::U64(integer(text, 0, u64::MAX)?),
        Kind::Float => Value::F32(float(text, "float")?),
        Kind::Double => Value::F64(float(text, "double")?),
        Kind::Bytes => Value::Bytes(bytes(text)?.into()),
        Kind::Enum(ty) => Value::EnumNumber(enumeration(ty, text)?),
        Kind::Message(ty) => return Err(format!("the JSON of a {}", ty.full_name())),
    })
}

fn boolean(text: &str) -> Result<bool, String> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "t" | "1" => Ok(true),
        "false" | "f" | "0" => Ok(false),
        _ => Err("true or false".to_owned()),
    }
}

fn integer<T: FromStr + Display>(text: &str, least: T, most: T) -> Result<T, String> {
    text.parse().map_err(|_| format!("a whole number from {least} to {most}"))
}

fn float<T: FromStr + Copy + Into<f64>>(text: &str, name: &str) -> Result<T, String> {
    match text.parse::<T>() {
        // Rust reads 1e999 as infinity.
        Ok(value) if value.into().is_infinite() && text.contains(|c: char| c.is_ascii_digit()) => {
            Err(format!("a number that fits a {name}"))
        }
        parsed => parsed.map_err(|_| "a number".to_owned()),
    }
}

fn bytes(text: &str) -> Result<Vec<u8>, String> {
    // `base64` the command breaks its output into lines.
    let standard = text.replace('-', "+").replace('_', "/").replace(['\r', '\n'], "");
    BASE64.decode(standard).map_err(|_| "base64".to_owned())
}

fn enumeration(ty: &EnumDescriptor, text: &str) -> Result<i32, String> {
    let name = text.to_ascii_lowercase().replace('-', "_");
    let value = ty
        .get_value_by_name(text)
        .or_else(|| ty.values().find(|value| short_name(value) == name))
        .or_else(|| ty.values().find(|value| value.name().eq_ignore_ascii_case(&name)))
        .or_else(|| ty.get_value(text.parse().ok()?));
    value.map(|value| value.number()).ok_or_else(|| {
        let names: Vec<_> = listed_values(ty).map(|value| short_name(&value)).collect();
        match names.is_empty() {
            true => short_name(&ty.default_value()),
            false => format!("one of {}", names.join(", ")),
        }
    })
}
