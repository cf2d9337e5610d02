"""Starts servers, and compiles descriptors."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from google.protobuf import descriptor_pb2, descriptor_pool

HERE = Path(__file__).parent


class StartError(Exception):
    """The server exited, with this on stderr."""


@contextlib.contextmanager
def serving(*command: str | Path, **env: str) -> Iterator[tuple[str, str]]:
    """The server's `HOST:PORT`, and what it logged before it listened."""
    environment = os.environ | {"RUST_LOG": "warn"} | env
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as server:
        try:
            log = ""
            for line in server.stderr:
                if line.startswith("listening on "):
                    yield line.split("//")[1].strip(), log
                    return
                log += line
            raise StartError(log)
        finally:
            server.kill()


def descriptors(output: Path, includes: list[Path], files: list[str]) -> descriptor_pool.DescriptorPool:
    """Writes the files and their imports to `output`, as a descriptor set."""
    protoc = [sys.executable, "-m", "grpc_tools.protoc", "--include_imports", f"-o{output}"]
    compiled = subprocess.run(
        [*protoc, *(f"-I{folder}" for folder in includes), *files],
        capture_output=True,
        text=True,
        check=False,
    )
    assert compiled.returncode == 0, compiled.stderr
    pool = descriptor_pool.DescriptorPool()
    for file in descriptor_pb2.FileDescriptorSet.FromString(output.read_bytes()).file:
        pool.Add(file)
    return pool
