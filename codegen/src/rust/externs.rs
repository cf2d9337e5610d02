//! Types that are not generated: those of `prost_types`, and those that `extern_path` supplies.

use prost_reflect::Kind;

use crate::error::Diagnostics;
use crate::input::messages;
use crate::model::Model;
use crate::settings::{Settings, matches};
use crate::{Error, Result};

const PACKAGE: &str = ".google.protobuf";

/// The well-known types that are Rust's own types.
const PRIMITIVES: [(&str, &str); 10] = [
    ("BoolValue", "bool"),
    ("BytesValue", "::procframe::prost::alloc::vec::Vec<u8>"),
    ("DoubleValue", "f64"),
    ("Empty", "()"),
    ("FloatValue", "f32"),
    ("Int32Value", "i32"),
    ("Int64Value", "i64"),
    ("StringValue", "::procframe::prost::alloc::string::String"),
    ("UInt32Value", "u32"),
    ("UInt64Value", "u64"),
];

/// The messages and enums of `prost_types`, whose `descriptor.proto` is older than the compilers'.
const PROST_TYPES: &str = "Any Api DescriptorProto DescriptorProto.ExtensionRange \
    DescriptorProto.ReservedRange Duration Enum EnumDescriptorProto EnumDescriptorProto.EnumReservedRange \
    EnumOptions EnumValue EnumValueDescriptorProto EnumValueOptions ExtensionRangeOptions Field \
    Field.Cardinality Field.Kind FieldDescriptorProto FieldDescriptorProto.Label FieldDescriptorProto.Type \
    FieldMask FieldOptions FieldOptions.CType FieldOptions.JSType FileDescriptorProto FileDescriptorSet \
    FileOptions FileOptions.OptimizeMode GeneratedCodeInfo GeneratedCodeInfo.Annotation ListValue \
    MessageOptions Method MethodDescriptorProto MethodOptions MethodOptions.IdempotencyLevel Mixin NullValue \
    OneofDescriptorProto OneofOptions Option ServiceDescriptorProto ServiceOptions SourceCodeInfo \
    SourceCodeInfo.Location SourceContext Struct Syntax Timestamp Type UninterpretedOption \
    UninterpretedOption.NamePart Value compiler.CodeGeneratorRequest compiler.CodeGeneratorResponse \
    compiler.CodeGeneratorResponse.Feature compiler.CodeGeneratorResponse.File compiler.Version";

pub(super) fn configure(config: &mut prost_build::Config, settings: &Settings) -> Result<()> {
    // prost's own entries for the well-known types could not be replaced one at a time.
    config.compile_well_known_types();
    let is_given = |path: &str| settings.extern_paths.iter().any(|(given, _)| given == path);
    if !is_given(PACKAGE) {
        config.extern_path(PACKAGE, "::procframe::prost_types");
        let primitives = PRIMITIVES.iter().map(|(name, rust_path)| (format!("{PACKAGE}.{name}"), rust_path));
        for (proto_path, rust_path) in primitives.filter(|(path, _)| !is_given(path)) {
            config.extern_path(proto_path, *rust_path);
        }
    }
    for (proto_path, rust_path) in &settings.extern_paths {
        if syn::parse_str::<syn::Type>(rust_path).is_err() {
            return Err(Error::new(format!(
                "option extern_path: {rust_path:?} is not a Rust path: write one such as `::my_crate::v1`"
            )));
        }
        config.extern_path(proto_path, rust_path);
    }
    Ok(())
}

/// Whether `extern_path` gives the Rust type of `full_name`.
pub(super) fn is_supplied(settings: &Settings, full_name: &str) -> bool {
    let name = format!(".{full_name}");
    // The longest path wins, so `.google` does not cover the well-known types.
    let shortest = if matches(PACKAGE, &name) { PACKAGE.len() } else { 0 };
    settings.extern_paths.iter().any(|(path, _)| path.len() >= shortest && matches(path, &name))
}

/// The name within `google.protobuf` of a type that comes from prost.
pub(super) fn well_known<'a>(settings: &Settings, full_name: &'a str) -> Option<&'a str> {
    full_name.strip_prefix("google.protobuf.").filter(|_| !is_supplied(settings, full_name))
}

pub(super) fn is_primitive(well_known: &str) -> bool {
    PRIMITIVES.iter().any(|(name, _)| *name == well_known)
}

/// Refuses the fields and methods whose types have no Rust type.
pub(super) fn check(model: &Model) -> Result<()> {
    let mut diagnostics = Diagnostics::default();
    let mut check = |user: &str, kind: Kind| {
        let name = match &kind {
            Kind::Message(message) => message.full_name(),
            Kind::Enum(enumeration) => enumeration.full_name(),
            _ => return,
        };
        let exists = |short| is_primitive(short) || PROST_TYPES.split(' ').any(|known| known == short);
        let fault = if kind.as_message().is_some_and(|message| message.is_map_entry()) {
            "is a map's entry, and has no Rust type: declare a message with its two fields".to_owned()
        } else if well_known(model.settings, name).is_some_and(|short| !exists(short)) {
            format!(
                "prost-types does not have: use another type, or supply this one with \
                 `extern_path=.{name}=RUST_PATH`"
            )
        } else {
            return;
        };
        diagnostics.add(&model.input.place(user), format_args!("{user} uses {name}, which {fault}"));
    };
    let all = model.input.used.iter().flat_map(messages);
    for message in all.filter(|it| !it.is_map_entry() && !model.settings.is_extern(it.full_name())) {
        message.fields().for_each(|field| check(field.full_name(), value_kind(&field)));
    }
    for method in model.services.iter().flat_map(|service| &service.methods).map(|it| &it.descriptor) {
        check(method.full_name(), Kind::Message(method.input()));
        if method.output() != method.input() {
            check(method.full_name(), Kind::Message(method.output()));
        }
    }
    diagnostics.finish()
}

/// A field's type, or that of its values if it is a map.
pub(super) fn value_kind(field: &prost_reflect::FieldDescriptor) -> Kind {
    match field.kind() {
        Kind::Message(entry) if field.is_map() => entry.map_entry_value_field().kind(),
        kind => kind,
    }
}
