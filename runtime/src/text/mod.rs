//! Text that people type, save and read: what the command line and config have in common.

pub(crate) mod encoding;
pub(crate) mod process;
pub(crate) mod replacement;
pub(crate) mod size;
pub(crate) mod terminal;

/// `"; did you mean …?"` with the candidate that `typed` is most like, or nothing if none is close.
pub(crate) fn suggestion<S: AsRef<str>>(typed: &str, candidates: impl IntoIterator<Item = S>) -> String {
    let scored = candidates.into_iter().map(|name| (strsim::jaro(typed, name.as_ref()), name));
    match scored.filter(|(score, _)| *score > 0.75).max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((_, name)) => format!("; did you mean {:?}?", name.as_ref()),
        None => String::new(),
    }
}
