"""Random schemas with awkward names, and random options for them. Nearly all are valid."""

# ruff: noqa: SIM905

import random
from dataclasses import dataclass, field

# Keywords, the prelude, primitives, and names that generated code or prost's derives use.
TYPES = """A B Cart Item ItemOneOf X XOneOf Self Type Option Result Box Vec String Default Send Sync Clone Copy Debug
Some None Ok Err Into From Sized Eq Hash H S T V Inner ScalarWrapper MapWrapper KeyWrapper ValueWrapper Message Name
Command Spec Shape MessageType ServiceSpec Schema Procedures Error Core Std Prost Procframe I32 U32 U8 F32 Bool Str Usize
Super Crate Mod Rt AClient AServer HTTPUrl lower_case _2d UnknownFields Future Iterator""".split()
FIELDS = """a b item x x_one_of type self super crate match async gen fn mod ref box value tag buf ctx len f state key
wire_type error clone default clear encode merge encoded_len hash eq fmt into new unknown_fields camelCase UPPER _3
trailing_ a_1 inner cart some none is_empty set_a get_b""".split()
VALUES = "UNSPECIFIED SELF NONE SOME OK ERROR TYPE DEFAULT 2X lower A B".split()
METHODS = "Get New Clone Into TryInto Drop Self Type GetURL Spec Fmt Default Handlers _1 lower AsRef".split()
PACKAGES = [
    "",
    "t",
    "t",
    "t.cart",
    "t.a",
    "t.a.x",
    "t.type",
    "t.self",
    "u.v1",
    "core",
    "std.i32",
    "mod",
    "T.B",
    "procframe",
]
KEYS = "int32 int64 uint32 uint64 sint32 sint64 fixed32 fixed64 sfixed32 sfixed64 bool string".split()
DEFAULTS = {
    "float": ["inf", "-inf", "nan", "-nan", "1e99", "-0.0", "1e-7", "3"],
    "double": ["inf", "-inf", "nan", "1e300", "-2.5", "16"],
    "bool": ["true", "false"],
    "string": ['""', r'"a\"\\\n{}"', '"é, optional"'],
    "bytes": ['""', r'"\000\377\"\'\\?"'],
    "int32": ["-2147483648", "0x10"],
    "sint64": ["-9223372036854775808", "-0"],
    "uint64": ["18446744073709551615"],
}
WELL_KNOWN = {
    "any": "Any",
    "empty": "Empty",
    "timestamp": "Timestamp",
    "struct": "Value NullValue",
    "wrappers": "BytesValue FloatValue BoolValue StringValue",
}
DERIVES = "Clone PartialEq Debug ::core::fmt::Debug Clone,PartialEq".split()


@dataclass
class Type:
    path: str
    proto3: bool
    # None for a message.
    values: list | None = None
    nested: list = field(default_factory=list)


