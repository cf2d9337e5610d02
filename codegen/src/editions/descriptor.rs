//! The parts of `descriptor.proto` that lowering reads. `prost_types` has no editions and no features.

use prost::Message;
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{EnumDescriptorProto, SourceCodeInfo};

/// Whether an encoded `FileDescriptorProto` has an edition. It skips all else, so that other files cost little.
pub(crate) fn has_edition(file: &[u8]) -> bool {
    #[derive(Message)]
    struct Syntax {
        #[prost(string, tag = "12")]
        syntax: String,
    }
    Syntax::decode(file).is_ok_and(|file| file.syntax == "editions")
}

#[derive(Message)]
pub(super) struct File {
    #[prost(string, tag = "1")]
    pub name: String,
    #[prost(string, tag = "2")]
    pub package: String,
    #[prost(message, repeated, tag = "4")]
    pub message_type: Vec<MessageType>,
    #[prost(message, repeated, tag = "5")]
    pub enum_type: Vec<EnumDescriptorProto>,
    #[prost(message, repeated, tag = "7")]
    pub extension: Vec<Field>,
    #[prost(message, required, tag = "8")]
    pub options: FileOptions,
    #[prost(message, required, tag = "9")]
    pub source_code_info: SourceCodeInfo,
    #[prost(int32, tag = "14")]
    pub edition: i32,
    #[prost(string, repeated, tag = "15")]
    pub option_dependency: Vec<String>,
}

#[derive(Message)]
pub(super) struct MessageType {
    #[prost(string, tag = "1")]
    pub name: String,
    #[prost(message, repeated, tag = "2")]
    pub field: Vec<Field>,
    #[prost(message, repeated, tag = "3")]
    pub nested_type: Vec<MessageType>,
    #[prost(message, repeated, tag = "4")]
    pub enum_type: Vec<EnumDescriptorProto>,
    #[prost(message, repeated, tag = "6")]
    pub extension: Vec<Field>,
    #[prost(message, required, tag = "7")]
    pub options: MessageOptions,
    #[prost(message, repeated, tag = "8")]
    pub oneof_decl: Vec<Oneof>,
}

#[derive(Message)]
pub(super) struct Field {
    #[prost(string, tag = "1")]
    pub name: String,
    #[prost(string, optional, tag = "2")]
    pub extendee: Option<String>,
    #[prost(enumeration = "Label", optional, tag = "4")]
    pub label: Option<i32>,
    #[prost(enumeration = "Type", optional, tag = "5")]
    pub r#type: Option<i32>,
    #[prost(string, tag = "6")]
    pub type_name: String,
    #[prost(message, required, tag = "8")]
    pub options: FieldOptions,
    #[prost(uint32, optional, tag = "9")]
    pub oneof_index: Option<u32>,
    #[prost(string, optional, tag = "10")]
    pub json_name: Option<String>,
}

#[derive(Message)]
pub(super) struct Oneof {
    #[prost(message, required, tag = "2")]
    pub options: OneofOptions,
}

#[derive(Message)]
pub(super) struct FileOptions {
    #[prost(message, required, tag = "50")]
    pub features: Features,
}

#[derive(Message)]
pub(super) struct MessageOptions {
    #[prost(bool, tag = "7")]
    pub map_entry: bool,
    #[prost(message, required, tag = "12")]
    pub features: Features,
}

#[derive(Message)]
pub(super) struct FieldOptions {
    #[prost(message, required, tag = "21")]
    pub features: Features,
}

#[derive(Message)]
pub(super) struct OneofOptions {
    #[prost(message, required, tag = "1")]
    pub features: Features,
}

/// The features of a `FeatureSet` that change what prost generates. Of the others, the compiler enforces
/// `json_format`, `enforce_naming_style` and `default_symbol_visibility`. prost has one form for both values
/// of `enum_type`, an `i32`, and for both of `utf8_validation`, a `String`.
///
/// The default is that of both supported editions: explicit presence, packed, and length-prefixed.
#[derive(Clone, Copy, Message)]
pub(super) struct Features {
    #[prost(int32, optional, tag = "1")]
    field_presence: Option<i32>,
    #[prost(int32, optional, tag = "3")]
    repeated_field_encoding: Option<i32>,
    #[prost(int32, optional, tag = "5")]
    message_encoding: Option<i32>,
}

impl Features {
    /// These features, with the parent's for those that are not set.
    pub fn inherit(self, parent: Self) -> Self {
        Self {
            field_presence: self.field_presence.or(parent.field_presence),
            repeated_field_encoding: self.repeated_field_encoding.or(parent.repeated_field_encoding),
            message_encoding: self.message_encoding.or(parent.message_encoding),
        }
    }

    pub fn is_implicit(self) -> bool {
        self.field_presence == Some(2)
    }

    pub fn is_legacy_required(self) -> bool {
        self.field_presence == Some(3)
    }

    pub fn is_expanded(self) -> bool {
        self.repeated_field_encoding == Some(2)
    }

    pub fn is_delimited(self) -> bool {
        self.message_encoding == Some(2)
    }
}
