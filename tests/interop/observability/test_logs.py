"""What a JSON log holds besides the lines of `tracing`, and the fields of `Trace`."""

import json
import os
import subprocess

from clients import Target, call


def test_a_panic_outside_a_handler_and_a_failed_call_are_objects():
    command = [os.environ["RELAY"], "serve", "--listen", "127.0.0.1:0", "--log-format", "json"]
    env = {"RUST_LOG": "procframe::call=info", "RUST_BACKTRACE": "1"}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=env) as process:
        try:
            log = map(json.loads, process.stderr)
            url = next(line for line in log if line["level"] == "INFO")["message"].removeprefix(
                "listening on "
            )
            request = {"kind": "not_found", "message": 'no "x"'}
            call(Target(url), "connect_json", "Fail", request, {"x-panic": "out of cheese"})
            panic, ended = next(log), next(log)
        finally:
            process.kill()
    assert (panic["level"], panic["error"]) == ("ERROR", "out of cheese")
    assert "relay.rs:" in panic["location"]
    assert "relay" in panic["backtrace"]
    assert (ended["message"], ended["error"]) == ("call ended", 'not_found: no "x"')
    assert isinstance(ended["elapsed_ms"], float)
