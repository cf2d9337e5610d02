//! The standard rules of `buf.validate`, as JavaScript tests of a value `v`. Names that start with `$`
//! are in zod.ts.

use prost_reflect::{FieldDescriptor, Value};

use super::scalar::Form;
use super::{pattern, quoted};
use procframe_schema::Options;

pub(super) struct Check {
    pub test: String,
    pub words: String,
}

impl Check {
    pub fn new(test: impl Into<String>, words: impl Into<String>) -> Self {
        Self { test: test.into(), words: words.into() }
    }

    /// Lets a value pass if `condition` holds.
    pub fn spare(&mut self, condition: &str) {
        self.test = format!("{condition} || ({})", self.test);
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ignore {
    IfZero,
    Always,
}

impl Ignore {
    pub fn of(rules: &Options) -> Option<Self> {
        match rules.get("ignore")?.as_enum_number()? {
            1 | 2 => Some(Ignore::IfZero),
            3 => Some(Ignore::Always),
            _ => None,
        }
    }
}

pub(super) fn is_required(field: &FieldDescriptor) -> bool {
    let rules = Options::of(&field.options(), "buf.validate.field");
    rules.is("required") && Ignore::of(&rules) != Some(Ignore::Always)
}

/// The names of the rules written in CEL, which a browser cannot run.
pub(super) fn custom(rules: &Options) -> Vec<String> {
    let named = rules.messages("cel").into_iter().map(|rule| rule.string("id").unwrap_or("cel".into()));
    let predefined =
        TYPES.iter().chain(&["repeated", "map"]).flat_map(|ty| rules.message(ty).extension_names());
    named.chain(rules.strings("cel_expression")).chain(predefined).collect()
}

/// The fields of `FieldRules` that hold the rules of a single value.
#[rustfmt::skip]
const TYPES: [&str; 20] = [
    "float", "double", "int32", "int64", "uint32", "uint64", "sint32", "sint64", "fixed32", "fixed64",
    "sfixed32", "sfixed64", "bool", "string", "bytes", "enum", "any", "duration", "field_mask", "timestamp",
];

/// A single value that rules apply to.
pub(super) struct Subject {
    pub form: Form,
    /// A map's key is a string, whatever its type.
    pub is_key: bool,
    /// For an enum, the name of its table.
    pub values: String,
}

impl Subject {
    /// `value` in a form that can be compared with `===` and `<`.
    fn comparable(&self, value: &str) -> String {
        match (&self.form, self.is_key) {
            (Form::Bool, true) => format!("({value} === \"true\")"),
            // tsc would narrow a plain `v` in one comparison, and then refuse the next.
            (Form::Bool, false) => format!("Boolean({value})"),
            (Form::Int32 | Form::Uint32, true) | (Form::Double, _) => format!("Number({value})"),
            (Form::Int64 | Form::Uint64, _) => format!("BigInt({value})"),
            (Form::Float, _) => format!("Math.fround(Number({value}))"),
            (Form::Bytes, _) => format!("$decode({value})"),
            (Form::Enum(_), _) => format!("$number({}, {value})", self.values),
            (Form::Duration, _) => format!("$nanos({value})"),
            (Form::Timestamp, _) => format!("$instant({value})"),
            (Form::Any, _) => format!("({value}[\"@type\"] ?? \"\")"),
            _ => value.to_owned(),
        }
    }

    /// The JSON of the value that a field without presence has when it is left out.
    pub fn zero(&self) -> &'static str {
        match self.form {
            Form::String | Form::Bytes => "\"\"",
            Form::Bool => "false",
            Form::Null => "null",
            _ => "0",
        }
    }

    pub fn is_zero(&self, value: &str) -> Option<String> {
        let zero = match self.form {
            Form::Int64 | Form::Uint64 => "0n",
            Form::String | Form::Bytes | Form::Bool | Form::Null | Form::Enum(_) => self.zero(),
            Form::Int32 | Form::Uint32 | Form::Float | Form::Double => self.zero(),
            _ => return None,
        };
        Some(format!("{} === {zero}", self.comparable(value)))
    }

    fn constant(&self, value: &Value) -> Constant {
        let integer =
            |n: i128, suffix| Constant { code: format!("{n}{suffix}"), shown: n.to_string(), rank: (n, 0.0) };
        let float = |n: f64, shown| Constant {
            code: format!("{n:?}").replace("inf", "Infinity"),
            shown,
            rank: (0, n),
        };
        let text = |code, shown| Constant { code, shown, rank: (0, 0.0) };
        match (value, &self.form) {
            (Value::I32(n), Form::Enum(ty)) => {
                text(n.to_string(), ty.get_value(*n).map_or(n.to_string(), |value| value.name().to_owned()))
            }
            (Value::I32(n), _) => integer((*n).into(), ""),
            (Value::U32(n), _) => integer((*n).into(), ""),
            (Value::I64(n), _) => integer((*n).into(), "n"),
            (Value::U64(n), _) => integer((*n).into(), "n"),
            (Value::F32(n), _) => float((*n).into(), n.to_string()),
            (Value::F64(n), _) => float(*n, n.to_string()),
            (Value::Bool(flag), _) => text(flag.to_string(), flag.to_string()),
            (Value::Bytes(bytes), _) => text(
                quoted(&String::from_iter(bytes.iter().copied().map(char::from))),
                bytes.escape_ascii().to_string(),
            ),
            (Value::Message(time), _) => {
                let number = |name| {
                    time.get_field_by_name(name).and_then(|n| n.as_i64().or(n.as_i32().map(i64::from)))
                };
                let (seconds, nanos) = (number("seconds").unwrap_or(0), number("nanos").unwrap_or(0));
                let constant = integer(i128::from(seconds) * 1_000_000_000 + i128::from(nanos), "n");
                let nanos = nanos.try_into().unwrap_or(0);
                let shown = match self.form {
                    Form::Timestamp => prost_types::Timestamp { seconds, nanos }.to_string(),
                    _ => prost_types::Duration { seconds, nanos }.to_string(),
                };
                Constant { shown, ..constant }
            }
            (other, _) => {
                text(quoted(other.as_str().unwrap_or_default()), other.as_str().unwrap_or_default().into())
            }
        }
    }
}

/// A value in a rule.
struct Constant {
    /// To compare with [`Subject::comparable`].
    code: String,
    shown: String,
    /// Its order among those of its type.
    rank: (i128, f64),
}

pub(super) fn list(item: &Subject, rules: &Options) -> Vec<Check> {
    let mut checks = sizes(rules, "v.length", "item", ["", "min_items", "max_items"]);
    if rules.is("unique") {
        checks.push(Check::new(
            format!("$unique(v.map((v) => {}))", item.comparable("v")),
            "must not repeat an item",
        ));
    }
    checks
}

pub(super) fn map(rules: &Options) -> Vec<Check> {
    sizes(rules, "Object.keys(v).length", "pair", ["", "min_pairs", "max_pairs"])
}

/// `skipped` gets the rules that cannot be carried over.
pub(super) fn single(subject: &Subject, rules: &Options, skipped: &mut Vec<String>) -> Vec<Check> {
    let Some(rules) = TYPES.iter().map(|ty| rules.message(ty)).find(Options::is_set) else {
        return Vec::new();
    };
    let value = subject.comparable("v");
    if let Form::FieldMask = subject.form {
        return field_mask(&rules);
    }
    let mut checks = equality(subject, &rules, &value);
    checks.extend(range(subject, &rules, &value));
    let mut flag = |name, test: &str, words| checks.extend(rules.is(name).then(|| Check::new(test, words)));
    flag("finite", &format!("Number.isFinite({value})"), "must be finite");
    flag(
        "defined_only",
        &format!("{}.some(([, n]) => n === {value})", subject.values),
        "must be a value of the enum",
    );
    flag("lt_now", "$instant(v) < $now()", "must be in the past");
    flag("gt_now", "$instant(v) > $now()", "must be in the future");
    if let Some(within) = rules.get("within") {
        let duration = Subject { form: Form::Duration, is_key: false, values: String::new() };
        let Constant { code, shown, .. } = duration.constant(&within);
        let test = format!("$instant(v) >= $now() - {code} && $instant(v) <= $now() + {code}");
        checks.push(Check::new(test, format!("must be within {shown} of now")));
    }
    if let Form::String | Form::Bytes = subject.form {
        checks.extend(text(subject, &rules, &value, skipped));
    }
    checks
}

fn equality(subject: &Subject, rules: &Options, value: &str) -> Vec<Check> {
    let constant = rules.get("const").map(|constant| subject.constant(&constant));
    let mut checks = Vec::from_iter(
        constant.map(|one| Check::new(format!("{value} === {}", one.code), format!("must be {}", one.shown))),
    );
    for (name, not, words) in [("in", "", "must be one of"), ("not_in", "!", "must not be any of")] {
        let constants = rules.list(name).into_iter().map(|constant| subject.constant(&constant));
        let (code, shown): (Vec<_>, Vec<_>) = constants.map(|one| (one.code, one.shown)).unzip();
        if !code.is_empty() {
            checks.push(Check::new(
                format!("{not}[{}].includes({value})", code.join(", ")),
                format!("{words} {}", shown.join(", ")),
            ));
        }
    }
    checks
}

fn range(subject: &Subject, rules: &Options, value: &str) -> Option<Check> {
    let bound = |forms: [(&str, &str, &str); 2]| {
        forms.into_iter().find_map(|(name, operator, words)| {
            let Constant { code, shown, rank } = subject.constant(&rules.get(name)?);
            Some((format!("{value} {operator} {code}"), format!("{words} {shown}"), rank))
        })
    };
    let lower = bound([("gt", ">", "greater than"), ("gte", ">=", "at least")]);
    let upper = bound([("lt", "<", "less than"), ("lte", "<=", "at most")]);
    let (test, words) = match (lower, upper) {
        (Some(lower), Some(upper)) => {
            // Bounds in reverse order ask for a value outside them.
            let (operator, word) = if upper.2 < lower.2 { ("||", "or") } else { ("&&", "and") };
            (format!("{} {operator} {}", lower.0, upper.0), format!("{} {word} {}", lower.1, upper.1))
        }
        (lower, upper) => lower.or(upper).map(|(test, words, _)| (test, words))?,
    };
    Some(Check::new(test, format!("must be {words}")))
}

/// `names` are those of the rules for the exact size, the least and the greatest.
fn sizes(rules: &Options, size: &str, unit: &str, names: [&str; 3]) -> Vec<Check> {
    let forms = names.into_iter().zip([("===", "exactly"), (">=", "at least"), ("<=", "at most")]);
    let checks = forms.filter_map(|(name, (operator, words))| {
        let n = rules.get(name)?.as_u64()?;
        let plural = if n == 1 { "" } else { "s" };
        Some(Check::new(format!("{size} {operator} {n}"), format!("must have {words} {n} {unit}{plural}")))
    });
    checks.collect()
}

const STRING_FORMATS: &[(&str, &str, &str)] = &[
    ("email", "$isEmail(v)", "an email address"),
    ("hostname", "$isHostname(v)", "a host name"),
    ("ip", "$isIp(v)", "an IP address"),
    ("ipv4", "$ipv4(v) !== undefined", "an IPv4 address"),
    ("ipv6", "$isIpv6(v)", "an IPv6 address"),
    ("uri", "$isUri(v, false)", "a URI"),
    // RFC 3986 allows an empty one, but the server's validator does not.
    ("uri_ref", "v !== \"\" && $isUri(v, true)", "a URI reference"),
    ("address", "$isHostname(v) || $isIp(v)", "a host name or an IP address"),
    ("uuid", "/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(v)", "a UUID"),
    ("tuuid", "/^[0-9a-f]{32}$/i.test(v)", "a UUID without dashes"),
    (
        "ip_with_prefixlen",
        "$isPrefix(v, 32, false) || $isPrefix(v, 128, false)",
        "an IP address with a prefix length",
    ),
    ("ipv4_with_prefixlen", "$isPrefix(v, 32, false)", "an IPv4 address with a prefix length"),
    ("ipv6_with_prefixlen", "$isPrefix(v, 128, false)", "an IPv6 address with a prefix length"),
    ("ip_prefix", "$isPrefix(v, 32, true) || $isPrefix(v, 128, true)", "an IP prefix"),
    ("ipv4_prefix", "$isPrefix(v, 32, true)", "an IPv4 prefix"),
    ("ipv6_prefix", "$isPrefix(v, 128, true)", "an IPv6 prefix"),
    ("host_and_port", "$isHostAndPort(v)", "a host and a port"),
    ("ulid", "/^[0-7][0-9a-hjkmnp-tv-z]{25}$/i.test(v)", "a ULID"),
    ("protobuf_fqn", r"/^[a-z_]\w*(\.[a-z_]\w*)*$/i.test(v)", "a full protobuf name"),
    ("protobuf_dot_fqn", r"/^(\.[a-z_]\w*)+$/i.test(v)", "a full protobuf name with a leading dot"),
];

const BYTES_FORMATS: &[(&str, &str, &str)] = &[
    ("ip", "[4, 16].includes($decode(v).length)", "an IP address"),
    ("ipv4", "$decode(v).length === 4", "an IPv4 address"),
    ("ipv6", "$decode(v).length === 16", "an IPv6 address"),
    ("uuid", "$decode(v).length === 16", "a UUID"),
];

/// The rules of strings and bytes.
fn text(subject: &Subject, rules: &Options, value: &str, skipped: &mut Vec<String>) -> Vec<Check> {
    let is_bytes = matches!(subject.form, Form::Bytes);
    let (size, unit) = if is_bytes { ("$decode(v).length", "byte") } else { ("[...v].length", "character") };
    let mut checks = sizes(rules, size, unit, ["len", "min_len", "max_len"]);
    checks.extend(sizes(rules, "$utf8Length(v)", "byte", ["len_bytes", "min_bytes", "max_bytes"]));
    for (name, not, method, words) in [
        ("prefix", "", "startsWith", "must start with"),
        ("suffix", "", "endsWith", "must end with"),
        ("contains", "", "includes", "must contain"),
        ("not_contains", "!", "includes", "must not contain"),
    ] {
        if let Some(Constant { code, shown, .. }) = rules.get(name).map(|part| subject.constant(&part)) {
            checks.push(Check::new(format!("{not}{value}.{method}({code})"), format!("{words} {shown}")));
        }
    }
    if let Some(source) = rules.string("pattern") {
        let test = pattern::translate(&source).map(|(pattern, flags)| {
            let regex = format!("new RegExp({}, \"{flags}\")", quoted(&pattern));
            if is_bytes { format!("$matchesUtf8({regex}, {value})") } else { format!("{regex}.test(v)") }
        });
        match test {
            Some(test) => checks.push(Check::new(test, format!("must match {source}"))),
            None => skipped.push("pattern".to_owned()),
        }
    }
    let formats = if is_bytes { BYTES_FORMATS } else { STRING_FORMATS };
    let formats = formats.iter().filter(|(name, ..)| rules.is(name));
    checks.extend(formats.map(|(_, test, what)| Check::new(*test, format!("must be {what}"))));

    let header = rules.get("well_known_regex").and_then(|known| known.as_enum_number());
    checks.extend(match (header, rules.bool("strict").unwrap_or(true)) {
        (Some(1), true) => Some(Check::new(r"/^:?[\w!#$%&'*+.^`|~-]+$/.test(v)", "must be a header's name")),
        (Some(1), false) => Some(Check::new(r"/^[^\0\n\r]+$/.test(v)", "must be a header's name")),
        (Some(2), true) => Some(Check::new(r"!/[\0-\x08\n-\x1f\x7f]/.test(v)", "must be a header's value")),
        (Some(2), false) => Some(Check::new(r"!/[\0\n\r]/.test(v)", "must be a header's value")),
        _ => None,
    });
    checks
}

fn field_mask(rules: &Options) -> Vec<Check> {
    let mut checks = Vec::new();
    if rules.message("const").is_set() {
        let paths = rules.message("const").strings("paths").join(",");
        checks
            .push(Check::new(format!("$paths(v).join() === {}", quoted(&paths)), format!("must be {paths}")));
    }
    for (name, not, words) in [("in", "", "must be within"), ("not_in", "!", "must not touch")] {
        let paths = rules.strings(name);
        if !paths.is_empty() {
            let list = Vec::from_iter(paths.iter().map(|path| quoted(path))).join(", ");
            let test = format!("$paths(v).every((path) => {not}$covers([{list}], path))");
            checks.push(Check::new(test, format!("{words} {}", paths.join(", "))));
        }
    }
    checks
}
