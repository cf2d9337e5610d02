"""Runs protoc and the plugin on each case, then rustc on many cases at a time."""

import json
import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import grpc_tools
from grpc_tools import protoc
from random_schema import random_case

ROOT, SCRATCH = Path(os.environ["ROOT"]), Path(os.environ["SCRATCH"])
CASES = ROOT / "tests/awkward/cases"
WELL_KNOWN = Path(grpc_tools.__file__).parent / "_proto"
BATCH = 100

# The only reasons to refuse a schema. Each comes after a file and a line, and before a fix.
REFUSAL = re.compile(r"\w+\.proto:\d+:\d+: .*(would both be|cannot derive|are both the command).*: \w+")


def artifacts(path):
    """The runtime's library and the plugin, from cargo's messages."""
    messages = [json.loads(line) for line in Path(path).read_text().splitlines()]
    built = {it["target"]["name"]: it for it in messages if it["reason"] == "compiler-artifact"}
    library = next(name for name in built["procframe"]["filenames"] if name.endswith(".rlib"))
    return Path(library), built["protoc-gen-procframe-rust"]["executable"]


def run_protoc(arguments):
    """Its errors, or None. It runs in this process, which saves starting Python for each case."""
    log, stderr = SCRATCH / "protoc.log", os.dup(2)
    with log.open("w") as file:
        os.dup2(file.fileno(), 2)
        status = protoc.main(["protoc", *arguments])
        os.dup2(stderr, 2)
    os.close(stderr)
    return log.read_text() if status else None


def generate(plugin, name, files, options):
    """What became of a case, and the error if there was one."""
    folder = SCRATCH / name
    folder.mkdir()
    for file, text in files.items():
        (folder / file).write_text(text)
    error = run_protoc(
        [
            f"-I{folder}",
            f"-I{WELL_KNOWN}",
            f"--plugin=protoc-gen-out={plugin}",
            f"--out_out={folder}",
            f"--out_opt={','.join(options)}",
            *files,
        ]
    )
    if error is None:
        return "generated", None
    if "--out_out: " not in error:
        return "invalid", error
    refusal = error.split("--out_out: ")[1]
    return "refused" if all(map(REFUSAL.match, refusal.splitlines())) else "failed", error


def compile_batch(library, names):
    """rustc's errors and warnings, by the case that they are in."""
    modules = "".join(f'pub mod {name} {{ include!("{name}/mod.rs"); }}\n' for name in names)
    (SCRATCH / "lib.rs").write_text(f'include!("{CASES}/id.rs");\n{modules}')
    dependencies = library.parent if library.parent.name == "deps" else library.parent / "deps"
    command = ["rustc", "lib.rs", "--edition=2024", "--crate-type=lib", "--emit=metadata", "-Dwarnings"]
    command += ["--error-format=short", f"--extern=procframe={library}", f"-Ldependency={dependencies}"]
    result = subprocess.run(command, cwd=SCRATCH, capture_output=True, text=True, check=False)
    errors = {}
    for line in result.stderr.splitlines() if result.returncode else []:
        errors.setdefault(line.split("/")[0] if line.split("/")[0] in names else "rustc", []).append(line)
    assert errors or not result.returncode, "rustc failed without a message"
    return {name: "\n".join(lines[:5]) for name, lines in errors.items()}


def main():
    library, plugin = artifacts(sys.argv[1])
    count, first = int(sys.argv[2]), int(sys.argv[3])
    cases = {}
    for folder in sorted(path for path in CASES.iterdir() if path.is_dir()):
        options = [line for file in folder.glob("options.txt") for line in file.read_text().splitlines()]
        cases[folder.name.replace("-", "_")] = (
            {it.name: it.read_text() for it in folder.glob("*.proto")},
            options,
        )
    fixed = set(cases)
    cases |= {f"seed_{seed}": random_case(seed) for seed in range(first, first + count)}

    outcomes, failures, generated = Counter(), {}, []
    for name, (files, options) in cases.items():
        outcome, error = generate(plugin, name, files, options)
        outcomes[outcome] += 1
        if outcome == "generated":
            generated.append(name)
        elif outcome == "failed" or name in fixed:
            failures[name] = error
    for start in range(0, len(generated), BATCH):
        failures |= compile_batch(library, generated[start : start + BATCH])

    for name, error in failures.items():
        print(f"== {name}\n{error}")
    for name in [name for name in failures if name in cases][:1]:
        files, options = cases[name]
        print(
            f"== the input of {name}",
            *options,
            *(f"// {file}\n{text}" for file, text in files.items()),
            sep="\n",
        )
    print(f"{len(cases)} cases: {dict(outcomes)}")
    assert not failures, f"{len(failures)} failures"
    assert len(generated) - len(fixed) >= count // 2, "too few random cases reached rustc"


main()
