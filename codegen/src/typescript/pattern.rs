//! A regular expression in RE2's syntax, which `buf.validate` uses, as JavaScript's.

use std::fmt::Write;

use super::unicode;

const SPACE: &str = r"\t\n\f\r ";
const NOT_SPACE: &str = r"\0-\x08\x0b\x0e-\x1f!-\u{10ffff}";

const POSIX_CLASSES: [(&str, &str); 14] = [
    ("[:alnum:]", "0-9A-Za-z"),
    ("[:alpha:]", "A-Za-z"),
    ("[:ascii:]", r"\0-\x7f"),
    ("[:blank:]", r"\t "),
    ("[:cntrl:]", r"\0-\x1f\x7f"),
    ("[:digit:]", "0-9"),
    ("[:graph:]", "!-~"),
    ("[:lower:]", "a-z"),
    ("[:print:]", " -~"),
    ("[:punct:]", r"!-\/:-@\[-`{-~"),
    ("[:space:]", r"\t-\r "),
    ("[:upper:]", "A-Z"),
    ("[:word:]", r"0-9A-Z_a-z"),
    ("[:xdigit:]", "0-9A-Fa-f"),
];

/// The pattern and its flags, or `None` if it uses something that JavaScript lacks.
pub(super) fn translate(source: &str) -> Option<(String, &'static str)> {
    let leading = source.strip_prefix("(?").and_then(|rest| rest.split_once(')'));
    let (flags, mut rest) =
        leading.filter(|(flags, _)| flags.chars().all(|c| "ims".contains(c))).unwrap_or(("", source));
    let mut out = String::new();
    while let Some(c) = next(&mut rest) {
        // JavaScript cannot repeat an anchor.
        let after_anchor = if c == '\\' {
            rest.strip_prefix(['b', 'B', 'A', 'z'])
        } else {
            "^$".contains(c).then_some(rest)
        };
        if after_anchor.is_some_and(|rest| rest.starts_with(['?', '*', '+', '{'])) {
            return None;
        }
        match c {
            '\\' => escape(&mut rest, false, &mut out)?,
            '[' => class(&mut rest, &mut out)?,
            // JavaScript ends a line at four characters, and RE2 at one.
            '.' => out += if flags.contains('s') { "[^]" } else { r"[^\n]" },
            '^' if flags.contains('m') => out += r"(?<![^\n])",
            '$' if flags.contains('m') => out += r"(?![^\n])",
            '(' if rest.starts_with("?P<") || rest.starts_with("?<") => {
                rest = rest.split_once('>')?.1;
                out.push('(');
            }
            '(' if rest.starts_with('?') && !rest.starts_with("?:") => return None,
            '{' => match rest.split_once('}').filter(|(count, _)| is_count(count)) {
                Some((count, after)) => {
                    out.extend(["{", count, "}"]);
                    rest = after;
                }
                None => literal(c, &mut out),
            },
            '}' | ']' => literal(c, &mut out),
            _ => out.push(c),
        }
    }
    Some((out, if flags.contains('i') { "iu" } else { "u" }))
}

fn next(rest: &mut &str) -> Option<char> {
    let c = rest.chars().next()?;
    *rest = &rest[c.len_utf8()..];
    Some(c)
}

fn literal(c: char, out: &mut String) {
    _ = write!(out, "\\u{{{:x}}}", u32::from(c));
}

fn is_count(text: &str) -> bool {
    let (least, most) = text.split_once(',').unwrap_or((text, ""));
    !least.is_empty() && least.chars().chain(most.chars()).all(|c| c.is_ascii_digit())
}

fn class(rest: &mut &str, out: &mut String) -> Option<()> {
    out.push('[');
    if let Some(after) = rest.strip_prefix('^') {
        *rest = after;
        out.push('^');
    }
    // A bracket at the start is itself, and so is a dash after a set such as `\w`.
    let (mut first, mut after_set) = (true, false);
    loop {
        let posix = POSIX_CLASSES.iter().find(|(name, _)| rest.starts_with(name));
        let is_set = posix.is_some()
            || rest
                .strip_prefix('\\')
                .is_some_and(|c| c.starts_with(['d', 'D', 's', 'S', 'w', 'W', 'p', 'P']));
        if let Some((name, members)) = posix {
            *rest = &rest[name.len()..];
            *out += members;
        } else {
            match next(rest)? {
                ']' if !first => break,
                '[' if rest.starts_with(":^") => return None,
                '\\' => escape(rest, true, out)?,
                c @ (']' | '[') => literal(c, out),
                '-' if first || after_set => literal('-', out),
                c => out.push(c),
            }
        }
        (first, after_set) = (false, is_set);
    }
    out.push(']');
    Some(())
}

fn escape(rest: &mut &str, in_class: bool, out: &mut String) -> Option<()> {
    match next(rest)? {
        c @ ('d' | 'D' | 'w' | 'W' | 'f' | 'n' | 'r' | 't' | 'v') => out.extend(['\\', c]),
        c @ ('b' | 'B') if !in_class => out.extend(['\\', c]),
        'A' if !in_class => out.push('^'),
        'z' if !in_class => out.push('$'),
        c @ ('s' | 'S') => {
            let members = if c == 's' { SPACE } else { NOT_SPACE };
            out.extend(if in_class { ["", members, ""] } else { ["[", members, "]"] });
        }
        c @ ('p' | 'P') => {
            _ = write!(out, "\\{c}{{{}}}", unicode::class(argument(rest, 1)?)?);
        }
        'x' => literal(char::from_u32(u32::from_str_radix(argument(rest, 2)?, 16).ok()?)?, out),
        c if c.is_ascii() && !c.is_ascii_alphanumeric() => literal(c, out),
        _ => return None,
    }
    Some(())
}

/// What is in braces, or else the next `length` characters.
fn argument<'a>(rest: &mut &'a str, length: usize) -> Option<&'a str> {
    let (argument, after) = match rest.strip_prefix('{') {
        Some(inside) => inside.split_once('}')?,
        None => rest.split_at_checked(length)?,
    };
    *rest = after;
    Some(argument)
}

#[test]
fn a_repeated_anchor_is_left_to_the_server() {
    for pattern in ["^?a", "a$?", r"a\b*", r"\A{2}a"] {
        assert_eq!(translate(pattern), None, "{pattern}");
    }
    for pattern in [r"\^?a\$+", "[$^]+", r"\\b*"] {
        assert!(translate(pattern).is_some(), "{pattern}");
    }
}
