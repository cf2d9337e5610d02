"""Generates Google's packages, compiles some, and checks the commands, routes and tools of those."""

import json
import os
import re
import shutil
import sys
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

from schemas import check_schemas
from tools import GOOGLEAPIS, HERE, SCRATCH, generate, run, rustc

SMALL = [
    "google.longrunning",
    "google.cloud.location",
    "google.bytestream",
    "google.iam.credentials.v1",
    "google.example.library.v1",
]
# The slowest is first, so that the rest can run beside it.
LARGER = [
    "google.cloud.compute.v1",
    "google.pubsub.v1",
    "google.cloud.secretmanager.v1",
    "google.cloud.bigquery.connection.v1",
    "google.bigtable.v2",
    "google.cloud.bigquery.storage.v1",
    "google.cloud.billing.v1",
    "google.cloud.functions.v2",
    "google.cloud.kms.v1",
    "google.cloud.language.v2",
    "google.cloud.scheduler.v1",
    "google.cloud.speech.v2",
    "google.cloud.tasks.v2",
    "google.cloud.texttospeech.v1",
    "google.cloud.vision.v1",
    "google.cloud.workflows.v1",
    "google.datastore.v1",
    "google.devtools.cloudtrace.v2",
    "google.firestore.v1",
    "google.iam.v1",
    "google.logging.v2",
    "google.api.servicecontrol.v1",
    "google.spanner.v1",
    "google.storage.v2",
    "grafeas.v1",
]


def packages_with_services():
    """The files of each package that has a service, and how many files declare one."""
    files, declaring = defaultdict(list), defaultdict(int)
    for path in sorted(GOOGLEAPIS.rglob("*.proto")):
        text = path.read_text()
        package = re.search(r"^package\s+([\w.]+)", text, re.MULTILINE)
        name = package[1] if package else ""
        files[name].append(str(path.relative_to(GOOGLEAPIS)))
        declaring[name] += bool(re.search(r"^service\s+\w+", text, re.MULTILINE))
    return {name: paths for name, paths in files.items() if declaring[name]}, sum(declaring.values())


def build_commands(package):
    """Compiles a program with all of a package's services, and checks that each method is a command."""
    began = time.monotonic()
    code = (SCRATCH / package / f"{package}.rs").read_text()
    module = "::".join(f"r#{part}" for part in package.split("."))
    services = re.findall(r"^impl (\w+) \{\n.*\n\s+pub fn new\(\s*handler: impl (\w+)", code, re.MULTILINE)
    main = SCRATCH / package / "main.rs"
    main.write_text(
        'include!("mod.rs");\nstruct Nothing;\n'
        + "".join(f"impl {module}::{handler} for Nothing {{}}\n" for _, handler in services)
        + '#[tokio::main]\nasync fn main() -> std::process::ExitCode {\nprocframe::App::new("google")\n'
        + "".join(f".service({module}::{server}::new(Nothing))\n" for server, _ in services)
        # Pub/Sub has a `schema` command of its own.
        + '.rename(procframe::app::Builtin::Schema, "describe")\n'
        + ".google_conventions()\n"
        + ".rest(Default::default())\n"
        # Some tools' names are too long, and their ends tell them apart.
        + """.mcp(procframe::transport::mcp::Mcp::default().tools(|tool| {
            let name = tool.name();
            let end = name[name.len().saturating_sub(64)..].trim_start_matches('_').to_owned();
            Some(tool.with_name(end))
        }))\n"""
        + ".run().await\n}\n"
    )
    program = rustc(main, "procframe", "tokio")

    commands = json.loads(run(program, "describe"))
    procedures = re.findall(r'"(/[\w.]+/\w+)",\s+Shape::', code)
    assert procedures and sorted(entry["procedure"] for entry in commands) == sorted(procedures), package
    # A completion script has every command and flag in it.
    completions = run(program, "completions", "bash")
    for entry in commands:
        assert entry["command"].split()[-1] in completions, entry["command"]
    # In a debug build, clap checks each command that it parses for clashes. A man page builds them all.
    assert "Usage:" in run(program, *commands[-1]["command"].split(), "--help")
    run(program, "man", SCRATCH / package / "man")
    for entry in commands:
        assert (SCRATCH / package / "man" / f"google-{entry['command'].replace(' ', '-')}.1").exists(), entry[
            "command"
        ]
    report = check_schemas(program)
    program.unlink()
    print(
        f"compiled {package}: {len(commands)} commands, {report.operations} REST operations, {report.tools} tools "
        f"(at most {report.largest_bytes} bytes, {report.largest}), {time.monotonic() - began:.0f} s",
        flush=True,
    )


def main():
    mode = " ".join(sys.argv[1:])
    if mode not in ("", "--compile", "--full", "--generate"):
        sys.exit(f"usage: {HERE / 'run'} [--compile | --full | --generate]")
    packages, declaring = packages_with_services()
    compiled = LARGER + SMALL if mode in ("--compile", "--full") else SMALL
    chosen = compiled + sorted(packages.keys() - compiled) if mode in ("--full", "--generate") else compiled

    def attempt(package):
        result = generate(SCRATCH / package, packages[package])
        if package in compiled and result.returncode == 0:
            build_commands(package)
        shutil.rmtree(SCRATCH / package, ignore_errors=True)
        return result

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = dict(zip(chosen, pool.map(attempt, chosen), strict=True))
    refused = {name: result for name, result in results.items() if result.returncode == 1}
    crashed = {name: result for name, result in results.items() if result.returncode not in (0, 1)}
    for word, failures in (("refused", refused), ("CRASHED", crashed)):
        for name, result in failures.items():
            print(f"{word} {name}: {result.stderr.strip().replace(f'{GOOGLEAPIS}/', '')}")
    print(
        f"{len(packages)} packages have a service, in {declaring} files; of {len(chosen)} tried, "
        f"{len(chosen) - len(refused) - len(crashed)} generated, {len(refused)} were refused, "
        f"{len(crashed)} crashed",
        flush=True,
    )
    if crashed or refused:
        sys.exit(1)


if __name__ == "__main__":
    main()
