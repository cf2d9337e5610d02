# shellcheck shell=bash
# build.rs and the plugin read what protoc does, with and without the feature `protoc`. Part of `run`.

# compile_with NAME FEATURES: builds the generator's example as $SCRATCH/NAME.
compile_with() {
  (cd "$ROOT" && cargo build --quiet --locked --workspace --example compile --features "$2")
  cp "$CARGO_TARGET_DIR/debug/examples/compile" "$SCRATCH/$1"
}
compile_with default ''
compile_with full procframe-codegen/protoc,procframe-codegen/validate
mkdir "$SCRATCH/loading"
cd "$SCRATCH/loading" || exit

schemas=$ROOT/codegen/tests/schemas
for path in "$schemas"/*.proto; do
  name=${path##*/}
  mkdir -p "$name/plugin"
  python -m grpc_tools.protoc "-I$schemas" "--procframe-rust_out=$name/plugin" "$name" 2>"$name/plugin.log" ||
    fail "$(cat "$name/plugin.log")"
  for build in default full; do "../$build" "$name/$build" "$schemas" "$name" 2>"$name/$build.log"; done
  diff -r --exclude=_schema.rs "$name/default" "$name/plugin"
  diff -r "$name/default" "$name/full"
done
for log in latin1-comment.proto/{plugin,default}.log; do
  grep -q '^warning: .*latin1-comment.proto.* read as Windows-1252' "$log" || fail "$log has no warning"
done
OUT_DIR=. ../default cargo "$schemas" latin1-comment.proto | grep '^cargo::warning=.*:3:6: a comment' >/dev/null ||
  fail "Cargo got no warning"
echo "build.rs and the plugin agree on awkward source files"

# In UTF-16, which protoc itself cannot read, and with imports that are built in or come with protoc.
mkdir proto
iconv -t UTF-16 >proto/edition.proto <<'END'
edition = "2023";
package t;
import "buf/validate/validate.proto";
import "google/api/field_behavior.proto";
import "google/protobuf/cpp_features.proto";
import "procframe/options/v1/options.proto";
message M {
  string username = 1 [(google.api.field_behavior) = REQUIRED, (buf.validate.field).string.min_len = 1];
  int32 user_name = 2 [features.field_presence = IMPLICIT];
}
END
refused "proto/edition.proto:1:1: only protoc reads editions: turn on the feature \`protoc\`" ../default out proto edition.proto
../full edition proto edition.proto
grep -q 'pub username: .*Option<' edition/t.rs || fail "a field of an edition has no presence"
grep -q 'pub user_name: i32' edition/t.rs || fail "a field with implicit presence is an Option"

printf '%s\n' 'option java_package = "\ud83d\ude00";' >proto/surrogates.proto
refused "turn on the feature \`protoc\`" ../default out proto surrogates.proto
../full surrogates proto surrogates.proto
printf 'edition = "2023";\nmessage M { Nope n = 1; }\n' >proto/wrong.proto
refused "$PWD/proto/wrong.proto:2:13: \"Nope\" is not defined" ../full out "$PWD/proto" wrong.proto
../full table "$INTEROP/validate/proto" table/v1/table.proto signup/v1/signup.proto
echo "the features protoc and validate work"

google=$(python -c 'import google.api.http_pb2 as m, pathlib; print(pathlib.Path(m.__file__).parents[2])')
validate=$(cargo metadata --quiet --locked --format-version 1 --features signup/installed \
  --manifest-path "$ROOT/Cargo.toml" --filter-platform "$(rustc --print host-tuple)" |
  grep -o '"manifest_path":"[^"]*/prost-protovalidate-types-[^"]*"' | cut -d'"' -f4)
python "$INTEROP/buf/declarations.py" "$ROOT/codegen/proto" "$google" "${validate%/Cargo.toml}/proto"
