"""Runs the generator and rustc."""

import json
import os
import subprocess
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
SCRATCH = Path(os.environ["SCRATCH"])
GOOGLEAPIS = Path(os.environ["GOOGLEAPIS"])


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@cache
def libraries():
    """The file of each library that cargo has built, by the crate's name."""
    messages = map(json.loads, (SCRATCH / "artifacts.json").read_text().splitlines())
    return {
        message["target"]["name"]: Path(file)
        for message in messages
        for file in message.get("filenames", [])
        if file.endswith(".rlib")
    }


def rustc(source, *crates, **env):
    """Compiles a program that depends on `crates` alone, and may cause no warning."""
    # rustc names its object files after the crate, beside the output, and several run at once.
    program = SCRATCH / f"{source.parent.name}-{source.stem}" / "program"
    program.parent.mkdir(exist_ok=True)
    externs = [f"--extern={crate}={libraries()[crate]}" for crate in crates]
    search = f"-Ldependency={libraries()['tokio'].parent}"
    flags = ["--edition=2024", "-Dwarnings", "-Cstrip=debuginfo", search, *externs]
    run("rustc", *flags, source, "-o", program, env=os.environ | env)
    return program


def generate(folder, files):
    return subprocess.run(
        [GENERATOR, folder, GOOGLEAPIS, *files], capture_output=True, text=True, check=False
    )


GENERATOR = rustc(HERE / "generate.rs", "procframe_codegen")
