# shellcheck shell=bash
# Builds the server in this folder. Source it after lib.sh, from any suite.

# Sets SIGNUP (the binary), and BUF_VALIDATE_INCLUDE (the folder that has buf/validate/validate.proto).
build_signup() {
  local manifest=$INTEROP/validate/Cargo.toml types
  need_apt protoc protobuf-compiler
  # The workspace's lock file pins all that this crate needs, optional dependencies included.
  cp "$ROOT/Cargo.lock" "$INTEROP/validate/"
  types=$(cargo metadata --quiet --format-version 1 --manifest-path "$manifest" \
    --filter-platform "$(rustc --print host-tuple)" |
    grep -o '"manifest_path":"[^"]*/prost-protovalidate-types-[^"]*"' | cut -d'"' -f4)
  export BUF_VALIDATE_INCLUDE=${types%/Cargo.toml}/proto SIGNUP=$CARGO_TARGET_DIR/debug/signup
  cargo build --quiet --manifest-path "$manifest"
}
