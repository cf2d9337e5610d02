//! Sentences for what a dialect has no keyword for.

use procframe_schema::{declared_oneof, values};
use prost_reflect::{EnumDescriptor, FieldDescriptor};

use crate::schema::describe::comment;

/// Each member of a oneof names all the members, up to this many.
const MAX_NAMED_MEMBERS: usize = 8;
/// A full stop before this many bytes usually ends a label, such as "Optional." or "Output only.".
const MIN_SENTENCE: usize = 24;

pub(super) fn of_oneof(field: &FieldDescriptor) -> String {
    match declared_oneof(field).filter(|oneof| oneof.fields().len() > 1) {
        None => String::new(),
        Some(oneof) if oneof.fields().len() > MAX_NAMED_MEMBERS => {
            format!("At most one field of the oneof `{}` may be set, and this is one of them.", oneof.name())
        }
        Some(oneof) => {
            let members: Vec<_> = oneof.fields().map(|member| format!("`{}`", member.json_name())).collect();
            format!("At most one of {} may be set (the oneof `{}`).", members.join(", "), oneof.name())
        }
    }
}

/// An enum's comment, then those of its values.
pub(super) fn of_enum(ty: &EnumDescriptor) -> String {
    let file = ty.parent_file();
    let lines = values(ty).into_iter().filter_map(|value| {
        let about = comment(&file, value.path());
        (!about.is_empty()).then(|| list_item(value.name(), &about))
    });
    format!("{}\n\n{}", comment(&file, ty.path()), Vec::from_iter(lines).join("\n")).trim().to_owned()
}

/// A field that is not among its message's properties.
pub(super) fn unlisted(field: &FieldDescriptor, what: &str, is_required: bool, about: &str) -> String {
    let required = if is_required { "required, " } else { "" };
    let list = if field.is_list() { "a list in which each item is " } else { "" };
    let sentences = [&format!("{required}{list}{what}."), about, &of_oneof(field)];
    let sentences: Vec<_> = sentences.into_iter().filter(|text| !text.is_empty()).collect();
    list_item(field.json_name(), &sentences.join(" "))
}

pub(super) fn of_unlisted(fields: &[String]) -> String {
    match fields {
        [] => String::new(),
        _ => format!("It also has these properties, which have no single type:\n{}", fields.join("\n")),
    }
}

pub(super) fn first_sentence(text: &str) -> String {
    let paragraph = text.lines().next().unwrap_or_default();
    let end = paragraph.match_indices(". ").map(|(at, _)| at + 1).find(|end| *end >= MIN_SENTENCE);
    paragraph[..end.unwrap_or(paragraph.len())].to_owned()
}

fn list_item(name: &str, text: &str) -> String {
    format!("- `{name}`: {}", text.replace('\n', "\n  "))
}
