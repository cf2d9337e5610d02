//! Recognises the usual kinds of method by their fields: one that pages, and one that carries a file.

use procframe_schema::fields;
use prost_reflect::{FieldDescriptor, Kind, MessageDescriptor, MethodDescriptor, ReflectMessage as _};

/// The fields of a method that returns its results a page at a time, as AIP-158 lays it out.
#[derive(Clone)]
pub(crate) struct Paging {
    pub page_token: FieldDescriptor,
    pub next_page_token: FieldDescriptor,
    pub results: FieldDescriptor,
}

impl Paging {
    pub fn of(request: &MessageDescriptor, response: &MessageDescriptor) -> Option<Self> {
        Some(Self {
            page_token: token(request, "page_token")?,
            next_page_token: token(response, "next_page_token")?,
            results: Self::results(response)?,
        })
    }

    /// The results, if `response` is a page. A list of messages comes before a list of text, and the lists that
    /// report a partial failure are never the results.
    pub fn results(response: &MessageDescriptor) -> Option<FieldDescriptor> {
        token(response, "next_page_token")?;
        let lists =
            fields(response).filter(|field| field.is_list() && !field.name().starts_with("unreachable"));
        lists.min_by_key(|field| field.kind().as_message().is_none())
    }
}

fn token(message: &MessageDescriptor, name: &str) -> Option<FieldDescriptor> {
    message.get_field_by_name(name).filter(|field| field.kind() == Kind::String && !field.is_list())
}

/// The message's `bytes` field, if it has exactly one.
pub(crate) fn data_field(message: &MessageDescriptor) -> Option<FieldDescriptor> {
    let mut all = fields(message).filter(|field| field.kind() == Kind::Bytes);
    all.next().filter(|field| !field.is_list() && all.next().is_none())
}

/// The field paths in the method's first `google.api.method_signature`.
pub(crate) fn signature(method: &MethodDescriptor) -> Vec<String> {
    let options = method.options();
    let extension = options.descriptor().get_extension_by_full_name("google.api.method_signature");
    let all = extension.map(|extension| options.get_extension(&extension));
    let first = all.as_ref().and_then(|all| all.as_list()?.first()?.as_str());
    first.into_iter().flat_map(|first| first.split(',')).map(|path| path.trim().to_owned()).collect()
}
