use std::fmt;
use std::sync::LazyLock;

use base64::Engine as _;
use http::{HeaderMap, HeaderName, HeaderValue};
use procframe_schema::BASE64;

use super::Status;

/// The headers or trailers of a call.
///
/// Keys are compared without case, and a key may have several values. A key that ends in `-bin`
/// holds bytes, which travel as base64.
///
/// ```
/// # fn main() -> Result<(), procframe::Status> {
/// let mut metadata = procframe::Metadata::new();
/// metadata.insert("X-Tenant", "acme")?;
/// metadata.append_bytes("token-bin", [0, 255])?;
/// assert_eq!(metadata.get("x-tenant"), Some("acme"));
/// assert_eq!(metadata.get_bytes("token-bin").next(), Some(vec![0, 255]));
/// # Ok(()) }
/// ```
#[derive(Clone, Default)]
pub struct Metadata {
    /// Boxed, because most are empty, and a call moves several of them many times.
    headers: Option<Box<HeaderMap>>,
}

impl Metadata {
    /// No metadata.
    pub fn new() -> Self {
        Self::default()
    }

    /// The first value of `key` that is UTF-8.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.get_all(key).next()
    }

    /// Every value of `key` that is UTF-8, in order.
    pub fn get_all<'a>(&'a self, key: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.as_headers().get_all(key).into_iter().filter_map(text)
    }

    /// Every value of a `-bin` key that is base64, decoded, in order.
    pub fn get_bytes<'a>(&'a self, key: &str) -> impl Iterator<Item = Vec<u8>> + use<'a> {
        // A proxy may join repeated headers with commas.
        self.get_all(key)
            .flat_map(|value| value.split(','))
            .filter_map(|value| BASE64.decode(value.trim()).ok())
    }

    /// Every key, in lower case, with each of its values that is UTF-8.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.as_headers().iter().filter_map(|(key, value)| Some((key.as_str(), text(value)?)))
    }

    /// Whether there is no key.
    pub fn is_empty(&self) -> bool {
        self.headers.as_ref().is_none_or(|headers| headers.is_empty())
    }

    /// Makes `value` the only value of `key`.
    ///
    /// # Errors
    /// `invalid_argument` if a header cannot have that name or value: a line break, say.
    pub fn insert(&mut self, key: &str, value: &str) -> Result<(), Status> {
        let (key, value) = parse(key, value)?;
        self.headers_mut().try_insert(key, value).map(drop).map_err(too_many)
    }

    /// Adds a value to those of `key`. Fails as [`insert`](Metadata::insert) does.
    pub fn append(&mut self, key: &str, value: &str) -> Result<(), Status> {
        let (key, value) = parse(key, value)?;
        self.headers_mut().try_append(key, value).map(drop).map_err(too_many)
    }

    /// Adds a binary value to those of `key`, which must end in `-bin`.
    pub fn append_bytes(&mut self, key: &str, value: impl AsRef<[u8]>) -> Result<(), Status> {
        if !key.to_ascii_lowercase().ends_with("-bin") {
            return Err(Status::invalid_argument(format!(
                "metadata key {key:?} holds bytes, so it must end in -bin"
            )));
        }
        self.append(key, &BASE64.encode(value))
    }

    /// Removes every value of `key`.
    pub fn remove(&mut self, key: &str) {
        self.headers.iter_mut().for_each(|headers| drop(headers.remove(key)));
    }

    /// The metadata as HTTP headers, values that are not UTF-8 included.
    pub fn as_headers(&self) -> &HeaderMap {
        static EMPTY: LazyLock<HeaderMap> = LazyLock::new(HeaderMap::new);
        self.headers.as_deref().unwrap_or_else(|| &EMPTY)
    }

    fn headers_mut(&mut self) -> &mut HeaderMap {
        self.headers.get_or_insert_default()
    }

    /// Adds every value of `other`.
    pub(crate) fn append_all(&mut self, other: &Metadata) -> Result<(), Status> {
        other.as_headers().iter().try_for_each(|(key, value)| {
            self.headers_mut().try_append(key, value.clone()).map(drop).map_err(too_many)
        })
    }

    /// The size as HTTP/2 counts it: each name and value, and 32 bytes for the pair.
    pub(crate) fn size(&self) -> usize {
        self.as_headers().iter().map(|(key, value)| key.as_str().len() + value.len() + 32).sum()
    }

    /// This, with each key of `over` in place of its own.
    pub(crate) fn overridden_by(mut self, over: Metadata) -> Metadata {
        if self.is_empty() {
            return over;
        }
        self.headers_mut().extend(HeaderMap::from(over));
        self
    }
}

fn text(value: &HeaderValue) -> Option<&str> {
    std::str::from_utf8(value.as_bytes()).ok()
}

fn parse(key: &str, value: &str) -> Result<(HeaderName, HeaderValue), Status> {
    let name = HeaderName::from_bytes(key.as_bytes()).map_err(|_| {
        Status::invalid_argument(format!(
            "{key:?} cannot be a metadata key: use letters, digits, '-', '_' and '.'"
        ))
    })?;
    // The value stays out of the message, since it may be a credential.
    let value = HeaderValue::from_bytes(value.trim_matches([' ', '\t']).as_bytes()).map_err(|_| {
        Status::invalid_argument(format!("the value of metadata key {key:?} has a control character"))
    })?;
    Ok((name, value))
}

fn too_many(_: http::header::MaxSizeReached) -> Status {
    Status::resource_exhausted("too many metadata keys")
}

impl PartialEq for Metadata {
    fn eq(&self, other: &Self) -> bool {
        self.as_headers() == other.as_headers()
    }
}

impl Eq for Metadata {}

impl From<HeaderMap> for Metadata {
    fn from(headers: HeaderMap) -> Self {
        Self { headers: (!headers.is_empty()).then(|| Box::new(headers)) }
    }
}

impl From<Metadata> for HeaderMap {
    fn from(metadata: Metadata) -> Self {
        metadata.headers.map_or_else(Self::new, |headers| *headers)
    }
}

/// Shows the keys alone, so that credentials stay out of logs.
impl fmt::Debug for Metadata {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.as_headers().keys()).finish()
    }
}
