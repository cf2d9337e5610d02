//! Small helpers that belong to no layer, and depend on none.

pub(crate) mod generated;
#[cfg(feature = "_describe")]
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) mod ordered_json;
mod setup_error;
pub(crate) mod sync;
mod unknown_fields;

pub use setup_error::SetupError;
pub use unknown_fields::UnknownFields;

/// A caller's text for an error message: in quotes, escaped, and cut short.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(100) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Whether a URL's host is `localhost` or a loopback address.
#[cfg(any(feature = "cli", feature = "server"))]
pub(crate) fn is_loopback(host: &str) -> bool {
    let is_address = |ip: std::net::IpAddr| ip.to_canonical().is_loopback();
    host == "127.0.0.1"
        || host.eq_ignore_ascii_case("localhost")
        || host.trim_matches(['[', ']']).parse().is_ok_and(is_address)
}
