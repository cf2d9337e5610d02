//! The `buf.validate` rules that JSON Schema can express. A schema never refuses what its rules accept.

use procframe_schema::{Options, unwrapped};
use prost_reflect::{EnumDescriptor, FieldDescriptor, Kind, Value};

use super::Dialect;
use crate::support::ordered_json::OrderedJson;

const FIELD: &str = "buf.validate.field";
const IGNORE_IF_ZERO_VALUE: i32 = 1;
const IGNORE_ALWAYS: i32 = 3;

/// The string rules that are formats, by their names in each.
const FORMATS: [(&str, &str); 7] = [
    ("email", "email"),
    ("hostname", "hostname"),
    ("ipv4", "ipv4"),
    ("ipv6", "ipv6"),
    ("uri", "uri"),
    ("uri_ref", "uri-reference"),
    ("uuid", "uuid"),
];

pub(super) fn is_required(field: &FieldDescriptor) -> bool {
    let rules = Options::of_field(field, FIELD);
    rules.is("required") && ignore(&rules) != IGNORE_ALWAYS
}

fn ignore(rules: &Options) -> i32 {
    rules.get("ignore").and_then(|value| value.as_enum_number()).unwrap_or_default()
}

/// A `FieldRules`, for one dialect.
pub(super) struct Rules {
    rules: Options,
    /// A tool's schema keeps to the keywords that every provider knows.
    is_tool: bool,
}

impl Rules {
    pub fn of(field: &FieldDescriptor, dialect: Dialect) -> Self {
        let rules = if dialect.has_rules() { Options::of_field(field, FIELD) } else { Options::default() };
        Self::unless_ignored(rules, field.supports_presence(), dialect.is_tool())
    }

    /// Without presence, `IGNORE_IF_ZERO_VALUE` accepts a zero that the keywords would refuse.
    fn unless_ignored(rules: Options, has_presence: bool, is_tool: bool) -> Self {
        let is_ignored =
            ignore(&rules) == IGNORE_ALWAYS || ignore(&rules) == IGNORE_IF_ZERO_VALUE && !has_presence;
        Self { rules: if is_ignored { Options::default() } else { rules }, is_tool }
    }

    pub fn items(&self) -> Self {
        Self::unless_ignored(self.rules.message("repeated").message("items"), false, self.is_tool)
    }

    /// Only string rules: any other key is a string in JSON, which its keywords would not fit.
    pub fn keys(&self) -> Self {
        let keys = self.rules.message("map").message("keys");
        let keys = if keys.message("string").is_set() { keys } else { Options::default() };
        Self::unless_ignored(keys, false, self.is_tool)
    }

    pub fn values(&self) -> Self {
        Self::unless_ignored(self.rules.message("map").message("values"), false, self.is_tool)
    }

    pub fn apply_to_collection(&self, schema: OrderedJson) -> OrderedJson {
        let (list, map) = (self.rules.message("repeated"), self.rules.message("map"));
        let schema = copy(schema, &list, &[("min_items", "minItems"), ("max_items", "maxItems")]);
        if self.is_tool {
            return schema;
        }
        copy(schema, &map, &[("min_pairs", "minProperties"), ("max_pairs", "maxProperties")])
            .with_any("uniqueItems", list.is("unique"))
    }

    /// Adds the rules of one value. A 64-bit integer is a string in JSON, so it has none.
    pub fn apply(&self, schema: OrderedJson, kind: &Kind) -> OrderedJson {
        if !self.rules.is_set() {
            return schema;
        }
        let of = |name| self.rules.message(name);
        match unwrapped(kind.clone()) {
            Kind::String => self.string(schema, &of("string")),
            Kind::Bool => self.choices(schema, &of("bool")),
            Kind::Enum(ty) => enumeration(schema, &of("enum"), &ty),
            Kind::Int32 => self.number(schema, &of("int32")),
            Kind::Sint32 => self.number(schema, &of("sint32")),
            Kind::Sfixed32 => self.number(schema, &of("sfixed32")),
            Kind::Uint32 => self.number(schema, &of("uint32")),
            Kind::Fixed32 => self.number(schema, &of("fixed32")),
            Kind::Float => self.number(schema, &of("float")),
            Kind::Double => self.number(schema, &of("double")),
            _ => schema,
        }
    }

    fn string(&self, schema: OrderedJson, rules: &Options) -> OrderedJson {
        let lengths =
            [("min_len", "minLength"), ("max_len", "maxLength"), ("len", "minLength"), ("len", "maxLength")];
        let schema = self.choices(copy(schema, rules, &lengths), rules);
        let format = FORMATS.iter().find(|(rule, _)| rules.is(rule)).map(|(_, format)| *format);
        let literal = |rule, before, after| Some(format!("{before}{}{after}", escaped(&rules.string(rule)?)));
        let patterns = [
            rules.string("pattern").filter(|pattern| is_portable(pattern)),
            literal("prefix", "^", ""),
            literal("suffix", "", "$"),
            literal("contains", "", ""),
        ];
        let mut patterns = patterns.into_iter().flatten();
        let schema = schema.with_any("pattern", patterns.next());
        if self.is_tool {
            return schema.with_paragraph(&format.map(|name| format!("Format: {name}.")).unwrap_or_default());
        }
        let others = patterns.map(|pattern| OrderedJson::object().with("pattern", pattern));
        schema.with_any("format", format).with_any("allOf", OrderedJson::list(others))
    }

