use std::fmt;
use std::time::Duration;

use crate::{Context, Result};

/// Browsers drop a cookie whose name and value are longer than this.
const MAX_BYTES: usize = 4096;

/// A cookie for [`Context::set_cookie`].
///
/// It has secure defaults: `Path=/; Secure; HttpOnly; SameSite=Lax`, gone when the browser closes.
///
/// ```
/// use std::time::Duration;
/// use procframe::{Context, Cookie, Result};
///
/// fn sign_in(cx: &Context, session: &str) -> Result<()> {
///     cx.set_cookie(Cookie::new("session", session).max_age(Duration::from_secs(3600)))
/// }
/// ```
#[derive(Clone)]
#[must_use]
pub struct Cookie {
    name: String,
    value: String,
    path: String,
    domain: Option<String>,
    max_age: Option<Duration>,
    secure: bool,
    http_only: bool,
    same_site: SameSite,
}

/// Which requests from other sites a browser sends a [`Cookie`] with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SameSite {
    /// None of them.
    Strict,
    /// Only those that follow a link.
    Lax,
    /// All of them. The cookie must be secure.
    None,
}

impl Cookie {
    /// A cookie whose value is visible ASCII without `"`, `,`, `;` or `\`. Encode anything else first.
    pub fn new(name: impl Into<String>, value: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            value: value.into(),
            path: "/".to_owned(),
            domain: None,
            max_age: None,
            secure: true,
            http_only: true,
            same_site: SameSite::Lax,
        }
    }

    /// Removes the cookie of this name. Give it the path and domain that the cookie was set with.
    pub fn removal(name: impl Into<String>) -> Self {
        Self::new(name, "").max_age(Duration::ZERO)
    }

    /// Keeps the cookie for this long, rounded up to a second.
    pub fn max_age(mut self, age: Duration) -> Self {
        self.max_age = Some(age);
        self
    }

    /// Sends the cookie only to paths under this one.
    pub fn path(mut self, path: impl Into<String>) -> Self {
        self.path = path.into();
        self
    }

    /// Sends the cookie to this domain and its subdomains, not only to the host that set it.
    pub fn domain(mut self, domain: impl Into<String>) -> Self {
        self.domain = Some(domain.into());
        self
    }

    /// Whether the cookie travels only over TLS.
    pub fn secure(mut self, secure: bool) -> Self {
        self.secure = secure;
        self
    }

    /// Whether the cookie is hidden from scripts.
    pub fn http_only(mut self, http_only: bool) -> Self {
        self.http_only = http_only;
        self
    }

    /// Which requests from other sites carry the cookie.
    pub fn same_site(mut self, same_site: SameSite) -> Self {
        self.same_site = same_site;
        self
    }

    /// Why a browser would drop or misread the cookie. The value stays out of it: it may be a credential.
    fn fault(&self) -> Option<&'static str> {
        let is_text =
            |text: &str, banned: &str| text.chars().all(|c| c.is_ascii_graphic() && !banned.contains(c));
        let has_prefix = |prefix: &str| self.name.to_ascii_lowercase().starts_with(prefix);
        Some(if self.name.is_empty() || !is_text(&self.name, r#"()<>@,;:\"/[]?={}"#) {
            "its name must be letters, digits and marks such as '-', '_' and '.'"
        } else if !is_text(&self.value, r#"",;\"#) {
            r#"its value must be visible ASCII without '"', ',', ';' or '\': encode it"#
        } else if self.name.len() + self.value.len() > MAX_BYTES {
            "its name and value are over 4096 bytes"
        } else if !self.path.starts_with('/') || !is_text(&self.path, ";") {
            "its path must start with '/', and be visible ASCII without ';'"
        } else if self.domain.as_ref().is_some_and(|domain| domain.is_empty() || !is_text(domain, ";/:")) {
            "its domain must be a host name, without a scheme or a port"
        } else if !self.secure && (self.same_site == SameSite::None || has_prefix("__secure-")) {
            "it must be secure to have `SameSite=None` or the prefix `__Secure-`"
        } else if has_prefix("__host-") && (!self.secure || self.path != "/" || self.domain.is_some()) {
            "it must be secure, with the path '/' and no domain, to have the prefix `__Host-`"
        } else {
            return None;
        })
    }

    fn header(&self) -> String {
        let seconds = |age: Duration| age.as_nanos().div_ceil(1_000_000_000);
        let same_site = match self.same_site {
            SameSite::Strict => "Strict",
            SameSite::Lax => "Lax",
            SameSite::None => "None",
        };
        let parts = [
            Some(format!("{}={}; Path={}", self.name, self.value, self.path)),
            self.domain.as_ref().map(|domain| format!("Domain={domain}")),
            self.max_age.map(|age| format!("Max-Age={}", seconds(age))),
            self.secure.then(|| "Secure".to_owned()),
            self.http_only.then(|| "HttpOnly".to_owned()),
            Some(format!("SameSite={same_site}")),
        ];
        Vec::from_iter(parts.into_iter().flatten()).join("; ")
    }
}

/// Shows the name alone, so that sessions stay out of logs.
impl fmt::Debug for Cookie {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cookie").field("name", &self.name).finish_non_exhaustive()
    }
}

impl Context {
    /// The value of the request's first cookie named `name`, as it was sent.
    pub fn cookie(&self, name: &str) -> Option<&str> {
        // As bytes, so that someone else's cookie in another encoding does not hide the rest.
        let headers = self.metadata().as_headers().get_all("cookie");
        headers.into_iter().flat_map(|header| header.as_bytes().split(|&byte| byte == b';')).find_map(
            |pair| {
                let (key, value) = std::str::from_utf8(pair).ok()?.split_once('=')?;
                (key.trim_ascii() == name).then(|| value.trim_ascii())
            },
        )
    }

    /// Adds a `set-cookie` header to the response.
    ///
    /// # Errors
    /// An unclassified error if a browser would not take the cookie as it is, or if the headers have
    /// been sent.
    pub fn set_cookie(&self, cookie: Cookie) -> Result<()> {
        if let Some(fault) = cookie.fault() {
            return Err(format!("the cookie {:?} cannot be set: {fault}", cookie.name).into());
        }
        self.update_headers(|headers| headers.append("set-cookie", &cookie.header()))
    }
}
