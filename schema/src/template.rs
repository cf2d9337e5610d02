//! The path templates of `google.api.http`, such as `/v1/{name=shelves/*}:move`.

use std::ops::Range;

/// What one part of a template, between two slashes, matches.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Segment {
    /// This text, which is as the template writes it.
    Literal(String),
    /// `*`: one segment that is not empty.
    One,
    /// `**`: any number of those. A template has at most one.
    Many,
}

/// A field whose value is a part of the path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    /// Such as `book.name`.
    pub field: String,
    /// Which of the template's segments it covers. Never empty.
    pub segments: Range<usize>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Template {
    /// Those inside variables too. The template `/` has none.
    pub segments: Vec<Segment>,
    pub variables: Vec<Variable>,
    /// What follows the `:` at the end.
    pub verb: Option<String>,
}

impl Template {
    /// Fails with what is wrong and how to fix it.
    pub fn parse(text: &str) -> Result<Self, String> {
        let Some(mut rest) = text.strip_prefix('/') else {
            return Err(format!("the path must begin with `/`: write {:?}", format!("/{text}")));
        };
        let mut template = Self::default();
        if !rest.is_empty() {
            rest = template.read_segments(rest, false)?;
        }
        if let Some(verb) = rest.strip_prefix(':') {
            if verb.is_empty() || verb.contains(['/', '{', '}', '*', ':']) {
                return Err("a `:` begins the verb, which is one word at the end of the path, as in \
                            `/v1/{name}:cancel`: move it, or write a colon as `%3A`"
                    .to_owned());
            }
            template.verb = Some(literal(verb)?);
        } else if !rest.is_empty() {
            return Err(unexpected(rest));
        }
        if template.segments.iter().filter(|segment| **segment == Segment::Many).count() > 1 {
            return Err("the path has more than one `**`, so a URL could match in several ways: \
                        change all but one to `*`"
                .to_owned());
        }
        Ok(template)
    }

    /// Whether the variable's value may hold slashes, so that `%2F` in it stays as it is.
    pub fn is_multi_segment(&self, variable: &Variable) -> bool {
        !matches!(self.segments[variable.segments.clone()], [Segment::One | Segment::Literal(_)])
    }

    /// Returns the text after them.
    fn read_segments<'a>(&mut self, mut rest: &'a str, in_variable: bool) -> Result<&'a str, String> {
        loop {
            rest = match rest.strip_prefix('{') {
                Some(_) if in_variable => {
                    return Err("a variable is inside another: close the first with `}`, or write `*` in \
                                place of the second"
                        .to_owned());
                }
                Some(inner) => self.read_variable(inner)?,
                None => {
                    let (word, after) = rest.split_at(rest.find(['/', '{', '}', ':']).unwrap_or(rest.len()));
                    self.segments.push(match word {
                        "" => {
                            return Err("the path has an empty segment: remove the extra `/`, or write \
                                          `*` for any segment"
                                .to_owned());
                        }
                        "*" => Segment::One,
                        "**" => Segment::Many,
                        word => Segment::Literal(literal(word)?),
                    });
                    after
                }
            };
            match rest.strip_prefix('/') {
                Some(after) => rest = after,
                None => return Ok(rest),
            }
        }
    }

    /// `text` follows a `{`. Returns the text after the `}`.
    fn read_variable<'a>(&mut self, text: &'a str) -> Result<&'a str, String> {
        const UNCLOSED: &str = "a variable is not closed: add `}` after its name or its pattern";
        let (field, rest) = text.split_at(text.find(['=', '}', '/', '{']).ok_or(UNCLOSED)?);
        if !field.split('.').all(is_identifier) {
            return Err(format!(
                "{field:?} is not a field's path: write names joined by dots, such as `{{book.name}}`"
            ));
        }
        if self.variables.iter().any(|variable| variable.field == field) {
            return Err(format!("the path sets {field} twice: remove one of the variables"));
        }
        let first = self.segments.len();
        let rest = match rest.strip_prefix('=') {
            Some(pattern) => self.read_segments(pattern, true)?,
            None => {
                self.segments.push(Segment::One);
                rest
            }
        };
        self.variables.push(Variable { field: field.to_owned(), segments: first..self.segments.len() });
        Ok(rest.strip_prefix('}').ok_or(UNCLOSED)?)
    }
}

