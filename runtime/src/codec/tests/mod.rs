//! The transcoder on a schema with every kind of field, which needs no generated code.

mod cases;
mod property;
mod random;

use std::sync::LazyLock;

use prost_reflect::MessageDescriptor;

use super::{Json, JsonError};
use crate::Schema;

static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
    let mut compiler =
        protox::Compiler::new([concat!(env!("CARGO_MANIFEST_DIR"), "/src/codec/tests")]).unwrap();
    compiler.include_imports(true).open_file("kinds.proto").unwrap();
    Schema::__new(compiler.encode_file_descriptor_set().leak())
});

fn all() -> MessageDescriptor {
    SCHEMA.find_message("kinds.All").unwrap()
}

fn read(json: Json, text: impl AsRef<[u8]>) -> Result<Vec<u8>, JsonError> {
    let mut out = vec![7];
    let result = json.read(&SCHEMA, &all(), text.as_ref(), &mut out);
    assert!(out[0] == 7 && (result.is_ok() || out.len() == 1));
    result.map(|()| out.split_off(1))
}

fn write(json: Json, binary: &[u8]) -> Result<String, String> {
    let mut out = vec![b','];
    let result = json.of_binary(&SCHEMA, &all(), binary, &mut out);
    assert!(out[0] == b',' && (result.is_ok() || out.len() == 1));
    result
        .map(|()| String::from_utf8(out.split_off(1)).unwrap())
        .map_err(|status| status.message().to_owned())
}
