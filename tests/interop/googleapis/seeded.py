"""Random messages, written as JSON by Google's Python library."""

import math
import re
from random import Random
from typing import Any

from google.api import annotations_pb2, field_behavior_pb2
from google.protobuf import json_format, message_factory
from google.protobuf.descriptor import Descriptor, FieldDescriptor, MethodDescriptor
from google.protobuf.message import Message

# Deeper than a tool's schema goes, so that every required field that it lists is set.
MAX_DEPTH = 12
# How many optional fields a message has, at all depths together.
MAX_OPTIONAL = 60
SCALARS = {
    FieldDescriptor.CPPTYPE_BOOL: [True],
    FieldDescriptor.CPPTYPE_INT32: [-(2**31), 7, 2**31 - 1],
    FieldDescriptor.CPPTYPE_INT64: [-(2**63), 7, 2**63 - 1],
    FieldDescriptor.CPPTYPE_UINT32: [7, 2**32 - 1],
    FieldDescriptor.CPPTYPE_UINT64: [7, 2**64 - 1],
    FieldDescriptor.CPPTYPE_STRING: ["a", "two\nlines é"],
}


def path_fields(method: MethodDescriptor) -> list[str]:
    """The fields that the method's HTTP paths bind."""
    rule = method.GetOptions().Extensions[annotations_pb2.http]
    return re.findall(r"\{([\w.]+)[=}]", str(rule))


def has_behavior(field: FieldDescriptor, name: str) -> bool:
    values = field.GetOptions().Extensions[field_behavior_pb2.field_behavior]
    return field_behavior_pb2.FieldBehavior.Value(name) in values


class Seeder:
    """Makes responses if `bound` is None. Otherwise it makes requests, which have their required fields
    and those in `bound`, no output-only ones, and only finite numbers."""

    def __init__(self, random: Random, bound: list[str] | None) -> None:
        self.random, self.bound, self.left = random, bound, 0

    def json(self, descriptor: Descriptor) -> dict[str, Any]:
        message = message_factory.GetMessageClass(descriptor)()
        self.left = MAX_OPTIONAL
        self.fill(message, "", 0)
        return json_format.MessageToDict(message, descriptor_pool=descriptor.file.pool)

    def fields(self, descriptor: Descriptor, path: str = "") -> list[FieldDescriptor]:
        """Those that may be set."""
        return [
            field
            for field in descriptor.fields
            if self.bound is None
            or self.is_bound(path + field.name)
            or not has_behavior(field, "OUTPUT_ONLY")
            or has_behavior(field, "IDENTIFIER")
        ]

    def is_bound(self, path: str) -> bool:
        return any(f"{bound}.".startswith(f"{path}.") for bound in self.bound or [])

    def fill(self, message: Message, path: str, depth: int) -> None:
        message.SetInParent()
        if self.fill_well_known(message) or depth > MAX_DEPTH:
            return
        fields = self.fields(message.DESCRIPTOR, path)
        for field in self.random.sample(fields, len(fields)):
            is_needed = self.bound is not None and (
                has_behavior(field, "REQUIRED") or self.is_bound(path + field.name)
            )
            if is_needed or (self.left > 0 and self.random.random() < 0.6):
                self.left -= 1
                self.set(message, field, f"{path}{field.name}.", depth + 1)

    def set(self, message: Message, field: FieldDescriptor, path: str, depth: int) -> None:
        slot, inner = getattr(message, field.name), field.message_type
        if inner and inner.GetOptions().map_entry:
            key, value = self.scalar(inner.fields[0]), inner.fields[1]
            if value.message_type:
                self.fill(slot[key], path, depth)
            else:
                slot[key] = self.scalar(value)
        elif inner:
            self.fill(slot.add() if field.is_repeated else slot, path, depth)
        elif field.is_repeated:
            slot.extend([self.scalar(field), self.scalar(field)])
        else:
            setattr(message, field.name, self.scalar(field))

    def scalar(self, field: FieldDescriptor) -> object:
        """Never zero, which JSON would leave out, unless an enum has no other value."""
        if field.enum_type:
            return self.random.choice(
                [value.number for value in field.enum_type.values if value.number] or [0]
            )
        if field.type == FieldDescriptor.TYPE_BYTES:
            return self.random.randbytes(5)
        floats = [0.5, -1e30] + ([math.nan, math.inf, -math.inf] if self.bound is None else [])
        return self.random.choice(SCALARS.get(field.cpp_type, floats))

    def fill_well_known(self, message: Message) -> bool:
        samples = {
            "Timestamp": ["0001-01-01T00:00:00Z", "2030-01-31T09:00:00.123456789Z"],
            "Duration": ["-0.5s", "315576000000s"],
            "FieldMask": ["displayName,owner.email"],
            "Struct": [{"a": [1, None], "b": {}}],
            "ListValue": [[1, "a", {}]],
            "Value": [1.5, "a", True, [None], {"a": 1}],
            "Any": [{"@type": "type.googleapis.com/google.protobuf.FileOptions", "goPackage": "a"}],
        }.get(message.DESCRIPTOR.full_name.removeprefix("google.protobuf."))
        if samples:
            json_format.ParseDict(
                self.random.choice(samples), message, descriptor_pool=message.DESCRIPTOR.file.pool
            )
        return bool(samples)
