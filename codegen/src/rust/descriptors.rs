//! The descriptors that prost is given.

use std::collections::HashMap;

use procframe_schema::values;
use prost_reflect::{DescriptorPool, FileDescriptor};
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::source_code_info::Location;
use prost_types::{DescriptorProto, FieldDescriptorProto, FileDescriptorProto, SourceCodeInfo};

use crate::input::elements;

/// What an element's comment starts with, before its full name.
pub(super) const LABEL: &str = "element:";

pub(super) struct Descriptors<'a> {
    pool: &'a DescriptorPool,
    /// For each enum that a default has named, the first name that each value's number has.
    first_names: HashMap<String, HashMap<String, String>>,
}

impl<'a> Descriptors<'a> {
    pub fn new(pool: &'a DescriptorPool) -> Self {
        Self { pool, first_names: HashMap::new() }
    }

    pub fn file(&mut self, file: &FileDescriptor) -> FileDescriptorProto {
        let location = elements(file).into_iter().map(|element| Location {
            path: element.path,
            leading_comments: Some(format!("{LABEL}{}", element.full_name)),
            ..Location::default()
        });
        let source_code_info = Some(SourceCodeInfo { location: location.collect() });
        let mut file = FileDescriptorProto { source_code_info, ..file.file_descriptor_proto().clone() };
        file.message_type.iter_mut().for_each(|message| self.message(message));
        file
    }

    fn message(&mut self, message: &mut DescriptorProto) {
        if !message.options.as_ref().is_some_and(|options| options.map_entry()) {
            message.field.iter_mut().for_each(|field| self.field(field));
            message.nested_type.iter_mut().for_each(|nested| self.message(nested));
        }
    }

    fn field(&mut self, field: &mut FieldDescriptorProto) {
        if matches!(field.r#type(), Type::Message | Type::Group) && field.label() != Label::Repeated {
            // To choose boxes and derives, prost walks every path from every message field, which takes
            // exponential time, but it does not look into groups. `Layout` makes those choices, and the
            // field gets its kind back afterwards.
            field.set_type(Type::Group);
            if field.label() == Label::Optional && field.oneof_index.is_none() {
                field.proto3_optional = Some(true);
            }
        }
        let Some(default) = field.default_value.take() else { return };
        let readable = match field.r#type() {
            Type::Enum => self.first_name(field.type_name(), &default),
            Type::Float => default.parse::<f32>().ok().map(|number| format!("{number:?}").to_lowercase()),
            Type::Double => default.parse::<f64>().ok().map(|number| format!("{number:?}").to_lowercase()),
            _ => None,
        };
        field.default_value = Some(readable.unwrap_or(default));
    }

    /// Of several names for a number, only the first is a variant in Rust.
    fn first_name(&mut self, type_name: &str, value: &str) -> Option<String> {
        let enumeration = self.pool.get_enum_by_name(type_name.trim_start_matches('.'))?;
        let names = self.first_names.entry(type_name.to_owned()).or_insert_with(|| {
            let mut first = HashMap::new();
            let names = values(&enumeration).into_iter().map(|value| {
                let name = value.name().to_owned();
                (name.clone(), first.entry(value.number()).or_insert(name).clone())
            });
            names.collect()
        });
        names.get(value).cloned()
    }
}
