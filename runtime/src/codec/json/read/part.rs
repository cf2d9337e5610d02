//! JSON that is the value of one field, and the paths that an object sets.

use super::super::Json;
use super::super::error::Result;
use super::{Lexer, Reader, Seen, run};
use crate::Schema;
use crate::codec::table::{Form, Kind, Table};

/// Appends to `out`, which an error leaves as it was.
pub(in crate::codec::json) fn read(
    options: Json,
    schema: &Schema,
    table: &'static Table,
    index: usize,
    input: &[u8],
    out: &mut Vec<u8>,
) -> Result {
    run(options, schema, input, out, |reader| {
        let read = reader.member(table, index, &mut Seen::default(), 0, Reader::field);
        read.map_err(|error| error.in_field(&table.fields[index].name))
    })
}

pub(in crate::codec::json) fn leaves(
    options: Json,
    schema: &Schema,
    table: &'static Table,
    input: &[u8],
    visit: &mut dyn FnMut(&str) -> bool,
) -> Result {
    if Lexer::new(input)?.peek() != b'{' {
        return Ok(());
    }
    let mut wanted = true;
    run(options, schema, input, &mut Vec::new(), |reader| {
        reader.leaves(table, &mut String::new(), &mut |path| wanted = wanted && visit(path))
    })
}

impl Reader<'_> {
    fn leaves(&mut self, table: &'static Table, path: &mut String, visit: &mut dyn FnMut(&str)) -> Result {
        let (outer, mut more) = (path.len(), self.json.open(b'{')?);
        if !more && outer > 0 {
            visit(path);
        }
        while more {
            let field = table.named(&self.json.key()?).map(|index| &table.fields[index]);
            path.extend([if outer == 0 { "" } else { "." }, field.map_or("", |field| &field.name)]);
            match field.map(|field| (&field.kind, field.form)) {
                Some((Kind::Message(nested), Form::Optional))
                    if nested.table().well_known.is_none() && self.json.peek() == b'{' =>
                {
                    self.nested(|this| this.leaves(nested.table(), path, visit))?;
                }
                // A name that was ignored must not clear the field.
                Some((kind @ Kind::Enum(_), Form::Implicit | Form::Optional)) if self.json.peek() == b'"' => {
                    if self.bits(kind)?.is_some() {
                        visit(path);
                    }
                }
                known => {
                    // A level of messages is at most two of JSON: an array and an object.
                    self.skip(2 * self.depth + 2, false)?;
                    if known.is_some() {
                        visit(path);
                    }
                }
            }
            path.truncate(outer);
            more = self.json.more(b'}')?;
        }
        Ok(())
    }
}
