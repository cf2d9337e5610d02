//! What help says of a command, apart from its flags.

use clap::Command;

use super::method_flags;
use super::tree::{Node, Target};
use crate::{Status, schema};

pub(super) fn summary(node: &Node) -> Result<String, Status> {
    let deprecated = node.target.map(is_deprecated).transpose()?.unwrap_or(false);
    // A single sentence goes without its full stop, as the built-in commands' do.
    let text = node.summary();
    if text.is_empty() && node.target.is_none() {
        let listed: Vec<_> =
            node.children.iter().filter(|child| !child.is_hidden()).map(|child| child.word).collect();
        let more = if listed.len() > 6 { ", ..." } else { "" };
        return Ok(format!("Commands: {}{more}", listed[..listed.len().min(6)].join(", ")));
    }
    let text =
        text.strip_suffix('.').filter(|text| !text.contains(". ") && !text.ends_with('.')).unwrap_or(text);
    Ok(format!("{}{text}", if deprecated { "[deprecated] " } else { "" }).trim_end().to_owned())
}

pub(super) fn is_deprecated(target: Target) -> Result<bool, Status> {
    let method = target.spec.resolve()?;
    Ok(method.method_descriptor_proto().options.as_ref().is_some_and(|options| options.deprecated()))
}

/// Adds the rest of a method's comment, and what a stream does, below the flags. `text_flag` is one to use as an
/// example.
pub(super) fn explain(
    command: Command,
    target: Target,
    text_flag: Option<String>,
) -> Result<Command, Status> {
    let method = target.spec.resolve()?;
    let comment = schema::comment(&method.parent_file(), method.path());
    let mut notes =
        vec![comment.strip_prefix(target.command.summary).unwrap_or(&comment).trim_matches('\n').to_owned()];
    if target.spec.shape().streams_requests() {
        let fields: Vec<_> = schema::fields(&method.input())
            .map(|field| {
                let list = if field.is_list() { "list of " } else { "" };
                let line = format!("\n  {} ({list}{})", field.json_name(), schema::type_name(&field));
                format!("{line}  {}", schema::description(&field)).trim_end().to_owned()
            })
            .collect();
        let with = if fields.is_empty() { "." } else { ", with these keys:" };
        let reads =
            if method_flags::upload_field(target)?.is_some() { "Without --upload, reads" } else { "Reads" };
        notes
            .push(format!("{reads} requests from stdin, one JSON object to a line{with}{}", fields.concat()));
    }
    if let Some(name) = text_flag {
        notes.push(format!("To read a text flag from a file, add -file: --{name}-file FILE (- is stdin)."));
    }
    notes.retain(|note| !note.is_empty());
    Ok(if notes.is_empty() { command } else { command.after_help(notes.join("\n\n")) })
}
