"""Python's protobuf and grpcio, which know the schema only through reflection."""

import base64
import json
import os
import random
import subprocess
import urllib.request
from pathlib import Path

import grpc
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory
from google.protobuf.descriptor import FieldDescriptor as Field
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

URL = os.environ["URL"]
SERVICE = "mirror.v1.MirrorService"
SEEDS = range(300)


@pytest.fixture(scope="module")
def channel():
    with grpc.insecure_channel(URL.removeprefix("http://")) as channel:
        yield channel


@pytest.fixture(scope="module")
def everything(channel):
    pool = descriptor_pool.DescriptorPool(ProtoReflectionDescriptorDatabase(channel))
    return message_factory.GetMessageClass(pool.FindServiceByName(SERVICE).methods_by_name["Echo"].input_type)


def scalar(field, rng):
    """Often zero, which is where presence shows."""
    if field.enum_type:
        unnamed = [] if field.enum_type.is_closed else [9]
        return rng.choice([value.number for value in field.enum_type.values] + unnamed)
    if field.type == Field.TYPE_BYTES:
        return rng.randbytes(rng.randrange(3))
    choices = {
        Field.CPPTYPE_BOOL: [False, True],
        Field.CPPTYPE_DOUBLE: [0.0, 0.1, -1e300],
        Field.CPPTYPE_INT32: [0, 7, -(2**31)],
        Field.CPPTYPE_INT64: [0, -1, 2**63 - 1],
        Field.CPPTYPE_STRING: ["", "none", 'é"\n'],
        Field.CPPTYPE_UINT32: [0, 2**32 - 1],
        Field.CPPTYPE_UINT64: [0, 2**64 - 1],
    }
    return rng.choice(choices[field.cpp_type])


def fill(message, rng, maps=True, depth=4):
    message.SetInParent()
    if message.DESCRIPTOR.full_name == "google.protobuf.Duration":
        message.FromMilliseconds(rng.randrange(-2000, 2000, 500))
        return message
    for field in message.DESCRIPTOR.fields:
        if not field.is_required and (depth <= 0 or rng.random() < 0.4):
            continue
        value = getattr(message, field.name)
        if field.message_type and field.message_type.GetOptions().map_entry:
            key, item = field.message_type.fields
            for _ in range(rng.randrange(3) if maps else 0):
                if item.message_type:
                    fill(value[scalar(key, rng)], rng, maps, depth - 1)
                else:
                    value[scalar(key, rng)] = scalar(item, rng)
        elif field.is_repeated:
            for _ in range(rng.randrange(3)):
                if field.message_type:
                    fill(value.add(), rng, maps, depth - 1)
                else:
                    value.append(scalar(field, rng))
        elif field.message_type:
            fill(value, rng, maps, depth - 1)
        else:
            setattr(message, field.name, scalar(field, rng))
    return message


def post(method, body):
    headers = {"content-type": "application/json"}
    request = urllib.request.Request(f"{URL}/{SERVICE}/{method}", json.dumps(body).encode(), headers)
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as response:
        return json.load(response)


def test_grpcio_gets_its_message_back(channel, everything):
    echo = channel.unary_unary(f"/{SERVICE}/Echo", everything.SerializeToString, everything.FromString)
    for seed in SEEDS:
        message = fill(everything(), random.Random(seed))
        assert echo(message, timeout=60) == message, seed


def test_the_bytes_are_the_same(channel, everything):
    """A parser accepts a list whether or not it is packed, so only the bytes show it. Maps have no one order."""
    echo = channel.unary_unary(f"/{SERVICE}/Echo")
    for seed in SEEDS:
        encoded = fill(everything(), random.Random(seed), maps=False).SerializeToString()
        assert echo(encoded, timeout=60) == encoded, seed


def test_json_is_read_and_written_alike(everything):
    for seed in SEEDS:
        message = fill(everything(), random.Random(seed))
        expected = json_format.MessageToDict(message)
        assert post("Decode", {"data": base64.b64encode(message.SerializeToString()).decode()}) == expected, (
            seed
        )
        assert everything.FromString(base64.b64decode(post("Encode", expected)["data"])) == message, seed


def test_reflection_serves_what_protoc_compiled(channel):
    request = reflection_pb2.ServerReflectionRequest(file_containing_symbol=SERVICE)
    [response] = reflection_pb2_grpc.ServerReflectionStub(channel).ServerReflectionInfo(
        iter([request]), timeout=60
    )
    served = map(
        descriptor_pb2.FileDescriptorProto.FromString, response.file_descriptor_response.file_descriptor_proto
    )
    served = {file.name: file for file in served}
    compiled = descriptor_pb2.FileDescriptorSet.FromString(
        Path(os.environ["SCRATCH"], "schema.binpb").read_bytes()
    )
    compiled = {file.name: file for file in compiled.file}

    # Without the method that the network cannot call, and without the config option.
    mirror = compiled["mirror/v1/mirror.proto"]
    assert mirror.service[0].method.pop().name == "Scalars"
    assert b"MIRROR_TEXT" in mirror.SerializeToString()
    mirror.message_type[0].field[1].options.DiscardUnknownFields()
    assert b"MIRROR_TEXT" not in served[mirror.name].SerializeToString()
    served[mirror.name].message_type[0].field[1].options.DiscardUnknownFields()

    assert served.keys() == compiled.keys() - {"mirror/v1/config.proto"}
    for name in "mirror/v1/mirror.proto", "mirror/v1/inherited.proto", "mirror/v1/legacy.proto":
        assert served[name] == compiled[name]
    assert "FeatureSet" in [
        message.name for message in served["google/protobuf/descriptor.proto"].message_type
    ]


def command(*arguments):
    program = [os.environ["TESTEE"], "mirror", "scalars", *arguments]
    return subprocess.run(program, check=True, capture_output=True, text=True, timeout=60).stdout


def test_flags_follow_presence():
    zeros = command("--output=json", "--implicit=0", "--explicit=0", "--required=0", "--seven=0")
    assert json.loads(zeros) == {"explicit": 0, "required": 0, "seven": 0}
    assert json.loads(command("--output=json", "--implicit=1", "--required=2")) == {
        "implicit": 1,
        "required": 2,
    }
    assert "Zero is the same as none" in command("--help")


def test_config_options_come_through_an_option_import(tmp_path):
    file = tmp_path / "config.toml"
    file.write_text("limits = { sizes = [1, 2] }")
    program = [os.environ["TESTEE"], "--config", file, "config", "show", "--output=json"]
    shown = subprocess.check_output(program, env=os.environ | {"MIRROR_EXPLICIT": "0"}, timeout=60)
    values = {key: (setting["value"], setting["source"]) for key, setting in json.loads(shown).items()}
    assert values == {
        "explicit": (0, "env"),
        "implicit": (3, "default"),
        "limits": ({"sizes": [1, 2]}, "file"),
    }
