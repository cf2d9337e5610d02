//! The imports that need no copy among the user's files.

use crate::input::OPTIONS_FILE;

/// The text of procframe's options file.
pub const OPTIONS_SOURCE: &str = include_str!("../../proto/options.proto");

pub(super) const VALIDATE_FILE: &str = "buf/validate/validate.proto";

pub(super) fn source(name: &str) -> Option<&'static str> {
    Some(match name {
        OPTIONS_FILE => OPTIONS_SOURCE,
        "google/api/annotations.proto" => include_str!("../../proto/google/api/annotations.proto"),
        "google/api/client.proto" => include_str!("../../proto/google/api/client.proto"),
        "google/api/field_behavior.proto" => include_str!("../../proto/google/api/field_behavior.proto"),
        "google/api/http.proto" => include_str!("../../proto/google/api/http.proto"),
        "google/api/httpbody.proto" => include_str!("../../proto/google/api/httpbody.proto"),
        "google/api/resource.proto" => include_str!("../../proto/google/api/resource.proto"),
        "google/rpc/status.proto" => include_str!("../../proto/google/rpc/status.proto"),
        #[cfg(feature = "validate")]
        VALIDATE_FILE => include_str!("../../proto/buf/validate/validate.proto"),
        _ => return None,
    })
}

/// A file that comes with protoc, such as `google/protobuf/java_features.proto`.
#[cfg(feature = "protoc")]
pub(super) fn bundled_with_protoc(name: &str) -> Option<String> {
    std::fs::read_to_string(protoc_bin_vendored::include_path().ok()?.join(name)).ok()
}
