//! Resource names, and the page token that holds one.

use std::fmt;

use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use procframe::{Error, Result, Status};

/// The longest project id or file name, in bytes.
const MAX_ID: usize = 255;

/// The id in `projects/ID`.
pub fn project(parent: &str) -> Result<String> {
    let id = parent.strip_prefix("projects/").filter(|id| is_id(id));
    id.map(str::to_owned).ok_or_else(|| malformed("parent", "projects/web"))
}

#[derive(Clone)]
pub struct IssueName {
    pub project: String,
    pub number: i64,
}

impl IssueName {
    /// `field` says where `text` is in the request, for the error.
    pub fn parse(field: &str, text: &str) -> Result<Self> {
        Self::split(text).ok_or_else(|| malformed(field, "projects/web/issues/1"))
    }

    fn split(text: &str) -> Option<Self> {
        let (project, rest) = text.strip_prefix("projects/")?.split_once('/')?;
        let digits = rest.strip_prefix("issues/")?;
        // An issue has one name, so `01` and `+1` are not `1`.
        let number = digits.parse().ok().filter(|n: &i64| *n >= 0 && n.to_string() == digits)?;
        is_id(project).then(|| Self { project: project.to_owned(), number })
    }

    pub fn not_found(&self) -> Error {
        Error::not_found(format!("{self} does not exist"))
    }
}

impl fmt::Display for IssueName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "projects/{}/issues/{}", self.project, self.number)
    }
}

#[derive(Clone)]
pub struct AttachmentName {
    pub issue: IssueName,
    pub file: String,
}

impl AttachmentName {
    pub fn parse(text: &str) -> Result<Self> {
        let parts = text.rsplit_once("/attachments/").filter(|(_, file)| is_id(file));
        parts
            .and_then(|(issue, file)| Some(Self { issue: IssueName::split(issue)?, file: file.to_owned() }))
            .ok_or_else(|| malformed("name", "projects/web/issues/1/attachments/log.txt"))
    }
}

impl fmt::Display for AttachmentName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/attachments/{}", self.issue, self.file)
    }
}

/// A token holds the name of a page's last issue, so that the next page is found by key.
pub fn page_token(last_issue: &str) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(last_issue)
}

/// The issue number that the page of `token` starts after.
pub fn page_start(project: &str, token: &str) -> Result<i64> {
    if token.is_empty() {
        return Ok(0);
    }
    let text = BASE64_URL_SAFE_NO_PAD.decode(token).ok().and_then(|bytes| String::from_utf8(bytes).ok());
    let last = text.and_then(|text| IssueName::split(&text)).filter(|last| last.project == project);
    last.map(|last| last.number).ok_or_else(|| invalid("page_token", "is not from a list of this project"))
}

/// An `invalid_argument` that names the field, for people and as a violation.
pub fn invalid(field: &str, problem: &str) -> Error {
    Status::invalid_argument(format!("{field} {problem}")).with_violation(field, problem).into()
}

fn malformed(field: &str, example: &str) -> Error {
    let rule = format!("each part has 1 to {MAX_ID} bytes and no control character");
    invalid(field, &format!("must look like {example} ({rule})"))
}

fn is_id(text: &str) -> bool {
    (1..=MAX_ID).contains(&text.len()) && !text.contains(|c: char| c == '/' || c.is_control())
}
