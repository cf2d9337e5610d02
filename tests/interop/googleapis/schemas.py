"""Checks the OpenAPI document and the MCP tools of a program that serves one of Google's packages."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool
from google.protobuf.descriptor import Descriptor, MethodDescriptor
from jsonschema import Draft202012Validator
from openapi_spec_validator import OpenAPIV31SpecValidator
from seeded import Seeder, path_fields
from tools import GOOGLEAPIS, run

Json = dict[str, Any]

KEYWORDS = {"type", "description", "properties", "required", "additionalProperties", "items", "enum"}
KEYWORDS |= {"format", "pattern", "minimum", "maximum", "minLength", "maxLength", "minItems", "maxItems"}
MESSAGES_PER_SCHEMA = 5
# Google gives these two methods one route, so their package has no document.
CLASH = [f"google.cloud.bigquery.storage.v1.BigQueryRead.{name}" for name in ("ReadRows", "SplitReadStream")]


@dataclass
class Report:
    # None if the bindings clash.
    operations: int | None
    tools: int
    # The size of the largest tool schema as compact JSON, and which it is.
    largest_bytes: int
    largest: str


def check_schemas(program: Path) -> Report:
    """`program` has REST and MCP turned on, and its `schema` command is named `describe`. A tool whose name
    would be too long has the last 64 characters of it."""
    commands = json.loads(run(program, "describe"))
    procedures = {tool_name(entry["command"]): entry["procedure"] for entry in commands}
    methods = load_methods(list(procedures.values()))
    if CLASH[0] in (method.full_name for method in methods.values()):
        refusal = subprocess.run([program, "openapi"], capture_output=True, text=True, check=False)
        assert refusal.returncode != 0 and all(name in refusal.stderr for name in CLASH), refusal.stderr
        operations = None
    else:
        operations = check_document(json.loads(run(program, "openapi")))
    tools = list_tools(program)
    assert sorted(tool["name"] for tool in tools) == sorted(procedures)
    sizes = [size for tool in tools for size in check_tool(tool, methods[procedures[tool["name"]]])]
    return Report(operations, len(tools), *max(sizes))


def tool_name(command: str) -> str:
    return re.sub("[ -]", "_", command)[-64:].lstrip("_")


def load_methods(procedures: list[str]) -> dict[str, MethodDescriptor]:
    """Each procedure's method, as protoc and Google's Python library read it."""
    packages = {procedure.split("/")[1].rpartition(".")[0] for procedure in procedures}
    files = [
        file for package in packages for file in GOOGLEAPIS.joinpath(*package.split(".")).glob("*.proto")
    ]
    pool = descriptor_pool.DescriptorPool()
    with tempfile.NamedTemporaryFile() as out:
        protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{GOOGLEAPIS}", "--include_imports"]
        subprocess.run([*protoc, f"-o{out.name}", *files], check=True, capture_output=True)
        for file in descriptor_pb2.FileDescriptorSet.FromString(out.read()).file:
            pool.Add(file)
    return {procedure: pool.FindMethodByName(procedure[1:].replace("/", ".")) for procedure in procedures}


def check_document(document: Json) -> int:
    """Returns the number of operations."""
    OpenAPIV31SpecValidator(document).validate()
    shapes = [re.sub(r"\{[^}]*\}", "{}", path) for path in document["paths"]]
    assert len(set(shapes)) == len(shapes), "two paths are equivalent"
    for name in re.findall(r'"\$ref": "#/components/schemas/([^"]*)"', json.dumps(document)):
        assert name in document["components"]["schemas"], name
    return sum(map(len, document["paths"].values()))


def list_tools(program: Path) -> list[Json]:
    with subprocess.Popen(
        [program, "mcp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as server:

        def send(method: str, **members: object) -> None:
            print(json.dumps({"jsonrpc": "2.0", "method": method, **members}), file=server.stdin, flush=True)

        def call(method: str, params: Json) -> Json:
            send(method, id=1, params=params)
            return json.loads(server.stdout.readline())["result"]

        client = {"name": "schemas", "version": "1"}
        call("initialize", {"protocolVersion": "2025-11-25", "capabilities": {}, "clientInfo": client})
        send("notifications/initialized")
        pages = [call("tools/list", {})]
        while cursor := pages[-1].get("nextCursor"):
            pages.append(call("tools/list", {"cursor": cursor}))
    assert server.returncode == 0
    return [tool for page in pages for tool in page["tools"]]


def check_tool(tool: Json, method: MethodDescriptor) -> Iterator[tuple[int, str]]:
    """Yields the size and the name of each of the tool's schemas."""
    random = Random(method.full_name)
    for key, message, seeder, stream in (
        (
            "inputSchema",
            method.input_type,
            Seeder(random, path_fields(method)),
            method.client_streaming and "requests",
        ),
        ("outputSchema", method.output_type, Seeder(random, None), method.server_streaming and "responses"),
    ):
        schema, name = tool[key], f"{tool['name']} {key}"
        assert schema["type"] == "object", name
        check_subset(schema, name)
        check_messages(schema["properties"][stream]["items"] if stream else schema, message, seeder, name)
        yield len(json.dumps(schema, separators=(",", ":"), ensure_ascii=False).encode()), name


def check_subset(schema: Json, place: str) -> None:
    assert schema.keys() <= KEYWORDS, f"{place} has {schema.keys() - KEYWORDS}"
    assert isinstance(schema.get("type"), str), f"{place} does not have one type"
    assert schema.get("format", "date-time") == "date-time", place
    assert (schema["type"] == "array") == ("items" in schema), place
    assert set(schema.get("required", [])) <= schema.get("properties", {}).keys(), place
    inner = {
        key: schema[key] for key in ("items", "additionalProperties") if schema.get(key, False) is not False
    }
    for name, node in [*inner.items(), *schema.get("properties", {}).items()]:
        check_subset(node, f"{place}/{name}")


def check_messages(schema: Json, message: Descriptor, seeder: Seeder, name: str) -> None:
    Draft202012Validator.check_schema(schema)
    validator = Draft202012Validator(schema, format_checker=Draft202012Validator.FORMAT_CHECKER)
    for _ in range(MESSAGES_PER_SCHEMA):
        value = seeder.json(message)
        error = next(validator.iter_errors(value), None)
        assert error is None, f"{name} at {error.json_path}: {error.message[:300]}"
        # A schema that accepted everything would have passed too.
        for key in value.keys() & schema["properties"].keys():
            wrong = {} if isinstance(value[key], list) else []
            assert not validator.is_valid({key: wrong} | {k: v for k, v in value.items() if k != key}), name
    unlisted = {field.json_name for field in seeder.fields(message)} - schema["properties"].keys()
    assert all(f"`{key}`" in schema.get("description", "") for key in unlisted), f"{name} lacks {unlisted}"
