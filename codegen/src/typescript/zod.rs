//! Zod 4 schemas for requests. They use only what `zod` and `zod/mini` have in common.

use prost_reflect::{EnumDescriptor, FieldDescriptor, Kind, MessageDescriptor};

use super::rules::{self, Check, Ignore, Subject};
use super::scalar::{Form, fields};
use super::types::{self, Side, Types};
use super::{HEADER, is_identifier, is_inherited, key, needed, nothing_exposed, quoted};
use crate::Result;
use crate::model::Model;
use procframe_schema::Options;

const LIBRARY: &str = include_str!("zod.ts");

pub(super) fn generate(model: &Model, module: &str, schema_type: &str) -> Result<String> {
    let methods = model.services.iter().flat_map(|service| &service.methods);
    let methods = Vec::from_iter(methods.filter(|method| method.connect || method.ws));
    if methods.is_empty() {
        return Err(nothing_exposed("zod", "method"));
    }
    let mut types = Types::new(model.input);
    for method in methods {
        types.add(method.descriptor.input(), Side::Input);
    }
    let writer = Writer(&types);
    let mut code = types.declarations();
    code.extend(types.enums.values().map(|enumeration| writer.enumeration(enumeration)));
    code.extend(types.messages.values().map(|message| writer.message(message)));
    let library = format!("{}\ntype Schema<T> = z.{schema_type}<T, T>;\n\n{LIBRARY}", types::LIBRARY);
    Ok(format!("{HEADER}import * as z from \"{module}\";\n{}{code}", needed(&library, &code)))
}

struct Writer<'a>(&'a Types<'a>);

