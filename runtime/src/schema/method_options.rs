//! A method's options as JSON, so that reading one needs no descriptor library.

use prost::Message as _;
use prost_reflect::{DescriptorPool, Kind, MessageDescriptor, ReflectMessage as _};
use serde_json::{Map, Value};

use crate::codec::Json;
use crate::{Result, Schema, Spec};

impl Spec {
    /// The method's option `name`, in ProtoJSON with the schema's own field names. `None` if the method
    /// does not set it.
    ///
    /// A custom option goes by its full name, without parentheses (`acme.v1.role`), and a standard one
    /// by its own (`deprecated`). A method's options are decoded once, on first use.
    ///
    /// # Errors
    /// An unclassified error if the options have no JSON form.
    pub fn option(&self, name: &str) -> Result<Option<&Value>> {
        let options = self.options.get_or_init(|| self.read_options().map_err(|error| format!("{error:#}")));
        match options {
            Ok(options) => Ok(options.get(name)),
            Err(why) => Err(format!("the options of {} cannot be read: {why}", self.name()).into()),
        }
    }

    fn read_options(&self) -> Result<Map<String, Value>> {
        let options = self.resolve()?.options();
        let standard = options.fields().map(|(field, value)| (field.name().to_owned(), field.kind(), value));
        let custom =
            options.extensions().map(|(field, value)| (field.full_name().to_owned(), field.kind(), value));
        standard
            .chain(custom)
            .map(|(name, kind, value)| Ok((name, json(self.schema(), &kind, value)?)))
            .collect()
    }
}

/// The codec writes whole messages, without their extensions, and an option may be a bare value.
fn json(schema: &'static Schema, kind: &Kind, value: &prost_reflect::Value) -> Result<Value> {
    use prost_reflect::Value as V;
    let well_known = |name: &str, binary: Vec<u8>| {
        let wrapper = DescriptorPool::global().get_message_by_name(name).ok_or("no wrapper types")?;
        message_json(schema, &wrapper, &binary)
    };
    Ok(match value {
        V::Bool(value) => (*value).into(),
        V::I32(value) => (*value).into(),
        V::U32(value) => (*value).into(),
        V::I64(value) => value.to_string().into(),
        V::U64(value) => value.to_string().into(),
        V::String(value) => value.as_str().into(),
        V::F32(value) => well_known("google.protobuf.FloatValue", value.encode_to_vec())?,
        V::F64(value) => well_known("google.protobuf.DoubleValue", value.encode_to_vec())?,
        V::Bytes(value) => well_known("google.protobuf.BytesValue", value.encode_to_vec())?,
        V::EnumNumber(number) => match kind.as_enum().and_then(|values| values.get_value(*number)) {
            Some(value) => value.name().into(),
            None => (*number).into(),
        },
        V::Message(message) => message_json(schema, &message.descriptor(), &message.encode_to_vec())?,
        V::List(values) => values.iter().map(|value| json(schema, kind, value)).collect::<Result<_>>()?,
        V::Map(_) => return Err("an option cannot be a map".into()),
    })
}

fn message_json(schema: &'static Schema, descriptor: &MessageDescriptor, binary: &[u8]) -> Result<Value> {
    let mut json = Vec::new();
    Json::new().proto_names(true).of_binary(schema, descriptor, binary, &mut json)?;
    Ok(serde_json::from_slice(&json)?)
}

#[cfg(test)]
mod tests {
    use prost_reflect::Value as V;
    use serde_json::json;

    use super::*;

    #[test]
    fn bare_values_take_their_protojson_form() {
        static SCHEMA: Schema = Schema::__new(&[]);
        let wait = prost_types::Duration { seconds: 3, nanos: 0 }.transcode_to_dynamic();
        let syntax = Kind::Enum(DescriptorPool::global().get_enum_by_name("google.protobuf.Syntax").unwrap());
        for (value, expected) in [
            (V::Bool(false), json!(false)),
            (V::I32(-1), json!(-1)),
            (V::U64(u64::MAX), json!("18446744073709551615")),
            (V::F32(0.1), json!(0.1)),
            (V::F64(f64::INFINITY), json!("Infinity")),
            (V::Bytes(vec![255].into()), json!("/w==")),
            (V::String("admin".into()), json!("admin")),
            (V::List(vec![V::EnumNumber(1), V::EnumNumber(99)]), json!(["SYNTAX_PROTO3", 99])),
            (V::Message(wait), json!("3s")),
        ] {
            assert_eq!(super::json(&SCHEMA, &syntax, &value).unwrap(), expected);
        }
    }
}
