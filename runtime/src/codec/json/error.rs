//! What went wrong in a message, and where.

use std::fmt::{self, Write as _};

use crate::Status;
use crate::support::quoted;

pub(super) type Result<T = ()> = std::result::Result<T, JsonError>;

/// Why JSON could not be read or written. It prints as
/// `owners[2].color: unknown value "BLEU" at line 1, column 30`.
#[derive(Debug)]
pub(crate) struct JsonError(Box<Inner>);

#[derive(Debug)]
struct Inner {
    /// Never holds a field's value.
    problem: String,
    /// The value at fault, quoted.
    value: Option<String>,
    /// Innermost first, since the path is gathered on the way out.
    steps: Vec<Step>,
    offset: usize,
    position: Option<(usize, usize)>,
    redacted: bool,
}

#[derive(Debug)]
enum Step {
    Field(&'static str),
    Index(usize),
    Key(String),
}

#[cfg_attr(not(feature = "cli"), allow(dead_code))]
impl JsonError {
    /// Leaves values and map keys out of the text, for input that may hold a secret.
    pub(crate) fn redacted(mut self) -> Self {
        self.0.redacted = true;
        self
    }

    /// The line and the column, in characters. Both count from 1.
    pub(crate) fn position(&self) -> (usize, usize) {
        self.0.position.unwrap_or((1, 1))
    }

    /// The path and the problem, without the position.
    pub(crate) fn message(&self) -> String {
        /// Of a longer path, only the two ends are shown.
        const SHOWN: usize = 16;
        let Inner { problem, value, steps, redacted, .. } = &*self.0;
        let mut text = String::new();
        for (at, step) in steps.iter().rev().enumerate() {
            let elided = at >= SHOWN / 2 && at + SHOWN / 2 < steps.len();
            let _ = match step {
                _ if elided => text.write_str(if at == SHOWN / 2 { ".(...)" } else { "" }),
                Step::Field(name) => write!(text, "{}{name}", if at == 0 { "" } else { "." }),
                Step::Index(index) => write!(text, "[{index}]"),
                Step::Key(_) if *redacted => text.write_str("[...]"),
                Step::Key(key) => write!(text, "[{key}]"),
            };
        }
        let colon = if text.is_empty() { "" } else { ": " };
        match value.as_ref().filter(|_| !redacted) {
            Some(value) => format!("{text}{colon}{}", problem.replacen("{}", value, 1)),
            None if value.is_some() => format!("{text}{colon}{}", problem.replacen(" {}", "", 1)),
            None => format!("{text}{colon}{problem}"),
        }
    }
}

impl JsonError {
    #[cold]
    pub(super) fn new(problem: impl Into<String>) -> Self {
        let problem = problem.into();
        Self(Box::new(Inner {
            problem,
            value: None,
            steps: Vec::new(),
            offset: 0,
            position: None,
            redacted: false,
        }))
    }

    /// A problem with `value`, which takes the place of ` {}` in the text unless that is redacted.
    #[cold]
    pub(super) fn about(problem: impl Into<String>, value: &str) -> Self {
        let mut error = Self::new(problem);
        error.0.value = Some(quoted(value));
        error
    }

    #[cold]
    pub(super) fn at(mut self, offset: usize) -> Self {
        self.0.offset = offset;
        self
    }

    #[cold]
    pub(super) fn in_field(mut self, name: &'static str) -> Self {
        self.0.steps.push(Step::Field(name));
        self
    }

    #[cold]
    pub(super) fn in_element(mut self, index: usize) -> Self {
        self.0.steps.push(Step::Index(index));
        self
    }

    #[cold]
    pub(super) fn in_entry(mut self, key: &str) -> Self {
        self.0.steps.push(Step::Key(quoted(key)));
        self
    }

    /// Turns the offset into a position in `input`.
    #[cold]
    pub(super) fn locate(mut self, input: &[u8]) -> Self {
        let before = input.get(..self.0.offset).unwrap_or(input);
        let line = before.iter().filter(|&&byte| byte == b'\n').count() + 1;
        let on_line = before.iter().rev().take_while(|&&byte| byte != b'\n');
        self.0.position = Some((line, on_line.filter(|&&byte| byte & 0xc0 != 0x80).count() + 1));
        self
    }
}

impl fmt::Display for JsonError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message())?;
        self.0.position.map_or(Ok(()), |(line, column)| write!(f, " at line {line}, column {column}"))
    }
}

impl From<JsonError> for Status {
    fn from(error: JsonError) -> Self {
        Status::invalid_argument(error.to_string())
    }
}
