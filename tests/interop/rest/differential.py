"""Sends seeded requests to testkit's REST routes, and to grpc-gateway in front of testkit's gRPC.

Each method returns its request, so the two answers show what the handler was given. They must be the same, or
differ in a way that `DIFFERENCES` lists.
"""

import http.client
import json
import os
import random
import re
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import quote, quote_plus

from programs import serving

HTTP_PROTO = Path(os.environ["GOOGLEAPIS"], "google/api/http.proto").read_text()
REQUESTS = 20_000
REFUSED = "refused"

WORDS = [
    "a",
    "7",
    "latest",
    "leaves",
    "a b",
    "a+b",
    "a/b",
    "50%",
    "%2F",
    "a:b",
    "☃",
    "a.b",
    "..",
    "a&b=c",
    "?#",
    "~_-",
]
# For each key, values that are right, and then values that are wrong.
QUERY = {
    "id": (WORDS, []),
    "name": (WORDS, []),
    "number": (["0", "-1", "9223372036854775807", "007", "+5"], ["x", "1.5", "", "9223372036854775808"]),
    "updateMask": (["flag", "text,owner.name", "by_name"], []),
    "value.text": (WORDS + [""], []),
    "value.flag": (["true", "false", "1", "TRUE"], ["yes", ""]),
    "value.small": (["2147483647", "-2147483648"], ["2147483648"]),
    "value.unsigned": (["18446744073709551615"], ["-1"]),
    "value.ratio": (["1.5", "-1e-3", "Infinity"], ["x", "1e999"]),
    "value.blob": (["aGk=", "+/8=", "-_8="], ["*"]),
    "value.color": (["COLOR_RED", "2", "0", "99"], ["PINK"]),
    "value.maybe": (["0", "1"], []),
    "value.tags": (WORDS + ["a,b"], []),
    "value.colors": (["COLOR_RED", "2"], ["PINK"]),
    "value.labels[a]": (WORDS, []),
    "value.labels[a.b]": (WORDS, []),
    "value.labels.c": (WORDS, []),
    "value.owner.name": (WORDS, []),
    "value.owner.manager.color": (["1"], []),
    "value.byName": (WORDS, []),
    "value.by_id": (["1"], ["x"]),
    "value.at": (["2030-01-31T09:00:00Z", "2030-01-31T09:00:00.5+01:00"], ["noon"]),
    "value.wait": (["1.5s", "-2s"], ["soon"]),
    "value.toggle": (["true", "false"], ["x"]),
    "value.extra": (['{"a":[1,null]}'], ["{"]),
    "value.otherName": (WORDS, []),
    "value.owners.name": ([], ["x"]),
    "value.owner": ([], ["x"]),
    "nothing": (WORDS, []),
    "value.nothing": (WORDS, []),
}
VALUE = {
    "text": ["", "x"],
    "flag": [True, False, None],
    "big": ["-5", 5],
    "color": ["COLOR_RED", 2],
    "tags": [[], ["a", "b"]],
    "labels": [{}, {"a": "b"}],
    "owner": [None, {}, {"name": "n"}, {"manager": {"color": 1}, "name": ""}],
    "owners": [[{"name": "n"}]],
    "by_name": ["n"],
    "at": ["2030-01-31T09:00:00Z"],
    "toggle": [False],
    "extra": [{"a": 1}],
    "nothing": [1],
    "otherName": ["x"],
}
ROUTES = [
    "GET /v1/query",
    "GET /v1/query",
    "GET /v1/part",
    "GET /v1/items/*",
    "GET /v1/items/*/parts/#",
    "GET /v1/shelves/*/books/*",
    "POST /v1/shelves/*/books/*:move",
    "GET /v1/files/**",
    "GET /v1/trees/**/leaves/*",
    "PATCH /v1/things/*",
    "PATCH /v1/things/*",
]


@dataclass
class Request:
    method: str
    path: str
    query: list[tuple[str, str]] = field(default_factory=list)
    body: object = None

    def url(self) -> str:
        query = "&".join(f"{quote_plus(key)}={quote_plus(value)}" for key, value in self.query)
        return f"{self.path}?{query}" if query else self.path


def random_request(rng: random.Random) -> Request:
    def segment() -> str:
        encoded = quote(rng.choice(WORDS), safe=rng.choice(["", ":+&="]))
        return re.sub("%..", lambda found: found[0].lower(), encoded) if rng.random() < 0.3 else encoded

    def fill(found: re.Match[str]) -> str:
        if found[0] == "/#":
            return "/" + rng.choice(["0", "-12", "9223372036854775807", "010", "0x1F", "x", "1.5"])
        return "".join(f"/{segment()}" for _ in range(rng.randrange(4) if found[0] == "/**" else 1))

    def value() -> dict[str, object]:
        return {key: rng.choice(VALUE[key]) for key in rng.sample(sorted(VALUE), rng.randrange(1, 5))}

    method, template = rng.choice(ROUTES).split()
    request = Request(method, re.sub(r"/(\*+|#)", fill, template))
    for key in rng.choices(sorted(QUERY), k=rng.randrange(5)):
        right, wrong = QUERY[key]
        if right or rng.random() < 0.2:
            request.query.append(
                (key, rng.choice(wrong if wrong and (not right or rng.random() < 0.1) else right))
            )
    if method == "POST":
        request.body = {"id": rng.choice(WORDS), "name": "the path wins", "value": value(), "nothing": 1}
    elif method == "PATCH":
        request.body = value()
    if rng.random() < 0.05:
        request.path = rng.choice(
            [
                request.path + "/x/y",
                request.path.replace("/v1", "/v2"),
                request.path + "%ZZ",
                request.path + "/",
            ]
        )
    if rng.random() < 0.03:
        request.method = rng.choice(["DELETE", "GET"])
    return request


