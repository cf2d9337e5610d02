//! Scalars, enums and the well-known types.

use procframe_schema::{WellKnown, unwrapped, values, well_known};
use prost_reflect::{EnumDescriptor, Kind};

use super::Dialect;
use crate::support::ordered_json::OrderedJson;

const SIGNED: &str = "^-?[0-9]+$";
const UNSIGNED: &str = "^[0-9]+$";

/// Adds the keywords of `kind`, which is not a message that JSON writes as an object of its fields.
pub(super) fn of(schema: OrderedJson, kind: &Kind, dialect: Dialect) -> OrderedJson {
    let leaf = Leaf { schema, dialect };
    match unwrapped(kind.clone()) {
        Kind::Bool => leaf.typed("boolean", "", ""),
        Kind::String => leaf.typed("string", "", ""),
        Kind::Bytes if dialect.is_tool() => leaf.typed("string", "", "Bytes in base64."),
        Kind::Bytes => leaf.typed("string", "byte", "").with("contentEncoding", "base64"),
        Kind::Int32 | Kind::Sint32 | Kind::Sfixed32 if dialect != Dialect::Command => {
            leaf.typed("integer", "int32", "")
        }
        Kind::Int32 | Kind::Sint32 | Kind::Sfixed32 => {
            leaf.typed("integer", "", "").with("minimum", i32::MIN).with("maximum", i32::MAX)
        }
        Kind::Uint32 | Kind::Fixed32 => {
            leaf.typed("integer", "int64", "").with("minimum", 0).with("maximum", u32::MAX)
        }
        Kind::Int64 | Kind::Sint64 | Kind::Sfixed64 => leaf.wide_integer("int64", SIGNED),
        Kind::Uint64 | Kind::Fixed64 if dialect == Dialect::Command => {
            leaf.wide_integer("uint64", UNSIGNED).with("minimum", 0)
        }
        Kind::Uint64 | Kind::Fixed64 => leaf.wide_integer("uint64", UNSIGNED),
        Kind::Float | Kind::Double if dialect == Dialect::Command => {
            leaf.or_string("number", "^(NaN|-?Infinity)$")
        }
        Kind::Float => leaf.typed("number", "float", ""),
        Kind::Double => leaf.typed("number", "double", ""),
        Kind::Enum(ty) if is_null(&ty) => leaf.typed("null", "", ""),
        // A handler can return a number that has no name.
        Kind::Enum(ty) if dialect == Dialect::ToolOutput => {
            let names: Vec<_> = values(&ty).iter().map(|value| value.name().to_owned()).collect();
            leaf.typed("string", "", &format!("One of {}, or the number of a newer value.", names.join(", ")))
        }
        Kind::Enum(ty) => names(leaf.schema, &ty),
        Kind::Message(message) => leaf.well_known(well_known(&message)),
    }
}

pub(super) fn names(schema: OrderedJson, ty: &EnumDescriptor) -> OrderedJson {
    schema
        .with("type", "string")
        .with("enum", OrderedJson::list(ty.values().map(|value| value.name().to_owned())))
}

pub(super) fn is_null(ty: &EnumDescriptor) -> bool {
    ty.full_name() == "google.protobuf.NullValue"
}

/// A map's key, which JSON has as a string whatever its type.
pub(super) fn key(kind: &Kind) -> OrderedJson {
    let pattern = match kind {
        Kind::String => None,
        Kind::Bool => Some("^(true|false)$"),
        _ => Some(SIGNED),
    };
    OrderedJson::object().with_any("pattern", pattern)
}

/// What a value is, in words, if a tool's schema has no node for it. Each node there has one type, and SDKs
/// refuse a result that does not match.
pub(super) fn without_one_type(kind: &Kind, dialect: Dialect) -> Option<&'static str> {
    if !dialect.is_tool() {
        return None;
    }
    match unwrapped(kind.clone()) {
        Kind::Float | Kind::Double if dialect == Dialect::ToolOutput => {
            Some(r#"a number, "NaN", "Infinity" or "-Infinity""#)
        }
        Kind::Message(message) => match well_known(&message)? {
            WellKnown::Value => Some("any JSON value"),
            // Providers refuse an array that has no `items`.
            WellKnown::List => Some("a list of any JSON values"),
            _ => None,
        },
        _ => None,
    }
}

struct Leaf {
    schema: OrderedJson,
    dialect: Dialect,
}

impl Leaf {
    /// `format` is for OpenAPI, and `note` is for a model. Either may be empty.
    fn typed(self, ty: &str, format: &str, note: &str) -> OrderedJson {
        match self.dialect {
            Dialect::Command => self.schema.with("type", ty),
            Dialect::OpenApi => self.schema.with("type", ty).with_any("format", format),
            Dialect::ToolInput | Dialect::ToolOutput => self.schema.with_paragraph(note).with("type", ty),
        }
    }

    fn or_string(self, ty: &str, pattern: &str) -> OrderedJson {
        self.schema.with("type", OrderedJson::list([ty, "string"])).with("pattern", pattern)
    }

    fn wide_integer(self, format: &str, pattern: &str) -> OrderedJson {
        match self.dialect {
            Dialect::Command => self.or_string("integer", pattern),
            _ => self.typed("string", format, "A 64-bit integer, in a string.").with("pattern", pattern),
        }
    }

    fn well_known(self, known: Option<WellKnown>) -> OrderedJson {
        match known {
            Some(WellKnown::Timestamp) => self.typed("string", "", "").with("format", "date-time"),
            Some(WellKnown::Duration) => self
                .typed("string", "", r#"Seconds, such as "1.5s"."#)
                .with("pattern", r"^-?[0-9]+(\.[0-9]{1,9})?s$"),
            Some(WellKnown::FieldMask) => {
                self.typed("string", "field-mask", r#"Paths of fields, such as "owner.displayName,tags"."#)
            }
            Some(WellKnown::Struct) => self.open_object(""),
            Some(WellKnown::List) if self.dialect == Dialect::OpenApi => {
                self.typed("array", "", "").with("items", OrderedJson::object())
            }
            Some(WellKnown::List) => self.typed("array", "", ""),
            Some(WellKnown::Any) => {
                let name = OrderedJson::object().with("@type", OrderedJson::object().with("type", "string"));
                let is_tool = self.dialect.is_tool();
                let note =
                    r#"Any message: "@type" is "type.googleapis.com/" and its full name, beside its fields."#;
                // Some providers refuse `@` in a property's name.
                if is_tool { self.open_object(note) } else { self.open_object("").with("properties", name) }
            }
            Some(WellKnown::Value | WellKnown::Wrapper(_)) | None => self.schema,
        }
    }

    /// Generators of clients take an object with no `additionalProperties` to have no others.
    fn open_object(self, note: &str) -> OrderedJson {
        let is_open_api = self.dialect == Dialect::OpenApi;
        self.typed("object", "", note).with_any("additionalProperties", is_open_api)
    }
}
