# shellcheck shell=bash
# What the suites share. A suite's `run` sources this, and is then in its own folder.
set -euo pipefail

INTEROP=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
ROOT=$(cd "$INTEROP/../.." && pwd)
CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/procframe-interop
# Emptied when the suite ends.
SCRATCH=$(mktemp -d)
# Projects outside the checkout build here too, and so share the compiled dependencies.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$ROOT/target}
TESTKIT=$CARGO_TARGET_DIR/debug/testkit
export ROOT SCRATCH TESTKIT
mkdir -p "$CACHE"
cd "$(dirname "$0")"

started=()
cleanup() {
  for pid in "${started[@]}"; do kill -9 "$pid" 2>/dev/null || true; done
  wait 2>/dev/null || true
  rm -rf "$SCRATCH"
}
trap cleanup EXIT

fail() {
  echo "error: $*" >&2
  exit 1
}

# need_apt COMMAND PACKAGE: installs Debian's PACKAGE unless COMMAND is on PATH.
need_apt() {
  command -v "$1" >/dev/null && return
  [ "$(id -u)" = 0 ] || fail "$1 is missing: install the package $2"
  apt-get -qq update
  DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends "$2" >/dev/null
}

# need_python [FILE]: puts a Python with the packages of FILE, or of the shared requirements.txt, first on PATH.
# shellcheck disable=SC2120
need_python() {
  local venv requirements=${1:-$INTEROP/requirements.txt}
  venv=$CACHE/python-$(sha256sum <"$requirements" | cut -c1-12)
  if [ ! -e "$venv/ready" ]; then
    python3 -m venv "$venv"
    "$venv/bin/pip" install --quiet -r "$requirements"
    touch "$venv/ready"
  fi
  PATH=$venv/bin:$PATH
}

# need_npm [FOLDER]: installs what FOLDER's package-lock.json pins, and puts its commands on PATH.
need_npm() {
  local folder
  folder=$(cd "${1:-.}" && pwd)
  if [ ! "$folder/node_modules/.package-lock.json" -nt "$folder/package-lock.json" ]; then
    (cd "$folder" && npm ci --silent --no-audit --no-fund)
  fi
  PATH=$folder/node_modules/.bin:$PATH
}

# need_go PACKAGE VERSION: installs a Go command, and puts it on PATH.
need_go() {
  local folder=$CACHE/${1##*/}-$2
  [ -x "$folder/${1##*/}" ] || GOBIN=$folder go install "$1@$2"
  PATH=$folder:$PATH
}

# Prints the runtime's cargo features, one to a line, but for `validate`, which needs protoc.
runtime_features() {
  sed -n '/^\[features\]/,/^\[/s/^\([a-z][a-z0-9-]*\) = .*/\1/p' "$ROOT/runtime/Cargo.toml" | grep -vxE 'default|validate'
}

# Builds every binary of the workspace, with the features that `cargo test --workspace` has compiled.
build_workspace() {
  (cd "$ROOT" && cargo build --quiet --locked --workspace --all-targets)
}

# start_server COMMAND...: runs it in the background until it says where it listens.
# Sets URL, PID and LOG (its stderr).
start_server() {
  LOG=$(mktemp "$SCRATCH/server.XXXXXX")
  "$@" 2>"$LOG" &
  PID=$!
  started+=("$PID")
  for _ in $(seq 600); do
    URL=$(sed -n 's/^listening on //p' "$LOG" | head -n 1)
    [ -n "$URL" ] && export URL PID LOG && return
    kill -0 "$PID" 2>/dev/null || break
    sleep 0.05
  done
  fail "$1 did not start: $(cat "$LOG")"
}

# start_testkit [FLAG...]: serves testkit on a free loopback port.
start_testkit() {
  start_server "$TESTKIT" serve --listen 127.0.0.1:0 "$@"
}

# build_testee NAME: builds and lints a program that needs something installed first, and sets TESTEE.
# It is an example behind a feature, so that the workspace builds without it. An example is also built
# with the dependencies' features that the tests have, so none of those is compiled again.
build_testee() {
  local target=(--quiet --locked --workspace --example "$1" --features "$1/installed")
  (cd "$ROOT" && cargo build "${target[@]}" && cargo clippy "${target[@]}" -- -D warnings)
  export TESTEE=$CARGO_TARGET_DIR/debug/examples/$1
}

# Generates Python's messages and grpcio's stubs for testkit, and puts them on PYTHONPATH with the
# modules that suites share.
need_testkit_stubs() {
  mkdir -p "$SCRATCH/stubs"
  python -m grpc_tools.protoc -I"$ROOT/tests/testkit/proto" -I"$ROOT/proto" \
    --python_out="$SCRATCH/stubs" --grpc_python_out="$SCRATCH/stubs" \
    testkit/v1/probe.proto bench/v1/bench.proto procframe/options/v1/options.proto
  export PYTHONPATH=$SCRATCH/stubs:$INTEROP/python PYTHONDONTWRITEBYTECODE=1
}
