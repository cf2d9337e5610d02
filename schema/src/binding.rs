//! A method's `google.api.http` bindings: as the schema writes them, and checked against its messages.

use prost_reflect::{FieldDescriptor, Kind, MessageDescriptor, MethodDescriptor};

use crate::fields::{WellKnown, field_name, fields, well_known};
use crate::options::Options;
use crate::template::Template;

pub const OPTION: &str = "google.api.http";

/// The numbers of `MethodDescriptorProto.options` and of the option.
pub const OPTION_STEPS: [i32; 2] = [4, 72_295_728];

/// One way to call a method over HTTP.
#[derive(Clone, Debug)]
pub struct Binding {
    /// `GET`, `POST` and so on, or a custom pattern's `kind`.
    pub verb: String,
    /// Such as `/v1/{name=shelves/*}`.
    pub template: String,
    /// `*`, a field's name, or empty.
    pub body: String,
    /// A field's name, or empty for the whole response.
    pub response_body: String,
}

impl Binding {
    fn of(rule: &Options) -> Option<Self> {
        let standard = ["get", "put", "post", "delete", "patch"];
        let standard = standard.iter().find_map(|verb| Some((verb.to_uppercase(), rule.string(verb)?)));
        let custom = rule.message("custom");
        let text = |options: &Options, field| options.string(field).unwrap_or_default();
        let (verb, template) =
            standard.or_else(|| custom.is_set().then(|| (text(&custom, "kind"), text(&custom, "path"))))?;
        Some(Self { verb, template, body: text(rule, "body"), response_body: text(rule, "response_body") })
    }

    /// The fields that the path binds, such as `book.name`, in order.
    pub fn variables(&self) -> impl Iterator<Item = &str> {
        self.template.split('{').skip(1).filter_map(|rest| Some(rest.split(['=', '}']).next()?.trim()))
    }
}

/// The main binding, then the additional ones.
pub fn bindings(method: &MethodDescriptor) -> Vec<Binding> {
    let rule = Options::of(&method.options(), OPTION);
    [&rule].into_iter().chain(&rule.messages("additional_bindings")).filter_map(Binding::of).collect()
}

/// Which part of a request is the HTTP body.
#[derive(Clone, Debug, PartialEq)]
pub enum RequestBody {
    None,
    /// `*`: every field that the path does not set. There are no query parameters.
    Whole,
    /// A field of the request itself, of any type.
    Field(FieldDescriptor),
}

/// A binding with no mistake, whose names have been looked up.
#[derive(Clone, Debug)]
pub struct Rule {
    pub binding: Binding,
    pub template: Template,
    /// For each of the template's variables, the fields from the request down to the one that it sets.
    pub path_fields: Vec<Vec<FieldDescriptor>>,
    pub body: RequestBody,
    /// `None` for the whole response.
    pub response_body: Option<FieldDescriptor>,
}

/// Each of the method's bindings, in the order of [`bindings`], or its mistake and how to fix that.
pub fn rules(method: &MethodDescriptor) -> Vec<Result<Rule, String>> {
    let main = Options::of(&method.options(), OPTION);
    if !main.is_set() {
        return Vec::new();
    }
    let additional = main.messages("additional_bindings");
    let check = |rule: &Options| {
        let binding = Binding::of(rule).ok_or_else(|| {
            format!("a binding of {} has no path: add one, such as `get: \"/v1/things\"`", method.full_name())
        })?;
        let about = format!("the binding {} {:?} of {}", binding.verb, binding.template, method.full_name());
        Rule::new(binding, method).map_err(|mistake| format!("{about}: {mistake}"))
    };
    let mut rules = Vec::from_iter([&main].into_iter().chain(&additional).map(check));
    if additional.iter().any(|rule| !rule.list("additional_bindings").is_empty()) {
        rules.push(Err(format!(
            "an additional binding of {} has additional bindings of its own: move them up beside it",
            method.full_name()
        )));
    }
    rules
}

/// The path of the method's `google.api.http` option in its file's source info.
pub fn option_path(method: &MethodDescriptor) -> Vec<i32> {
    [method.path(), &OPTION_STEPS].concat()
}

/// Whether the message stands for a raw body and its content type.
pub fn is_http_body(message: &MessageDescriptor) -> bool {
    message.full_name() == "google.api.HttpBody"
}

/// Whether one value of this kind is one piece of text in a URL: a scalar, an enum, or a well-known type that
/// JSON writes as one of those.
pub fn has_url_form(kind: &Kind) -> bool {
    use WellKnown::{Duration, FieldMask, Timestamp, Wrapper};
    kind.as_message()
        .is_none_or(|ty| matches!(well_known(ty), Some(Timestamp | Duration | FieldMask | Wrapper(_))))
}

impl Rule {
    fn new(binding: Binding, method: &MethodDescriptor) -> Result<Self, String> {
        let is_token = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
        if binding.verb != "*" && (binding.verb.is_empty() || !binding.verb.bytes().all(is_token)) {
            return Err(
                "its `kind` is not an HTTP method: write one such as \"HEAD\", or \"*\" for all".into()
            );
        }
        let template = Template::parse(&binding.template)?;
        let path_fields =
            template.variables.iter().map(|variable| path_field(method.input(), &variable.field));
        let path_fields = path_fields.collect::<Result<_, _>>()?;
        let body = match &*binding.body {
            "" => RequestBody::None,
            "*" => RequestBody::Whole,
            name => RequestBody::Field(top_level_field(&method.input(), "body", name)?),
        };
        let response_body = match &*binding.response_body {
            "" | "*" => None,
            name => Some(top_level_field(&method.output(), "response_body", name)?),
        };
        Ok(Self { binding, template, path_fields, body, response_body })
    }
}

fn field(message: &MessageDescriptor, name: &str) -> Result<FieldDescriptor, String> {
    fields(message).find(|field| field_name(field) == name).ok_or_else(|| {
        let names = Vec::from_iter(fields(message).map(|field| field_name(&field).to_owned()));
        let fix = match fields(message).find(|field| field.json_name() == name) {
            Some(meant) => format!("write {}", field_name(&meant)),
            None if names.is_empty() => "add it to the message".to_owned(),
            None => format!("write one of {}", names.join(", ")),
        };
        format!("{} has no field {name:?}: {fix}", message.full_name())
    })
}

fn top_level_field(message: &MessageDescriptor, key: &str, name: &str) -> Result<FieldDescriptor, String> {
    match name.split_once('.') {
        Some((first, _)) => Err(format!("`{key}` cannot name a nested field: write {first:?}")),
        None => field(message, name).map_err(|mistake| format!("in `{key}`, {mistake}")),
    }
}

fn path_field(request: MessageDescriptor, path: &str) -> Result<Vec<FieldDescriptor>, String> {
    let (mut kind, mut found) = (Kind::Message(request), Vec::<FieldDescriptor>::new());
    for name in path.split('.') {
        let Kind::Message(message) = &kind else {
            let scalar = Vec::from_iter(found.iter().map(field_name)).join(".");
            return Err(format!(
                "{scalar} is not a message, so it has no field {name:?}: write `{{{scalar}}}`"
            ));
        };
        let next = field(message, name)?;
        if next.is_list() || next.is_map() {
            let what = if next.is_map() { "a map" } else { "repeated" };
            return Err(format!(
                "{name} is {what}, so a path cannot set it: remove the variable, and send the field in the \
                 query or the body"
            ));
        }
        kind = next.kind();
        found.push(next);
    }
    if !has_url_form(&kind) {
        return Err(format!("{path} is a message: name one of its fields, as in `{{{path}.name}}`"));
    }
    Ok(found)
}
