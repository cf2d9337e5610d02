//! JSON to the binary form, in one pass.

mod direct;
mod lexer;
mod number;
#[cfg(feature = "rest")]
pub(super) mod part;
mod scalar;
mod well_known;

use std::collections::BTreeMap;
use std::ops::Range;

pub(super) use direct::fill;
use lexer::Lexer;
use prost::encoding::WireType;

use super::Json;
use super::error::{JsonError, Result};
use crate::Schema;
use crate::codec::binary::{Output, too_deep};
use crate::codec::table::{Field, Form, Kind, Table, WellKnownType};
use crate::support::quoted;

/// Appends to `out`, which an error leaves as it was.
pub(super) fn read(
    options: Json,
    schema: &Schema,
    table: &'static Table,
    input: &[u8],
    out: &mut Vec<u8>,
) -> Result {
    run(options, schema, input, out, |reader| reader.message(table))
}

/// `read` takes the one value that `input` must be.
#[inline]
fn run(
    options: Json,
    schema: &Schema,
    input: &[u8],
    out: &mut Vec<u8>,
    read: impl FnOnce(&mut Reader<'_>) -> Result,
) -> Result {
    let start = out.len();
    let result = Lexer::new(input).and_then(|json| {
        let (out, depth) = (Output::new(out), options.max_depth);
        let mut reader =
            Reader { options, schema, json, out, depth, keys: Vec::new(), types: BTreeMap::new() };
        read(&mut reader)?;
        reader.out.finish();
        reader.json.end()
    });
    result.map_err(|error| {
        out.truncate(start);
        error.locate(input)
    })
}

struct Reader<'a> {
    options: Json,
    schema: &'a Schema,
    json: Lexer<'a>,
    out: Output<'a>,
    /// How many more levels of messages may open.
    depth: u32,
    /// The keys of every map that is open: where each is in the output, and in the input.
    keys: Vec<(Range<usize>, usize)>,
    /// For each object that a search for `"@type"` has passed over, by offset: where that value is.
    types: BTreeMap<usize, usize>,
}

/// The fields and oneofs that an object has set.
#[derive(Default)]
struct Seen {
    first: u64,
    rest: Vec<u64>,
}

impl Seen {
    /// Whether `index` is new.
    #[inline]
    fn insert(&mut self, index: usize) -> bool {
        let word = match (index / 64).checked_sub(1) {
            None => &mut self.first,
            Some(word) => {
                self.rest.resize(self.rest.len().max(word + 1), 0);
                &mut self.rest[word]
            }
        };
        let before = *word;
        *word |= 1 << (index % 64);
        *word != before
    }
}

