//! Turns a schema's comment into a doc comment in which rustdoc finds no test, no HTML and no link to
//! resolve. Emphasis, lists, code and links to the web keep their meaning.

use syn::{Attribute, parse_quote};

use crate::input::indent;

pub(super) fn attributes(comment: &str) -> Vec<Attribute> {
    let lines =
        markdown(comment).into_iter().map(|line| if line.is_empty() { line } else { format!(" {line}") });
    lines.map(|line| parse_quote!(#[doc = #line])).collect()
}

fn markdown(comment: &str) -> Vec<String> {
    let mut out = Vec::<String>::new();
    let lines = Vec::from_iter(comment.lines());
    let mut rest = &lines[..];
    while let [line, after @ ..] = rest {
        if let Some(fence) = opening_fence(line) {
            let end =
                after.iter().position(|line| line.trim_start().starts_with(fence)).unwrap_or(after.len());
            code_block(&after[..end], &mut out);
            rest = after.get(end + 1..).unwrap_or_default();
        } else if indent(line) >= 4 && out.last().is_none_or(String::is_empty) {
            let block = rest.iter().take_while(|line| line.is_empty() || indent(line) >= 4).count();
            let end = rest[..block].iter().rposition(|line| !line.is_empty()).map_or(block, |last| last + 1);
            code_block(&rest[..end], &mut out);
            rest = &rest[end..];
        } else {
            // Four spaces, at the start or after a list's marker, would begin a block of code.
            let words = Vec::from_iter(line.split_whitespace()).join(" ");
            out.push(" ".repeat(indent(line).min(2)) + &prose(&words));
            rest = after;
        }
    }
    out
}

fn opening_fence(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let mark = line.chars().next().filter(|mark| matches!(mark, '`' | '~'))?;
    let info = line.trim_start_matches(mark);
    Some(&line[..line.len() - info.len()]).filter(|fence| fence.len() >= 3 && !info.contains(mark))
}

fn code_block(lines: &[&str], out: &mut Vec<String>) {
    let longest = lines.iter().flat_map(|line| line.split(|c| c != '`')).map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    let common = lines.iter().filter(|line| !line.is_empty()).map(|line| indent(line)).min().unwrap_or(0);
    out.push(format!("{fence}text"));
    out.extend(lines.iter().map(|line| line.get(common..).unwrap_or_default().to_owned()));
    out.push(fence);
}

fn prose(mut rest: &str) -> String {
    let mut out = String::new();
    while let Some(c) = rest.chars().next() {
        let taken = if let Some(kept) = code_span(rest).or_else(|| web_link(rest)) {
            out.push_str(kept);
            kept.len()
        } else if let Some(url) = url(rest) {
            out.extend(["<", url, ">"]);
            url.len()
        } else {
            let run = if c == '`' { rest.len() - rest.trim_start_matches('`').len() } else { 1 };
            for _ in 0..run {
                out.extend("\\`[]<>~|".contains(c).then_some('\\'));
                out.push(c);
            }
            run * c.len_utf8()
        };
        rest = &rest[taken..];
    }
    out
}

/// The `` `code` `` that `text` starts with. Three backticks could open a block, so they are not one.
fn code_span(text: &str) -> Option<&str> {
    let ticks = text.len() - text.trim_start_matches('`').len();
    if !(1..=2).contains(&ticks) {
        return None;
    }
    let mut end = ticks;
    loop {
        let start = end + text[end..].find('`')?;
        end = text.len() - text[start..].trim_start_matches('`').len();
        if end - start == ticks {
            return Some(&text[..end]);
        }
    }
}

/// The `[words](https://…)` that `text` starts with.
fn web_link(text: &str) -> Option<&str> {
    let (words, target) = text.strip_prefix('[')?.split_once("](")?;
    let url = url(target)?;
    let plain = !words.contains(['[', ']', '<', '>', '`', '\\', '^']) && !words.contains("://");
    (plain && target[url.len()..].starts_with(')')).then(|| &text[..words.len() + url.len() + 4])
}

/// The web address that `text` starts with, less the punctuation after it.
fn url(text: &str) -> Option<&str> {
    let after_scheme = text.strip_prefix("https://").or_else(|| text.strip_prefix("http://"))?;
    let end = after_scheme.find(|c: char| c.is_whitespace() || "<>()[]`\"'|\\".contains(c));
    let address = after_scheme[..end.unwrap_or(after_scheme.len())].trim_end_matches(['.', ',', ';', ':']);
    Some(&text[..text.len() - after_scheme.len() + address.len()])
}
