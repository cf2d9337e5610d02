//! Reads custom options by name, so that any copy of the file that declares them will do.

use prost_reflect::{DynamicMessage, FieldDescriptor, ReflectMessage, Value};

/// An option's message, which may be unset. Every field of an unset one is unset.
#[derive(Clone, Default)]
pub struct Options(Option<DynamicMessage>);

impl Options {
    pub fn of(options: &DynamicMessage, extension: &str) -> Self {
        let extension = options.descriptor().get_extension_by_full_name(extension);
        let set = extension.filter(|extension| options.has_extension(extension));
        Self(set.and_then(|extension| options.get_extension(&extension).as_message().cloned()))
    }

    pub fn of_field(field: &FieldDescriptor, extension: &str) -> Self {
        // A field with no options needs no descriptor of `FieldOptions`, which is slow to find.
        let has_any = field.field_descriptor_proto().options.is_some();
        if has_any { Self::of(&field.options(), extension) } else { Self(None) }
    }

    pub fn config(field: &FieldDescriptor) -> Self {
        Self::of_field(field, "procframe.options.v1.config")
    }

    pub fn is_set(&self) -> bool {
        self.0.is_some()
    }

    pub fn get(&self, field: &str) -> Option<Value> {
        let message = self.0.as_ref().filter(|message| message.has_field_by_name(field))?;
        Some(message.get_field_by_name(field)?.into_owned())
    }

    pub fn message(&self, field: &str) -> Self {
        Self(self.get(field).and_then(|value| value.as_message().cloned()))
    }

    pub fn bool(&self, field: &str) -> Option<bool> {
        self.get(field)?.as_bool()
    }

    pub fn is(&self, field: &str) -> bool {
        self.bool(field) == Some(true)
    }

    pub fn string(&self, field: &str) -> Option<String> {
        Some(self.get(field)?.as_str()?.to_owned())
    }

    pub fn list(&self, field: &str) -> Vec<Value> {
        self.get(field).and_then(|value| Some(value.as_list()?.to_vec())).unwrap_or_default()
    }

    pub fn messages(&self, field: &str) -> Vec<Self> {
        self.list(field).iter().map(|value| Self(value.as_message().cloned())).collect()
    }

    pub fn extension_names(&self) -> Vec<String> {
        let extensions = self.0.iter().flat_map(DynamicMessage::extensions);
        extensions.map(|(extension, _)| extension.full_name().to_owned()).collect()
    }

    pub fn strings(&self, field: &str) -> Vec<String> {
        self.list(field).iter().filter_map(|value| Some(value.as_str()?.to_owned())).collect()
    }
}

/// Whether `Debug` must hide the field's value.
pub fn is_secret(field: &FieldDescriptor) -> bool {
    Options::config(field).is("secret") || Options(Some(field.options())).is("debug_redact")
}
