//! What the `#[prost(..)]` attribute of a field or a variant says about its encoding.

use syn::punctuated::Punctuated;
use syn::{Attribute, Expr, ExprLit, Lit, Meta, Path, Token};

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Label {
    /// Left out when it is zero or empty.
    #[default]
    Implicit,
    Optional,
    Required,
    Repeated,
}

#[derive(Default)]
pub(super) struct Encoding {
    /// `int32`, `message`, `enumeration`, `map`, `oneof` and so on.
    pub kind: String,
    /// What follows the kind: the path of an enum or a oneof, or a map's `key, value`.
    pub argument: String,
    pub label: Label,
    pub packed: bool,
    /// One, except for a oneof.
    pub tags: Vec<u32>,
    pub default: Option<String>,
}

impl Encoding {
    pub fn of(attributes: &[Attribute]) -> Self {
        let mut encoding = Self::default();
        let mut may_pack = true;
        let attribute = attributes.iter().find(|attribute| attribute.path().is_ident("prost"));
        for (index, part) in attribute.into_iter().flat_map(parts).enumerate() {
            let name = part.path().get_ident().map(ToString::to_string).unwrap_or_default();
            let value = match part.require_name_value().map(|pair| &pair.value) {
                Ok(Expr::Lit(ExprLit { lit: Lit::Str(text), .. })) => text.value(),
                _ => String::new(),
            };
            match name.as_str() {
                _ if index == 0 => (encoding.kind, encoding.argument) = (name, value),
                "optional" => encoding.label = Label::Optional,
                "required" => encoding.label = Label::Required,
                "repeated" => encoding.label = Label::Repeated,
                "packed" => may_pack = value != "false",
                "tag" | "tags" => encoding.tags = value.split(", ").flat_map(str::parse).collect(),
                "default" => encoding.default = Some(value),
                _ => {}
            }
        }
        encoding.packed = may_pack && !matches!(&*encoding.kind, "string" | "bytes" | "message" | "group");
        encoding
    }

    /// The kinds of a map's key and value.
    pub fn map(&self) -> Option<(&str, &str)> {
        self.argument.split_once(", ").filter(|_| matches!(&*self.kind, "map" | "btree_map"))
    }

    /// The path in `enumeration = "Color"` or in `map = "string, enumeration(Color)"`.
    pub fn enum_type(&self) -> Option<Path> {
        let path = match self.map() {
            Some((_, value)) => value.strip_prefix("enumeration(")?.strip_suffix(')')?,
            None if self.kind == "enumeration" => &self.argument,
            None => return None,
        };
        syn::parse_str(path).ok()
    }
}

/// What stands between an attribute's commas.
pub(super) fn parts(attribute: &Attribute) -> Vec<Meta> {
    Vec::from_iter(
        attribute.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated).unwrap_or_default(),
    )
}
