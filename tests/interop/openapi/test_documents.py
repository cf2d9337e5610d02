"""The documents are valid, and the schemas accept what testkit writes."""

import json
import os
import subprocess
from pathlib import Path

import pytest
import requests
from jsonschema import Draft202012Validator
from openapi_spec_validator import OpenAPIV31SpecValidator

EVERYTHING = json.loads((Path(__file__).parent / "../typescript/everything.json").read_text())
TESTKIT_URL = os.environ["TESTKIT_URL"]


def printed(name):
    return json.loads((Path(os.environ["SCRATCH"]) / f"{name}.json").read_text())


def validator(schema):
    return Draft202012Validator(schema, format_checker=Draft202012Validator.FORMAT_CHECKER)


@pytest.mark.parametrize("name", ["testkit", "tracker"])
def test_the_document_is_valid_and_is_the_one_that_is_served(name):
    document = printed(name)
    OpenAPIV31SpecValidator(document).validate()
    assert document["info"]["title"] == name and document["paths"]
    headers = {"authorization": f"Bearer {os.environ['TRACKER_TOKEN']}"}
    assert (
        requests.get(os.environ[f"{name.upper()}_URL"] + "/openapi.json", headers=headers).json() == document
    )


@pytest.mark.parametrize(
    ("verb", "path", "url", "body", "status"),
    [
        ("patch", "/v1/things/{thing}", "/v1/things/a", EVERYTHING, "200"),
        (
            "post",
            "/v1/shelves/{shelf}/books/{book}:move",
            "/v1/shelves/a/books/b:move",
            {"value": EVERYTHING},
            "200",
        ),
        ("get", "/v1/part", "/v1/part?value.big=7&value.wait=1s", None, "200"),
        ("get", "/v1/ticks", "/v1/ticks?count=2&paddingBytes=3", None, "200"),
        ("get", "/v1/ticks", "/v1/ticks?count=1&thenFail=true", None, "200"),
        ("get", "/v1/ticks", "/v1/ticks?thenFail=true", None, "default"),
        ("get", "/v1/query", "/v1/query?number=x", None, "default"),
    ],
)
def test_a_response_is_within_its_schema(verb, path, url, body, status):
    document = printed("testkit")
    response = requests.request(verb, TESTKIT_URL + url, json=body)
    assert response.ok == (status == "200"), response.text
    described = document["paths"][path][verb]["responses"][status]
    described = described if response.ok else document["components"]["responses"]["Rest-Error"]
    schema = described["content"]["application/json"]["schema"] | {"components": document["components"]}
    validator(schema).validate(response.json())
    assert response.json() and not validator(schema).is_valid(7)


def test_a_tool_result_is_within_its_schema_whatever_the_values():
    edges = {"ratio": "NaN", "color": 99, "colors": [-1, 1], "unsigned": str(2**64 - 1), "any": {}}
    values = [EVERYTHING, edges, {"owner": {"manager": {"manager": {"name": "deep"}}}}]
    client = {
        "protocolVersion": "2025-11-25",
        "capabilities": {},
        "clientInfo": {"name": "test", "version": "1"},
    }
    calls = [("initialize", client), ("tools/list", {})]
    calls += [("tools/call", {"name": "probe_echo", "arguments": value}) for value in values]
    lines = [
        {"jsonrpc": "2.0", "id": n, "method": method, "params": params}
        for n, (method, params) in enumerate(calls)
    ]
    text = "".join(json.dumps(line) + "\n" for line in lines)
    out = subprocess.run(
        [os.environ["TESTKIT"], "mcp"], input=text, capture_output=True, text=True, check=True
    ).stdout
    answers = sorted(map(json.loads, out.splitlines()), key=lambda answer: answer["id"])
    _, listed, *results = [answer["result"] for answer in answers]
    echo = next(tool for tool in listed["tools"] if tool["name"] == "probe_echo")
    for value, result in zip(values, results, strict=True):
        assert result["structuredContent"].keys() == value.keys()
        validator(echo["outputSchema"]).validate(result["structuredContent"])
    validator(echo["inputSchema"]).validate(results[0]["structuredContent"])