def send(connection: http.client.HTTPConnection, request: Request) -> object:
    """The message that the handler was given, as a dictionary. Refusals are alike, whatever their status."""
    body = None if request.body is None else json.dumps(request.body)
    connection.request(request.method, request.url(), body, {"content-type": "application/json"})
    response = connection.getresponse()
    text = response.read()
    assert response.status in (200, 400, 404, 405, 501), (request, text)
    return json.loads(text) if response.status == 200 else REFUSED


@dataclass
class Difference:
    what: str
    # The words of http.proto that decide it, or that come nearest if it is `silent`.
    words: str
    # The request without the cause of the difference, for which the two answers must agree.
    without: Callable[[Request], Request]
    silent: bool = False

    def line(self) -> int:
        return HTTP_PROTO[: HTTP_PROTO.index(self.words)].count("\n") + 1


def in_path(pattern: str, new: str) -> Callable[[Request], Request]:
    return lambda request: replace(request, path=re.sub(pattern, new, request.path))


def without_query(unwanted: Callable[[str, str], bool]) -> Callable[[Request], Request]:
    return lambda request: replace(request, query=[pair for pair in request.query if not unwanted(*pair)])


def without_patched(name: str) -> Callable[[Request], Request]:
    def change(request: Request) -> Request:
        if request.method != "PATCH":
            return request
        return replace(
            request, body={key: value for key, value in request.body.items() if key != name} or {"big": 1}
        )

    return change


DIFFERENCES = [
    Difference(
        "when ** takes no segments, our variable is `files`, and the gateway's `files/`",
        "zero or more URL path segments",
        in_path(r"^/v1/(files|trees)(?=(/leaves/[^/]*)?$)", r"/v1/\1/x"),
    ),
    Difference(
        "an empty segment matches no variable of ours, and the gateway passes it on",
        "The syntax `*` matches a single URL path segment",
        in_path("/$", "/x"),
    ),
    Difference(
        "a verb that a route declares is no part of an id for us under any HTTP method; for the gateway, under its own",
        'Template = "/" Segments [ Verb ]',
        lambda request: request if request.method == "POST" else in_path(":move$", "")(request),
    ),
    Difference(
        "we take an enum's number that has no name, as JSON does, and the gateway refuses it",
        "proto to JSON conversion must follow",
        without_query(lambda key, value: (key, value) == ("value.color", "99")),
    ),
    Difference(
        "we take a map's entry as labels.KEY too, which Google's Python clients send, and the gateway refuses it",
        "parameter name is the field path in the request message",
        without_query(lambda key, _: key == "value.labels.c"),
        silent=True,
    ),
    Difference(
        "an unknown key below a message sets nothing for us, and the gateway makes that message present",
        "parameter name is the field path in the request message",
        without_query(lambda key, _: key == "value.nothing"),
    ),
    Difference(
        "a field that the path sets is left out of our implied mask, and kept in the gateway's",
        "Fields referred by the path template. They are passed via the URL path",
        without_patched("text"),
    ),
    Difference(
        "a Struct is one path in our implied mask, and the gateway lists its keys",
        "Leaf request fields (recursive expansion nested messages",
        without_patched("extra"),
        silent=True,
    ),
    Difference(
        "we ignore an unknown key in a PATCH with no mask, as in any body, and the gateway refuses it",
        "proto to JSON conversion must follow",
        without_patched("nothing"),
        silent=True,
    ),
]


def main() -> None:
    serve = (os.environ["TESTKIT"], "serve", "--listen", "127.0.0.1:0")
    with serving(*serve) as (address, _), serving(os.environ["GATEWAY"], BACKEND=address) as (gateway, _):
        connections = [http.client.HTTPConnection(it, timeout=60) for it in (address, gateway)]
        rng, counts, unexplained = random.Random(18), Counter(), []
        for _ in range(REQUESTS):
            request, causes = random_request(rng), iter(DIFFERENCES)
            ours, theirs = (send(connection, request) for connection in connections)
            counts[
                "differed"
                if ours != theirs
                else "were refused by both"
                if ours == REFUSED
                else "gave one message"
            ] += 1
            # The listed causes are taken away one by one, until the two agree.
            while ours != theirs and (cause := next(causes, None)):
                if (changed := cause.without(request)) != request:
                    request = changed
                    ours, theirs = (send(connection, request) for connection in connections)
                    counts[cause.what] += ours == theirs
            if ours != theirs:
                unexplained.append(
                    f"{request.method} {request.url()} {request.body}\n  ours: {ours}\n  theirs: {theirs}"
                )

    for cause in DIFFERENCES:
        count = counts.pop(cause.what, 0)
        print(
            f"{count:5} {cause.what} (http.proto {'is silent; see ' if cause.silent else ''}line {cause.line()})"
        )
        if not count:
            unexplained.append(f"it never happened that {cause.what}")
    print(f"of {REQUESTS} requests,", ", ".join(f"{count} {what}" for what, count in counts.most_common()))
    if unexplained:
        sys.exit(f"{len(unexplained)} are not as listed, such as:\n" + "\n".join(unexplained[-20:]))


if __name__ == "__main__":
    main()
