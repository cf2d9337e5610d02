import contextlib
import os
import re
import shutil
import socket
import subprocess
import tarfile
from pathlib import Path

import pytest

ROOT = Path(os.environ["ROOT"])
with socket.create_server(("127.0.0.1", 0)) as free:
    PAGE = (ROOT / "docs/getting-started.md").read_text().replace(":8080", f":{free.getsockname()[1]}")
BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


def shell(command, folder):
    return subprocess.run(
        command,
        shell=True,
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )


def succeed(command, folder):
    ran = shell(command, folder)
    assert ran.returncode == 0, f"{command}\n{ran.stdout}"
    return ran.stdout


def write_file(text, project):
    """A file's block begins with a comment that names it."""
    path = project / text.split()[1]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def serve(stack, command, expected, project):
    server = subprocess.Popen(f"exec {command}", shell=True, cwd=project, stderr=subprocess.PIPE, text=True)
    stack.callback(server.wait)
    stack.callback(server.terminate)
    assert any(line == expected for line in server.stderr)


def test_the_page_as_written(tmp_path):
    folder = tmp_path
    with contextlib.ExitStack() as stack:
        for language, text in BLOCKS:
            if language == "sh":
                for command in text.splitlines():
                    if command.startswith("cd "):
                        folder /= command[3:]
                        # Pinned like everything else here.
                        shutil.copy(ROOT / "Cargo.lock", folder)
                    else:
                        # An optimised plugin would take a minute longer, and write the same.
                        succeed(command.replace("cargo install", "cargo install --debug"), folder)
            elif language == "console":
                for step in text.split("$ ")[1:]:
                    command, _, expected = step.partition("\n")
                    if " serve" in command:
                        serve(stack, command, expected, folder)
                    else:
                        assert shell(command, folder).stdout.strip() == expected.strip()
            else:
                write_file(text, folder)


@pytest.fixture(scope="module")
def packaged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packaged")
    crates = "-p procframe -p procframe-codegen -p procframe-schema"
    succeed(f"cargo package --no-verify --allow-dirty {crates} --target-dir '{folder}/made'", ROOT)
    for crate in folder.glob("made/package/*.crate"):
        with tarfile.open(crate) as archive:
            archive.extractall(folder, filter="data")
    project = folder / "hello"
    succeed("cargo new hello", folder)
    shutil.copy(ROOT / "Cargo.lock", project)
    schema = next(folder.glob("procframe-schema-*"))
    with (project / "Cargo.toml").open("a") as manifest:
        manifest.write(f'\n[patch.crates-io]\nprocframe-schema.path = "{schema}"\n')
    succeed("cargo add --path ../procframe-[0-9]*", project)
    succeed("cargo add --build --path ../procframe-codegen-*", project)
    succeed("cargo add tokio --features macros,rt-multi-thread", project)
    for language, text in BLOCKS:
        if language in ["proto", "rust"]:
            write_file(text, project)
    return project


def test_from_the_packaged_crates(packaged):
    assert succeed("cargo run -q -- hello say --name Ada -o json", packaged) == '{"text":"Hello, Ada!"}\n'
    assert len(list(packaged.parent.glob("procframe-*/LICENSE-*"))) == 6


@pytest.mark.parametrize(
    ("file", "right", "wrong", "told"),
    [
        ("src/main.rs", "_cx: &Context, ", "", "has 2 parameters but the declaration in trait"),
        ("src/main.rs", "Result<SayResponse>", "Result<SayRequest>", "SayResponse"),
        ("proto/hello/v1/hello.proto", "string text", "google.protobuf.Timestamp text", "import the file"),
        ("proto/hello/v1/hello.proto", "package", 'import "a/b.proto"; package', "a/b.proto"),
        ("build.rs", '.expose("all")', "", "expose=all"),
    ],
)
def test_a_slip_is_told_its_mend(packaged, file, right, wrong, told):
    text = (packaged / file).read_text()
    assert right in text
    (packaged / file).write_text(text.replace(right, wrong))
    try:
        ran = shell("timeout 300 cargo run -q -- serve --listen 127.0.0.1:0", packaged)
    finally:
        (packaged / file).write_text(text)
    print(ran.stdout)
    assert ran.returncode not in [0, 124]
    assert told in ran.stdout
