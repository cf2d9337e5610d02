"""The generator's built-in imports declare what the real files do.

Usage: declarations.py OURS GOOGLE_INCLUDE VALIDATE_INCLUDE
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from google.protobuf.descriptor_pb2 import DescriptorProto, FileDescriptorProto, FileDescriptorSet

# Only its options are built in.
PARTIAL = "google/api/client.proto"


def compiled(include: Path, name: str) -> FileDescriptorProto:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "set")
        subprocess.run(
            [sys.executable, "-m", "grpc_tools.protoc", f"-I{include}", f"-o{out}", name], check=True
        )
        return FileDescriptorSet.FromString(out.read_bytes()).file[0]


def facts(scope: str, parent: FileDescriptorProto | DescriptorProto) -> Iterator[tuple[object, ...]]:
    for enum in parent.enum_type:
        yield from ((scope, enum.name, value.name, value.number) for value in enum.value)
    fields = list(parent.extension)
    if isinstance(parent, DescriptorProto):
        fields += parent.field
        yield from ((scope, extensions.start, extensions.end) for extensions in parent.extension_range)
    for field in fields:
        oneof = parent.oneof_decl[field.oneof_index].name if field.HasField("oneof_index") else None
        packed = field.options.packed if field.options.HasField("packed") else None
        yield (
            scope,
            field.name,
            field.number,
            field.label,
            field.type,
            field.type_name,
            field.extendee,
            oneof,
            packed,
        )
    for message in parent.nested_type if isinstance(parent, DescriptorProto) else parent.message_type:
        yield from facts(f"{scope}.{message.name}", message)


def main() -> None:
    ours, google, validate = map(Path, sys.argv[1:])
    names = sorted(path.relative_to(ours).as_posix() for path in ours.glob("*/*/*.proto"))
    assert len(names) == 8, names
    for name in names:
        built_in, real = compiled(ours, name), compiled(validate if name.startswith("buf/") else google, name)
        if name == PARTIAL:
            del real.message_type[:], real.enum_type[:]
        assert built_in.syntax == real.syntax, name
        differences = set(facts(built_in.package, built_in)) ^ set(facts(real.package, real))
        assert not differences, (name, differences)
    print(f"{len(names)} built-in imports agree with the real files")


main()
