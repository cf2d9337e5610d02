"""What the generator and `serve` say about bindings that are not served."""

import subprocess

import pytest
from programs import StartError, serving
from tools import GENERATOR, SCRATCH, rustc

SCHEMA = """syntax = "proto3";
package shelf;
import "google/api/annotations.proto";
message Book { string name = 1; }
service Books {
  rpc Get(Book) returns (Book) {
    option (google.api.http) = { get: "/v1/{title}" };
  }
}
"""

PROGRAM = """include!("mod.rs");
struct Nothing;
impl shelf::Books for Nothing {}
#[tokio::main]
async fn main() -> std::process::ExitCode {
    let app = procframe::App::new("shelf").service(shelf::BooksServer::new(Nothing));
    if std::env::var_os("WITHOUT_REST").is_some() { app } else { app.rest(Default::default()) }.run().await
}
"""

SERVE = ("serve", "--listen", "127.0.0.1:0")


def test_serve_warns_once_if_rest_is_not_mounted(cloud):
    with serving(cloud, *SERVE, WITHOUT_REST="1") as (_, log):
        [warning] = [line for line in log.splitlines() if "google.api.http" in line]
    assert "SecretManagerService/ListSecrets (and " in warning and "App::rest(" in warning
    with serving(cloud, *SERVE) as (_, log):
        assert "google.api.http" not in log


def test_a_mistake_has_its_line_and_stops_only_a_server_with_rest():
    folder = SCRATCH / "shelf"
    folder.mkdir()
    (folder / "shelf.proto").write_text(SCHEMA)
    generated = subprocess.run(
        [GENERATOR, folder, folder, "shelf.proto"], capture_output=True, text=True, check=True
    )
    mistake = (
        'shelf.proto:7:5: the binding GET "/v1/{title}" of shelf.Books.Get: '
        'shelf.Book has no field "title": write one of name'
    )
    assert mistake in generated.stderr

    (folder / "main.rs").write_text(PROGRAM)
    program = rustc(folder / "main.rs", "procframe", "tokio")
    with pytest.raises(StartError) as raised, serving(program, *SERVE):
        pass
    assert mistake in str(raised.value)
    with serving(program, *SERVE, WITHOUT_REST="1") as (address, _):
        assert address.startswith("127.0.0.1:")
