"""A name whose first address drops SYNs."""

import json
import socket

import pytest


@pytest.mark.parametrize("scheme", ["grpc", "http", "ws"])
def test_the_next_address_is_tried(remote, testkit_port, tmp_path, scheme):
    hosts = tmp_path / "hosts"
    hosts.write_text("127.0.0.2 two.test\n127.0.0.1 two.test\n")
    silent = ("127.0.0.2", testkit_port)
    # The one connection fills the accept queue.
    with socket.create_server(silent, backlog=0), socket.create_connection(silent):
        done = remote(
            f"{scheme}://two.test:{testkit_port}",
            *["echo", "--text", "hello"],
            LD_PRELOAD="libnss_wrapper.so",
            NSS_WRAPPER_HOSTS=str(hosts),
        )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["text"] == "hello"
