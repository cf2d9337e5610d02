//! The types of messages as JSON. An output has every field that has no presence, since the tRPC
//! transport writes defaults; an input may leave any out.

use std::collections::BTreeMap;

use prost_reflect::{EnumDescriptor, FieldDescriptor, Kind, MessageDescriptor};

use super::names::Names;
use super::scalar::{Form, fields};
use super::{doc, is_inherited, key, quoted, rules};
use crate::input::Input;
use procframe_schema::Options;
use procframe_schema::values;

pub(super) const LIBRARY: &str = include_str!("types.ts");

/// Each oneof multiplies the members of a message's union, and TypeScript has a limit.
const MAX_UNION: usize = 500;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Side {
    Input,
    Output,
}

/// Gathers the declarations that the types asked for need.
pub(super) struct Types<'a> {
    input: &'a Input,
    pub names: Names,
    pub enums: BTreeMap<String, EnumDescriptor>,
    pub messages: BTreeMap<(String, Side), MessageDescriptor>,
}

impl<'a> Types<'a> {
    pub fn new(input: &'a Input) -> Self {
        Self { input, names: Names::new(input), enums: BTreeMap::new(), messages: BTreeMap::new() }
    }

    /// The type of a request or a response.
    pub fn add(&mut self, message: MessageDescriptor, side: Side) -> String {
        let form = Form::of(Kind::Message(message));
        let mut queue = vec![form.clone()];
        while let Some(form) = queue.pop() {
            match form {
                Form::Enum(one) => _ = self.enums.insert(one.full_name().to_owned(), one),
                Form::Message(message) => {
                    let key = (message.full_name().to_owned(), side);
                    if self.messages.insert(key, message.clone()).is_none() {
                        queue.extend(message.fields().map(|field| Form::of_field(&field)));
                    }
                }
                _ => {}
            }
        }
        self.single(&form, side)
    }

    pub fn declarations(&self) -> String {
        let enums = self.enums.values().map(|enumeration| self.enumeration(enumeration));
        let messages = self.messages.iter().map(|((_, side), message)| self.message(message, *side));
        enums.chain(messages).collect()
    }

    pub fn single(&self, form: &Form, side: Side) -> String {
        let name = match (form, side) {
            (Form::String | Form::Bytes | Form::Timestamp | Form::Duration | Form::FieldMask, _) => "string",
            (Form::Bool, _) => "boolean",
            (Form::Int32 | Form::Uint32, _) => "number",
            (Form::Int64 | Form::Uint64, Side::Output) => "string",
            (Form::Int64 | Form::Uint64, Side::Input) => "string | number",
            (Form::Float | Form::Double, _) => "JsonFloat",
            // A number that the schema has no name for stays a number.
            (Form::Enum(enumeration), _) => {
                return format!("{} | number", self.names.output(enumeration.full_name()));
            }
            (Form::Null, _) => "null",
            (Form::Struct, _) => "JsonObject",
            (Form::Value, _) => "JsonValue",
            (Form::ListValue, _) => "JsonValue[]",
            (Form::Any, _) => "JsonAny",
            (Form::Empty, _) => EMPTY,
            (Form::Message(message), Side::Output) => self.names.output(message.full_name()),
            (Form::Message(message), Side::Input) => self.names.input(message.full_name()),
        };
        name.to_owned()
    }

    fn enumeration(&self, enumeration: &EnumDescriptor) -> String {
        let values = values(enumeration).into_iter().map(|value| {
            format!(
                "\n{}  | {}",
                doc(&self.input.comment(value.full_name()), false, "  "),
                quoted(value.name())
            )
        });
        let (comment, name) =
            (self.input.comment(enumeration.full_name()), self.names.output(enumeration.full_name()));
        format!("\n{}export type {name} ={};\n", doc(&comment, false, ""), String::from_iter(values))
    }

    fn message(&self, message: &MessageDescriptor, side: Side) -> String {
        let fields = String::from_iter(fields(message).iter().map(|field| self.field(field, side)));
        let mut ty = if fields.is_empty() { EMPTY.to_owned() } else { format!("{{\n{fields}}}") };
        let mut members = 1;
        for oneof in message.oneofs().filter(|oneof| oneof.fields().len() > 1) {
            if members * oneof.fields().len() <= MAX_UNION {
                members *= oneof.fields().len();
                let names = Vec::from_iter(oneof.fields().map(|field| quoted(field.json_name())));
                let own = side == Side::Input && oneof.fields().any(|field| is_inherited(field.json_name()));
                let at_most_one = if own { "$AtMostOneOwn" } else { "AtMostOne" };
                ty += &format!(" & {at_most_one}<{}>", names.join(" | "));
            }
        }
        let deprecated =
            message.descriptor_proto().options.as_ref().is_some_and(|options| options.deprecated());
        let doc = doc(&self.input.comment(message.full_name()), deprecated, "");
        format!("\n{doc}export type {} = {ty};\n", self.single(&Form::Message(message.clone()), side))
    }

    fn field(&self, field: &FieldDescriptor, side: Side) -> String {
        let single = self.single(&Form::of_field(field), side);
        let ty = match (field.is_map(), field.is_list()) {
            (true, _) => format!("{{ [key: string]: {single} }}"),
            (_, true) if single.contains('|') => format!("({single})[]"),
            (_, true) => format!("{single}[]"),
            // `AtMostOne` would make `never` of a plain `null`.
            _ if single == "null"
                && field.containing_oneof().is_some_and(|oneof| oneof.fields().len() > 1) =>
            {
                "null | Unset".to_owned()
            }
            _ => single,
        };
        let always = match side {
            Side::Input => rules::is_required(field),
            Side::Output => !field.supports_presence() || field.is_required(),
        };
        let ty = match side == Side::Input && !always && is_inherited(field.json_name()) {
            true => format!("{ty} | $Inherited<{}>", quoted(field.json_name())),
            false => ty,
        };
        let comment = Some(self.input.comment(field.full_name())).filter(|comment| !comment.is_empty());
        let description =
            || Options::of(&field.options(), "procframe.options.v1.field").string("description");
        let deprecated =
            field.field_descriptor_proto().options.as_ref().is_some_and(|options| options.deprecated());
        let doc = doc(&comment.or_else(description).unwrap_or_default(), deprecated, "  ");
        format!("{doc}  {}{}: {ty};\n", key(field.json_name()), if always { "" } else { "?" })
    }
}

/// `{}` would take anything.
const EMPTY: &str = "{ [key: string]: never }";