fn unexpected(rest: &str) -> String {
    if rest.starts_with('}') {
        "a `}` closes no variable: remove it".to_owned()
    } else {
        format!("a variable must be a whole segment: add `/` before {rest:?}")
    }
}

fn is_identifier(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

fn literal(word: &str) -> Result<String, String> {
    if word.contains('*') {
        return Err(format!("{word:?} mixes `*` with other text: make `*` or `**` a whole segment"));
    }
    if word.contains('?') {
        return Err("the path has a query: remove it, since every field that is in neither the path nor \
                    the body is a query parameter"
            .to_owned());
    }
    if matches!(word, "." | "..") {
        return Err(format!("clients remove the segment {word:?} from a URL: remove it from the path"));
    }
    if let Some(c) = word.chars().find(|&c| c.is_control() || c.is_whitespace() || c == '#') {
        return Err(format!("a URL's path cannot hold {c:?}: remove it, or percent-encode it"));
    }
    let is_escape =
        |after: &str| after.get(..2).is_some_and(|hex| hex.bytes().all(|b| b.is_ascii_hexdigit()));
    if !word.split('%').skip(1).all(is_escape) {
        return Err(format!("{word:?} has a `%` without two hexadecimal digits: write `%25`"));
    }
    Ok(word.to_owned())
}

#[cfg(test)]
mod tests {
    use super::Segment::{Literal, Many, One};
    use super::*;

    #[test]
    fn variables_cover_their_segments() {
        let template = Template::parse("/v1/{book.name=shelves/*/**}/*/{id}:move").unwrap();
        let literal = |text: &str| Literal(text.to_owned());
        assert_eq!(template.segments, [literal("v1"), literal("shelves"), One, Many, One, One]);
        let variables = template.variables.iter();
        let variables = variables.map(|it| (&*it.field, it.segments.clone(), template.is_multi_segment(it)));
        assert_eq!(Vec::from_iter(variables), [("book.name", 1..4, true), ("id", 5..6, false)]);
        assert_eq!(template.verb.as_deref(), Some("move"));
        assert_eq!(Template::parse("/"), Ok(Template::default()));
    }

    #[test]
    fn each_mistake_says_how_to_fix_it() {
        for (text, fix) in [
            ("", "write \"/\""),
            ("v1/a", "write \"/v1/a\""),
            ("/v1/", "remove the extra `/`"),
            ("/v1//a", "remove the extra `/`"),
            ("/v1/{name=/a}", "remove the extra `/`"),
            ("/v1/{name", "add `}`"),
            ("/v1/{name/a}", "add `}`"),
            ("/v1/{name=a/*:b}", "add `}`"),
            ("/v1/name}", "closes no variable"),
            ("/v1/{}", "such as `{book.name}`"),
            ("/v1/{a..b}", "such as `{book.name}`"),
            ("/v1/{a={b}}", "inside another"),
            ("/v1/{a}/{a}", "sets a twice"),
            ("/v1/a{b}", "add `/` before \"{b}\""),
            ("/v1/{a}.json", "add `/` before \".json\""),
            ("/v1/a*", "a whole segment"),
            ("/v1/**/a/{b=**}", "change all but one"),
            ("/v1/a:", "one word at the end"),
            ("/v1/a:b/c", "one word at the end"),
            ("/v1/{a}::b", "write a colon as `%3A`"),
            ("/v1/a?b=1", "has a query"),
            ("/v1/../a", "remove it from the path"),
            ("/v1/a b", "percent-encode it"),
            ("/v1/100%", "write `%25`"),
        ] {
            let error = Template::parse(text).unwrap_err();
            assert!(error.contains(fix), "{text}: {error}");
        }
    }
}