impl Reader<'_> {
    #[inline]
    fn message(&mut self, table: &'static Table) -> Result {
        match table.well_known {
            Some(known) => self.well_known(known, table),
            None => self.object(table, false),
        }
    }

    /// Runs `read` one level of messages down.
    #[inline]
    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.depth = self.depth.checked_sub(1).ok_or_else(|| self.too_deep())?;
        let value = read(self)?;
        self.depth += 1;
        Ok(value)
    }

    #[cold]
    fn too_deep(&self) -> JsonError {
        self.json.error(too_deep(self.options.max_depth))
    }

    /// `in_any` says that the object has a `"@type"` among the fields.
    fn object(&mut self, table: &'static Table, in_any: bool) -> Result {
        self.members(table, in_any, Self::field)
    }

    /// Calls `read` for the value of each member that sets a field.
    #[inline(always)]
    fn members(
        &mut self,
        table: &'static Table,
        in_any: bool,
        mut read: impl FnMut(&mut Self, &'static Field) -> Result,
    ) -> Result {
        let (mut seen, mut next, mut typed) = (Seen::default(), 0, false);
        let mut more = self.json.open(b'{')?;
        while more {
            let start = self.json.start();
            // Writers keep to the order of declaration, so the key is most often the next field's.
            let index = if table.fields.get(next).is_some_and(|field| self.json.eat(&field.json_key)) {
                Some(next)
            } else {
                let key = self.json.key()?;
                let index = table.named(&key);
                if in_any && key == "@type" {
                    self.type_member(&mut typed, start)?;
                    more = self.json.more(b'}')?;
                    continue;
                } else if index.is_none() {
                    self.unknown(&key, start)?;
                }
                index
            };
            if let Some(index) = index {
                next = index + 1;
                self.member(table, index, &mut seen, start, &mut read)
                    .map_err(|error| error.in_field(&table.fields[index].name))?;
            }
            more = self.json.more(b'}')?;
        }
        Ok(())
    }

    #[inline(always)]
    fn member(
        &mut self,
        table: &'static Table,
        index: usize,
        seen: &mut Seen,
        start: usize,
        read: impl FnOnce(&mut Self, &'static Field) -> Result,
    ) -> Result {
        let field = &table.fields[index];
        if !seen.insert(index) {
            return Err(given_twice(start));
        }
        if self.json.peek() == b'n' && !holds_null(field) && self.json.eat(b"null") {
            return Ok(());
        }
        if let Some(oneof) = field.oneof.filter(|oneof| !seen.insert(table.fields.len() + oneof)) {
            let name = table.oneof_name(oneof);
            return Err(JsonError::new(format!("another field of the oneof {name} is set already")).at(start));
        }
        read(self, field)
    }

    #[inline(always)]
    fn field(&mut self, field: &'static Field) -> Result {
        match field.form {
            Form::Implicit | Form::Optional => self.value(field).map(drop),
            Form::List | Form::Packed => self.list(field),
            Form::Map => self.map(field),
        }
    }

    /// Writes one value with its key, or says that it was ignored.
    #[inline(always)]
    fn value(&mut self, field: &'static Field) -> Result<bool> {
        // Most values are strings, so they are handled inline.
        if !matches!(field.kind, Kind::String) {
            return self.other_value(field);
        }
        let text = self.json.string("a string")?;
        self.out.key(field.number, WireType::LengthDelimited);
        self.out.delimited(text.as_bytes());
        Ok(true)
    }

    fn other_value(&mut self, field: &'static Field) -> Result<bool> {
        let start = self.out.bytes.len();
        self.out.key(field.number, field.wire);
        match &field.kind {
            Kind::Bytes => self.bytes()?,
            Kind::Message(nested) if field.wire == WireType::StartGroup => {
                self.nested(|this| this.message(nested.table()))?;
                self.out.key(field.number, WireType::EndGroup);
            }
            Kind::Message(nested) => {
                let open = self.out.open();
                self.nested(|this| this.message(nested.table()))?;
                self.out.close(open);
            }
            kind => match self.bits(kind)? {
                Some(bits) => self.out.bits(field.wire, bits),
                None => {
                    self.out.bytes.truncate(start);
                    return Ok(false);
                }
            },
        }
        Ok(true)
    }

    fn list(&mut self, field: &'static Field) -> Result {
        let mut more = self.json.open(b'[')?;
        let packed = (more && field.form == Form::Packed).then(|| {
            self.out.key(field.number, WireType::LengthDelimited);
            self.out.open()
        });
        let mut index = 0;
        while more {
            if packed.is_none() {
                self.value(field).map_err(|error| error.in_element(index))?;
            } else if let Some(bits) = self.bits(&field.kind).map_err(|error| error.in_element(index))? {
                self.out.bits(field.wire, bits);
            }
            index += 1;
            more = self.json.more(b']')?;
        }
        if let Some(open) = packed {
            self.out.close(open);
        }
        Ok(())
    }

    fn map(&mut self, field: &'static Field) -> Result {
        let (key_field, value_field) = field.entry().ok_or_else(|| self.json.error("malformed map type"))?;
        let first = self.keys.len();
        let mut more = self.json.open(b'{')?;
        while more {
            let (start, entry) = (self.json.start(), self.out.bytes.len());
            let key = self.json.key()?;
            self.out.key(field.number, WireType::LengthDelimited);
            let open = self.out.open();
            let key_start = self.out.bytes.len();
            self.map_key(key_field, &key).map_err(|error| error.at(start).in_entry(&key))?;
            let encoded = key_start..self.out.bytes.len();
            if self.nested(|this| this.value(value_field)).map_err(|error| error.in_entry(&key))? {
                self.out.close(open);
                self.keys.push((encoded, start));
            } else {
                self.out.bytes.truncate(entry);
            }
            more = self.json.more(b'}')?;
        }
        if let Some(start) = repeated_key(&mut self.keys[first..], self.out.bytes) {
            self.json.at = start;
            return Err(given_twice(start).in_entry(&self.json.key()?));
        }
        self.keys.truncate(first);
        Ok(())
    }

    fn unknown(&mut self, key: &str, start: usize) -> Result {
        if !self.options.ignore_unknown {
            return Err(JsonError::new(format!("unknown field {}", quoted(key))).at(start));
        }
        self.skip(self.depth, false)
    }

    /// Passes over a value that nests at most `depth` arrays and objects. With `note_types` it notes
    /// each `"@type"`, so that nested `Any`s are searched once between them.
    fn skip(&mut self, depth: u32, note_types: bool) -> Result {
        let start = self.json.start();
        let (open, close) = match self.json.peek() {
            b'{' => (b'{', b'}'),
            b'[' => (b'[', b']'),
            b'"' => return self.json.string("a string").map(drop),
            _ if self.json.eat(b"null") || self.json.eat(b"true") || self.json.eat(b"false") => return Ok(()),
            _ => return self.json.number("a value").map(drop),
        };
        let depth = depth.checked_sub(1).ok_or_else(|| self.too_deep())?;
        let mut more = self.json.open(open)?;
        while more {
            if open == b'{' && self.json.key()? == "@type" && note_types {
                self.types.entry(start).or_insert(self.json.at);
            }
            self.skip(depth, note_types)?;
            more = self.json.more(close)?;
        }
        Ok(())
    }
}

/// Whether `null` is a value of the field. For all others it means "not set".
fn holds_null(field: &Field) -> bool {
    matches!(field.form, Form::Implicit | Form::Optional)
        && match &field.kind {
            Kind::Enum(values) => values.is_null,
            Kind::Message(nested) => nested.table().well_known == Some(WellKnownType::Value),
            _ => false,
        }
}

/// The input offset of a key that repeats an earlier one.
fn repeated_key(keys: &mut [(Range<usize>, usize)], out: &[u8]) -> Option<usize> {
    // Any order brings equal keys together, and this one is mostly settled by the lengths.
    let order = |a: &Range<usize>, b: &Range<usize>| {
        a.len().cmp(&b.len()).then_with(|| out[a.clone()].cmp(&out[b.clone()]))
    };
    keys.sort_unstable_by(|a, b| order(&a.0, &b.0));
    keys.windows(2).find(|pair| order(&pair[0].0, &pair[1].0).is_eq()).map(|pair| pair[0].1.max(pair[1].1))
}

#[cold]
fn given_twice(start: usize) -> JsonError {
    JsonError::new("given twice").at(start)
}
