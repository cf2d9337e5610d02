"""Times the generator on a schema and on one ten times its size, in several shapes.

cargo build --release -p procframe-codegen --example compile
python3 bench/generator.py target/release/examples/compile [SIZE]
"""

import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

HEAD = 'syntax = "proto3";\nimport "google/api/field_behavior.proto";\n'


def message(n: int) -> str:
    return f"// Number {n}.\nmessage M{n} {{ string name = 1 [(google.api.field_behavior) = REQUIRED]; }}\n"


def method(n: int) -> str:
    return f"rpc Get{n}(M{n}) returns (M{n});\n"


def services(size: int) -> list[str]:
    return ["package p;\n" + "".join(f"{message(n)}service S{n} {{ {method(n)} }}\n" for n in range(size))]


def methods(size: int) -> list[str]:
    messages, body = "".join(map(message, range(size))), "".join(map(method, range(size)))
    return [f"package p;\n{messages}service S {{ {body} }}\n"]


def packages(size: int) -> list[str]:
    return [f"package p{n};\n{message(0)}service S {{ {method(0)} }}\n" for n in range(size)]


def seconds(program: str, files: list[str]) -> float:
    """CPU time, which other load changes less than it does elapsed time."""
    with tempfile.TemporaryDirectory() as folder:
        names = [f"{n}.proto" for n in range(len(files))]
        for name, text in zip(names, files, strict=True):
            Path(folder, name).write_text(HEAD + text)
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([program, f"{folder}/out", folder, *names], check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    program, size = sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 1000
    shapes: list[Callable[[int], list[str]]] = [services, methods, packages]
    print(f"| many | {size} | {size * 10} | ratio |\n|---|---|---|---|")
    for shape in shapes:
        small, large = (seconds(program, shape(n)) for n in (size, size * 10))
        print(f"| {shape.__name__} | {small:.2f} s | {large:.2f} s | {large / small:.1f} |", flush=True)


main()
