"""Violations and other details, through grpcio-status, a WebSocket and the command line."""

import json
import os
import subprocess
from pathlib import Path

import grpc
import pytest
from google.rpc import error_details_pb2 as rpc
from grpc_status import rpc_status
from signup.v1 import signup_pb2 as pb
from signup.v1 import signup_pb2_grpc
from websockets.sync.client import connect

ADDRESS = os.environ["URL"].removeprefix("http://")


@pytest.fixture(scope="module")
def stub():
    with grpc.insecure_channel(ADDRESS) as channel:
        yield signup_pb2_grpc.SignupServiceStub(channel)


def failure(call, *args, **kwargs):
    with pytest.raises(grpc.RpcError) as caught:
        call(*args, **kwargs)
    return caught.value


def detail(error, kind):
    (packed,) = (packed for packed in rpc_status.from_call(error).details if packed.Is(kind.DESCRIPTOR))
    return kind.FromString(packed.value)


def violations(error):
    assert error.code() == grpc.StatusCode.INVALID_ARGUMENT
    return [(found.field, found.description) for found in detail(error, rpc.BadRequest).field_violations]


def test_a_sound_request_is_normalised_and_passes(stub):
    account = pb.Account(name=" Ada" + " " * 30, email="ada@example.com", scores={"a": 1}, home_page="a-b")
    assert stub.Register(account).name == "Ada"


@pytest.mark.parametrize(
    ("fields", "path", "words"),
    [
        ({"name": " A "}, "name", "at least 2"),
        ({"email": "ada"}, "email", "email"),
        ({"age": 150}, "age", "less than 150"),
        ({"addresses": [{"post_code": "12345"}, {"post_code": "x"}]}, "addresses[1].post_code", "pattern"),
        ({"scores": {"chess": 0}}, 'scores["chess"]', "greater than 0"),
        ({"sponsor": "Ada"}, "", "nobody sponsors themselves"),
        ({"home_page": "A B"}, "home_page", "must be a slug"),
    ],
)
def test_each_kind_of_rule_names_its_field(stub, fields, path, words):
    ((field, description),) = violations(failure(stub.Register, pb.Account(**{"name": "Ada"} | fields)))
    assert field == path
    assert words in description


def test_all_violations_arrive_in_order(stub):
    found = violations(failure(stub.Register, pb.Account(email="x", age=-1)))
    assert [field for field, _ in found] == ["name", "email", "age"]


def test_a_flood_of_violations_fits_the_default_limit_on_trailers(stub):
    for account in (
        pb.Account(name="Ada", addresses=[{}] * 2000),
        pb.Account(name="Ada", scores={"é" * 500 + str(n): 0 for n in range(100)}),
    ):
        error = failure(stub.Register, account)
        assert len(violations(error)) > 10
        assert sum(len(key) + len(value) * 4 // 3 for key, value in error.trailing_metadata()) < 7000


def test_each_message_of_a_stream_is_checked(stub):
    responses = stub.Import(pb.Account(name=name) for name in ("Ada", "B", "Cy"))
    assert next(responses).name == "Ada"
    assert [field for field, _ in violations(failure(next, responses))] == ["name"]


@pytest.mark.parametrize(
    ("method", "request_", "logged"),
    [
        ("Find", pb.Query(name="A"), "the response is not valid: name:"),
        ("Misrule", pb.Misruled(), "the rules of signup.v1.Misruled cannot be applied"),
    ],
)
def test_the_servers_own_faults_are_internal(stub, method, request_, logged):
    error = failure(getattr(stub, method), request_)
    assert (error.code(), error.details()) == (grpc.StatusCode.INTERNAL, "internal error")
    assert rpc_status.from_call(error) is None
    assert logged in Path(os.environ["LOG"]).read_text()


def test_retry_information(stub):
    key = [("x-key", "python")]
    stub.Remind(pb.Query(), metadata=key)
    error = failure(stub.Remind, pb.Query(), metadata=key)
    assert error.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert 3000 < detail(error, rpc.RetryInfo).retry_delay.ToSeconds() <= 3600
    assert detail(error, rpc.ErrorInfo).reason == "RATE_LIMITED"


def test_an_applications_error(stub):
    error = failure(stub.Register, pb.Account(name="taken"))
    assert (error.code(), error.details()) == (grpc.StatusCode.ALREADY_EXISTS, "the name taken is taken")
    assert detail(error, rpc.ErrorInfo) == rpc.ErrorInfo(reason="NAME_TAKEN", metadata={"number": "1203"})
    assert detail(error, pb.Query).name == "taken2"


def test_violations_over_a_websocket():
    with connect(f"ws://{ADDRESS}/ws") as socket:
        for frame in (
            {"type": "open", "procedure": "/signup.v1.SignupService/Import", "shape": "bidi"},
            {"type": "message", "payload": {"age": -1}},
        ):
            socket.send(json.dumps(frame | {"id": "1"}))
        error = json.loads(socket.recv(timeout=60))["error"]
    assert [found["field"] for found in error["violations"]] == ["name", "age"]


def test_violations_on_the_command_line():
    command = [os.environ["SIGNUP"], "signup", "register", "--age", "200", "--output", "json"]
    done = subprocess.run(command, capture_output=True, check=False, timeout=60)
    assert done.returncode == 2
    assert [found["field"] for found in json.loads(done.stderr)["error"]["violations"]] == ["name", "age"]
