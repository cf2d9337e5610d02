"""Serves each of Google's packages, and sends a URL that is built from each binding.

The URL must reach the binding's method with the right fields set, or the server must have said why not.
"""

import contextlib
import functools
import http.client
import itertools
import json
import os
import re
import sys
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from google.api import annotations_pb2
from google.protobuf import message_factory
from google.protobuf.descriptor import FieldDescriptor, MethodDescriptor
from programs import HERE, StartError, descriptors, serving
from tools import GOOGLEAPIS, SCRATCH, rustc

# Between them: `**` in mid-path, a bidi method with a binding, numbers in paths, and raw bodies.
FEW = [
    "google.firestore.v1",
    "google.pubsub.v1",
    "google.cloud.managedkafka.schemaregistry.v1",
    "google.cloud.bigquery.v2",
    "google.longrunning",
]
VARIABLE = re.compile(r"\{([\w.]+)(?:=([^}]*))?\}")
SERVER = rustc(HERE / "any_schema.rs", "procframe", "prost_reflect", "tokio", "tracing_subscriber")


@dataclass
class Binding:
    method: MethodDescriptor
    verb: str
    template: str

    def shape(self) -> tuple[str, str]:
        """Equal for two bindings that match the same requests."""
        return self.verb, VARIABLE.sub(lambda found: found[2] or "*", self.template)

    def example(self) -> tuple[str, dict[str, str | int]]:
        """A path, and the values of the fields that it sets."""
        values, numbers = {}, itertools.count(1)

        def fill(variable: re.Match[str]) -> str:
            message = self.method.input_type
            for name in variable[1].split("."):
                field = message.fields_by_name[name]
                message = field.message_type
            if field.type != FieldDescriptor.TYPE_STRING:
                values[variable[1]] = 1 if field.type in (field.TYPE_ENUM, field.TYPE_BOOL) else next(numbers)
                return str(values[variable[1]])
            pattern = (variable[2] or "*").replace("**", "*/*/*")
            values[variable[1]] = re.sub(r"\*", lambda _: f"id {next(numbers)}", pattern)
            return values[variable[1]].replace(" ", "%20")

        return VARIABLE.sub(fill, self.template), values


def files_by_package() -> dict[str, list[str]]:
    """The files that have a binding."""
    files = defaultdict(list)
    for path in sorted(GOOGLEAPIS.rglob("*.proto")):
        text = path.read_text()
        if re.search(r"^\s*option\s*\(\s*google\.api\.http\s*\)", text, re.MULTILINE):
            files[re.search(r"^package\s+([\w.]+)", text, re.MULTILINE)[1]].append(
                str(path.relative_to(GOOGLEAPIS))
            )
    return files


def bindings_of(method: MethodDescriptor) -> list[Binding]:
    main = method.GetOptions().Extensions[annotations_pb2.http]
    rules = [(rule, rule.WhichOneof("pattern")) for rule in [main, *main.additional_bindings]]
    return [Binding(method, verb.upper(), getattr(rule, verb)) for rule, verb in rules if verb]


def route(binding: Binding, connection: http.client.HTTPConnection, log: str) -> str:
    """How the binding fares. Fails if the server has not said why it does not reach its method."""
    name = binding.method.full_name
    if binding.method.client_streaming:
        assert f"{name} takes a stream of requests" in log, name
        return "reported as a stream of requests"
    path, values = binding.example()
    connection.request(binding.verb, path)
    error = json.load(connection.getresponse())["error"]
    assert error["status"] == "ABORTED", (name, path, error)
    procedure, binary = error["message"].split(" ")
    if (reached := procedure[1:].replace("/", ".")) != name:
        assert re.search(rf"{re.escape(binding.template)} of {name} .* is hidden by .* {reached}:", log), (
            path,
            reached,
        )
        print(f"hidden: {binding.verb} {binding.template} of {name}, by {reached}", flush=True)
        return "reported as hidden"
    request = message_factory.GetMessageClass(binding.method.input_type).FromString(bytes.fromhex(binary))
    if all(functools.reduce(getattr, field.split("."), request) == value for field, value in values.items()):
        return "routed"
    assert re.search(rf"{re.escape(binding.template)} of {name} .* never used", log), (name, path, request)
    return "reported as a repeat within its method"


def check(package: str, files: list[str]) -> Counter[str]:
    """Methods whose routes clash are served in turns, so that every binding is still routed."""
    output, results = SCRATCH / f"{package}.binpb", Counter()
    pool = descriptors(output, [GOOGLEAPIS], files)
    services = [service for file in files for service in pool.FindFileByName(file).services_by_name.values()]
    waiting = {method.full_name: bindings_of(method) for service in services for method in service.methods}
    while waiting:
        served, later = dict(waiting), {}
        with contextlib.ExitStack() as stack:
            try:
                address, log = stack.enter_context(serving(SERVER, output, *served))
            except StartError as error:
                for line in str(error).strip().splitlines():
                    assert "two methods have one route" in line, line
                    first, second = re.findall(r" of ([\w.]+) \(", line)
                    assert {it.shape() for it in waiting[first]} & {it.shape() for it in waiting[second]}, (
                        line
                    )
                    print(f"clash: {first} and {second}", flush=True)
                    later[second] = served.pop(second, waiting[second])
                    results["clashes, each reported"] += 1
                address, log = stack.enter_context(serving(SERVER, output, *served))
            connection = stack.enter_context(
                contextlib.closing(http.client.HTTPConnection(address, timeout=60))
            )
            results.update(route(binding, connection, log) for found in served.values() for binding in found)
            results["bindings"] += sum(map(len, served.values()))
        waiting = later
    output.unlink()
    return results


def main() -> None:
    files = files_by_package()
    packages = sorted(files) if sys.argv[1:] == ["--full"] else FEW
    with ThreadPoolExecutor(os.cpu_count()) as workers:
        results = sum(workers.map(lambda package: check(package, files[package]), packages), Counter())
    assert results["routed"] > 0
    print(f"{len(packages)} packages:", "; ".join(f"{count} {what}" for what, count in results.most_common()))


if __name__ == "__main__":
    main()