impl Writer<'_> {
    fn enumeration(&self, enumeration: &EnumDescriptor) -> String {
        let name = self.0.names.output(enumeration.full_name());
        let values =
            enumeration.values().map(|value| format!("  [{}, {}],\n", quoted(value.name()), value.number()));
        format!("\nconst {name}Values: [{name}, number][] = [\n{}];\n", String::from_iter(values))
    }

    fn message(&self, message: &MessageDescriptor) -> String {
        let (name, ty) = (self.0.names.output(message.full_name()), self.0.names.input(message.full_name()));
        let rules = Options::of(&message.options(), "buf.validate.message");
        let groups = rules.messages("oneof");
        let mut body = String::new();
        for field in fields(message) {
            let grouped =
                groups.iter().any(|group| group.strings("fields").iter().any(|name| name == field.name()));
            let mut skipped = Vec::new();
            let schema = self.field(&field, grouped, &mut skipped);
            body += &format!("{}  {}: {schema},\n", left_to_server(&skipped, "  "), key(field.json_name()));
        }

        let real = message.oneofs().map(|oneof| {
            (
                Vec::from_iter(oneof.fields()),
                Options::of(&oneof.options(), "buf.validate.oneof").is("required"),
            )
        });
        let declared = groups.iter().map(|group| {
            let members =
                group.strings("fields").into_iter().filter_map(|name| message.get_field_by_name(&name));
            (members.collect(), group.is("required"))
        });
        let checks = real.chain(declared).filter(|(members, required)| *required || members.len() > 1);
        let checks = Vec::from_iter(checks.map(|(members, required)| self.one_of(&members, required)));
        let (note, checks) = (left_to_server(&rules::custom(&rules), ""), checked("", &checks, ""));
        let own = message.fields().any(|field| is_inherited(field.json_name()));
        let make = if own { "$ownMessage" } else { "$message" };
        format!("\n{note}export const {name}Schema: Schema<{ty}> = {make}<{ty}>({{\n{body}}}){checks};\n")
    }

    fn one_of(&self, members: &[FieldDescriptor], required: bool) -> Check {
        let set = members.iter().map(|field| {
            let name = field.json_name();
            let v = if is_inherited(name) { "$own(v)" } else { "v" };
            let value =
                if is_identifier(name) { format!("{v}.{name}") } else { format!("{v}[{}]", quoted(name)) };
            match self.is_zero(field, &value).filter(|_| !has_presence(field)) {
                Some(zero) => format!("{value} !== undefined && !({zero})"),
                None => format!("{value} !== undefined"),
            }
        });
        let (set, names) =
            (Vec::from_iter(set), Vec::from_iter(members.iter().map(|field| field.json_name())));
        let (test, words) = if required { ("===", "exactly") } else { ("<=", "at most") };
        Check::new(
            format!("[{}].filter(Boolean).length {test} 1", set.join(", ")),
            format!("must have {words} one of {}", names.join(", ")),
        )
    }

    /// `grouped` says that a message's `oneof` rule names the field, which spares its zero value.
    fn field(&self, field: &FieldDescriptor, grouped: bool, skipped: &mut Vec<String>) -> String {
        let rules = Options::of(&field.options(), "buf.validate.field");
        let ignore = Ignore::of(&rules).or(grouped.then_some(Ignore::IfZero));
        let unchecked = ignore == Some(Ignore::Always);
        let (rules, form) = (if unchecked { Options::default() } else { rules }, Form::of_field(field));
        let subject = self.subject(form, false);

        let (schema, mut checks) = match field.kind() {
            Kind::Message(entry) if field.is_map() => {
                let map = rules.message("map");
                let key = self.subject(Form::of(entry.map_entry_key_field().kind()), true);
                let key = self.member(&key, &map.message("keys"), unchecked, skipped);
                let value = self.member(&subject, &map.message("values"), unchecked, skipped);
                (format!("z.record({key}, {value})"), rules::map(&map))
            }
            _ if field.is_list() => {
                let list = rules.message("repeated");
                let item = self.member(&subject, &list.message("items"), unchecked, skipped);
                (format!("z.array({item})"), rules::list(&subject, &list))
            }
            _ => (self.base(&subject, unchecked), rules::single(&subject, &rules, skipped)),
        };
        skipped.extend(rules::custom(&rules));

        // Without presence, a field that is left out is zero, and the rules apply to that.
        let zero = self.is_zero(field, "v").filter(|_| !has_presence(field));
        match zero {
            Some(zero) if rules.is("required") => {
                checks.insert(0, Check::new(format!("!({zero})"), "is required"))
            }
            Some(zero) if ignore == Some(Ignore::IfZero) => {
                checks.iter_mut().for_each(|check| check.spare(&zero))
            }
            Some(_) if !checks.is_empty() => {
                let zero = if field.is_map() {
                    "{}"
                } else if field.is_list() {
                    "[]"
                } else {
                    subject.zero()
                };
                return format!("z.prefault({}, {zero})", checked(&schema, &checks, "  "));
            }
            _ => {}
        }
        let schema = checked(&schema, &checks, "  ");
        if rules.is("required") { schema } else { format!("z.optional({schema})") }
    }

    /// An item of a list, or a key or a value of a map.
    fn member(
        &self,
        subject: &Subject,
        rules: &Options,
        unchecked: bool,
        skipped: &mut Vec<String>,
    ) -> String {
        let ignore = Ignore::of(rules);
        if unchecked || ignore == Some(Ignore::Always) {
            return self.base(subject, true);
        }
        let mut checks = rules::single(subject, rules, skipped);
        skipped.extend(rules::custom(rules));
        if let Some(zero) = subject.is_zero("v").filter(|_| ignore == Some(Ignore::IfZero)) {
            checks.iter_mut().for_each(|check| check.spare(&zero));
        }
        checked(&self.base(subject, false), &checks, "  ")
    }

    fn subject(&self, form: Form, is_key: bool) -> Subject {
        let values = match &form {
            Form::Enum(enumeration) => format!("{}Values", self.0.names.output(enumeration.full_name())),
            _ => String::new(),
        };
        Subject { form, is_key, values }
    }

    fn is_zero(&self, field: &FieldDescriptor, value: &str) -> Option<String> {
        match (field.is_map(), field.is_list()) {
            (true, _) => Some(format!("Object.keys({value}).length === 0")),
            (_, true) => Some(format!("{value}.length === 0")),
            _ => self.subject(Form::of_field(field), false).is_zero(value),
        }
    }

    /// The schema of a value with no rules. `unchecked` leaves out those inside a message too.
    fn base(&self, subject: &Subject, unchecked: bool) -> String {
        let schema = match (&subject.form, subject.is_key) {
            (Form::Bool, true) => "$boolKey",
            (Form::Int32, true) => "$integerKey(32, true)",
            (Form::Uint32, true) => "$integerKey(32, false)",
            (Form::Int64, true) => "$integerKey(64, true)",
            (Form::Uint64, true) => "$integerKey(64, false)",
            (Form::String, _) => "z.string()",
            (Form::Bytes, _) => "$bytes",
            (Form::Bool, _) => "z.boolean()",
            (Form::Int32, _) => "z.int32()",
            (Form::Uint32, _) => "z.uint32()",
            (Form::Int64, _) => "$integer64(true)",
            (Form::Uint64, _) => "$integer64(false)",
            (Form::Float, _) => "$float",
            (Form::Double, _) => "$double",
            (Form::Enum(_), _) => return format!("$enum({})", subject.values),
            (Form::Null, _) => "z.null()",
            (Form::Timestamp, _) => "$timestamp",
            (Form::Duration, _) => "$duration",
            (Form::FieldMask, _) => "$fieldMask",
            (Form::Struct, _) => "z.record(z.string(), z.json())",
            (Form::Value, _) => "z.json()",
            (Form::ListValue, _) => "z.array(z.json())",
            (Form::Any, _) => "$any",
            (Form::Empty, _) => "z.object({})",
            (Form::Message(_), _) if unchecked => "z.looseObject({})",
            (Form::Message(message), _) => {
                return format!("z.lazy(() => {}Schema)", self.0.names.output(message.full_name()));
            }
        };
        schema.to_owned()
    }
}

fn checked(schema: &str, checks: &[Check], indent: &str) -> String {
    if checks.is_empty() {
        return schema.to_owned();
    }
    let lines = checks
        .iter()
        .map(|check| format!("{indent}  z.refine((v) => {}, {}),\n", check.test, quoted(&check.words)));
    format!("{schema}.check(\n{}{indent})", String::from_iter(lines))
}

fn left_to_server(rules: &[String], indent: &str) -> String {
    if rules.is_empty() {
        return String::new();
    }
    format!(
        "{indent}// Only the server checks {}.\n",
        Vec::from_iter(rules.iter().map(|rule| quoted(rule))).join(", ")
    )
}

/// prost-reflect sees no presence in a required field of an editions file that was lowered to proto3.
fn has_presence(field: &FieldDescriptor) -> bool {
    field.supports_presence() || field.is_required()
}
