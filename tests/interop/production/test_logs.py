"""`Trace` logs which field of a request was bad and why, but nothing that the request held."""

import pytest
from clients import CLIENT_STREAMING, JSON, SERVER_STREAMING, call
from servers import until

SECRET = "sk_live_AAAA"
CARD = 4111111111111111
# The request, the field that the log must name, and what it must not hold.
BAD = {
    "integer": ({"small": SECRET}, "small", SECRET),
    "out of range": ({"small": CARD}, "small", str(CARD)),
    "number for a string": ({"text": CARD}, "text", str(CARD)),
    "float": ({"ratio": SECRET}, "ratio", SECRET),
    "bool": ({"flag": SECRET}, "flag", SECRET),
    "bytes": ({"blob": f"{SECRET}!"}, "blob", SECRET),
    "message": ({"owner": SECRET}, "owner", SECRET),
    "list": ({"tags": SECRET}, "tags", SECRET),
    "nested": ({"owners": [{}, {"manager": {"name": CARD}}]}, "owners[1].manager.name", str(CARD)),
    "map key": ({"labels": {SECRET: 1}}, "labels", SECRET),
    "map value": ({"labels": {"card": CARD}}, "labels", str(CARD)),
    "repeated map key": (f'{{"labels":{{"{SECRET}":"","{SECRET}":""}}}}'.encode(), "labels", SECRET),
    "struct key": (f'{{"extra":{{"{SECRET}":1e999}}}}'.encode(), "extra", SECRET),
    "timestamp": ({"at": SECRET}, "at", SECRET),
    "duration": ({"wait": SECRET}, "wait", SECRET),
    "field mask": ({"mask": SECRET}, "mask", SECRET),
    "any": ({"any": {"@type": SECRET}}, "any", SECRET),
    "wrapper": ({"toggle": SECRET}, "toggle", SECRET),
}


def refusal(server, transport, method, request):
    """What the caller is told, and the error in the log."""
    before = len(server.logged("call ended"))
    outcome = call(server, transport, method, request)
    assert outcome.code in ["invalid_argument", "unreadable"], outcome
    until(lambda: len(server.logged("call ended")) > before)
    return outcome.message, server.logged("call ended")[before].partition(" error=")[2]


@pytest.mark.parametrize(
    ("method", "field", "transport"),
    [("Echo", "small", name) for name in JSON]
    + [("Count", "count", name) for name in SERVER_STREAMING if name in JSON]
    + [(method, "n", name) for method in ["Sum", "Chat"] for name in CLIENT_STREAMING if name in JSON],
)
def test_on_every_transport_and_shape(serve, method, field, transport):
    server = serve(program="SCRIPTED")
    told, logged = refusal(server, transport, method, {field: SECRET})
    assert SECRET in told
    assert f"{field}: " in logged
    assert "int" in logged.partition(f"{field}: ")[2]
    assert server.logged(SECRET) == []


@pytest.mark.parametrize("kind", BAD)
def test_for_every_kind_of_field(scripted, kind):
    request, field, secret = BAD[kind]
    _, logged = refusal(scripted, "connect_json", "Echo", request)
    assert field in logged
    assert secret not in logged


@pytest.mark.parametrize("field", ["color", "colors"])
def test_for_an_enum_where_unknown_names_are_refused(scripted, field):
    told, logged = refusal(scripted, "ws", "Echo", {field: SECRET if field == "color" else [SECRET]})
    assert SECRET in told
    assert field in logged
    assert SECRET not in logged
