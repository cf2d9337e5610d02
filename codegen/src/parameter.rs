//! The plugin's parameter: the options of [`Builder`], as `name=value` with commas between them.

use crate::{Builder, Error, Result};

enum Takes {
    Switch(fn(Builder, bool) -> Builder),
    /// With what its value looks like.
    One(&'static str, fn(Builder, String) -> Builder),
    Two(&'static str, fn(Builder, String, String) -> Builder),
    /// One of these values, none of which changes anything.
    Ignored(&'static [&'static str]),
}

const OPTIONS: &[(&str, Takes)] = &[
    ("boxed", Takes::One("PATH", Builder::boxed)),
    ("btree_map", Takes::One("PATH", Builder::btree_map)),
    ("bytes", Takes::One("PATH", Builder::bytes)),
    ("client", Takes::Switch(Builder::client)),
    ("config_proto", Takes::One("FILE", Builder::config_proto)),
    ("enum_attribute", Takes::Two("PATH=ATTRIBUTE", Builder::enum_attribute)),
    ("expose", Takes::One("all|PACKAGE|SERVICE", Builder::expose)),
    ("extern_path", Takes::Two("PROTO_PATH=RUST_PATH", Builder::extern_path)),
    ("field_attribute", Takes::Two("PATH=ATTRIBUTE", Builder::field_attribute)),
    ("keep_unknown_fields", Takes::One("PATH", Builder::keep_unknown_fields)),
    ("message_attribute", Takes::Two("PATH=ATTRIBUTE", Builder::message_attribute)),
    ("partial", Takes::One("all|PACKAGE|SERVICE", Builder::partial)),
    // Go's plugins take it. Our files are named for their packages either way.
    ("paths", Takes::Ignored(&["source_relative", "import"])),
    ("rust", Takes::Switch(Builder::rust)),
    ("server", Takes::Switch(Builder::server)),
    ("trpc_rename", Takes::Two("SERVICE[/METHOD]=NAME", Builder::trpc_rename)),
    ("type_attribute", Takes::Two("PATH=ATTRIBUTE", Builder::type_attribute)),
    ("typescript", Takes::One("FILE", Builder::typescript)),
    ("zod", Takes::One("FILE", Builder::zod)),
    ("zod_mini", Takes::One("FILE", Builder::zod_mini)),
];

pub(crate) fn parse(parameter: &str) -> Result<Builder> {
    split(parameter)
        .into_iter()
        .map(str::trim)
        .filter(|item| !item.is_empty())
        .try_fold(Builder::new(), apply)
}

/// Every option with the form of its value.
pub(crate) fn known() -> impl Iterator<Item = String> {
    OPTIONS.iter().map(|(name, takes)| usage(name, takes))
}

fn usage(name: &str, takes: &Takes) -> String {
    match takes {
        Takes::Switch(_) => format!("{name}=true|false"),
        Takes::One(form, _) | Takes::Two(form, _) => format!("{name}={form}"),
        Takes::Ignored(values) => format!("{name}={}", values.join("|")),
    }
}

fn apply(builder: Builder, item: &str) -> Result<Builder> {
    let (name, value) = item.split_once('=').unwrap_or((item, ""));
    let Some((_, takes)) = OPTIONS.iter().find(|(known, _)| *known == name) else {
        let known = Vec::from_iter(known()).join(", ");
        return Err(Error::new(format!("unknown option {name:?}; the options are {known}")));
    };
    match (takes, value, value.split_once('=')) {
        (Takes::Switch(set), "" | "true", _) => Ok(set(builder, true)),
        (Takes::Switch(set), "false", _) => Ok(set(builder, false)),
        (Takes::One(_, set), value, _) if !value.is_empty() => Ok(set(builder, value.to_owned())),
        (Takes::Two(_, set), _, Some((key, value))) => Ok(set(builder, key.to_owned(), value.to_owned())),
        (Takes::Ignored(values), value, _) if values.contains(&value) => Ok(builder),
        _ => Err(Error::new(format!("cannot read the option {item:?}: write {}", usage(name, takes)))),
    }
}

/// Splits at the commas outside brackets and quotes, so that `#[derive(A, B)]` needs no escape.
fn split(parameter: &str) -> Vec<&str> {
    let (mut depth, mut quoted, mut escaped) = (0_usize, false, false);
    let separates = |c| {
        match c {
            _ if escaped => escaped = false,
            '\\' if quoted => escaped = true,
            '"' => quoted = !quoted,
            '[' | '(' if !quoted => depth += 1,
            ']' | ')' if !quoted => depth = depth.saturating_sub(1),
            ',' => return depth == 0 && !quoted,
            _ => {}
        }
        false
    };
    parameter.split(separates).collect()
}
