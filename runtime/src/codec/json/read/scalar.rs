//! Values that are not messages.

use std::borrow::Cow;
use std::str::FromStr;

use base64::Engine as _;
use base64::alphabet::{STANDARD, URL_SAFE};
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

use super::super::error::{JsonError, Result};
use super::{Lexer, Reader, number};
use crate::codec::table::{Enum, Field, Integer, Kind};

impl<'a> Reader<'a> {
    /// A bool, a number or an enum, as its wire type holds it. `None` for a name that is ignored.
    pub(super) fn bits(&mut self, kind: &Kind) -> Result<Option<u64>> {
        let start = self.json.start();
        let bits = match kind {
            Kind::Enum(values) => return self.enumeration(values),
            Kind::Integer(ty) => integer(*ty, &self.numeric("an integer")?),
            Kind::Double => float(&self.numeric("a number")?, f64::is_finite).map(f64::to_bits),
            Kind::Float => {
                float(&self.numeric("a number")?, f32::is_finite).map(|value| value.to_bits().into())
            }
            _ if self.json.eat(b"true") => Ok(1),
            _ if self.json.eat(b"false") => Ok(0),
            _ => Err(self.json.expected("true or false")),
        };
        bits.map(Some).map_err(|error| error.at(start))
    }

    /// The text of a number, which may be in quotes.
    #[inline(always)]
    fn numeric(&mut self, what: &str) -> Result<Cow<'a, str>> {
        if self.json.peek() == b'"' {
            self.json.string(what)
        } else {
            self.json.number(what).map(Cow::Borrowed)
        }
    }

    fn enumeration(&mut self, values: &Enum) -> Result<Option<u64>> {
        let start = self.json.start();
        if values.is_null && self.json.eat(b"null") {
            return Ok(Some(0));
        }
        let quoted = self.json.peek() == b'"';
        let text = self.numeric("an enum's name or number")?;
        match values.number(&text) {
            Some(number) => Ok(Some(i64::from(number) as u64)),
            None if !quoted || number::is_number(&text) => {
                let int32 = Integer { wide: false, signed: true, zigzag: false };
                integer(int32, &text).map(Some).map_err(|error| error.at(start))
            }
            None if self.options.ignore_unknown => Ok(None),
            None => Err(JsonError::about("unknown value {}", &text).at(start)),
        }
    }

    pub(super) fn bytes(&mut self) -> Result {
        let open = self.out.open();
        base64(&mut self.json, self.out.bytes)?;
        self.out.close(open);
        Ok(())
    }

    /// Writes a map's key, which JSON has as a string whatever its type.
    #[inline]
    pub(super) fn map_key(&mut self, field: &Field, key: &str) -> Result {
        self.out.key(field.number, field.wire);
        match key_bits(field, key)? {
            Some(bits) => self.out.bits(field.wire, bits),
            None => self.out.delimited(key.as_bytes()),
        }
        Ok(())
    }
}

/// Appends the bytes of a string of base64, in either alphabet, with or without padding.
pub(super) fn base64(json: &mut Lexer<'_>, out: &mut Vec<u8>) -> Result {
    const LENIENT: GeneralPurposeConfig = GeneralPurposeConfig::new()
        .with_decode_padding_mode(DecodePaddingMode::Indifferent)
        .with_decode_allow_trailing_bits(true);
    static ENGINES: [GeneralPurpose; 2] =
        [GeneralPurpose::new(&STANDARD, LENIENT), GeneralPurpose::new(&URL_SAFE, LENIENT)];

    let (start, before) = (json.start(), out.len());
    let text = json.string("a string of base64")?;
    let decoded = ENGINES.iter().any(|engine| {
        out.truncate(before);
        engine.decode_vec(&*text, out).is_ok()
    });
    if decoded { Ok(()) } else { Err(JsonError::new("the value is not base64").at(start)) }
}

/// A map's key as its wire type holds it. `None` for a string.
#[inline]
pub(super) fn key_bits(field: &Field, key: &str) -> Result<Option<u64>> {
    match (&field.kind, key) {
        (Kind::Integer(ty), _) => integer(*ty, key).map(Some),
        (Kind::Bool, "true" | "false") => Ok(Some((key == "true").into())),
        (Kind::Bool, _) => Err(JsonError::new("the key must be \"true\" or \"false\"")),
        _ => Ok(None),
    }
}

#[inline]
fn integer(ty: Integer, text: &str) -> Result<u64> {
    let value =
        number::integer(text).ok_or_else(|| JsonError::about("the value {} is not an integer", text))?;
    let (least, most): (i128, i128) = match (ty.wide, ty.signed) {
        (false, false) => (0, u32::MAX.into()),
        (false, true) => (i32::MIN.into(), i32::MAX.into()),
        (true, false) => (0, u64::MAX.into()),
        (true, true) => (i64::MIN.into(), i64::MAX.into()),
    };
    if value < least || value > most {
        return Err(JsonError::about(format!("the value {{}} is not between {least} and {most}"), text));
    }
    Ok(if ty.zigzag { (value << 1 ^ value >> 127) as u64 } else { value as u64 })
}

fn float<F: FromStr + Copy>(text: &str, is_finite: fn(F) -> bool) -> Result<F> {
    let named = matches!(text, "NaN" | "Infinity" | "-Infinity");
    match text.parse().ok().filter(|_| named || number::is_number(text)) {
        Some(value) if named || is_finite(value) => Ok(value),
        Some(_) => Err(JsonError::about("the value {} is out of range", text)),
        None => Err(JsonError::about("the value {} is not a number", text)),
    }
}
