use heck::ToSnakeCase as _;

use crate::schema::http_rule::{self, Binding};
use crate::schema::{Options, comment};
use crate::{Idempotency, ServiceSpec, Spec};

/// One method as a model sees it. [`Mcp::tools`](super::Mcp::tools) can change it.
// Descriptors are read only on demand, so that a server starts without decoding them.
#[derive(Clone, Debug)]
pub struct Tool {
    spec: &'static Spec,
    name: String,
    description: Option<String>,
}

/// What a call does to the server's data.
#[derive(Clone, Copy)]
pub(super) struct Hints {
    pub read_only: bool,
    pub idempotent: bool,
    pub destructive: bool,
}

impl Tool {
    pub(super) fn new(service: &'static ServiceSpec, spec: &'static Spec) -> Self {
        let words = match &spec.command {
            Some(command) => command.path.join("_"),
            None => [service.group.path, &[&spec.method().to_snake_case()]].concat().join("_"),
        };
        Self { spec, name: words.replace('-', "_"), description: None }
    }

    /// The procedure that the tool calls.
    pub fn spec(&self) -> &'static Spec {
        self.spec
    }

    /// By default, the words of the method's command joined by `_`, with `-` as `_`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Sets the name: 1 to 64 ASCII letters, digits, `_` and `-`.
    #[must_use]
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.name = name.into();
        self
    }

    /// By default, the method's `summary` option and its comment.
    pub fn description(&self) -> String {
        self.description.clone().unwrap_or_else(|| self.described_by_schema())
    }

    /// Sets the description.
    #[must_use]
    pub fn with_description(mut self, description: impl Into<String>) -> Self {
        self.description = Some(description.into());
        self
    }

    /// Whether the method is `NO_SIDE_EFFECTS`, or bound to GET.
    pub fn is_read_only(&self) -> bool {
        self.hints().read_only
    }

    pub(super) fn hints(&self) -> Hints {
        let bindings = self.spec.resolve().map(|method| http_rule::bindings(&method)).unwrap_or_default();
        let bound_to = |verbs: &[&str]| bindings.iter().any(|binding| verbs.contains(&&*binding.verb));
        let overwrites = bound_to(&["PUT", "PATCH", "DELETE"]);
        let level = self.spec.idempotency();
        let read_only = level == Idempotency::NoSideEffects || (bound_to(&["GET"]) && !overwrites);
        // A custom method such as `:purge` is a POST too, so only a standard Create is known to just add.
        let is_plain_post = |binding: &Binding| binding.verb == "POST" && !binding.template.contains(':');
        let creates = self.spec.method().starts_with("Create") && bindings.first().is_some_and(is_plain_post);
        Hints {
            read_only,
            idempotent: read_only || level == Idempotency::Idempotent || bound_to(&["PUT", "DELETE"]),
            destructive: !read_only && (overwrites || !creates),
        }
    }

    fn described_by_schema(&self) -> String {
        let mut paragraphs = Vec::new();
        if let Ok(method) = self.spec.resolve() {
            let options = method.method_descriptor_proto().options.as_ref();
            paragraphs.extend(options.filter(|it| it.deprecated()).map(|_| "Deprecated.".to_owned()));
            paragraphs.extend(Options::of(&method.options(), "procframe.options.v1.proc").string("summary"));
            paragraphs.push(comment(&method.parent_file(), method.path()));
        }
        paragraphs.retain(|paragraph| !paragraph.is_empty());
        paragraphs.dedup();
        if paragraphs.is_empty() {
            return format!("Calls {} of {}.", self.spec.method(), self.spec.service());
        }
        paragraphs.join("\n\n")
    }
}
