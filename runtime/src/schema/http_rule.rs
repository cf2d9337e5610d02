//! A method's `google.api.http` bindings, as the schema writes them.

use procframe_schema::Options;
use prost_reflect::MethodDescriptor;

/// One way to call a method over HTTP.
#[derive(Clone, Debug)]
pub(crate) struct Binding {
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
pub(crate) fn bindings(method: &MethodDescriptor) -> Vec<Binding> {
    let rule = Options::of(&method.options(), "google.api.http");
    [&rule].into_iter().chain(&rule.messages("additional_bindings")).filter_map(Binding::of).collect()
}
