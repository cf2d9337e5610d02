//! REST routes from `google.api.http`.

/// The transport's settings.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Rest {}
