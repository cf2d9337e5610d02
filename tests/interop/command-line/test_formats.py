"""CSV and YAML hold the same values as JSON, on seeded awkward text."""

import base64
import csv
import io
import json
import os
import random
import subprocess
import unicodedata

import pytest
import yaml

YAML_WORDS = "no No NO yes on Off y N true False null Null ~ 1e3 1_000 0x1F 0o7 017 1:30 .inf .NaN +1 -5 1.5"
PUNCTUATION = "2030-01-31 << = =1+1 @SUM(A1) --- ... ? - : # & * ! | > % ` [ ] { } , ' \" \\ é 日本 😀 a Z"
PIECES = [
    *YAML_WORDS.split(),
    *PUNCTUATION.split(),
    *[
        "",
        " ",
        "  ",
        ": ",
        " #",
        "- ",
        "\t",
        "\n",
        "\r",
        "\r\n",
        "\0",
        "\x1b[2J",
        "\x7f",
        "\x85",
        "\x9b",
        "\xa0",
    ],
    *["\u2028", "\u2029", "\u202e", "\ufeff", "\ufffe", "\uffff", "\U0010ffff", "k" * 1100],
]
NUMBERS = [0.5, -0.0015, 1e21, -1e-7, 1.5e300, 5e-324, 3, "NaN", "Infinity", "-Infinity"]
FORMULA = ("=", "+", "-", "@", "\t", "\r")


def text(rng):
    return "".join(rng.choices(PIECES, k=rng.choice([1, 1, 1, 2, 3])))


def anything(rng, depth=0):
    choices = [text(rng), None, True, rng.choice(NUMBERS[:7])]
    if depth < 3:
        choices.append([anything(rng, depth + 1) for _ in range(rng.randrange(3))])
        choices.append({text(rng): anything(rng, depth + 1) for _ in range(rng.randrange(3))})
    return rng.choice(choices)


def message(rng):
    return {
        "text": text(rng),
        "flag": rng.random() < 0.5,
        "small": rng.randrange(-9, 9),
        "big": str(rng.randrange(-(2**63), 2**63)),
        "ratio": rng.choice(NUMBERS),
        "blob": base64.b64encode(rng.choice([b"\xf8\x01", rng.randbytes(4)])).decode(),
        "tags": [text(rng) for _ in range(rng.randrange(4))],
        "labels": {text(rng): text(rng) for _ in range(rng.randrange(4))},
        "owner": {"name": text(rng), "manager": {"name": text(rng)}},
        "owners": [{"name": text(rng)} for _ in range(rng.randrange(3))],
        "at": "2030-01-31T09:00:00Z",
        "wait": "-1.5s",
        "extra": {text(rng): anything(rng) for _ in range(3)},
        "otherName": text(rng),
    }


def run(words, requests, *flags):
    command = [os.environ["TESTKIT"], "probe", *words, "--remote=", *flags]
    lines = "".join(json.dumps(request) + "\n" for request in requests)
    return subprocess.run(command, input=lines.encode(), capture_output=True, check=True).stdout.decode()


def same(a, b):
    """Python's `==` takes True for 1."""
    return json.dumps(a) == json.dumps(b)


def check_row(row, expected):
    for path, cell in row.items():
        value = expected
        for name in path.split("."):
            first, *rest = {"renamed": "other_name"}.get(name, name).split("_")
            value = value.get(first + "".join(map(str.title, rest))) if value is not None else None
        if value is None:
            assert cell == "", path
        elif not isinstance(value, str):
            assert same(json.loads(cell), value), path
        elif value.startswith(FORMULA) and path not in ("big", "n"):
            assert cell == "'" + value, path
        else:
            assert cell == value, path


def check_inert(output):
    active = [c for c in output if unicodedata.category(c) == "Cc" or c in "\u2028\u2029\u202e"]
    assert set(active) <= {"\n"}


@pytest.mark.parametrize("seed", range(60))
def test_a_message(seed):
    def echo(*flags):
        return run(["echo", "--json", "-"], [message(random.Random(seed))], *flags)

    assert same(yaml.safe_load(echo("-o", "yaml")), json.loads(echo("-o", "json")))
    (row,) = csv.DictReader(io.StringIO(echo("-o", "csv"), newline=""))
    assert {"text", "owner.name", "labels", "renamed"} <= row.keys()
    check_row(row, json.loads(echo("-o", "json", "--defaults")))


def test_a_stream():
    rng = random.Random(0)
    texts = PIECES + [text(rng) for _ in range(3000)]
    ticks = [{"n": str(index - 9), "padding": each} for index, each in enumerate(texts)]
    outputs = {
        name: run(["chat"], ticks, "-o", name, "--defaults") for name in ("json", "yaml", "csv", "table")
    }
    expected = [json.loads(line) for line in outputs["json"].split("\n")[:-1]]
    assert [tick["padding"] for tick in expected] == texts
    assert same(list(yaml.safe_load_all(outputs["yaml"])), expected)
    rows = csv.DictReader(io.StringIO(outputs["csv"], newline=""))
    for row, tick in zip(rows, expected, strict=True):
        check_row(row, tick)
    for name in ("json", "yaml", "table"):
        check_inert(outputs[name])


def test_a_column_of_empty_text_keeps_its_rows():
    output = run(["chat"], [{}, {"padding": "a"}, {}], "-o", "csv", "--fields", "padding")
    assert list(csv.reader(io.StringIO(output))) == [["padding"], [""], ["a"], [""]]
