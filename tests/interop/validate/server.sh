# shellcheck shell=bash
# Builds the server in this folder. Source it after lib.sh, from any suite.

# Sets SIGNUP (the binary), and BUF_VALIDATE_INCLUDE (the folder that has buf/validate/validate.proto).
build_signup() {
  local types
  need_apt protoc protobuf-compiler
  # Debian keeps the well-known types in a package that has no command for `need_apt` to look for.
  [ -e /usr/include/google/protobuf/descriptor.proto ] || need_apt descriptor.proto libprotobuf-dev
  types=$(cargo metadata --quiet --locked --format-version 1 --features signup/installed \
    --manifest-path "$ROOT/Cargo.toml" --filter-platform "$(rustc --print host-tuple)" |
    grep -o '"manifest_path":"[^"]*/prost-protovalidate-types-[^"]*"' | cut -d'"' -f4)
  export BUF_VALIDATE_INCLUDE=${types%/Cargo.toml}/proto
  build_testee signup
  export SIGNUP=$TESTEE
}
