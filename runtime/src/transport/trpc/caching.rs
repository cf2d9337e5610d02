//! The caching headers of a batch. A cache stores the response whole, so it may do only what every call allows.

use http::HeaderMap;

use crate::Metadata;

/// Headers that are lists of directives.
const POLICIES: [&str; 3] = ["cache-control", "cdn-cache-control", "surrogate-control"];

/// Headers that let a response be reused, and cannot be combined.
const VALIDATORS: [&str; 3] = ["etag", "expires", "last-modified"];

/// Directives that apply if any call has them. Others apply only if all do.
const RESTRICTIONS: [&str; 6] =
    ["no-store", "no-cache", "private", "must-revalidate", "proxy-revalidate", "no-transform"];

/// Replaces the caching headers in `response`, which has those of all the `calls`, with the strictest.
pub(super) fn keep_strictest(response: &mut HeaderMap, calls: &[&Metadata]) {
    let [first, _, ..] = calls else { return };
    for name in VALIDATORS {
        let shared = calls.iter().all(|call| call.get(name) == first.get(name));
        if let Some(value) = response.remove(name).filter(|_| shared) {
            response.insert(name, value);
        }
    }
    for name in POLICIES {
        if response.remove(name).is_some() {
            let calls: Vec<_> = calls.iter().map(|call| directives(call, name)).collect();
            if let Some(Ok(value)) =
                Some(strictest(&calls)).filter(|it| !it.is_empty()).map(TryInto::try_into)
            {
                response.insert(name, value);
            }
        }
    }
}

/// Each directive's name, and its seconds if it has any.
type Directives = Vec<(String, Option<u64>)>;

fn directives(call: &Metadata, header: &str) -> Directives {
    let read = |text: &str| {
        let (name, seconds) = text.split_once('=').unwrap_or((text, ""));
        (name.trim().to_ascii_lowercase(), seconds.trim().trim_matches('"').parse().ok())
    };
    call.get_all(header).flat_map(|value| value.split(',')).map(read).collect()
}

fn strictest(calls: &[Directives]) -> String {
    let find = |call: &Directives, name: &str| call.iter().find(|it| it.0 == name).map(|it| it.1);
    let anyone = |name: &&str| calls.iter().any(|call| find(call, name).is_some());
    let mut kept: Vec<_> = RESTRICTIONS.into_iter().filter(anyone).map(String::from).collect();
    if anyone(&"no-store") {
        return kept.join(", ");
    }
    for name in ["public", "immutable"] {
        if calls.iter().all(|call| find(call, name).is_some()) {
            kept.push(name.to_owned());
        }
    }
    for name in ["max-age", "s-maxage", "stale-while-revalidate", "stale-if-error"].into_iter().filter(anyone)
    {
        // A shared cache goes by `max-age` where there is no `s-maxage`.
        let fallback = |call| find(call, "max-age").filter(|_| name == "s-maxage");
        let seconds = calls.iter().map(|call| find(call, name).or_else(|| fallback(call)).flatten());
        match seconds.min().flatten() {
            Some(seconds) => kept.push(format!("{name}={seconds}")),
            None if name == "s-maxage" => kept.push(format!("{name}=0")),
            None => {}
        }
    }
    kept.join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_is_cached_only_as_all_its_calls_allow() {
        for (values, expected) in [
            (["public, max-age=60", ""], None),
            (["public, max-age=60", "Public, max-age=5"], Some("public, max-age=5")),
            (["public, max-age=60", "private, max-age=90"], Some("private, max-age=60")),
            (["public, max-age=60", "no-store"], Some("no-store")),
            (["max-age=60, s-maxage=0", "max-age=30"], Some("max-age=30, s-maxage=0")),
            (["s-maxage=600", "max-age=30"], Some("s-maxage=30")),
            (["s-maxage=600", ""], Some("s-maxage=0")),
        ] {
            let (mut response, mut calls) = (HeaderMap::new(), [Metadata::new(), Metadata::new()]);
            for (call, value) in calls.iter_mut().zip(values).filter(|(_, value)| !value.is_empty()) {
                call.insert("cache-control", value).unwrap();
                response.append("cache-control", value.parse().unwrap());
            }
            keep_strictest(&mut response, &[&calls[0], &calls[1]]);
            assert_eq!(Metadata::from(response).get("cache-control"), expected, "{values:?}");
        }
    }
}