    fn number(&self, mut schema: OrderedJson, rules: &Options) -> OrderedJson {
        let bound = |rule| json(&rules.get(rule)?)?.as_f64();
        let (lower, upper) = (bound("gt").or(bound("gte")), bound("lt").or(bound("lte")));
        // Bounds in the reverse order mean anything outside them.
        if lower.zip(upper).is_none_or(|(lower, upper)| lower <= upper) {
            schema = copy(schema, rules, &[("gte", "minimum"), ("lte", "maximum")]);
            for (rule, step, inclusive, exclusive) in
                [("gt", 1, "minimum", "exclusiveMinimum"), ("lt", -1, "maximum", "exclusiveMaximum")]
            {
                let Some(limit) = rules.get(rule).as_ref().and_then(json) else { continue };
                schema = match limit.as_i64() {
                    Some(whole) if self.is_tool => schema.with_replaced(inclusive, whole + step),
                    _ => schema.with(if self.is_tool { inclusive } else { exclusive }, limit),
                };
            }
        }
        self.choices(schema, rules)
    }

    /// `const`, `in` and `not_in`.
    fn choices(&self, schema: OrderedJson, rules: &Options) -> OrderedJson {
        let all =
            |values: Vec<Value>| values.iter().map(json).collect::<Option<Vec<_>>>().unwrap_or_default();
        let allowed = all(allowed(rules));
        if !self.is_tool {
            let refused =
                OrderedJson::object().with_any("enum", OrderedJson::list(all(rules.list("not_in"))));
            schema.with_any("enum", OrderedJson::list(allowed)).with_any("not", refused)
        } else if allowed.iter().all(serde_json::Value::is_string) {
            schema.with_any("enum", OrderedJson::list(allowed))
        } else {
            // Some providers accept `enum` only for strings.
            schema.with_paragraph(&format!("One of {}.", serde_json::Value::from(allowed)))
        }
    }
}

/// The only values that `const` or `in` accepts; none if there is no such rule.
fn allowed(rules: &Options) -> Vec<Value> {
    rules.get("const").map_or_else(|| rules.list("in"), |only| vec![only])
}

fn enumeration(schema: OrderedJson, rules: &Options, ty: &EnumDescriptor) -> OrderedJson {
    let (allowed, refused) = (allowed(rules), rules.list("not_in"));
    let kept = ty.values().filter(|value| {
        let number = Value::I32(value.number());
        (allowed.is_empty() || allowed.contains(&number)) && !refused.contains(&number)
    });
    let names: Vec<_> = kept.map(|value| value.name().to_owned()).collect();
    if names.is_empty() || names.len() == ty.values().len() {
        return schema;
    }
    schema.with_replaced("enum", OrderedJson::list(names))
}

/// Gives each keyword the value of its rule.
fn copy(schema: OrderedJson, rules: &Options, pairs: &[(&str, &str)]) -> OrderedJson {
    pairs.iter().fold(schema, |schema, (rule, keyword)| match rules.get(rule).as_ref().and_then(json) {
        Some(value) => schema.with_replaced(keyword, value),
        None => schema,
    })
}

/// `None` for NaN and the infinities.
fn json(value: &Value) -> Option<serde_json::Value> {
    Some(match value {
        Value::Bool(value) => (*value).into(),
        Value::String(value) => value.as_str().into(),
        Value::I32(value) => (*value).into(),
        Value::U32(value) => (*value).into(),
        Value::U64(value) => (*value).into(),
        // By way of its digits, so that 0.1 stays 0.1.
        Value::F32(value) => serde_json::Number::from_f64(value.to_string().parse().ok()?)?.into(),
        Value::F64(value) => serde_json::Number::from_f64(*value)?.into(),
        _ => return None,
    })
}

const SYNTAX: &str = r"^$\.*+?()[]{}|/";

fn escaped(text: &str) -> String {
    text.chars().flat_map(|c| SYNTAX.contains(c).then_some('\\').into_iter().chain([c])).collect()
}

/// Whether an RE2 pattern is also an ECMAScript one, with the `u` flag that validators set. Flags, named
/// groups, POSIX classes, `\pL`, `\z`, needless escapes and unmatched brackets are not.
pub(super) fn is_portable(pattern: &str) -> bool {
    let (mut rest, mut in_class) = (pattern, false);
    while let Some(c) = rest.chars().next() {
        rest = &rest[c.len_utf8()..];
        let skipped = match (c, in_class) {
            ('\\', _) => {
                let is_known = |c| SYNTAX.contains(c) || "dDwWsStnrfv".contains(c);
                let is_range =
                    in_class && rest.starts_with(|c| "dDwWsS".contains(c)) && rest[1..].starts_with('-');
                let extra = if in_class { "-" } else { "bB" };
                rest.strip_prefix(|c| is_known(c) || extra.contains(c))
                    .filter(|after| !is_range || after.starts_with("-]"))
            }
            ('[', true) if rest.starts_with(':') => None,
            ('[', false) if rest.starts_with(']') || rest.starts_with("^]") => None,
            ('[', false) | (']', true) => {
                in_class = !in_class;
                Some(rest)
            }
            ('(', false) if rest.starts_with('?') => rest.strip_prefix("?:"),
            ('{', false) => rest.split_once('}').and_then(|(counts, after)| {
                let is_count = counts.starts_with(|c: char| c.is_ascii_digit())
                    && counts.chars().all(|c| c.is_ascii_digit() || c == ',');
                is_count.then_some(after)
            }),
            (']' | '}', false) => None,
            _ => Some(rest),
        };
        let Some(after) = skipped else { return false };
        rest = after;
    }
    !in_class
}