class Schema:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.taken = set()
        self.types = []
        # Paths for the options.
        self.messages, self.fields, self.oneofs = [], [], []
        self.imports = set()

    def chance(self, probability):
        return self.random.random() < probability

    def some(self, most):
        return range(self.random.randint(0, most))

    def name(self, scope, names, kind):
        """A name that is new in `scope`, even without its case and underscores."""
        while True:
            name = self.random.choice(names)
            keys = {(scope, name), (scope.lower(), kind, name.lower().replace("_", ""))}
            if not keys & self.taken:
                self.taken |= keys
                return name

    def declare(self, scope, proto3, depth):
        name = self.name(scope, TYPES, "type")
        declared = Type(f"{scope}.{name}", proto3)
        if self.chance(0.3):
            prefixes = [f"{name.upper()}_", f"{name.upper()}_", f"{name}_X"]
            declared.values = [self.random.choice(prefixes) + it for it in self.random.sample(VALUES, 3)]
        elif depth < 2:
            declared.nested = [self.declare(declared.path, proto3, depth + 1) for _ in self.some(2 - depth)]
        self.types.append(declared)
        return declared

    def well_known(self):
        file = self.random.choice(list(WELL_KNOWN))
        self.imports.add(f"google/protobuf/{file}.proto")
        return ".google.protobuf." + self.random.choice(WELL_KNOWN[file].split())

    def field_type(self, proto3, in_map):
        """A type's name, and the defaults that it can have."""
        usable = [it for it in self.types if it.proto3 or not it.values or not (proto3 or in_map)]
        if usable and self.chance(0.55):
            chosen = self.random.choice(usable)
            return chosen.path, chosen.values
        if self.chance(0.2):
            return self.well_known(), None
        scalar = self.random.choice(KEYS + 2 * list(DEFAULTS))
        return scalar, DEFAULTS.get(scalar)

    def field(self, scope, proto3, numbers, oneof=None):
        labels = (
            ["", "", "optional", "repeated"] if proto3 else ["optional", "optional", "required", "repeated"]
        )
        label = "" if oneof else self.random.choice(labels)
        if not proto3 and self.chance(0.15):
            name = f"G{len(self.taken)}"
            self.taken.add(name)
            return f"{label} group {name} = {next(numbers)} {{ {self.field(f'{scope}.{name}', False, numbers)} }}"
        name, is_map = self.name(scope, FIELDS, "field"), not oneof and self.chance(0.15)
        self.fields += [f"{scope}.{name}"] + ([f"{scope}.{oneof}.{name}"] if oneof else [])
        kind, defaults = self.field_type(proto3, is_map)
        options = [it for it in ["deprecated = true", "debug_redact = true"] if self.chance(0.06)]
        if is_map:
            label, kind = "", f"map<{self.random.choice(KEYS)}, {kind}>"
        elif label == "repeated" and kind in KEYS[:-1]:
            options.append(f"packed = {self.random.choice(['true', 'false'])}")
        elif label != "repeated" and defaults and not proto3 and self.chance(0.6):
            options.append(f"default = {self.random.choice(defaults)}")
        brackets = f" [{', '.join(options)}]" if options else ""
        return f"{label} {kind} {name} = {next(numbers)}{brackets};"

    def define(self, declared):
        path, name = declared.path, declared.path.rsplit(".", 1)[1]
        if declared.values:
            numbers = [0 if declared.proto3 else self.random.choice([0, 5]), -2147483648, 1]
            lines = ["option allow_alias = true;"] if self.chance(0.3) else []
            numbers[2] = self.random.choice(numbers[:2]) if lines else 1
            for value, number in zip(declared.values, numbers, strict=True):
                lines.append(f"{value} = {number}{' [deprecated = true]' if self.chance(0.1) else ''};")
            return f"enum {name} {{ {' '.join(lines)} }}"
        self.messages.append(path)
        numbers = iter(self.random.sample([*range(1, 60), 2**29 - 1], 60))
        lines = [self.define(nested) for nested in declared.nested]
        lines += [self.field(path, declared.proto3, numbers) for _ in self.some(4)]
        while self.chance(0.3) and len(lines) < 9:
            beside = [it.path.rsplit(".", 1)[1].lower() for it in declared.nested]
            oneof = self.name(path, FIELDS + 10 * beside, "field")
            self.oneofs.append(f"{path}.{oneof}")
            members = [
                self.field(path, declared.proto3, numbers, oneof) for _ in range(self.random.randint(1, 3))
            ]
            lines.append(f"oneof {oneof} {{ {' '.join(members)} }}")
        return "\n".join([f"message {name} {{", *lines, "}"])

    def service(self, scope):
        name = self.name(scope, TYPES, "service")

        def side():
            messages = [it.path for it in self.types if not it.values] + [".google.protobuf.Empty"]
            return ("stream " if self.chance(0.3) else "") + self.random.choice(messages)

        self.imports.add("google/protobuf/empty.proto")
        methods = [
            f"rpc {it}({side()}) returns ({side()});" for it in self.random.sample(METHODS, len(self.some(3)))
        ]
        return f"service {name} {{ {' '.join(methods)} }}"

    def file(self, earlier):
        package, proto3 = self.random.choice(PACKAGES), self.chance(0.5)
        scope, self.imports = f".{package}" if package else "", set(earlier)
        declared = [self.declare(scope, proto3, 0) for _ in range(self.random.randint(1, 3))]
        body = [self.define(it) for it in declared] + [self.service(scope) for _ in self.some(1)]
        head = [f'syntax = "proto{3 if proto3 else 2}";', f"package {package};" if package else ""]
        return "\n".join(head + [f'import "{it}";' for it in sorted(self.imports)] + body) + "\n"

    def path(self, paths):
        """One of `paths`, in any of the forms that an option takes."""
        path = self.random.choice(paths or ["."])
        parts = path.split(".")
        return self.random.choice([".", path, path, parts[-1] or ".", ".".join(parts[:-1]) or "."])

    def options(self):
        options = [
            it for it in ["expose=all", "partial=all", "client=false", "server=false"] if self.chance(0.25)
        ]
        kept = self.messages
        if self.messages and self.chance(0.3):
            # Only a message that has no nested types, which `Id` would lack.
            extern = self.random.choice(self.messages)
            if not any(it.path.startswith(f"{extern}.") for it in self.types):
                options.append(f"extern_path={extern}={self.random.choice(['crate::Id', 'u64'])}")
                kept = [it for it in kept if it != extern]
        options += [f"keep_unknown_fields={self.path(kept)}" for _ in self.some(2)]
        for name in ["boxed", "boxed", "bytes", "btree_map"]:
            options += [f"{name}={self.path(self.fields)}" for _ in self.some(1)]
        for _ in self.some(2):
            options.append(
                f"type_attribute={self.path(self.messages + self.oneofs)}=#[derive({self.random.choice(DERIVES)})]"
            )
        if self.chance(0.2):
            options.append("message_attribute=.=#[derive(Default)]")
        if self.chance(0.2):
            options.append(f"field_attribute={self.path(self.fields)}=#[deprecated]")
        # Each of these needs the same trait of every type within, which an extern type may not have.
        if self.chance(0.2) and kept is self.messages:
            derives = self.random.choice(["Eq", "Eq,Hash", "PartialOrd", "Eq,PartialOrd,Ord", "Copy"])
            options += [f"type_attribute=.=#[derive({derives})]", "btree_map=."]
        return options


def random_case(seed):
    """The text of each file by its name, and the plugin's options."""
    schema, files = Schema(seed), {}
    for index in range(schema.random.randint(1, 3)):
        files[f"f{index}.proto"] = schema.file(files)
    return files, schema.options()
