"""Starts testkit as a server, and runs it as a client."""

import os
import subprocess

import pytest


@pytest.fixture
def testkit_port():
    command = [os.environ["TESTKIT"], "serve", "--listen", "127.0.0.1:0", "--allow-host", "two.test"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            listening = next(line for line in process.stderr if line.startswith("listening on "))
            yield int(listening.rpartition(":")[2])
        finally:
            process.kill()


@pytest.fixture
def remote():
    def run(url, *arguments, **environment):
        command = [os.environ["TESTKIT"], "--remote", url, "-o", "json", "probe", *arguments]
        return subprocess.run(
            command, capture_output=True, text=True, timeout=60, check=False, env=os.environ | environment
        )

    return run
