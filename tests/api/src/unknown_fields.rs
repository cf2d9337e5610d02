//! Messages that keep their unknown fields.

use procframe::UnknownFields;
use procframe::prost::Message;
use procframe_codegen::Builder;

pub fn option(builder: Builder) -> Builder {
    builder.keep_unknown_fields(".")
}

pub fn unknown_fields(fields: &UnknownFields) -> (bool, &[u8]) {
    fn traits<T: Message + Default + Ord + std::hash::Hash>() {}
    traits::<UnknownFields>();
    crate::cloned::<UnknownFields>();
    (fields.is_empty(), fields.as_bytes())
}
