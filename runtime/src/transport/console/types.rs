//! The messages and enums that the page needs, to build its forms and to read the details of errors.

use std::collections::{BTreeMap, HashSet};

use prost_reflect::{
    Cardinality, EnumDescriptor, FieldDescriptor, Kind, MessageDescriptor, MethodDescriptor,
};

use crate::protocol::status::STANDARD_DETAILS;
use crate::schema::behavior::{Behavior, reachable};
use crate::schema::{self, Options, comment, description};
use crate::support::ordered_json::OrderedJson;

/// How the description names a message or an enum. The dot keeps it apart from the scalars.
pub(super) fn reference(full_name: &str) -> String {
    format!(".{full_name}")
}

/// The messages and the enums, each by its [`reference`].
pub(super) fn describe(shown: &[MethodDescriptor]) -> (OrderedJson, OrderedJson) {
    let used = shown.iter().flat_map(|method| [method.input(), method.output()]);
    let details = STANDARD_DETAILS.all_messages().filter(|message| message.package_name() == "google.rpc");
    let all = with_contents(used.chain(unused(shown)).chain(details));
    let fields = all.values().flat_map(|message| message.fields());
    let enums = fields.filter_map(|field| field.kind().as_enum().cloned());
    let enums: BTreeMap<_, _> = enums.map(|it| (reference(it.full_name()), it)).collect();
    let messages = all.iter().filter(|(_, it)| !it.is_map_entry());
    (
        OrderedJson::Object(messages.map(|(name, it)| (reference(name), message(it))).collect()),
        OrderedJson::Object(enums.into_iter().map(|(name, it)| (name, values(&it))).collect()),
    )
}

/// `roots` and every message that they can hold, by full name.
fn with_contents(roots: impl Iterator<Item = MessageDescriptor>) -> BTreeMap<String, MessageDescriptor> {
    reachable(roots, |_| true).into_iter().map(|message| (message.full_name().to_owned(), message)).collect()
}

/// The messages in the shown methods' packages that belong to no method and no config. An error's details
/// and an `Any` are what they can be for. What only an unexposed method uses stays out of the description.
fn unused(shown: &[MethodDescriptor]) -> Vec<MessageDescriptor> {
    let (mut found, mut packages) = (Vec::new(), HashSet::new());
    for method in shown {
        let (pool, package) = (method.parent_pool(), method.parent_file().package_name().to_owned());
        if !packages.insert(package.clone()) {
            continue;
        }
        let methods: Vec<_> = pool.services().flat_map(|service| Vec::from_iter(service.methods())).collect();
        let is_config = |it: &MessageDescriptor| it.fields().any(|field| Options::config(&field).is_set());
        let of_methods = methods.iter().flat_map(|method| [method.input(), method.output()]);
        let taken = with_contents(of_methods.chain(pool.all_messages().filter(is_config)));
        let is_free =
            |it: &MessageDescriptor| it.package_name() == package && !taken.contains_key(it.full_name());
        found.extend(pool.all_messages().filter(is_free));
    }
    found
}

fn message(message: &MessageDescriptor) -> OrderedJson {
    OrderedJson::object()
        .with_any("comment", comment(&message.parent_file(), message.path()))
        .with("fields", OrderedJson::list(schema::fields(message).map(|it| field(&it))))
}

fn field(field: &FieldDescriptor) -> OrderedJson {
    let (behavior, entry) = (Behavior::of(field), schema::map_entry(field));
    let required = behavior.required
        || field.cardinality() == Cardinality::Required
        || Options::of_field(field, "buf.validate.field").is("required");
    OrderedJson::object()
        .with("name", schema::field_name(field))
        .with("json", field.json_name())
        .with("number", field.number())
        .with("type", wire_type(entry.as_ref().map_or(field, |(_, value)| value)))
        .with_any("key", entry.map(|(key, _)| wire_type(&key)))
        .with_any("list", field.is_list())
        .with_any("oneof", schema::declared_oneof(field).map(|oneof| oneof.name().to_owned()))
        .with_any("presence", field.supports_presence())
        .with_any("required", required)
        .with_any("outputOnly", behavior.output_only)
        .with_any("secret", schema::is_secret(field))
        .with_any("deprecated", schema::is_deprecated(field))
        .with_any("comment", description(field))
}

/// Unlike `type_name`, this tells a number's encodings apart, since details arrive in binary.
fn wire_type(field: &FieldDescriptor) -> String {
    match field.kind() {
        Kind::Message(message) => reference(message.full_name()),
        Kind::Enum(values) => reference(values.full_name()),
        _ => field.field_descriptor_proto().r#type().as_str_name().trim_start_matches("TYPE_").to_lowercase(),
    }
}

fn values(enumeration: &EnumDescriptor) -> OrderedJson {
    OrderedJson::list(schema::values(enumeration).iter().map(|value| {
        let options = value.enum_value_descriptor_proto().options.as_ref();
        OrderedJson::object()
            .with("name", value.name())
            .with("number", value.number())
            .with_any("deprecated", options.is_some_and(|options| options.deprecated()))
            .with_any("comment", comment(&value.parent_file(), value.path()))
    }))
}
